"""A table as it was read: named columns of cells that have not been given a meaning yet."""

import datetime
import hashlib
import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import pandas as pd

from screendoe import arguments
from screendoe.errors import InputError

# A number, trimmed text, or None for an empty cell.
Cell = float | str | None
CellRows = list[list[Cell]]

MAX_BYTES = 50 * 2**20
MAX_UNPACKED_BYTES = 200 * 2**20
MAX_ROWS = 20_000
MAX_COLUMNS = 1_000
UNITS = "screendoe units"  # the key, among a frame's attrs, of its columns' units


class Clock(str):
    """A time or a duration that was stored as one, written as hours:minutes."""


class Uncalculated(float):
    """A formula that no spreadsheet has calculated. It stands in the table as its placeholder, but is never read."""

    address: str


class Written(NamedTuple):
    """A cell of a file, as it is to be saved again."""

    value: Any
    text: str | None = None  # None in a workbook, where `value` has a type of its own
    number_format: str = "General"
    number: float | None = None  # what the text means, where it is known to be a number


class Tab(NamedTuple):
    """One worksheet of a workbook."""

    name: str
    part: str  # its file within the workbook


@dataclass(frozen=True)
class Page:
    """The cells of a file, before the table is found among them."""

    written: list[list[Any]]  # text, or `Written`
    grid: CellRows
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    hidden: frozenset[int] = frozenset()  # rows, from 1
    worksheet: Tab | None = None


@dataclass(frozen=True)
class Reading:
    """How to read a file, where it cannot be told from the file."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    below_detection: float | None = None

    def __post_init__(self) -> None:
        if self.below_detection is not None:
            arguments.number("below_detection", self.below_detection)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")


@dataclass(frozen=True, eq=False)
class Source:
    """A file or a data frame as it was when it was read, by which a report can be traced to its data."""

    name: str | None  # None for a table in memory
    content: bytes | pd.DataFrame

    @cached_property
    def sha256(self) -> str:
        """The hash of a file's bytes, or of a frame written as CSV in UTF-8 with line feeds and no index."""
        content = self.content
        if not isinstance(content, bytes):
            content = content.to_csv(index=False, lineterminator="\n").encode(errors="replace")
        return hashlib.sha256(content).hexdigest()


class RowOrigin(NamedTuple):
    """Where a row came from, in a table of several sheets."""

    sheet: int  # from 0
    row: int  # among that sheet's own rows, from 1
    in_words: str


@dataclass(frozen=True)
class RawTable:
    columns: dict[str, list[Cell]]
    # As it was given, with any columns that have no name: the names and units, the rows, and each name's place.
    heading: list[list[Any]]
    originals: Sequence[Sequence[Any]]
    places: dict[str, int]
    lines: list[int] | None = None  # each row's number in its file
    delimiter: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    level_orders: dict[str, list[str]] = field(default_factory=dict)  # from pandas categoricals and R factors
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # of the rows that were left out
    rows: list[int] | None = None  # each row's place before others were left out
    hidden: frozenset[int] = frozenset()  # among the `lines`
    origins: list[RowOrigin] | None = None  # of each row, before others were left out
    sheet_names: tuple[str, ...] = ()  # if there are several
    sources: tuple[Source, ...] = ()
    worksheet: Tab | None = None
    header_line: int = 0  # 0 if it is not known, or there is no header

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def origin(self, row: int) -> RowOrigin | None:
        return self.origins[self.rows[row] if self.rows else row] if self.origins else None

    def place(self, row: int) -> str:
        if origin := self.origin(row):
            return origin.in_words
        return (
            f"row {self.lines[row]} of the file" if self.lines else f"row {(self.rows[row] if self.rows else row) + 1}"
        )

    def take(self, rows: list[int]) -> "RawTable":
        """Messages still refer to the rows as they were."""
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        lines, places = (each and [each[row] for row in rows] for each in (self.lines, self.rows))
        return replace(
            self, columns=columns, originals=[self.originals[row] for row in rows], lines=lines, rows=places or rows
        )

    def filled_down(self, names: Sequence[str]) -> "RawTable":
        def carried(above: Cell, cell: Cell) -> Cell:
            return above if cell is None else cell

        filled = {name: list(accumulate(self.columns[name], carried)) for name in names}
        return replace(self, columns=self.columns | filled)

    def original_cells(self, name: str) -> list[Any]:
        return [row[self.places[name]] for row in self.originals]


def clean_text(text: str) -> str:
    """Trim text, and drop the apostrophe that keeps a spreadsheet from running it as a formula."""
    text = unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").strip()
    return text[1:] if text.startswith("'") and looks_like_formula(text) else text


def looks_like_formula(text: str) -> bool:
    return text.lstrip("'").startswith(("=", "+", "-", "@"))


def to_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return clean_text(value) or None
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return None
    if pd.api.types.is_float(value) or pd.api.types.is_integer(value):
        return float(value)
    if isinstance(value, datetime.time):
        value = datetime.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta():
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return Clock(f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else ""))
    return str(value)


def cell_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell or ""


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise InputError(
            f"The table is past the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns. Save only the "
            "experiment's own rows and columns."
        )


def check_distinct(names: list[str]) -> None:
    if repeated := [name for place, name in enumerate(names) if name in names[:place]]:
        raise InputError(f"Two columns are called {repeated[0]!r}. Rename or remove one.")


def frame_table(frame: pd.DataFrame) -> RawTable:
    check_shape(*frame.shape)
    names = [unicodedata.normalize("NFC", str(name)).strip() for name in frame.columns]
    check_distinct(names)
    columns = {name: frame.iloc[:, place] for place, name in enumerate(names)}
    values = {name: column.tolist() for name, column in columns.items()}
    return RawTable(
        {name: [to_cell(value) for value in column] for name, column in values.items()},
        [list(names)],
        list(zip(*values.values(), strict=True)),
        {name: place for place, name in enumerate(names)},
        units={name: unit for name, unit in frame.attrs.get(UNITS, {}).items() if name in names},
        level_orders={
            name: [cell_text(to_cell(level)) for level in column.cat.categories]
            for name, column in columns.items()
            if isinstance(column.dtype, pd.CategoricalDtype)
        },
    )
