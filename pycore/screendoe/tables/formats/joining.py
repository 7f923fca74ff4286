"""Several sheets as one table, in which each is a block."""

from collections.abc import Sequence
from itertools import combinations

from screendoe.errors import InputError
from screendoe.tables.cells.table import Cell, Table, cell_text, check_shape
from screendoe.tables.roles import vocabulary


def joined(tables: Sequence[Table], sources: Sequence[str]) -> Table:
    """Columns are matched by name, whatever its case. A sheet that has blocks of its own keeps them apart."""
    names: dict[str, str] = {}
    for table in tables:
        names |= {name.casefold(): name for name in table.columns if name.casefold() not in names}
    block = next((name for name in names.values() if vocabulary.is_called(vocabulary.BLOCK, name)), "Block")
    parts = [{names[name.casefold()]: cells for name, cells in table.columns.items()} for table in tables]
    _check_no_sheet_holds_another(parts, sources, block)

    columns: dict[str, list[Cell]] = {name: [] for name in names.values()} | {block: []}
    for table, part in zip(tables, parts, strict=True):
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
    return Table(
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
            f"{table.place(row).removesuffix(' of the file')} of {source}"
            for table, source in zip(tables, sources, strict=True)
            for row in range(len(table))
        ],
    )


def _check_no_sheet_holds_another(parts: Sequence[dict[str, list[Cell]]], sources: Sequence[str], block: str) -> None:
    """A sheet from `augment` holds the earlier rounds, whose runs would then count twice."""
    for (first, one), (second, other) in combinations(zip(sources, parts, strict=True), 2):
        shared = [name for name in one if name in other and name != block]
        rows = (
            {tuple(map(cell_text, row)) for row in zip(*(part[n] for n in shared), strict=True)}
            for part in (one, other)
        )
        ours, theirs = rows
        if len(ours & theirs) >= max(0.8 * min(len(ours), len(theirs)), 3):
            raise InputError(
                f"{first} and {second} hold the same runs, which would count twice. Give only the fuller one."
            )
