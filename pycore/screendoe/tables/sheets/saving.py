"""Run sheets, in which text stays text and reads back unchanged."""

import csv
import datetime
import io
import os
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from screendoe.errors import InputError
from screendoe.experiment.factors import Factor
from screendoe.experiment.study import Study
from screendoe.tables.cells.numbers import readings
from screendoe.tables.cells.table import Written, cell_text, looks_like_formula, to_cell
from screendoe.tables.roles.vocabulary import is_reserved
from screendoe.tables.sheets.companions import SHEET_SUFFIXES, place_for, write_study
from screendoe.writing import check_target, write_atomically

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # in XML


def check_readable_back(factors: Sequence[Factor], responses: Sequence[str]) -> None:
    """Refuse, before any search, the names and labels that a run sheet could not give back."""
    for factor in factors:
        if is_reserved(factor.name) or factor.name in responses:
            raise InputError(
                f"A factor cannot be called {factor.name!r}: in a run sheet that name marks bookkeeping or the "
                "response. Choose a more specific name."
            )
        labels = factor.levels if factor.categorical else ()
        if any(readings(a) and readings(a) == readings(b) for a, b in combinations(labels, 2)):
            raise InputError(f"The levels of {factor.name} are the same number. Give them different names.")
    labels = tuple(level for factor in factors if factor.categorical for level in factor.levels)
    for text in (*(factor.name for factor in factors), *labels, *responses):
        if re.search(r"[\t\n\r]", text) or _UNWRITABLE.search(text):
            raise InputError(f"The name {text!r} holds a line break or control character. Remove it.")
    if len(set(responses)) < len(responses) or any(name in ("", "Run", "Block", "WholePlot") for name in responses):
        raise InputError("Each response needs a name of its own, other than Run and Block.")


def rows_of(sheet: pd.DataFrame) -> list[list[Any]]:
    return [list(sheet.columns), *sheet.astype(object).to_numpy().tolist()]


def write_sheet(
    rows: list[list[Any]], study: Study, path: str | os.PathLike[str], force: bool, delimiter: str | None = None
) -> Path:
    """Write a run sheet, with its study beside it.

    A table that was read with semicolons keeps them, since it may have decimal commas.
    """
    target = check_target(path, SHEET_SUFFIXES, force)
    beside = place_for(study, target, force)
    suffix = target.suffix.lower()
    mark = ";" if delimiter == ";" else ","
    if suffix == ".tsv":
        mark = "\t"
    write_atomically(target, _workbook(rows) if suffix == ".xlsx" else _text(rows, mark), force)
    if beside:
        write_study(study, beside)
    return target


def _text(rows: list[list[Any]], delimiter: str) -> bytes:
    def shown(value: Any) -> str:
        if isinstance(value, Written):
            from screendoe.tables.formats import workbook

            return workbook.shown(value) if value.text is None else value.text
        if isinstance(value, str):
            return f"'{value}" if looks_like_formula(value) else value
        cell = to_cell(value)
        return repr(cell) if isinstance(cell, float) and float(cell_text(cell)) != cell else cell_text(cell)

    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows([map(shown, row) for row in rows])
    # Excel needs the byte-order mark to see UTF-8, and R is better off without it.
    return stream.getvalue().encode("ascii" if stream.getvalue().isascii() else "utf-8-sig", errors="replace")


def _workbook(rows: list[list[Any]]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Runs", "A2"
    for number, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            number_format = value.number_format if isinstance(value, Written) else None
            value = _stored(value)
            if isinstance(value, str) and _UNWRITABLE.search(value):
                raise InputError(f"A workbook cannot hold the control character in {value!r}. Remove it, or write CSV.")
            cell = sheet.cell(number, place, value)
            if number_format:
                cell.number_format = number_format
            if isinstance(value, str):
                if value.startswith("'") and looks_like_formula(value):
                    cell.value = f"'{value}"  # The reader takes one off.
                cell.data_type, cell.number_format = "s", "@"
    for column in sheet.columns:
        column[0].font = Font(bold=True)
        width = max(len(str(cell.value or "")) for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(max(width + 3, 9), 40)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _stored(value: Any) -> Any:
    """A value as a workbook holds it.

    Text that was read as a number becomes one, unless it has more to it, such as a unit.
    """
    if isinstance(value, Written):
        if value.text is None:
            return value.value
        return value.number if value.number is not None and readings(value.text.strip()) else to_cell(value.text)
    if isinstance(value, str):
        return value or None
    if isinstance(value, bool | datetime.date | datetime.time | datetime.timedelta) and value is not pd.NaT:
        return str(value) if getattr(value, "tzinfo", None) else value
    return to_cell(value)
