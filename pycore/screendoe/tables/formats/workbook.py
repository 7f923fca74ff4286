"""Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.utils.cell import column_index_from_string, coordinate_to_tuple
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from screendoe.advice import option
from screendoe.errors import InputError, listed, unknown
from screendoe.tables.cells.numbers import is_number
from screendoe.tables.cells.table import (
    MAX_COLUMNS,
    MAX_UNPACKED_BYTES,
    Cell,
    CellRows,
    Page,
    Tab,
    Uncalculated,
    Written,
    cell_text,
    check_shape,
    to_cell,
)
from screendoe.tables.formats import ooxml
from screendoe.tables.formats.text import unpacked

_MAX_CELLS = 2_000_000
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def read_workbook(data: bytes, sheet: str | int | None, wanted: list[str]) -> Page:
    """The cells of the sheet asked for, or else of the only one that can be meant."""
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB. "
                "Save the experiment's sheet by itself."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            data = ooxml.transitional(data)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            name = _chosen_sheet(book.worksheets, sheet, wanted)
            tab = Tab(name, book[name]._worksheet_path)
            written, marks = _written(book[name]), ooxml.markings(data, tab.part)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(f"The file is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
    notes = [f"Read the sheet {name!r}."] if len(book.worksheets) > 1 else []
    written = unpacked(written) or written
    grid = _grid(written)
    if any(isinstance(cell, Written) and _is_percent(cell) for row in written[:200] for cell in row):
        notes.append("Percent cells were read as they are shown: 25% is 25.")
    _mark(grid, marks)
    return Page(
        [row + [None] * (len(cells) - len(row)) for row, cells in zip(written, grid, strict=True)],
        grid,
        None,
        tuple(notes),
        marks.hidden,
        tab,
    )


class _InMemory(ExcelWriter):
    """openpyxl's own writer needs a scratch file for each sheet, and fails in several ways if that disk is full."""

    def write_worksheet(self, sheet: Any) -> None:
        writer = WorksheetWriter(sheet, io.BytesIO())
        writer.write()
        sheet._drawing, sheet._rels = SpreadsheetDrawing(), writer._rels
        self._archive.writestr(sheet.path[1:], writer.read())
        self.manifest.append(sheet)


def workbook_bytes(book: openpyxl.Workbook) -> bytes:
    """The file of a new workbook, which holds only cells."""
    stream = io.BytesIO()
    _InMemory(book, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED)).save()
    return stream.getvalue()


def has_sheet(path: str, sheet: str) -> bool:
    """True too for a file that is no workbook, which may make its own use of the name."""
    try:
        with Path(path).expanduser().open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            names = openpyxl.load_workbook(stream, read_only=True).sheetnames
    except Exception:  # The reader will say what is wrong with it, if anything.
        return True
    return sheet in names or (sheet.isdecimal() and 1 <= int(sheet) <= len(names))


def _chosen_sheet(sheets: list[Any], sheet: str | int | None, wanted: list[str]) -> str:
    names = [each.title for each in sheets]
    if sheet is not None:
        given = cell_text(to_cell(sheet))
        if sheet in names or given in names:
            return str(sheet) if sheet in names else given
        if given.isdecimal() and 1 <= int(given) <= len(names):
            return names[int(given) - 1]
        raise unknown("sheet", sheet, names)
    if len(names) == 1:
        return names[0]
    tops = {each.title: _grid(_written(each, most_rows=200)) for each in sheets if each.sheet_state == "visible"}
    tables = [name for name, top in tops.items() if sum(any(map(is_number, row)) for row in top) >= 3]
    texts = {name: {cell_text(cell).casefold() for row in tops[name] for cell in row} for name in tables}
    found = {name: len({each.casefold() for each in wanted} & texts[name]) for name in tables}
    naming = [name for name in tables if found[name] == max(found.values())]
    candidates = naming or [name for name, top in tops.items() if top][:1] or names[:1]
    if len(candidates) > 1:
        raise InputError(
            f"The sheets {listed(map(repr, candidates))} each hold a table. Choose one with " + option("sheet") + "."
        )
    return candidates[0]


def _written(sheet: Any, most_rows: int | None = None) -> list[list[Any]]:
    """Plain values, and `Written` for those that have a format."""
    sheet.reset_dimensions()  # Some programs record the wrong size.
    rows: list[list[Any]] = []
    cells = 0
    for number, row in enumerate(sheet.iter_rows(max_row=most_rows), 1):
        filled = [place for place, cell in enumerate(row) if cell.value is not None]
        if filled:
            cells += filled[-1] + 1
            check_shape(number, filled[-1] + 1)
            if cells > _MAX_CELLS:
                raise InputError(f"The sheet has more than {_MAX_CELLS:,} cells. Save only the experiment's own.")
            rows += [[] for _ in range(number - 1 - len(rows))]
            rows.append([_with_format(cell) for cell in row[: filled[-1] + 1]])
    return rows


def _with_format(cell: Any) -> Any:
    plain = cell.value is None or isinstance(cell.value, str) or not cell.has_style or cell.number_format == "General"
    return cell.value if plain else Written(cell.value, None, cell.number_format)


def _grid(written: list[list[Any]]) -> CellRows:
    return [[_cell(value) if isinstance(value, Written) else to_cell(value) for value in row] for row in written]


def _is_percent(cell: Written) -> bool:
    return type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format)


def _cell(cell: Written) -> Cell:
    if _is_percent(cell):
        return float(f"{100 * cell.value:.14g}")
    if isinstance(cell.value, datetime.datetime):
        # A day or more, in a format for the time of day, comes as a date in the first weeks of the calendar.
        short = cell.value - _DAY_ZERO < datetime.timedelta(60) and not re.search("[dy]", cell.number_format.lower())
        return to_cell(cell.value - _DAY_ZERO) if short else str(cell.value).removesuffix(" 00:00:00")
    return to_cell(cell.value)


def shown(cell: Written) -> str:
    """A workbook's cell as text that reads back as the same."""
    text = cell_text(_cell(cell))
    if _is_percent(cell):
        return text + "%"
    if set(cell.number_format) == {"0"}:
        return text.zfill(len(cell.number_format))
    return text


def _mark(grid: CellRows, marks: ooxml.Markings) -> None:
    def put(line: int, column: int, cell: Cell) -> None:
        if line <= len(grid) and column <= MAX_COLUMNS:
            grid[line - 1] += [None] * (column - len(grid[line - 1]))
            grid[line - 1][column - 1] = cell

    for address in marks.uncalculated:
        (placeholder := Uncalculated()).address = address
        line, column = coordinate_to_tuple(address)
        put(line, column, placeholder)
    for letters, first, last in marks.merged:
        column = column_index_from_string(letters)
        # Not the cells of a heading, which may be merged with a row of units.
        if first <= len(grid) and column <= len(grid[first - 1]) and any(map(is_number, grid[first - 1])):
            for line in range(first + 1, min(last, len(grid)) + 1):
                put(line, column, grid[first - 1][column - 1])
