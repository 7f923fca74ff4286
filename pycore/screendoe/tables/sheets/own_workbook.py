"""New runs, added to the workbook that the old ones came from.

No old cell moves, so every formula and chart keeps its meaning. New columns stand to the right of the table, and new
rows under it, or under whatever is in their way.

A worksheet's lines and columns count from 1. A place is among the columns of a table, and counts from 0.
"""

from collections.abc import Iterator
from itertools import count

from screendoe.errors import InputError
from screendoe.tables.cells.table import Reading, to_cell
from screendoe.tables.formats.extending import Address, Worksheet
from screendoe.tables.formats.source import table_in
from screendoe.tables.sheets.continuing import Continued
from screendoe.tables.sheets.encoding import as_workbook, stored_value


def with_new_runs(workbook: bytes, grown: Continued) -> bytes:
    """It is read back before it is trusted, and must give what a new workbook of all the runs would."""
    old = grown.old
    assert old.worksheet is not None and old.lines is not None
    sheet = Worksheet(workbook, old.worksheet.part)
    last_column = max(old.places.values()) + 1
    new_count = len(grown.rows) - len(old.heading) - len(old)
    lines = [*old.lines, *_free_lines(sheet.filled, old.lines[-1], last_column, new_count)]
    free_columns = _free_columns(sheet.filled, range(old.header_line, lines[-1] + 1), last_column)
    _add_rows(sheet, grown, lines, last_column)
    if old.header_line:
        _add_columns(sheet, grown, lines, last_column, free_columns)

    extended = sheet.workbook()
    if not _reads_back(extended, grown, lines):
        raise InputError(
            f"The new runs cannot be added to the sheet {old.worksheet.name!r}, since it would then not be read as "
            "meant. The workbook is unchanged. Write them to a file of another name."
        )
    return extended


def _add_rows(sheet: Worksheet, grown: Continued, lines: list[int], last_column: int) -> None:
    """The new runs' cells in the old columns, each in the style of the last old run."""
    done = len(grown.old)
    for line, run in zip(lines[done:], grown.rows[len(grown.old.heading) + done :], strict=True):
        for cell, old_place in zip(run, grown.old_places, strict=True):
            if old_place is not None and old_place < last_column:
                sheet.put((line, old_place + 1), stored_value(cell), (lines[done - 1], old_place + 1))


def _add_columns(sheet: Worksheet, grown: Continued, lines: list[int], last_column: int, free: Iterator[int]) -> None:
    """Such as the block, for the old runs and the new."""
    header_line, runs = grown.old.header_line, grown.rows[len(grown.old.heading) :]
    for place, old_place in enumerate(grown.old_places):
        if old_place is None:
            column = next(free)
            sheet.put((header_line, column), grown.rows[0][place], (header_line, last_column))
            for line, run in zip(lines, runs, strict=True):
                sheet.put((line, column), stored_value(run[place]), None)


def _free_lines(filled: set[Address], last_line: int, last_column: int, wanted: int) -> range:
    """The first stretch of lines under the table in which its columns are empty."""
    taken = {line for line, column in filled if column <= last_column}
    stretches = (range(first, first + wanted) for first in count(last_line + 1))
    return next(stretch for stretch in stretches if taken.isdisjoint(stretch))


def _free_columns(filled: set[Address], lines: range, last_column: int) -> Iterator[int]:
    """Those to the right of the table that are empty in its lines."""
    taken = {column for line, column in filled if line in lines}
    return (column for column in count(last_column + 1) if column not in taken)


def _reads_back(extended: bytes, grown: Continued, lines: list[int]) -> bool:
    assert grown.old.worksheet is not None
    names = [str(name) for name in map(to_cell, grown.rows[0]) if name]
    try:
        expected = table_in(as_workbook(grown.rows), "", Reading(), names)
        found = table_in(extended, "", Reading(sheet=grown.old.worksheet.name), names)
    except InputError:
        return False
    rows = [row for row, line in enumerate(found.lines or ()) if line in lines]
    return found.take(rows).columns == expected.columns
