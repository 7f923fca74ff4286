"""New settings, written as a user's table writes its old ones: with its units, its decimal mark and its formats."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from screendoe.tables.cells.table import RawTable, Written, cell_text, to_cell
from screendoe.tables.reading import Experiment

_AMOUNT = re.compile(r"(\s*)([-−+]?\d+(?:[.,]\d+)?)([^\d:]*)")  # one number, and perhaps a unit


def cells_like(experiment: Experiment, name: str, values: Sequence[Any]) -> list[Any]:
    """A setting that an old run has is copied from it."""
    old = _old_cells(experiment, name)
    model = _model_cell(old)
    cells = []
    for value in values:
        if value in old:
            cells.append(old[value])
        elif isinstance(value, str):
            cells.append(value)
        else:
            cells.append(_like(experiment.table, *model, value) if model else plain_number(experiment.table, value))
    return cells


def takes_any_number(experiment: Experiment, name: str) -> bool:
    """False for a column of signs or of times of day, to which a plain number cannot be added."""
    old = _old_cells(experiment, name)
    texts = [text for cell in old.values() if isinstance(text := _content(cell), str)]
    if any(not re.search(r"\d", text) or ":" in text for text in texts):
        return False
    return all(isinstance(to_cell(_content(cell)), float) for cell in old.values()) or bool(texts)


def plain_number(table: RawTable, value: float) -> Any:
    """A new cell as a number, or as text where the table has decimal commas."""
    if not table.delimiter or not _has_decimal_commas(table):
        return value
    text = cell_text(value) if float(cell_text(value)) == value else repr(value)
    return Written(text, text.replace(".", ","), number=value)


def _has_decimal_commas(table: RawTable) -> bool:
    texts = [cell for cells in table.columns.values() for cell in cells if isinstance(cell, str)]
    commas, points = (
        sum(bool(re.search(rf"\d{mark}(\d\d?|\d{{4,}})(?!\d)", text)) for text in texts) for mark in (",", r"\.")
    )
    return commas > points


def _old_cells(experiment: Experiment, name: str) -> dict[Any, Any]:
    """The first cell that shows each setting."""
    runs, columns = experiment.runs, experiment.columns
    if name in runs.names:
        values = runs.factors[j := runs.names.index(name)].decode(runs.coded[:, j])
    else:
        values = columns.numbers(name).tolist()
    pairs = list(zip(values, columns.table.original_cells(name), strict=True))
    return {value: cell for value, cell in reversed(pairs) if to_cell(_content(cell)) is not None and value == value}


def _content(cell: Any) -> Any:
    return cell.value if isinstance(cell, Written) else cell


def _model_cell(old: dict[Any, Any]) -> tuple[float, Any] | None:
    """A setting whose cell shows how to write another, with that cell."""
    for value, cell in old.items():
        content = _content(cell)
        if isinstance(value, str) or not value:
            continue
        if isinstance(cell, Written) and isinstance(content, int | float):
            return value, cell
        match = _AMOUNT.fullmatch(content) if isinstance(content, str) else None
        if match and np.isclose(float(match[2].replace(",", ".").replace("−", "-")), value):
            return value, cell
    return None


def _like(table: RawTable, old: float, cell: Any, value: float) -> Any:
    content = _content(cell)
    if not isinstance(content, str):  # A workbook stores 20% as 0.2.
        return cell._replace(value=value if content == old else float(f"{value * content / old:.12g}"))
    match, number = _AMOUNT.fullmatch(content), plain_number(table, value)
    assert match is not None
    if not match[3].strip():
        return number
    text = match[1] + (str(number.text) if isinstance(number, Written) else cell_text(value)) + match[3]
    return Written(text, text) if table.delimiter else text
