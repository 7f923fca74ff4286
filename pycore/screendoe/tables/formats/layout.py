"""Finding the table in a grid of cells: its header, its units, its runs, and what is only decoration."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from screendoe.errors import InputError, listed
from screendoe.experiment.factors import default_names
from screendoe.tables.cells.numbers import is_missing, is_no_number, is_number, sign_of, without_unit
from screendoe.tables.cells.table import Cell, CellRows, Page, RawTable, cell_text, check_distinct
from screendoe.tables.roles.vocabulary import SUMMARY

_NEARBY, _MOST_PREAMBLE = 3, 200  # lines
ROW_NAMES = "(row names)"
# Minitab and Design-Expert put a row of these above the real names.
_PLACEHOLDER = re.compile(r"C\d+(-[TD])?|(Factor|Response|Column) ?\d+|Select")
_RULE = re.compile(r"[-=_:+| ]*[-=_]{3}[-=_:+| ]*")


def find_table(page: Page, wanted: list[str]) -> RawTable:
    layout = _PageShape(page.grid, wanted)
    header, first = layout.header_and_first_run()
    runs, skipped = layout.runs(header, first)
    names = layout.names(header, runs, page.delimiter == ",") if header else layout.made_up_names(runs)
    check_distinct(list(names.values()))

    between = [line for line in layout.rows if 0 < header < line < first]
    units = {name: cell_text(layout.rows[between[-1]][place]) for place, name in names.items()} if between else {}
    remarks = {
        "Skipped above the header": [line for line in layout.rows if line < (header or first)],
        "Read as units": between,
    }
    notes = [f"{what}: row{'s' if len(rows) > 1 else ''} {listed(rows, 6)}." for what, rows in remarks.items() if rows]
    unnamed = [p + 1 for p in range(layout.width) if p not in names and any(layout.rows[n][p] for n in runs)]
    if unnamed:
        notes.append(
            f"Skipped as side notes, having no name: column{'s' if len(unnamed) > 1 else ''} {listed(unnamed, 6)}."
        )
    if not header:
        notes.append(f"The table has no header, so its columns were called {listed(names.values(), 60)}.")

    def written(line: int) -> list[Any]:
        return [*page.written[line - 1], *[None] * (layout.width - len(page.written[line - 1]))]

    heading = [names.get(place, "").replace(ROW_NAMES, "") for place in range(layout.width)]
    return RawTable(
        {name: [layout.rows[line][place] for line in runs] for place, name in names.items()},
        [heading, *map(written, between)],
        list(map(written, runs)),
        {name: place for place, name in names.items()},
        runs,
        page.delimiter,
        {name: unit for name, unit in units.items() if unit},
        notes=(*page.notes, *notes),
        warnings=tuple(_left_out(skipped)),
        hidden=page.hidden,
        worksheet=page.worksheet,
        header_line=header,
    )


def _left_out(lines: list[int]) -> Iterator[str]:
    if lines:
        yield (
            f"Left out, as notes or totals: {'rows' if len(lines) > 1 else 'row'} {listed(lines, 6)} of the file. If "
            "that is a run, give it its settings, and a label like those of the others."
        )


@lru_cache(maxsize=4096)
def _is_value(cell: Cell) -> bool:
    return is_number(cell) or sign_of(cell) is not None or is_number(without_unit([cell])[0])


class _PageShape:
    def __init__(self, grid: CellRows, wanted: list[str]) -> None:
        self.wanted = {name.casefold() for name in wanted}
        self.width = max(map(len, grid), default=0)
        self.lengths = dict(enumerate(map(len, grid), 1))
        self.rows: dict[int, list[Cell]] = {
            line: row + [None] * (self.width - len(row))
            for line, row in enumerate(grid, 1)
            if not all(cell is None or _RULE.fullmatch(str(cell)) for cell in row)
        }
        if len(self.rows) < 2:
            raise InputError("The file holds no runs. It needs a row of column names, then a row for each run.")
        filled = {line: [p for p, cell in enumerate(row) if cell is not None] for line, row in self.rows.items()}
        start = self._end_of_preamble(filled)
        filled = {line: places for line, places in filled.items() if line >= start}
        self.start = start
        weights = Counter(len(places) for places in filled.values() for _ in places)
        # Where a setting is typed only once, most rows are narrow. A row that names the wanted columns is not.
        named = (sum(cell_text(cell).casefold() in self.wanted for cell in self.rows[line]) for line in filled)
        usual = max(weights.most_common(1)[0][0], *islice(named, _MOST_PREAMBLE))
        wide = [line for line, places in filled.items() if 2 * len(places) > usual]
        self.counts = [Counter(self.rows[line][p] for line in wide) for p in range(self.width)]
        # The core columns are those filled in most wide rows. The table lies there.
        self.core = [p for p in range(self.width) if 2 * self.counts[p][None] < len(wide)]
        values = {p: sum(n for cell, n in self.counts[p].items() if _is_value(cell)) for p in self.core}
        self.numeric = [p for p in self.core if values[p] and 2 * values[p] >= len(wide) - self.counts[p][None] - 1]

    def _end_of_preamble(self, filled: dict[int, list[int]]) -> int:
        """Lines such as "Operator, 12" look like runs. They end at a row of words that is wider than any of them."""
        widest, lines = 0, list(filled)
        for place, line in enumerate(lines[:_MOST_PREAMBLE]):
            width, below = len(filled[line]), lines[place + 1 : place + 6]
            heads = place > _NEARBY and width > widest and not any(_is_value(self.rows[line][p]) for p in filled[line])
            if heads and sum(len(filled[n]) > widest and any(map(_is_value, self.rows[n])) for n in below) >= 3:
                return line
            widest = max(widest, width)
        return 0

    def is_run(self, line: int) -> bool:
        """Most of its cells are numbers, or labels that recur in their column. A whole row may have any labels."""
        row = self.rows[line]
        if self.numeric and all(row[p] is not None for p in self.core) and all(is_number(row[p]) for p in self.numeric):
            return True
        words = self._word_count(line)
        like_data = sum(row[p] is not None and (self.counts[p][row[p]] > 1 or _is_value(row[p])) for p in self.core)
        # A dash is a level only in a column that has a plus. Elsewhere it stands for "no unit".
        settings = [p for p in self.numeric if sign_of(row[p]) != -1 or self.counts[p]["+"]]
        valued = any(_is_value(row[p]) for p in settings) or len(self.numeric) < 2
        return valued and 2 * like_data >= len(self.core) + (words > 0) and 2 * words <= len(self.numeric)

    def header_and_first_run(self) -> tuple[int, int]:
        """The header is 0 if there is none."""
        lines = [line for line in self.rows if line >= self.start]

        def coverage(line: int) -> int:
            return len({self.rows[line][p] for p in self.core} - {None})

        def merit(line: int, last: int) -> tuple[bool, bool, int, bool, int]:
            """Of two lines that could be the header, the second holds units, unless a gap sets the first apart."""
            texts = [cell_text(cell) for cell in self.rows[line] if cell is not None]
            has_wanted_name = bool(self.wanted & {text.casefold() for text in texts})
            has_real_names = not all(_PLACEHOLDER.fullmatch(text) for text in texts)
            columns_named = min(coverage(line), len(self.core) - 1)
            touches_the_table = all(each in self.rows for each in range(line, last))
            return has_wanted_name, has_real_names, columns_named, touches_the_table, -line

        for place, line in enumerate(lines[1:], 1):
            headers = [n for n in lines[max(place - _NEARBY, 0) : place] if self._could_be_header(n, coverage(n))]
            if headers and self.is_run(line):
                header = max(headers, key=partial(merit, last=headers[-1]))
                if any(self.is_run(n) and coverage(n) == len(self.core) > 2 for n in lines[: lines.index(header)]):
                    break
                # A row with values under the header is a run, however odd the rest of it.
                enough = max(len(self.numeric) / 2, 1)
                odd = [n for n in lines if header < n < line and (self._value_count(n) >= enough or self._failed(n))]
                return header, min([line, *odd])
        whole = [line for line in lines if self.is_run(line) and self._value_count(line) >= max(len(self.numeric), 2)]
        if len(whole) >= 4 and whole[0] == next(line for line in lines if coverage(line) > 1):
            top = [cell_text(self.rows[whole[0]][p]) for p in self.core]
            only_numbers_them = len(top) > 2 and any(
                top == [str(n + first) for n in range(len(top))] for first in (0, 1)
            )
            return 0, whole[only_numbers_them]
        raise InputError("Found no table: the file needs a row of column names, followed by a row for each run.")

    def _could_be_header(self, line: int, coverage: int) -> bool:
        """Names may be numbers, as long as they all differ and a column of numbers has a word over it."""
        row = self.rows[line]
        if 2 * coverage <= len(self.core) - (len(self.core) == 2):
            return False
        names = [row[p] for p in self.core if row[p] is not None]
        worded = any(row[p] is not None and not is_number(row[p]) and sign_of(row[p]) is None for p in self.numeric)
        return not self.is_run(line) or (worded and len(set(names)) == len(names) >= len(self.core) - 1)

    def _word_count(self, line: int) -> int:
        """The number of words that stand where numbers belong."""
        row = self.rows[line]
        return sum(not is_no_number(row[p]) and not _is_value(row[p]) for p in self.numeric)

    def _value_count(self, line: int) -> int:
        return sum(is_number(self.rows[line][p]) for p in self.core)

    def runs(self, header: int, first: int) -> tuple[list[int], list[int]]:
        """The lines that are runs, and those that are not. A doubtful line is kept, to be refused by name later."""
        runs: list[int] = []
        skipped: list[int] = []
        last = next((line for line in reversed(self.rows) if self.is_run(line) and not self._is_summary(line)), 0)
        for line, row in self.rows.items():
            if line >= first and any(row[p] is not None for p in self.core):
                note = not self.is_run(line) and self._is_note(line, below_the_runs=line > last)
                comment = str(row[0]).startswith("# ") and not self.is_run(line)
                (skipped if note or comment or row == self.rows.get(header) or self._is_summary(line) else runs).append(
                    line
                )
        if not runs:
            raise InputError("The file holds no runs under its column names.")
        return runs, skipped

    def _is_note(self, line: int, below_the_runs: bool) -> bool:
        row, values = self.rows[line], self._value_count(line)
        mostly_filled = sum(row[p] is not None for p in self.core) > max(len(self.core) / 2, 2)
        has_a_setting = any(is_number(row[p]) and self.counts[p][row[p]] > 1 for p in self.numeric)
        if self._failed(line) or (values and mostly_filled) or (has_a_setting and not self._word_count(line)):
            return False
        # A bare number straight under a run may be one more result at the same setting.
        bare = values and all(row[p] is None or is_number(row[p]) for p in self.core)
        return not (bare and line - 1 in self.rows) and values < (2 if below_the_runs else 1)

    def _failed(self, line: int) -> bool:
        """Whether it is a run without a result, in a table whose factors are all labels."""
        row, labels = self.rows[line], [p for p in self.core if p not in self.numeric]
        if not labels or not all(is_no_number(row[p]) for p in self.numeric):
            return False
        if any(row[p] is None for p in labels):
            known = [sum(each[p] == row[p] for each in self.rows.values()) > 1 for p in labels if row[p] is not None]
            return len(self.numeric) == 1 and bool(known) and all(known)
        if len(labels) > 1:
            return not all(is_missing(row[p]) for p in labels)
        # Under a single column of labels, a remark gives itself away by its length.
        words = [len(cell_text(cell).split()) for cell in self.counts[labels[0]] if cell != row[labels[0]]]
        is_short = len(cell_text(row[labels[0]]).split()) <= max(words, default=0)
        return len(self.numeric) == 1 and is_short and not is_missing(row[labels[0]])

    def _is_summary(self, line: int) -> bool:
        """Beside other settings, a word such as max may be a rare level, so such a row is judged by its numbers."""
        row = self.rows[line]
        place, cell = next((p, cell) for p, cell in enumerate(row) if cell is not None)
        if not (isinstance(cell, str) and SUMMARY.fullmatch(cell)) or self.counts[place][cell] > 1:
            return False
        if self._failed(line):
            return False
        labels = [p for p in self.core if p not in self.numeric and row[p] is not None]
        among_labels = place in labels and (len(labels) > 1 or max(self.counts[place].values()) > 1)
        return not (among_labels and 2 * sum(row[p] is not None for p in self.core) > len(self.core))

    def names(self, header: int, runs: list[int], ragged_matters: bool) -> dict[int, str]:
        names = {p: " ".join(cell_text(c).split("\n")) for p, c in enumerate(self.rows[header]) if c is not None}
        first = self.core[0]
        numbered = len({self.rows[line][first] for line in runs}) == len(runs)
        if numbered and first == 0 and self._header_lacks_row_names(header, runs):
            names = {place + 1: name for place, name in names.items()}
        if first not in names and numbered:
            names[first] = ROW_NAMES
        for place in range(self.width):
            if place not in names and (place - 1 in names or place + 1 in names):
                self._check_unnamed(place, runs, ragged_matters and place >= self.lengths[header])
        return dict(sorted(names.items()))

    def made_up_names(self, runs: list[int]) -> dict[int, str]:
        """A, B, … and y for a last column of results."""
        columns = [[self.rows[line][place] for line in runs] for place in self.core]
        counted = [cell_text(cell) for cell in columns[0]] == [str(number + 1) for number in range(len(runs))]
        names = default_names(len(columns))
        if counted:
            names.insert(0, "Run")
        if len(set(columns[-1])) > min(5, 0.6 * len(runs)):
            names[len(columns) - 1] = "y"
        return dict(zip(self.core, names, strict=False))

    def _header_lacks_row_names(self, header: int, runs: list[int]) -> bool:
        """R's write.table gives the row names no heading at all, so the header is one cell short."""
        length, labels = self.lengths[header], [cell_text(self.rows[line][0]) for line in runs]
        one_short = self.core[-1] == length and all(self.lengths[line] == length + 1 for line in runs)
        return one_short and self.rows[header][0] is not None and all(s.isdecimal() or not is_number(s) for s in labels)

    def _check_unnamed(self, place: int, runs: list[int], past_header: bool) -> None:
        """Beside the table, a column of numbers or of two labels is data that has lost its name, not a note."""
        cells = [self.rows[line][place] for line in runs]
        numbers = [line for line, cell in zip(runs, cells, strict=True) if is_number(cell)]
        if 2 * len(numbers) > len(runs) or (past_header and numbers) or (None not in cells and len(set(cells)) == 2):
            raise InputError(
                f"Column {place + 1} has values (see row {(numbers or runs)[0]}) but no name. Name it or remove it. "
                "If the numbers have decimal commas, save the file with semicolons between the cells."
            )
