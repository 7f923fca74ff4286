"""From a user's table to the runs and responses of an experiment."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from screendoe.errors import InputError, as_option, counted, listed
from screendoe.experiment.factors import Factor, check_size
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats, Ints
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.table import Reading, Table
from screendoe.tables.formats.source import read_table
from screendoe.tables.roles import identities, vocabulary
from screendoe.tables.roles.assigning import Casting, Roles
from screendoe.tables.roles.patterns import is_run_sheet, kind_of
from screendoe.tables.roles.request import Request, numbered_after
from screendoe.tables.roles.summaries import without_summaries


@dataclass(frozen=True, eq=False)
class Experiment:
    runs: Runs  # one for each row that is not excluded
    responses: dict[str, Floats]
    roles: Roles
    columns: Columns  # of those rows
    table: Table  # with the excluded rows too
    readings: Ints | None  # if rows are to be averaged, a number that the readings of one run share

    def one_row_each(self) -> Ints:
        return (
            np.arange(len(self.runs.coded))
            if self.readings is None
            else np.sort(np.unique(self.readings, return_index=True)[1])
        )


def read_experiment(source: Any, request: Request, reading: Reading, declared: Sequence[Factor] = ()) -> Experiment:
    table = read_table(source, reading, request.named)
    if not len(table):
        raise InputError("The table has no runs. Give one row for each run.")
    check_size(0, len(table))
    whole, doubtful = without_summaries(Columns(table, reading), lambda runs: _cast(runs, request).roles.factors)
    casting = _cast(whole, request)
    whole, table, request = casting.columns, casting.table, casting.request
    roles, labels = casting.roles, identities.labels_or_places(table, casting.labels)
    check_size(len(roles.factors), 0)

    kept = identities.not_excluded(labels, request.exclude)
    columns = whole.take(kept.tolist())
    by_name = {factor.name.casefold(): factor for factor in declared} | {factor.name: factor for factor in declared}
    factors, coded = zip(
        *(
            columns.factor(name, by_name.get(name) or by_name.get(name.casefold()), name in request.categorical)
            for name in roles.factors
        ),
        strict=True,
    )
    blocks, block_labels = columns.blocks(roles.block) if roles.block else (np.zeros(len(kept), np.int64), ("1",))
    responses = {name: columns.response(name) for name in roles.responses}
    plots = _plots(columns, roles.whole_plot, blocks) if roles.whole_plot else None
    settings = identities.numbered(map(bytes, np.column_stack([blocks if plots is None else plots, *coded])))
    readings = _readings(columns.table, settings, casting, kept) if casting.averaged else None

    warnings = [*table.warnings, *casting.warnings, *columns.warnings, *_suspect_rows(table, labels, kept, doubtful)]
    if request.readings:
        values = np.column_stack(list(responses.values()))
        counts = np.isfinite(values).sum(axis=1)
        responses = {request.responses[0]: np.nansum(values, axis=1) / np.where(counts, counts, np.nan)}
        warnings += _unequal(counts)
    if readings is not None:
        warnings += _about_averaging(readings, responses)
    runs = Runs(
        factors,
        np.column_stack(coded),
        blocks,
        block_labels,
        roles.block,
        tuple(f"run {labels[row]} ({table.place(row)})" if table.lines else f"run {labels[row]}" for row in kept),
        tuple(labels[row] for row in kept),
        identities.run_order(labels)[kept],
        np.array([table.rows[row] for row in kept]) if table.rows else kept,
        tuple(dict.fromkeys(np.delete(labels, kept).tolist())),
        tuple(warnings),
        {name: columns.covariate(name) for name in roles.covariates},
        plots,
    )
    return Experiment(runs, responses, replace(roles, notes=(*roles.notes, *columns.notes)), columns, table, readings)


def _cast(columns: Columns, request: Request) -> Casting:
    request = _with_the_sheets_responses(request, columns).matched(list(columns.table.columns))
    return Casting(_filled_down(columns, request), request)


def _with_the_sheets_responses(request: Request, columns: Columns) -> Request:
    """The default, y, stands for the responses of a run sheet that calls them something else."""
    names = list(columns.table.columns)
    if request.responses != ("y",) or request.readings or {"y", "Y"} & set(names) or not is_run_sheet(columns):
        return request
    results: list[str] = []
    for name in reversed([name for name in names if name not in request.named]):
        if (kind := kind_of(columns, name, None, settled=True)) == "measurement":
            results.insert(0, name)
        elif kind not in ("unused", "bookkeeping"):
            break
    return replace(request, responses=tuple(results)) if results and not numbered_after("y", names) else request


def _filled_down(columns: Columns, request: Request) -> Columns:
    """Blanks mean "as above" in a block, a run label or a named factor that is typed only once for several rows."""
    table = columns.table
    named = (vocabulary.BLOCK, vocabulary.WHOLE_PLOT, vocabulary.RUN_LABEL)
    names = [
        name
        for name in table.columns
        if name in (*request.factors, request.block, request.whole_plot)
        or any(vocabulary.is_called(each, name) for each in named)
    ]
    if not (names := [name for name in names if columns.is_typed_once(name)]):
        return columns
    note = f"Blanks in {listed(names)} were read as the value above them."
    return Columns(replace(table.filled_down(names), notes=(*table.notes, note)), columns.reading)


def _plots(columns: Columns, name: str, blocks: Ints) -> Ints:
    """Plots lie within blocks, so each block may number its own from 1."""
    plots = identities.numbered(zip(blocks.tolist(), columns.blocks(name)[0].tolist(), strict=True))
    if not blocks.max() < plots.max() < len(plots) - 1:
        raise InputError(
            f"{name} cannot mark whole plots, since that takes several plots in a block and several runs in a plot. "
            f"Name another column with --whole-plot, or use --ignore {as_option([name])}"
        )
    return plots


def _readings(table: Table, settings: Ints, casting: Casting, kept: Ints) -> Ints:
    roles, ignored = casting.roles, casting.request.ignore
    others = [name for name in (*roles.bookkeeping, *roles.unused) if name not in roles.measurements]
    others = [name for name in others if not (name in ignored and vocabulary.is_called(vocabulary.RUN_LABEL, name))]
    return identities.run_of_each_row(table, settings, others, casting.labels and [casting.labels[row] for row in kept])


def _about_averaging(readings: Ints, responses: dict[str, Floats]) -> Iterator[str]:
    if readings.max() + 1 == len(readings):
        stems = Counter(re.sub(r"[\W_]*\d+\W*$", "", name) for name in responses)
        beside = (
            f" For readings that stand side by side, use --readings {as_option(list(responses))} instead of --response."
        )
        yield "Nothing was averaged, because each row is a run of its own." + beside * (
            len(stems) == 1 < len(responses)
        )
    else:
        yield from dict.fromkeys(
            text for y in responses.values() for text in _unequal(np.bincount(readings[np.isfinite(y)]))
        )


def _unequal(counts: Ints) -> Iterator[str]:
    if len(counts := counts[counts > 0]) and counts.min() < counts.max():
        yield (
            f"The runs have unequal numbers of readings, from {counts.min()} to {counts.max()}, so their means are not "
            "equally precise, though the analysis takes them to be. If separate runs have the same settings, tell "
            "them apart with a column Run."
        )


def _suspect_rows(table: Table, labels: Sequence[str], kept: Ints, like_summaries: dict[int, str]) -> Iterator[str]:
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
                f"The analysis includes {counted(len(rows), 'row')} that {'is' if len(rows) == 1 else 'are'} {why}: "
                f"{places}. To leave {'it' if len(rows) == 1 else 'them'} out, use "
                f"--exclude {as_option(list(dict.fromkeys(labels[row] for row in rows)))}"
            )
