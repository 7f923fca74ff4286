"""From a user's table to the runs and responses of an experiment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from screendoe.advice import option
from screendoe.errors import InputError, Question, counted, listed
from screendoe.experiment.allowed import declared_rules
from screendoe.experiment.blends import blend_of
from screendoe.experiment.factors import Factor, check_size
from screendoe.experiment.mixtures import Filler, Mixture
from screendoe.experiment.observations import Observations
from screendoe.experiment.runs import Runs
from screendoe.experiment.strata import Strata
from screendoe.experiment.study import Study
from screendoe.experiment.variation import check_variation
from screendoe.linalg import Floats, Ints
from screendoe.tables import responses
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.table import RawTable, Reading
from screendoe.tables.declared import breaches, fitted_to, with_roles_of
from screendoe.tables.formats.source import read_table
from screendoe.tables.held_parts import about_held_parts, with_constant_parts_held, without_held_parts
from screendoe.tables.results.noticing import Sign, UndeclaredSurvivors
from screendoe.tables.results.reading import as_recorded
from screendoe.tables.roles import identities, vocabulary
from screendoe.tables.roles.assigning import Assignment, Roles
from screendoe.tables.roles.layout import layout_columns
from screendoe.tables.roles.request import Request
from screendoe.tables.roles.summaries import without_summaries
from screendoe.tables.same_runs import Records, check_labels, check_sheets
from screendoe.tables.settings import (
    excluded_settings,
    impossible_runs,
    read_factors,
    read_filler,
    spare_columns,
    with_parts,
)


@dataclass(frozen=True, eq=False)
class Experiment:
    runs: Runs  # one for each row that is not excluded
    responses: dict[str, Observations]
    roles: Roles
    columns: Columns  # of those rows
    table: RawTable  # with the excluded rows too
    kept: Ints  # the places in it of the others
    run_numbers: Ints | None  # if rows are to be averaged, a number that the readings of one run share
    is_labelled: bool  # whether a column labels the runs. Otherwise they are known by their places.
    run_names: Mapping[str, str]  # each way in which a user may name a run, with its label

    def one_row_each(self) -> Ints:
        return (
            np.arange(len(self.runs.coded))
            if self.run_numbers is None
            else np.sort(np.unique(self.run_numbers, return_index=True)[1])
        )


def read_experiment(source: Any, request: Request, reading: Reading, given: Study | None = None) -> Experiment:
    study = given or Study()
    expected = [*request.named, *request.whole_plot, *study.factors, *study.responses, *study.recording_columns]
    table = read_table(source, reading, expected)
    if not len(table):
        raise InputError("The table has no runs. Give one row for each run.")
    check_size(0, len(table))
    whole, doubtful = without_summaries(
        Columns(table, reading), lambda runs: _assign(runs, request, study)[0].roles.factors
    )
    assignment, study, signs = _assign(whole, request, study)
    whole, table, request = assignment.columns, assignment.table, assignment.request
    roles, labels = assignment.roles, identities.labels_or_places(table, assignment.labels)
    check_size(len(roles.factors), 0)

    kept = assignment.kept
    columns = whole.take(kept.tolist())
    study = with_constant_parts_held(columns, study)
    roles = without_held_parts(roles, study)
    mixture = study.varying_mixture or assignment.mixture
    factors, coded = with_parts(
        mixture, study, *read_factors(columns, roles.factors, study, request.categorical, mixture)
    )
    blocks, block_labels = columns.blocks(roles.block) if roles.block else (np.zeros(len(kept), np.int64), ("1",))
    plots = _plots(columns, assignment.groupings.plots, blocks) if roles.whole_plot else None
    # Runs that differ in a factor of the study are different runs, even if this analysis leaves that factor out.
    unused_factors = [name for name in (given or Study()).factors if name in roles.unused]
    keys = [
        blocks if plots is None else plots,
        coded,
        *(identities.groups_of(columns.table, [n]) for n in unused_factors),
    ]
    settings = identities.numbered(map(bytes, np.column_stack(keys)))
    run_numbers = _run_numbers(columns.table, settings, assignment, kept) if assignment.averaged else None

    results = {}
    for name in request.responses:
        entry = as_recorded(columns, name, study.entry_of(name))
        if entry.success:
            study = study.with_entry(name, success=entry.success)
        if entry.formula:
            known = responses.worked_out(columns, name, entry.formula, factors, coded)
            results[name] = replace(known, run_numbers=run_numbers)
        else:
            own = responses.observed(columns, name, study, settings, run_numbers)
            unused = [each for each in (*roles.unused, *roles.covariates) if each not in study.responses]
            results[name] = responses.with_question(own, columns, entry, request, unused, signs.get(name))

    warnings = [*table.warnings, *assignment.warnings, *columns.warnings, *_suspect_rows(table, labels, kept, doubtful)]
    warnings += _about_copies(assignment, columns, factors, coded)
    warnings += responses.about_readings(results, run_numbers)

    check_variation(factors, study.factors)
    filler = read_filler(mixture, study, factors, coded)
    rules, unapplied = declared_rules(study, factors, filler, [*table.columns, *study.factors])
    runs = Runs(
        factors,
        coded,
        Strata(blocks, plots),
        block_labels,
        roles.block,
        tuple(
            f"run {labels[row]} ({table.place(row)})" if table.lines or table.origins else f"run {labels[row]}"
            for row in kept
        ),
        tuple(labels[row] for row in kept),
        identities.run_order(labels)[kept],
        np.array([table.rows[row] for row in kept]) if table.rows else kept,
        tuple(dict.fromkeys(np.delete(labels, kept).tolist())),
        covariates={name: columns.covariate(name) for name in roles.covariates},
        study=_with_roles(study, assignment, roles, factors, filler, list(results)),
        rules=rules,
        filler=filler,
        left_out=excluded_settings(whole, kept, factors),
        impossible=tuple(impossible_runs(whole, labels, assignment.impossible, factors)),
        unused_factors=tuple(unused_factors),
        groupings=layout_columns(columns, roles, study),
        spare=spare_columns(
            columns, roles, [*study.responses, *study.recording_columns, *(filler.parts if filler else ())]
        ),
    )
    values = {name: own.values for name, own in results.items()}
    warnings += about_held_parts(columns, runs)
    runs = replace(runs, warnings=(*warnings, *unapplied, *breaches(runs, values, _sums(columns, runs.study))))
    roles = replace(roles, notes=(*roles.notes, *columns.notes), study=study.source or None)
    is_labelled = assignment.labels is not None
    return Experiment(runs, results, roles, columns, table, kept, run_numbers, is_labelled, assignment.run_names)


def _assign(columns: Columns, request: Request, study: Study) -> tuple[Assignment, Study, dict[str, Sign]]:
    """Also gives the study as it fits the table, and the signs of what it should have declared of each response."""
    names = list(columns.table.columns)
    study, warnings = fitted_to(columns, study, request)
    study, request = responses.with_readings_declared(study, request, names)
    request = with_roles_of(study, responses.with_responses(request, columns, study), names)
    signs = responses.signs_of_companions(columns, request, study)
    for name, sign in signs.items():
        if sign.may_be_a_factor and not request.factors:
            continue  # It keeps whatever role it would have had, and is only asked about.
        if statuses := [each for each in sign.keys.get("censored", ()) if each not in request.named]:
            if not (request.factors or request.declared):
                raise UndeclaredSurvivors(name, sign)
            request = replace(request, ignore=(*request.ignore, *statuses))  # It must not pass for a mark to leave out.
    try:
        assignment = Assignment(_filled_down(columns, request), request)
    except Question as question:
        asked = "".join(f"{sign.question(name)} " for name, sign in signs.items())
        if asked:
            asked += "If that does not settle it: "
        raise Question(asked + question.message, **question.guess) from None
    assignment.warnings += warnings
    return assignment, study, signs


def _with_roles(
    study: Study,
    assignment: Assignment,
    roles: Roles,
    factors: Sequence[Factor],
    filler: Filler | None,
    named: list[str],
) -> Study:
    """The study with the roles that the columns were given in the end."""
    blend = blend_of(factors)
    held = study.held_shares if blend or filler else {}
    shares = (*(filler.parts if filler else ()), *held)
    others = {*roles.factors, *roles.covariates, roles.block, *shares}
    results = {name: entry for name, entry in study.responses.items() if name not in others}
    results |= {name: study.entry_of(name) for name in named if name not in others}
    entries = {name: study.factors[name] for name in (*roles.factors, *shares) if name in study.factors}
    mixture = Mixture((*filler.others, *shares), filler.total) if filler else None
    if blend:
        mixture = Mixture(blend.names, blend.total)
    if held:
        mixture = study.mixture
    return replace(
        study,
        factors=entries,
        responses=results,
        mixture=mixture,
        exclude=tuple(assignment.excluded_by_study),
        impossible=tuple(assignment.impossible),
        block=roles.block,
        whole_plot=assignment.groupings.plots,
        covariates=roles.covariates or tuple(name for name in study.covariates if name in assignment.request.ignore),
        ignore=tuple(
            name
            for name in assignment.request.ignore
            if name not in (*shares, *results) and (roles.covariates or name not in study.covariates)
        ),
    )


def _results(columns: Columns, roles: Roles) -> Floats:
    """A column for each response, or if none is named, for each that looks like one."""
    results = [columns.numbers(name) for name in roles.responses or roles.measurements]
    return np.reshape(results, (len(results), len(columns.table))).T


def _about_copies(assignment: Assignment, columns: Columns, factors: Sequence[Factor], coded: Floats) -> Iterator[str]:
    table = columns.table
    labels = identities.labels_as_typed(table, assignment.label_columns)
    records = Records(factors, coded, _results(columns, assignment.roles), labels)
    places = [table.place(row) for row in range(len(table))]
    if origins := list(filter(None, map(table.origin, range(len(table))))):
        yield from check_sheets(records, np.array([origin.sheet for origin in origins]), table.sheet_names, places)
    elif not assignment.averaged:
        yield from check_labels(records, places)


def _sums(columns: Columns, study: Study) -> Floats | None:
    mixture = study.varying_mixture
    if not mixture or not set(mixture.parts) <= set(columns.table.columns):
        return None
    return np.sum([columns.numbers(name) for name in mixture.parts], axis=0)


def _filled_down(columns: Columns, request: Request) -> Columns:
    """Blanks mean "as above" in a block, a run label or a named factor that is typed only once for several rows."""
    table = columns.table
    named = (vocabulary.BLOCK, vocabulary.WHOLE_PLOT, vocabulary.RUN_LABEL)
    names = [
        name
        for name in table.columns
        if name in (*request.factors, *request.declared, request.block, *request.whole_plot)
        or any(vocabulary.is_called(each, name) for each in named)
    ]
    if not (names := [name for name in names if columns.is_typed_once(name)]):
        return columns
    note = f"Blanks in {listed(names)} were read as the value above them."
    return Columns(replace(table.filled_down(names), notes=(*table.notes, note)), columns.reading)


def _plots(columns: Columns, names: Sequence[str], blocks: Ints) -> Ints:
    """Plots lie within blocks, so each block may number its own from 1."""
    plots = identities.numbered(
        zip(blocks.tolist(), *(columns.blocks(name)[0].tolist() for name in names), strict=True)
    )
    if not blocks.max() < plots.max() < len(plots) - 1:
        raise InputError(
            f"{listed(names)} cannot mark whole plots, since that takes several plots in a block and several "
            "runs in a plot. Name the right columns with "
            + option("whole_plot")
            + ". If there are no plots, rename that column."
        )
    return plots


def _run_numbers(table: RawTable, settings: Ints, assignment: Assignment, kept: Ints) -> Ints:
    roles, ignored = assignment.roles, assignment.request.ignore
    others = [name for name in (*roles.bookkeeping, *roles.unused) if name not in roles.measurements]
    others = [name for name in others if not (name in ignored and vocabulary.is_called(vocabulary.RUN_LABEL, name))]
    return identities.run_of_each_row(
        table, settings, others, assignment.labels and [assignment.labels[row] for row in kept]
    )


def _suspect_rows(table: RawTable, labels: Sequence[str], kept: Ints, like_summaries: dict[int, str]) -> Iterator[str]:
    hidden = [row for row in kept.tolist() if table.lines and table.lines[row] in table.hidden]
    statistics = listed(dict.fromkeys(like_summaries.values()))
    for rows, why in (
        (hidden, "hidden or filtered out in the workbook"),
        (
            [row for row in like_summaries if row in kept],
            f"equal to the {statistics} of the others, as a summary would be",
        ),
    ):
        if rows:
            places = listed((f"run {labels[row]} ({table.place(row)})" for row in rows), 6)
            yield (
                f"The analysis includes {counted(len(rows), 'row')} that {'is' if len(rows) == 1 else 'are'} "
                f"{why}: {places}. To leave {'it' if len(rows) == 1 else 'them'} out, use "
                + option("exclude", list(dict.fromkeys(labels[row] for row in rows)))
            )
