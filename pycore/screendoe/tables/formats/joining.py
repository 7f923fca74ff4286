"""Several sheets as one table, in which each is a block."""

from collections.abc import Sequence

from screendoe.errors import InputError
from screendoe.tables.cells.numbers import NumberReader, is_number
from screendoe.tables.cells.table import Cell, RawTable, Reading, RowOrigin, check_shape
from screendoe.tables.roles import vocabulary


def joined(tables: Sequence[RawTable], sources: Sequence[str], reading: Reading) -> RawTable:
    """Columns are matched by name, whatever its case. A sheet that has blocks of its own keeps them apart."""
    names: dict[str, str] = {}
    for table in tables:
        names |= {name.casefold(): name for name in table.columns if name.casefold() not in names}
    block = next((name for name in names.values() if vocabulary.is_called(vocabulary.BLOCK, name)), "Block")

    columns: dict[str, list[Cell]] = {name: [] for name in names.values()} | {block: []}
    for table in tables:
        part = {names[name.casefold()]: _in_one_notation(table, name, reading) for name in table.columns}
        own, before = part.get(block, [None] * len(table)), len(set(columns[block]))
        labels = list(dict.fromkeys(cell for cell in own if cell is not None))
        place, numbers = 0, []
        for cell in own:  # A blank means "as above".
            place = place if cell is None else labels.index(cell)
            numbers.append(float(before + place + 1))
        for name, cells in columns.items():
            cells += numbers if name == block else part.get(name, [None] * len(table))
    check_shape(len(columns[block]), len(columns))
    note = f"{block} numbers the sheets in turn, and any blocks within them: {', '.join(sources)}."
    return RawTable(
        columns,
        [list(columns)],
        list(zip(*columns.values(), strict=True)),
        {name: place for place, name in enumerate(columns)},
        units={name: unit for table in tables for name, unit in table.units.items()},
        level_orders={name: order for table in tables for name, order in table.level_orders.items() if name != block},
        notes=(*(each for table in tables for each in table.notes), note),
        warnings=tuple(each for table in tables for each in table.warnings),
        sources=tuple(each for table in tables for each in table.sources),
        origins=[
            RowOrigin(sheet, row + 1, f"{table.place(row).removesuffix(' of the file')} of {sources[sheet]}")
            for sheet, table in enumerate(tables)
            for row in range(len(table))
        ],
        sheet_names=tuple(sources),
    )


def _in_one_notation(table: RawTable, name: str, reading: Reading) -> list[Cell]:
    """Each sheet has its own decimal mark, so its numbers are read before they meet those of another.

    A column of codes, such as 007 and 010, or 1.1 and 1.10, stays as it was typed.
    """
    cells = table.columns[name]
    try:
        numbers = NumberReader(table, reading.decimal).read(name, cells)
    except InputError:  # If the column is used, the other sheets settle its mark, or the user is asked.
        return cells
    typed = {cell for cell in cells if is_number(cell)}
    has_leading_zeros = any(isinstance(cell, str) and cell[0] == "0" and cell[1:2].isdecimal() for cell in typed)
    if has_leading_zeros or name in table.level_orders or len(typed) > len(set(numbers) - {None}):
        return cells
    return [cell if number is None else number for cell, number in zip(cells, numbers, strict=True)]
