"""A study beside its table: where the two disagree, and what the study adds to the user's request.

A study that was asked for must fit. One that only came with the table may be out of date, so the part of it that does
not fit is set aside with a warning.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from screendoe.advice import option
from screendoe.errors import InputError, listed, unknown
from screendoe.experiment.blends import ROUNDING
from screendoe.experiment.composite import composite_cube
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.equalities import no_mixture_in_the_runs
from screendoe.experiment.limits import Equality, read_limits
from screendoe.experiment.mixtures import Mixture
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Dropped
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study
from screendoe.linalg import Floats
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.table import cell_text
from screendoe.tables.dropped import with_dropped_labels
from screendoe.tables.held_parts import misses_its_total, why_not_held
from screendoe.tables.roles.request import Request

_OFF_TARGET = 0.1  # in coded units: how far a setting may miss without a warning


def fitted_to(columns: Columns, study: Study, request: Request) -> tuple[Study, list[str]]:
    """The study with its names spelt as the table has them, and a warning for each part that was set aside."""
    names, warnings = list(columns.table.columns), []
    spelling = {name.casefold(): name for name in names} | {name: name for name in names}
    given = _sums_among(request.constraints, study, names)
    sums = [] if study.mixture else [*_sums_among(study.constraints or (), study, names), *given]
    study = study.with_equalities(names, given)

    def spelt(name: str) -> str:
        return spelling.get(name) or spelling.get(name.casefold(), name)

    def disagree(problem: str) -> None:
        said = f"{_called(study)} does not fit the table. {problem}"
        if not study.found:
            raise InputError(f"{said} Correct the one or the other.")
        warnings.append(
            said + " That part of the study was set aside. To use none of it, give " + option("study", "none") + "."
        )

    def present(role: str, wanted: Sequence[str]) -> tuple[str, ...]:
        for name in wanted:
            if spelt(name) not in names:
                disagree(str(unknown(f"column for the {role}", name, names)).partition(" Choose from")[0])
        return tuple(spelt(name) for name in wanted if spelt(name) in names)

    mixture = study.mixture and Mixture(tuple(map(spelt, study.mixture.parts)), study.mixture.total)
    varying = [spelt(name) for name in study.parts if name not in study.held_shares]
    filler = varying[-1] if varying else None  # Without its column, it is left out of the model.
    factors, unfit = {}, set()
    for name, declared in ((spelt(name), entry) for name, entry in study.factors.items()):
        entry, about_labels = with_dropped_labels(columns, name, declared, study.found)
        warnings += about_labels
        if entry.is_held:
            if name in names and (problem := why_not_held(columns, name, entry)):
                disagree(problem)
                entry = replace(entry, range=None)
            factors[name] = entry
        elif name != filler and not present("factor", [name]):
            unfit.add(name)
        elif name != filler and _is_made_labels(columns, name, entry, study, request):
            factors[name] = FactorEntry().varying_as(entry)
        elif name != filler and (problem := _misfit(columns, name, entry, study.found)):
            disagree(problem)
            factors[name] = FactorEntry()
            unfit.add(name)
        else:
            factors[name] = _in_the_tables_order(columns, name, entry) if study.found else entry
    if mixture and (unfit & set(mixture.parts) or len(present("share", varying[:-1])) < len(varying) - 1):
        mixture = None
    fitted = replace(
        study,
        factors={name: entry for name, entry in factors.items() if mixture or (name in names and not entry.is_held)},
        responses={spelt(name): entry.respelt(spelt) for name, entry in study.responses.items()},
        frequency=study.frequency and spelt(study.frequency),
        mixture=mixture,
        block=next(iter(present("block", [study.block] if study.block and not request.block else [])), None),
        whole_plot=() if request.whole_plot else present("whole plots", study.whole_plot),
        covariates=present("covariate", study.covariates) if request.responses else tuple(map(spelt, study.covariates)),
        ignore=tuple(map(spelt, study.ignore)),
    )
    if sums and misses_its_total(columns, fitted):
        raise no_mixture_in_the_runs(sums[0])
    fitted, dropped = _with_usable_rules(fitted, columns, unfit, [*names, *unfit, *factors])
    if dropped:
        warnings.append(
            f"The study's rule {listed(dropped)} cannot be applied to this table, so a recommended setting may break "
            "it. Correct the study before you act."
        )
    return fitted, warnings


def _sums_among(constraints: Sequence[str], study: Study, names: Sequence[str]) -> list[Equality]:
    return [equality for equality in study.equalities(constraints, names) if len(equality.names) > 1]


def _called(study: Study) -> str:
    return f"The study {study.source}" if study.source.endswith(".toml") else "The study"


def _is_made_labels(columns: Columns, name: str, entry: FactorEntry, study: Study, request: Request) -> bool:
    """Whether the user has since made a numeric factor categorical, by an option or in a data frame."""
    asked = name.casefold() in map(str.casefold, request.categorical)
    return entry.numeric and (asked or (study.found and len(columns.table.level_orders.get(name, ())) > 2))


def _in_the_tables_order(columns: Columns, name: str, entry: FactorEntry) -> FactorEntry:
    """An R factor or a pandas categorical may have been given another order of labels since the design."""
    order = columns.table.level_orders.get(name, [])
    return replace(entry, levels=tuple(order)) if entry.labelled and set(order) == set(entry.levels or ()) else entry


def _misfit(columns: Columns, name: str, entry: FactorEntry, doubt_the_range: bool) -> str | None:
    if entry.labelled:
        assert entry.levels is not None
        for row, label in enumerate(columns.labels_among(name, entry.levels)):
            if label and label not in entry.levels:
                return (
                    f"{name} is {label!r} in {columns.table.place(row)}, but its levels are {listed(entry.levels)}. A "
                    "new label belongs among those, and one that can no longer be set under the key dropped."
                )
    if not (doubt_the_range and entry.numeric):
        return None
    values = np.array(columns.amounts_in(name, entry.unit or ""), dtype=float)
    if np.isnan(values).mean() > 0.5:
        return f"{name} has labels in the table, but numbers in the study."
    if entry.first_range or not (ends := entry.range or entry.levels):
        return None
    low, high, (least, most) = ends[0], ends[-1], np.quantile(values[~np.isnan(values)], [0, 1])
    margin, shared = 0.05 * (high - low), min(high, most) - max(low, least)
    outside = (values < low - margin) | (values > high + margin)
    if outside.mean() > 0.5 or (outside.any() and shared < (high - low) / 2) or (entry.scale == "log" and least <= 0):
        return f"{name} goes from {least:g} to {most:g} in the table, but from {low:g} to {high:g} in the study."
    return None


def _with_usable_rules(study: Study, columns: Columns, unfit: set[str], names: list[str]) -> tuple[Study, list[str]]:
    """A slip in a factor's entry must not lift a safety limit. So a rule on an `unfit` factor stays wherever the table
    gives it a meaning, and the others are returned by name. With none left, limits are taken from the runs."""
    if not unfit:
        return study, []
    spelling = {name.casefold(): name for name in unfit}

    def can_be(name: str, value: Any) -> bool:
        if (column := spelling.get(name.casefold())) is None:
            return True
        cells = {cell_text(cell) for cell in columns.table.columns.get(column, ())}
        values = value if isinstance(value, tuple) else (value,)
        if any(isinstance(each, str) for each in values):
            return set(values) <= cells
        return bool(cells) and np.isnan(np.array(columns.amounts_in(column, ""), dtype=float)).mean() < 0.5

    constraints, forbidden, dropped = [], [], []
    for text in study.constraints or ():
        if all(can_be(name, 0) for name in read_limits(text, names)[0].names):
            constraints.append(text)
        else:
            dropped.append(repr(text))
    for ban in study.forbidden or ():
        if all(can_be(name, value) for name, value in ban.items()):
            forbidden.append(ban)
        else:
            dropped.append(f"on {listed(ban)}")
    return replace(study, constraints=tuple(constraints) or None, forbidden=tuple(forbidden) or None), dropped


def with_roles_of(study: Study, request: Request, names: Sequence[str]) -> Request:
    """A role that the user gave overrides the study's. The `request` must already be matched to the column `names`."""
    recording = [name for name in study.recording_columns if name in names]
    results = {column for name, entry in study.responses.items() for column in entry.result_columns(name)}
    results |= set(study.responses)
    taken = {*request.named, *request.categorical}
    companions = tuple(name for name in recording if name not in results and name not in taken)
    taken |= set(companions)

    def free(wanted: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in wanted if name in names and name not in taken)

    parts = study.mixture.parts if study.mixture else ()
    # A design has no use for covariates, and they may not have been measured yet.
    covariates = free(study.covariates) if request.responses and not request.covariates else ()
    unused = (
        name for name in free([*study.ignore, *study.covariates]) if name not in (*covariates, *request.whole_plot)
    )
    declared = [name for name in dict.fromkeys([*study.factors, *parts]) if name in names]
    return replace(
        request,
        block=request.block or next(iter(free([study.block] if study.block else [])), None),
        whole_plot=request.whole_plot or tuple(name for name in study.whole_plot if name not in request.ignore),
        covariates=request.covariates or covariates,
        ignore=tuple(dict.fromkeys([*request.ignore, *unused])),
        declared=tuple(name for name in declared if name not in request.named and (name,) != request.whole_plot),
        companions=companions,
        other_results=free([name for name in names if name in results]),
        excluded_by_study=study.exclude,
        impossible_by_study=study.impossible,
        average=study.repeats == "readings" if request.average is None else request.average,
        are_replicates=study.repeats == "replicates",
    )


