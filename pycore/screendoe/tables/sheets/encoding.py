"""The bytes of a new run sheet, in which text stays text and reads back unchanged."""

import csv
import datetime
import io
import re
from typing import Any

import pandas as pd

from screendoe.errors import InputError
from screendoe.tables.cells.numbers import readings
from screendoe.tables.cells.table import Written, cell_text, looks_like_formula, to_cell

UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # in XML


def as_text(rows: list[list[Any]], delimiter: str) -> bytes:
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


def as_workbook(rows: list[list[Any]]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    from screendoe.tables.formats.workbook import workbook_bytes

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Runs", "A2"
    for number, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            number_format = value.number_format if isinstance(value, Written) else None
            value = stored_value(value)
            if isinstance(value, str) and UNWRITABLE.search(value):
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
    return workbook_bytes(book)


def stored_value(value: Any) -> Any:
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
