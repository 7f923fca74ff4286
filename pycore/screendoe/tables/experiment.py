"""From a user's table to the runs and responses of an experiment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from screendoe.errors import InputError, listed
from screendoe.factors import Factor, check_size
from screendoe.linalg import Floats, Ints
from screendoe.runs import Runs
from screendoe.tables.columns import Columns
from screendoe.tables.roles import Request, Roles, assign_roles, squashed
from screendoe.tables.source import read_table
from screendoe.tables.table import Reading, Table, cell_text


@dataclass(frozen=True, eq=False)
class Experiment:
    runs: Runs
    responses: dict[str, Floats]
    roles: Roles
    columns: Columns


def read_experiment(source: Any, request: Request, reading: Reading, declared: Sequence[Factor] = ()) -> Experiment:
    table = read_table(source, reading, request.named)
    if not len(table):
        raise InputError("The table has no runs. Give one row for each run.")
    check_size(0, len(table))
    if request.responses == ("y",) and "y" not in table.columns and list(table.columns)[-1] == "Y":
        request = replace(request, responses=("Y",))  # JMP's default name for ours
    columns = Columns(table, reading.decimal)
    roles = replace(assign_roles(columns, request), notes=table.notes)
    check_size(len(roles.factors), 0)
    order, numbers = _run_order(columns, roles), _run_numbers(columns, roles)
    kept = _not_excluded(numbers, request.exclude)
    labels = tuple(_label(table, row, numbers[row]) for row in kept)
    if request.exclude:
        columns = Columns(table.take(kept.tolist()), reading.decimal)
    by_name = {factor.name: factor for factor in declared}
    factors, coded = zip(*(columns.factor(name, by_name.get(name)) for name in roles.factors), strict=True)
    blocks, block_labels = columns.blocks(roles.block) if roles.block else (np.zeros(len(kept), np.int64), ("1",))
    runs = Runs(
        factors,
        np.column_stack(coded),
        blocks,
        block_labels,
        roles.block,
        labels,
        tuple(numbers[row] for row in kept),
        order[kept],
        kept,
        tuple(numbers[row] for row in np.delete(np.arange(len(numbers)), kept)),
    )
    return Experiment(runs, {name: columns.response(name) for name in roles.responses}, roles, columns)


def _run_columns(columns: Columns, roles: Roles) -> Iterator[list[str]]:
    """Those that give each run a label of its own."""
    for name in sorted(roles.bookkeeping, key=len, reverse=True):
        if squashed(name) in ("run", "runorder", "runno", "runnumber", "randomorder", "runid"):
            texts = [cell_text(cell) for cell in columns.table.columns[name]]
            if all(texts) and len(set(texts)) == len(texts):
                yield texts


def _run_order(columns: Columns, roles: Roles) -> Floats:
    """Each run's place in time, from a run-order column or else from the order of the rows."""
    numbered = (texts for texts in _run_columns(columns, roles) if all(map(str.isdecimal, texts)))
    return np.array(next(numbered, None) or range(1, len(columns.table) + 1), dtype=float)


def _run_numbers(columns: Columns, roles: Roles) -> list[str]:
    return next(_run_columns(columns, roles), None) or [str(row + 1) for row in range(len(columns.table))]


def _not_excluded(numbers: Sequence[str], exclude: Sequence[str]) -> Ints:
    """7 also names a run that is labelled 007."""
    rows = {number.lstrip("0") or "0": row for row, number in enumerate(numbers) if number.isdecimal()}
    rows |= {number: row for row, number in enumerate(numbers)}
    if strangers := [label for label in exclude if label not in rows]:
        raise InputError(f"There is no run {strangers[0]!r} to exclude. The runs are labelled {listed(numbers, 8)}.")
    kept = np.delete(np.arange(len(numbers)), [rows[label] for label in exclude])
    if not len(kept):
        raise InputError("Every run is excluded, so there is nothing to analyse. Exclude fewer.")
    return kept


def _label(table: Table, row: int, number: str) -> str:
    return f"run {number} ({table.place(row)})" if table.lines else f"run {number}"
