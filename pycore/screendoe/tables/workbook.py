"""Excel workbooks."""

import datetime
import io
import warnings
import zipfile
from typing import Any

import openpyxl

from screendoe.errors import InputError, listed, unknown
from screendoe.tables.numbers import is_number
from screendoe.tables.table import MAX_UNPACKED_BYTES, Cell, Grid, cell_text, check_shape, to_cell

UNCALCULATED = "a formula with no saved value"
_MAX_CELLS = 2_000_000


def read_workbook(data: bytes, sheet: str | int | None, wanted: list[str]) -> tuple[Grid, list[str]]:
    """The cells of the sheet asked for, or else of the only one that can be meant."""
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB. "
                "Save the experiment's sheet by itself."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            name = _chosen_sheet(values.worksheets, sheet, wanted)
            grid = _grid(values[name])
            _mark_uncalculated(grid, values[name], formulas[name])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(f"The file is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
    return grid, [f"Read the sheet {name!r}."] if len(values.worksheets) > 1 else []


def _chosen_sheet(sheets: list[Any], sheet: str | int | None, wanted: list[str]) -> str:
    names = [each.title for each in sheets]
    if sheet is not None:
        given = cell_text(to_cell(sheet))
        if sheet in names or given in names:
            return str(sheet) if sheet in names else given
        if given.isdecimal() and 1 <= int(given) <= len(names):
            return names[int(given) - 1]
        raise unknown("sheet", sheet, names)
    tops = {each.title: _grid(each, most_rows=200) for each in sheets if each.sheet_state == "visible"}
    tables = [name for name, top in tops.items() if sum(any(map(is_number, row)) for row in top) >= 3]
    naming = [name for name in tables if set(wanted) <= {cell_text(cell) for row in tops[name] for cell in row}]
    candidates = naming or tables or [name for name, top in tops.items() if top][:1] or names[:1]
    if len(candidates) > 1:
        raise InputError(f"The sheets {listed(map(repr, candidates))} each hold a table. Choose one with --sheet.")
    return candidates[0]


def _grid(sheet: Any, most_rows: int | None = None) -> Grid:
    sheet.reset_dimensions()  # Some programs record the wrong size.
    grid: Grid = []
    cells = 0
    for number, row in enumerate(sheet.iter_rows(max_row=most_rows, values_only=True), 1):
        filled = [place for place, value in enumerate(row) if value is not None]
        if filled:
            cells += filled[-1] + 1
            check_shape(number, filled[-1] + 1)
            if cells > _MAX_CELLS:
                raise InputError(f"The sheet has more than {_MAX_CELLS:,} cells. Save only the experiment's own.")
            grid += [[] for _ in range(number - 1 - len(grid))]
            grid.append([_cell(value) for value in row[: filled[-1] + 1]])
    return grid


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.time):
        return f"{value.hour}:{value.minute:02}" + (f":{value.second:02}" if value.second else "")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return to_cell(value)


def _mark_uncalculated(grid: Grid, values: Any, formulas: Any) -> None:
    """A formula that no spreadsheet has calculated reads as empty, and must not pass for a failed run."""
    formulas.reset_dimensions()
    width = max(map(len, grid), default=0)
    if all(len(row) == width and None not in row for row in grid):
        return
    rows = zip(grid, values.iter_rows(), formulas.iter_rows(), strict=False)
    for row, value_cells, formula_cells in rows:
        for place, (value, formula) in enumerate(zip(value_cells, formula_cells, strict=False)):
            if formula.data_type == "f" and value.value is None and value.data_type != "str":
                row += [None] * (place + 1 - len(row))
                row[place] = UNCALCULATED
