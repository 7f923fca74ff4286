"""New runs, added to the workbook that the old ones came from.

No old cell moves, so every formula and chart keeps its meaning. New columns stand to the right of the table, and new
rows under it, or under whatever is in their way.
"""

from itertools import count

from screendoe.errors import InputError
from screendoe.tables.cells.table import Reading, Table, to_cell
from screendoe.tables.formats.extending import Address, Worksheet
from screendoe.tables.formats.source import table_in
from screendoe.tables.sheets.continuing import Continued
from screendoe.tables.sheets.encoding import as_workbook, stored_value


def with_new_runs(workbook: bytes, grown: Continued) -> bytes:
    """It is read back before it is trusted, and must give what a new workbook of all the runs would."""
    old = grown.old
    assert old.worksheet is not None and old.lines is not None
    sheet = Worksheet(workbook, old.worksheet.part)
    heading, runs = grown.rows[0], grown.rows[len(old.heading) :]
    new_lines = _free_lines(sheet.filled, old, len(runs) - len(old))
    lines = [*old.lines, *new_lines]
    free_columns = _free_columns(sheet.filled, old, lines[-1], grown.old_places.count(None))
    last_old_column = max(old.places.values()) + 1

    for place, old_place in enumerate(grown.old_places):
        if old_place is not None:
            for line, row in zip(new_lines, runs[len(old) :], strict=True):
                if old_place < last_old_column:
                    sheet.put((line, old_place + 1), stored_value(row[place]), (old.lines[-1], old_place + 1))
        elif old.header_line:
            column = free_columns.pop(0)
            sheet.put((old.header_line, column), heading[place], (old.header_line, last_old_column))
            for line, row in zip(lines, runs, strict=True):
                sheet.put((line, column), stored_value(row[place]), None)

    extended = sheet.workbook()
    if not _reads_back(extended, grown, lines):
        raise InputError(
            f"The new runs cannot be added to the sheet {old.worksheet.name!r}, since it would then not be read as "
            "meant. The workbook is unchanged. Write them to a file of another name."
        )
    return extended


def _free_lines(filled: set[Address], old: Table, wanted: int) -> list[int]:
    """The first stretch of rows under the table in which its columns are empty."""
    assert old.lines is not None
    taken = {row for row, column in filled if column <= max(old.places.values()) + 1}
    first = next(line for line in count(old.lines[-1] + 1) if taken.isdisjoint(range(line, line + wanted)))
    return list(range(first, first + wanted))


def _free_columns(filled: set[Address], old: Table, last_line: int, wanted: int) -> list[int]:
    taken = {column for row, column in filled if old.header_line <= row <= last_line}
    free = (column for column in count(max(old.places.values()) + 2) if column not in taken)
    return [next(free) for _ in range(wanted)]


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