def breaches(runs: Runs, responses: dict[str, Floats], sums: Floats | None) -> Iterator[str]:
    """Warnings of the runs that the study does not allow. `sums` are those of a mixture's shares that vary."""
    total = runs.study.varying_mixture.total if runs.study.varying_mixture else 0
    if sums is not None and len(misses := np.flatnonzero(np.abs(sums - total) > ROUNDING * total)):
        where = listed((runs.labels[row] for row in misses), 4)
        treated = "They are analysed as they stand" if runs.filler else "They were scaled to that total"
        yield f"The shares do not sum to {total:g} in {where}. {treated}. Correct them if that is a slip."
    study, axial = runs.study, composite_cube(runs.factors, runs.as_planned) if runs.study.factors else {}
    findings = []
    for j, (factor, coded) in enumerate(zip(runs.factors, runs.coded.T, strict=True)):
        entry = study.factors.get(factor.name, FactorEntry())
        if factor.steps and not factor.total:
            off = np.abs(coded - factor.on_steps(coded)) > _OFF_TARGET / 2
            findings.append((off, f"{factor.name} is between its steps of {factor.steps.size:g}"))
        if factor.discrete:
            off = np.abs(coded - factor.nearest(coded)) > _OFF_TARGET / 2
            findings.append((off, f"{factor.name} is at none of its levels"))
        elif entry.range and j not in axial and not entry.first_range:  # Earlier rounds had other ranges.
            outside = np.abs(coded) > 1 + _OFF_TARGET
            findings.append((outside, "{} is outside its range of {:g} to {:g}".format(factor.name, *entry.range)))
    declared = tuple(rule for rule in runs.rules if not (rule.assumption or isinstance(rule, Dropped)))
    for rule, excess in zip(declared, Region(runs.factors, declared).excess(runs.coded).T, strict=True):
        if runs.follow_ups.any() and excess[runs.follow_ups].max() <= _OFF_TARGET / 2:
            continue  # The rule came with a later round.
        findings.append((excess > _OFF_TARGET / 2, f"the rule {rule.text!r} is broken"))
    for name, y in responses.items():
        if name in study.responses and (bounds := study.responses[name].bounds):
            findings.append(((y < bounds[0]) | (y > bounds[1]), f"{name} is outside its bounds"))
    for rows, what in findings:
        if rows.any():
            where = listed((runs.labels[row] for row in np.flatnonzero(rows)), 4)
            yield (
                f"The table and the study disagree: {what} in {where}. Such runs are analysed as they stand. Correct "
                "the table or the study if that is a slip."
            )
