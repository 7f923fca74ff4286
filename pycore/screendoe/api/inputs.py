"""The ``table`` argument and the arguments that name its columns."""

import os
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from screendoe import arguments
from screendoe.construction.plan import Plan
from screendoe.factors import declared_factors
from screendoe.runs import Runs
from screendoe.tables.experiment import Experiment, read_experiment
from screendoe.tables.roles import Request, Roles
from screendoe.tables.table import Reading, cell_text, to_cell

TableLike: TypeAlias = pd.DataFrame | Plan | str | os.PathLike[str]
Names = str | Sequence[str] | None
RunLabels = str | int | Sequence[str | int] | None
FactorNames = Names | Mapping[str, Sequence[Any]]


def experiment_from(
    table: TableLike,
    response: Names,
    factors: FactorNames,
    block: str | None,
    ignore: Names,
    reading: Reading,
    exclude: RunLabels = None,
) -> Experiment:
    """`factors` may also map each name to its declared range or its two labels."""
    declared = declared_factors(factors, 2) if isinstance(factors, Mapping) else ()
    if isinstance(table, Plan):
        declared = declared or table._runs.factors
        factors = factors or [name for name in table._runs.names if name not in arguments.names(ignore)]
        table = table.run_sheet()
    responses, names, ignored = (
        [unicodedata.normalize("NFC", name).strip() for name in arguments.names(each)]
        for each in (response, factors, ignore)
    )
    labels = (
        []
        if exclude is None
        else exclude
        if isinstance(exclude, Iterable) and not isinstance(exclude, str)
        else [exclude]
    )
    excluded = tuple(cell_text(to_cell(label)) for label in labels)
    request = Request(tuple(responses), tuple(names), block and str(block).strip(), tuple(ignored), excluded)
    return read_experiment(table, request, reading, declared)


def design_from(
    table: TableLike, factors: FactorNames, block: str | None, ignore: Names, reading: Reading
) -> tuple[Runs, Roles | None]:
    """The runs alone. A design of our own has no columns to explain."""
    if isinstance(table, Plan) and factors is None and block is None and ignore is None:
        return table.evaluation._runs, None
    experiment = experiment_from(table, None, factors, block, ignore, reading)
    return experiment.runs, experiment.roles


def named_tables(tables: Any) -> dict[str, Any] | None:
    """Several tables by name, or None if this is a single one. A mapping of plain lists is a single table."""
    if isinstance(tables, Mapping) and all(
        isinstance(t, pd.DataFrame | Plan | str | os.PathLike | Mapping) for t in tables.values()
    ):
        return {str(name): table for name, table in tables.items()}
    if not isinstance(tables, list | tuple):
        return None
    names = [Path(t).stem if isinstance(t, str | os.PathLike) else f"design {n}" for n, t in enumerate(tables, 1)]
    unique = [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
    return dict(zip(unique, tables, strict=True))
