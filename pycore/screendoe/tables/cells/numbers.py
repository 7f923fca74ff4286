"""Numbers as people type them: decimal commas, grouped thousands, Unicode minus signs, and NA."""

import math
import re
from collections.abc import Iterable
from functools import cached_property, lru_cache

from screendoe.advice import option
from screendoe.errors import InputError
from screendoe.tables.cells.table import Cell, RawTable, cell_text

_MISSING = re.compile(r"#?n[./]?[adv]\.?|<na>|nan|null|none|missing|[.*?•]|-{1,3}|\\n", re.IGNORECASE)
_BELOW_DETECTION = re.compile(
    r"n[./ ]? ?[dnq]\.?|(<=?|≤|less than |below |under ) ?(.+)|"
    r"b?(l?lo[dq]|[mpr]?[dq]l|lq)|(not?|un|non)[- ]?detect\w*|traces?",
    re.IGNORECASE,
)
_ABOVE_RANGE = re.compile(
    r"(>=?|≥|above |over |more than |greater than ) ?(.+)|([\d.,]*\d) ?\+|alq|uloq|tntc|o[ov]r|overflow", re.IGNORECASE
)
_FULL_WIDTH = dict(zip("０１２３４５６７８９．，＋", "0123456789.,+", strict=True))
_PLAIN = str.maketrans(dict.fromkeys("−–—‐‑－", "-") | dict.fromkeys("\u202f\u2009'’", " ") | _FULL_WIDTH)
_SIGNS = {"+": 1.0, "-": -1.0}
_FORMS = {
    mark: re.compile(
        rf"[-+]? ?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_WITH_UNIT = re.compile(r"(.*\d) ?([%°µμ]|[%°µμ]?[^\W\d][\w/%°]*)")


@lru_cache(maxsize=4096)
def is_missing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and bool(_MISSING.fullmatch(cell.translate(_PLAIN))))


def is_below_detection(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() != "<na>" and bool(_BELOW_DETECTION.fullmatch(cell))


def is_above_range(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_ABOVE_RANGE.fullmatch(cell))


def limit_in(cell: Cell) -> str | None:
    """The limit that a cell such as <0.2 or 1200+ states. None for ND or <LOD, and for any other kind of cell."""
    limit = None
    if match := _BELOW_DETECTION.fullmatch(str(cell)):
        limit = match[2]
    elif match := _ABOVE_RANGE.fullmatch(str(cell)):
        limit = match[2] or match[3]
    return limit if limit and re.match(r"[-+]?[.,]?\d", limit.translate(_PLAIN)) else None


@lru_cache(maxsize=4096)
def is_no_number(cell: Cell) -> bool:
    """Whether it is a word that stands for a result: none, or one out of range."""
    return is_missing(cell) or is_below_detection(cell) or is_above_range(cell)


def sign_of(cell: Cell) -> float | None:
    """The level that a bare + or − stands for."""
    return _SIGNS.get(cell.translate(_PLAIN)) if isinstance(cell, str) else None


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, float]:
    """What the text means under each decimal mark for which it is a number."""
    text = text.translate(_PLAIN)
    values = {
        mark: float(text.replace(" ", "").replace(group, "").replace(mark, "."))
        for mark, group in (".,", ",.")
        if _FORMS[mark].fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def is_number(cell: Cell) -> bool:
    return math.isfinite(cell) if isinstance(cell, float) else bool(cell and readings(cell))


def without_unit(cells: list[Cell]) -> list[Cell]:
    """Strip a unit that every cell has, as in 150 °C or 45%."""
    if is_number(cells[0] if cells else None):
        return cells
    matches = [_WITH_UNIT.fullmatch(str(cell)) for cell in cells if not is_no_number(cell)]
    if not all(match and is_number(match[1]) for match in matches) or len({m[2] for m in matches if m}) != 1:
        return cells
    numbers = (match[1] for match in matches if match)
    return [cell if is_no_number(cell) else next(numbers) for cell in cells]


def _marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of the cells that can be read only one way."""
    ways = (readings(cell) for cell in cells if isinstance(cell, str))
    return {mark for each in ways if len(each) == 1 for mark in each}


class NumberReader:
    """Reads a table's numbers. ``1,234`` and ``1.234`` are settled by the other cells, or refused."""

    def __init__(self, table: RawTable, decimal: str | None) -> None:
        self.table, self.decimal = table, decimal

    @cached_property
    def _table_marks(self) -> set[str]:
        return _marks_shown(cell for column in self.table.columns.values() for cell in column)

    def read(self, name: str, cells: list[Cell]) -> list[float | None]:
        """The number in each cell, or None where there is none."""
        values: list[float | None] = []
        mark = self.decimal
        for row, cell in enumerate(cells):
            if not isinstance(cell, str):
                values.append(cell if cell is not None and math.isfinite(cell) else None)
            elif len(set((ways := readings(cell)).values())) < 2:
                values.append(next(iter(ways.values()), None))
            else:
                mark = mark or self._mark(name, cells, row)
                values.append(ways[mark])
        return values

    def _mark(self, name: str, cells: list[Cell], row: int) -> str:
        shown = _marks_shown(cells) or self._table_marks
        if len(shown) == 1:
            return next(iter(shown))
        text, delimiter = str(cells[row]), self.table.delimiter
        beside_hundreds = any(isinstance(cell, str) and re.fullmatch(r"[-+]?[1-9]\d\d", cell) for cell in cells)
        if not shown:
            # 1.029 beside 985 has lost no zeros, so its point may group thousands.
            beside_whole = any(re.fullmatch(r"[-+]?[1-9]\d\d?\d?", cell_text(cell)) for cell in cells)
            if "." in text and (delimiter == "," or not beside_whole):
                return "."
            if "," in text and delimiter == ("," if beside_hundreds else ";"):
                return "." if beside_hundreds else ","
        ways = readings(text)
        raise InputError(
            f"{text!r} in {name} ({self.table.place(row)}) could be {min(ways.values()):g} or {max(ways.values()):g}. "
            "Say which with " + option("decimal", ".") + " or " + option("decimal", ",")
        )
