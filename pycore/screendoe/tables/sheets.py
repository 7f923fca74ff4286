"""Run sheets, in which text stays text and reads back unchanged."""

import csv
import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from screendoe.errors import InputError
from screendoe.factors import Factor
from screendoe.tables.numbers import readings
from screendoe.tables.roles import is_reserved
from screendoe.tables.table import cell_text, looks_like_formula
from screendoe.tables.writing import check_target, write_atomically

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx")


def check_readable_back(factors: Sequence[Factor], responses: Sequence[str]) -> None:
    """Refuse, before any search, the names and labels that a run sheet could not give back."""
    for factor in factors:
        if is_reserved(factor.name) or factor.name in responses:
            raise InputError(
                f"A factor cannot be called {factor.name!r}: in a run sheet that name marks bookkeeping or the "
                "response. Choose a more specific name."
            )
        labels = factor.levels if factor.categorical else ()
        if labels and readings(labels[0]) and readings(labels[0]) == readings(labels[1]):
            raise InputError(f"The levels of {factor.name} are the same number. Give them different names.")
        if any(re.search(r"[\x00-\x1f]", text) for text in (factor.name, *labels)):
            raise InputError(f"The factor {factor.name!r} holds a line break or control character. Remove it.")
    if len(set(responses)) < len(responses) or any(name in ("", "Run", "Block") for name in responses):
        raise InputError("Each response needs a name of its own, other than Run and Block.")


def write_sheet(sheet: pd.DataFrame, path: str | os.PathLike[str], force: bool) -> Path:
    target = check_target(path, SHEET_SUFFIXES, force)
    rows = [list(sheet.columns), *sheet.astype(object).where(sheet.notna(), None).to_numpy().tolist()]
    suffix = target.suffix.lower()
    write_atomically(
        target,
        _workbook(rows) if suffix == ".xlsx" else _text(rows, "," if suffix == ".csv" else "\t"),
        force,
    )
    return target


def _text(rows: list[list[Any]], delimiter: str) -> bytes:
    def shown(value: Any) -> str:
        if isinstance(value, str):
            return f"'{value}" if looks_like_formula(value) else value
        return cell_text(value if value is None else float(value))

    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows([map(shown, row) for row in rows])
    # Excel needs the byte-order mark to see UTF-8, and R is better off without it.
    return stream.getvalue().encode("ascii" if stream.getvalue().isascii() else "utf-8-sig")


def _workbook(rows: list[list[Any]]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Runs", "A2"
    for number, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            cell = sheet.cell(number, place, value)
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
