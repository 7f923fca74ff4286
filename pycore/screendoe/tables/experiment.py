"""From a user's table to the runs and responses of an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from screendoe.errors import InputError
from screendoe.factors import Factor, check_size
from screendoe.linalg import Floats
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
    by_name = {factor.name: factor for factor in declared}
    factors, coded = zip(*(columns.factor(name, by_name.get(name)) for name in roles.factors), strict=True)
    blocks, block_labels = columns.blocks(roles.block) if roles.block else (np.zeros(len(table), np.int64), ("1",))
    order, numbers = _run_order(columns, roles)
    labels = tuple(_label(table, row, number) for row, number in enumerate(numbers))
    runs = Runs(factors, np.column_stack(coded), blocks, block_labels, roles.block, labels, order)
    return Experiment(runs, {name: columns.response(name) for name in roles.responses}, roles, columns)


def _run_order(columns: Columns, roles: Roles) -> tuple[Floats, list[str]]:
    """Each run's place in time and its number, from a run-order column or else from the order of the rows."""
    count = len(columns.table)
    for name in sorted(roles.bookkeeping, key=len, reverse=True):
        if squashed(name) in ("run", "runorder", "runno", "runnumber", "randomorder"):
            texts = [cell_text(cell) for cell in columns.table.columns[name]]
            if all(text.isdecimal() for text in texts) and len(set(texts)) == count:
                return np.array(texts, dtype=float), texts
    return np.arange(1.0, count + 1), [str(row + 1) for row in range(count)]


def _label(table: Table, row: int, number: str) -> str:
    return f"run {number} ({table.place(row)})" if table.lines else f"run {number}"
