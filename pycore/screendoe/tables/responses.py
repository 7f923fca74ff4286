"""The responses of a table: which they are, their results, and what the user should be told of those."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from screendoe.advice import option
from screendoe.errors import unknown
from screendoe.experiment.factors import Factor
from screendoe.experiment.formulas import read_formula
from screendoe.experiment.observations import Observations
from screendoe.experiment.responses import ResponseEntry
from screendoe.experiment.study import Study
from screendoe.linalg import Floats, Ints
from screendoe.tables.cells.columns import Columns
from screendoe.tables.results import noticing
from screendoe.tables.results.reading import read_results, with_frequencies
from screendoe.tables.roles.patterns import is_run_sheet, kind_of
from screendoe.tables.roles.request import Request, column_called, numbered_after

_ROUNDING = 0.01  # the share of its range by which a column may differ from its formula


def with_readings_declared(study: Study, request: Request, names: list[str]) -> tuple[Study, Request]:
    """Readings that an argument names become a fact of the study, so that later runs are read alike."""
    if not request.readings:
        return study, request
    readings = tuple(column_called(name, names) for name in request.readings)
    response = next((name for name in study.responses if name.casefold() == request.responses[0].casefold()), None)
    response = response or request.responses[0]
    study = replace(
        study,
        factors={name: entry for name, entry in study.factors.items() if name != response},
        ignore=tuple(name for name in study.ignore if name not in (response, *readings)),
    )
    study = study.with_entry(response, readings=readings, formula=None)
    return study, replace(request, responses=(response,), readings=(), by_default=False)


def with_responses(request: Request, columns: Columns, study: Study) -> Request:
    """The request with the responses that are meant, and with the columns of those that have none by their name."""
    names = list(columns.table.columns)
    sources = {name: entry.result_columns(name) for name, entry in study.responses.items()}
    sources = {name: own for name, own in sources.items() if own != (name,)}
    request = _with_default_responses(replace(request, sources=sources), columns, study).matched(names)
    for name in request.responses:
        entry = study.entry_of(name)
        for column in filter(None, [*(entry.readings or ()), *entry.companions, study.frequency]):
            if column not in names:
                raise unknown(f"column for the study's response {name} called", column, names)
    return request


def _with_default_responses(request: Request, columns: Columns, study: Study) -> Request:
    """The default, y, stands for the responses of the study, and of a run sheet that calls them something else."""
    cells = columns.table.columns
    names = list(cells)
    has_y = bool({"y", "Y"} & {*names, *request.sources})
    if request.responses != ("y",) or (has_y and not request.by_default):
        return request
    taken = {name.casefold() for name in (*request.factors, *request.covariates, *request.ignore, request.block or "")}
    own = {name: entry.result_columns(name) for name, entry in study.responses.items() if name.casefold() not in taken}
    declared = [name for name in own if own[name] and set(own[name]) <= set(names)]
    filled = [name for name in declared if any(cell is not None for column in own[name] for cell in cells[column])]
    results = filled or declared
    if not has_y and is_run_sheet(columns) and not numbered_after("y", names):
        others = {*request.named, *study.factors, *study.covariates, *study.ignore, *study.responses}
        for name in reversed([name for name in names if name not in {*others, *study.recording_columns}]):
            if (kind := kind_of(columns, name, None, settled=True)) == "measurement":
                results.append(name)
            elif kind not in ("unused", "bookkeeping"):
                break
    results.sort(key=lambda name: names.index(own.get(name, [name])[0]))
    known = [name for name in own if not own[name]]
    return replace(request, responses=(*results, *known)) if results or (known and not has_y) else request


def signs_of_companions(columns: Columns, request: Request, study: Study) -> dict[str, noticing.Sign]:
    """For each response of no declared kind, any sign that another column holds its status or its trials."""
    spoken_for = {*request.result_columns, *request.companions, *request.covariates, *study.factors, request.block}
    free = [name for name in columns.table.columns if name not in spoken_for]
    unnamed = [name for name in free if name not in request.factors]
    signs = {}
    for name in request.responses:
        if name not in request.sources and not study.entry_of(name).declared_family:
            sign = noticing.sign_of_survivors(columns, name, unnamed) or noticing.sign_of_trials(columns, name, free)
            if sign and not np.isin(columns.numbers(name), (0, 1)).all():
                signs[name] = sign
    return signs


def observed(columns: Columns, name: str, study: Study, settings: Ints, run_numbers: Ints | None) -> Observations:
    """The results of a response that was measured. Rows with equal `settings` are alike in all but their results."""
    results = replace(read_results(columns, name, study.entry_of(name)), run_numbers=run_numbers)
    if study.frequency:
        results = with_frequencies(
            results, columns, study.frequency, None if study.repeats == "replicates" else settings
        )
    return results


def with_question(
    results: Observations,
    columns: Columns,
    entry: ResponseEntry,
    request: Request,
    unused: Sequence[str],
    sign: noticing.Sign | None,
) -> Observations:
    """The results with what the user should be asked of them. The `sign` is any that another column gave."""
    name, readings = results.name, results.readings[results.is_read]
    is_plain = not (results.family or results.is_pass_or_fail or results.sides.any())
    if is_plain and not (sign or entry.transform):  # Whoever gave a transform has thought about counts.
        sign = noticing.sign_of_counts(name, readings)
    are_counts = "poisson" in (results.family, sign and sign.keys.get("family"))
    if are_counts and entry.exposure is None and not entry.readings:
        sign = noticing.sign_of_exposure(columns, name, unused) or sign
    if sign:
        return replace(results, question=sign.question(name), asked_about=sign.column)
    if is_plain and (question := noticing.about_a_pile(name, readings)):
        return replace(results, question=question, asked_about=name)
    are_single_units = results.is_pass_or_fail or bool(entry.censored)
    if are_single_units and results.frequencies is None:
        without_a_role = [each for each in unused if each not in request.named]
        return replace(results, question=noticing.about_frequencies(columns, without_a_role))
    return results


def worked_out(columns: Columns, name: str, text: str, factors: Sequence[Factor], coded: Floats) -> Observations:
    """The values of a response that has a formula. A column of the same name is only compared with them."""
    values = read_formula(name, text, factors).checked_at(factors, coded)
    if name in columns.table.columns:
        gaps = np.abs(columns.numbers(name) - values)
        if rows := np.flatnonzero(gaps > _ROUNDING * np.ptp(values)).tolist():
            columns.warnings.append(
                f"{name} has {columns.quoted(name, rows[:1])}, where its formula gives {values[rows[0]]:g}. The "
                "formula was used. Correct the one or the other."
            )
    return Observations.of(name, values)


def about_readings(responses: Mapping[str, Observations], run_numbers: Ints | None) -> Iterator[str]:
    if run_numbers is not None and run_numbers.max() + 1 == len(run_numbers):
        stems = Counter(re.sub(r"[\W_]*\d+\W*$", "", name) for name in responses)
        said = "Nothing was averaged, because each row is a run of its own."
        if len(stems) == 1 < len(responses):
            said += " For readings that stand side by side, use " + option("readings", list(responses))
            said += " instead of " + option("response") + "."
        yield said
    measured = [each for each in responses.values() if each.family in (None, "normal") and not each.is_pass_or_fail]
    yield from dict.fromkeys(
        text for each in measured for text in _unequal(each.take(each.expanded_rows).by_run().counts)
    )


def _unequal(counts: Ints) -> Iterator[str]:
    if len(counts := counts[counts > 0]) and counts.min() < counts.max():
        yield (
            f"The runs have unequal numbers of readings, from {counts.min()} to {counts.max()}, so their means are not "
            "equally precise, though the analysis takes them to be. If separate runs have the same settings, tell "
            "them apart with a column Run."
        )
