"""Turning one column's cells into a factor, a response or blocks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise

import numpy as np

from screendoe.advice import option
from screendoe.errors import InputError, Question, listed
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import MAX_LABELS, Categorical, Factor, observed_factor, too_many_labels
from screendoe.experiment.nesting import means_absent
from screendoe.linalg import Floats, Ints
from screendoe.tables.cells.numbers import (
    NumberReader,
    is_below_detection,
    is_missing,
    is_no_number,
    is_number,
    readings,
    sign_of,
    without_unit,
)
from screendoe.tables.cells.quantities import amounts, converted, is_known_unit
from screendoe.tables.cells.table import Cell, Clock, RawTable, Reading, Uncalculated, cell_text

_LOW_WORD = re.compile(
    "low|lo|lower|l|min|minus|small|below|short|slow|cold|less|no|n|off|false|absent|without|none|old"
)
_ERROR_MARKS = frozenset(["na", "n/a", "#n/a", "nan", "<na>", "null"])
_FEWEST_GAPS = 3  # Fewer may match a level of another column by chance.
_FOR_A_RESULT = (
    "Correct it. If it stands for a result too low or too high to measure, or for a unit that had not failed yet, "
    "type the limit, as in <0.2 or >1200. Write NA only if the run was not made, or its result was lost. "
    "If the run could not be made, leave the cell as it is and call the run impossible."
)


class Columns:
    def __init__(self, table: RawTable, reading: Reading) -> None:
        self.table, self.reading, self._numbers = table, reading, NumberReader(table, reading.decimal)
        self._settings: dict[str, list[float | None]] = {}
        self._units: dict[str, str] = {}
        self.notes: list[str] = []  # on the factors and responses that have been read
        self.warnings: list[str] = []

    def take(self, rows: list[int]) -> "Columns":
        return self if len(rows) == len(self.table) else Columns(self.table.take(rows), self.reading)

    def settings(self, name: str) -> list[float | None]:
        """A column read as numeric settings, with None wherever a cell is not one."""
        if name not in self._settings:
            self._settings[name] = self._read_settings(name)
        return self._settings[name]

    def numbers(self, name: str) -> Floats:
        """A column's `settings` with NaN for None, and with NaN throughout if its decimal mark is in doubt."""
        try:
            return np.array(self.settings(name), dtype=float)
        except InputError:
            return np.full(len(self.table), np.nan)

    def _read_settings(self, name: str) -> list[float | None]:
        cells = self.table.columns[name]
        if len(set(cells)) > 2:
            cells = self._in_one_unit(name)
        elif any(re.fullmatch(r"0\d+", str(cell)) for cell in set(cells)):  # Two codes, such as 007 and 010.
            return [None] * len(cells)
        numbers = self._numbers.read(name, cells)
        # A dash is a level among +, 0 and ±1. Among other numbers it marks a missing value.
        if None in numbers and {number for number in numbers if number is not None} <= {-1, 0, 1}:
            return [sign_of(cell) if number is None else number for cell, number in zip(cells, numbers, strict=True)]
        return numbers

    def _in_one_unit(self, name: str) -> list[Cell]:
        """Typed text such as 1:10 may be a ratio, so only cells that were stored as times are read as times."""
        cells = without_unit(self.table.columns[name])
        if any(map(is_number, cells)):
            return cells
        labels = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and not is_no_number(cell)]
        values, unit = amounts(labels, self.reading.decimal or ".") or ([], "")
        if not labels or not (
            all(isinstance(label, Clock) for label in labels)
            or (is_known_unit(unit) and all(label[0].isdecimal() for label in labels))
        ):
            return cells
        self._units[name], by_label = unit.replace(":", "hours"), dict(zip(labels, values, strict=True))
        return [by_label.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]

    def is_typed_once(self, name: str) -> bool:
        """Whether blanks seem to mean "as above": most cells are blank, or none repeats the last that was typed."""
        cells = self.table.columns[name]
        typed = [cell for cell in cells if cell is not None]
        if cells[0] is None or len(cells) - len(typed) < 2 or len(typed) < 2:
            return False
        is_every_other_row = all((cell is None) == (row % 2 == 1) for row, cell in enumerate(cells))
        if not is_every_other_row and self.applies_only_with(name):
            return False
        return 2 * len(typed) <= len(cells) or (len(set(typed)) <= 5 and all(a != b for a, b in pairwise(typed)))

    def applies_only_with(self, name: str) -> str | None:
        """The column that says something such as "none" in just those rows where this one has a gap."""
        return next((other for other, level in self._levels_at_gaps(name).items() if means_absent(level)), None)

    def _levels_at_gaps(self, name: str) -> dict[str, str]:
        """The other columns that have one level in all the rows where this one has a gap, and in no other row."""
        gaps = [is_missing(cell) for cell in self.table.columns[name]]
        if all(gaps) or not any(gaps):
            return {}
        found = {}
        for other, cells in self.table.columns.items():
            level = cells[gaps.index(True)]
            has_levels = len(set(cells)) <= MAX_LABELS and None not in cells
            if other == name or not has_levels or gaps != [cell == level for cell in cells]:
                continue
            # A number must be repeated, and the lowest. One between others is that of centre runs.
            numbers = self.numbers(other)
            if not is_number(level) or (sum(gaps) > 1 and numbers[gaps.index(True)] == numbers.min()):
                found[other] = _label(level)
        return found

    def check_calculated(self, name: str) -> None:
        if cells := [cell.address for cell in self.table.columns[name] if isinstance(cell, Uncalculated)]:
            raise InputError(
                f"{name} has a formula with no saved value in {listed(cells, 8)}. No spreadsheet has calculated it "
                "yet. Open the workbook in Excel or LibreOffice, recalculate it all, and save it; or type in "
                "the values."
            )

    def _note_unit(self, name: str) -> None:
        if name in self._units:
            self.notes.append(f"{name} was read in {self._units[name]}.")

    def factor(self, name: str, entry: FactorEntry | None = None, categorical: bool = False) -> tuple[Factor, Floats]:
        """The factor and its coded settings. What its `entry` declares holds: its range, its labels or its scale."""
        self.check_calculated(name)
        cells, entry = self.table.columns[name], entry or FactorEntry()
        if entry.labelled:
            factor = entry.factor(name, 2)
            if None in cells:
                raise self._no_setting(name, cells.index(None))
            return factor, factor.code(self.labels_among(name, factor.levels))
        # An R factor of two numbers gives the same analysis as the numbers, and those can be interpolated.
        labelled = categorical or (not entry.numeric and name in self.table.level_orders and len(set(cells)) > 2)
        numbers: list[float | None] = [None] * len(cells)
        if not labelled:
            numbers = self.amounts_in(name, entry.unit or "") if entry.numeric else self.settings(name)
        texts = {cell: _label(cell) if labelled else cell_text(cell) for cell in set(cells)}
        labels = _merged_cases([texts[cell] for cell in cells])
        unread, counts = [row for row, number in enumerate(numbers) if number is None], Counter(labels)
        of_labels = not entry.numeric and (labelled or len(counts) == 2 or 2 * len(unread) > len(cells))
        for row in unread:
            word = of_labels and counts[labels[row]] > 1 and (len(counts) == 2 or labels[row].casefold() == "none")
            if not labels[row] or (is_missing(labels[row]) and not word and not self._is_a_level(name, labels[row])):
                raise self._no_setting(name, row)
        if len(set(labels if unread else numbers)) == 1 and not (entry.range or entry.levels):
            raise Question(
                f"The factor {name} is constant ({labels[0]}), so it has no effect to find. Leave it out with "
                + option("ignore")
                + ".",
                ignore=[name],
            )
        if not unread:
            return self._numeric_factor(name, np.array(numbers, dtype=float), entry)
        if not (of_labels or categorical):
            fix = " If these are labels, use " + option("categorical", [name]) if counts[labels[unread[0]]] > 1 else ""
            wanted = f"a number of {entry.unit}" if entry.unit else "a number"
            raise InputError(
                f"The factor {name} has {labels[unread[0]]!r} in {self.table.place(unread[0])}, where {wanted} "
                "belongs. Correct it." + fix
            )
        if len(counts) > 2 and not categorical:
            self._check_spelling(name, labels)
        if len(counts) > MAX_LABELS:
            raise too_many_labels(name, list(counts))
        factor = Categorical(name, self._low_then_high(name, set(labels)))
        return factor, factor.code(labels)

    def _is_a_level(self, name: str, label: str) -> bool:
        """An R factor or a pandas categorical has its own mark for a missing value, so even NA can be a label there."""
        return label in self.table.level_orders.get(name, ())

    def _no_setting(self, name: str, row: int) -> InputError:
        said = f"The factor {name} has no setting in {self.table.place(row)}"
        cells = self.table.columns[name]
        levels = self._levels_at_gaps(name)
        outer = self.applies_only_with(name)
        if sum(map(is_missing, cells)) >= _FEWEST_GAPS:
            outer = outer or next(iter(levels), None)
        if not outer:
            return InputError(f"{said}. Fill it in, or remove that run.")
        fix = f"replace {outer} and {name} by one column, with a label for each combination."
        if all(is_number(cell) or is_missing(cell) for cell in cells):
            fix = "type 0 in those cells if it is an amount, or else " + fix
        return InputError(
            f"{said}, nor anywhere else that {outer} is {levels[outer]}. So it seems to be nested in {outer}, and not "
            f"to apply there. To keep every run, {fix}"
        )

    def _numeric_factor(self, name: str, values: Floats, entry: FactorEntry) -> tuple[Factor, Floats]:
        log = entry.is_log(values)
        if log and values.min() <= 0:
            raise InputError(
                f"{name} is on a log scale, but is {values.min():g} in {self.table.place(int(values.argmin()))}. "
                'Correct that, or give it scale = "linear" in the study.'
            )
        if log and not entry.scale:
            self.notes.append(f'{name} was taken on a log scale. If it is not, give it scale = "linear" in a study.')
        if not entry.unit:
            self._note_unit(name)
        as_run = replace(observed_factor(name, values, log), unit=entry.unit or self._unit_of(name))
        factor = entry.applied_to(as_run)
        return factor, factor.code(values)

    def _unit_of(self, name: str) -> str:
        """A column's unit, as its cells give it, or else a row of units or the brackets in its name."""
        first = cell_text(self.table.columns[name][0])
        if not is_number(first) and (found := amounts([first], self.reading.decimal or ".")):
            return self._units.get(name) or first[first.rindex(found[1]) :]
        bracketed = re.search(r"[(\[]\s*(\S+?)\s*[)\]]$", self.table.units.get(name) or name)
        unit = bracketed[1] if bracketed else self.table.units.get(name, "")
        return unit if is_known_unit(unit) else ""

    def amounts_in(self, name: str, unit: str) -> list[float | None]:
        """The settings of a column that is known to be numeric. A cell such as 2 h is put in the `unit`, if any."""
        cells = self.table.columns[name]
        numbers = self._numbers.read(name, cells)
        if None not in numbers:
            return numbers
        if not unit and None not in (settings := self.settings(name)):
            return settings
        mark, words = self.reading.decimal or ".", [c for c, n in zip(cells, numbers, strict=True) if n is None]
        if not unit and (found := amounts([cell_text(word) for word in words], mark)):
            unit = found[1].replace(":", "hours")
        by_word = {word: sign_of(word) or converted(cell_text(word), unit, mark) for word in set(words)}
        if any(number not in (None, -1, 0, 1) for number in numbers):  # A dash among them marks a missing value.
            by_word = {word: None if sign_of(word) else value for word, value in by_word.items()}
        return [by_word[cell] if number is None else number for cell, number in zip(cells, numbers, strict=True)]

    def labels_among(self, name: str, levels: Sequence[str]) -> list[str]:
        """Each cell as one of the `levels`, whatever its case. A cell that is none of them stays as it is."""
        known = {cell_text(number): level for level in levels for number in readings(level).values()}  # 1.50 as 1.5
        known |= {level.casefold(): level for level in levels} | {level: level for level in levels}
        spellings = ((cell_text(cell), _label(cell), _label(cell).casefold()) for cell in self.table.columns[name])
        return [next((known[text] for text in texts if text in known), texts[1]) for texts in spellings]

    def _check_spelling(self, name: str, labels: list[str]) -> None:
        """A label is suspect if it stands alone among well-used ones, or is a rare near copy of another."""
        counts = Counter(labels)
        letters = {label: re.sub(r"[\d\s._]", "", label.casefold()) for label in counts}
        for label, count in sorted(counts.items(), key=lambda item: item[1]):
            commoner = [other for other in counts if counts[other] > count]
            near = get_close_matches(letters[label], {letters[other] for other in commoner} - {letters[label]}, 1, 0.8)
            dotted = any(label.strip(". ") == other.strip(". ") for other in counts if other != label)
            if dotted or (count == 1 and (near or (len(labels) - 1) / (len(counts) - 1) > 2.5)):
                raise Question(
                    f"The factor {name} has {label!r} only {'once' if count == 1 else f'{count} times, first'}, "
                    f"in {self.table.place(labels.index(label))}. If that is a slip, correct it. If it is a "
                    "level, use " + option("categorical", [name]),
                    categorical=[name],
                )

    def covariate(self, name: str) -> Floats:
        values = self.measured(name, "covariate")
        if np.isnan(values).any():
            raise InputError(
                f"The covariate {name} has no value in {self.table.place(int(np.isnan(values).argmax()))}. Fill "
                "it in, or leave that run out with " + option("exclude") + "."
            )
        return values

    def _low_then_high(self, name: str, labels: set[str]) -> tuple[str, ...]:
        order = self.table.level_orders.get(name, [])
        if labels <= set(order):
            return tuple(sorted(labels, key=order.index))
        ordered = sorted(labels)
        if (sizes := amounts(ordered, self.reading.decimal or ".")) and len(set(sizes[0])) == len(ordered):
            return tuple(label for _, label in sorted(zip(sizes[0], ordered, strict=True)))
        return tuple(sorted(labels, key=lambda label: (not _LOW_WORD.fullmatch(label.casefold()), natural_key(label))))

    def measured(self, name: str, role: str = "response") -> Floats:
        """A column of plain numbers, with NaN where one is missing."""
        self.check_calculated(name)
        cells = self._in_one_unit(name)
        numbers = np.array(self._numbers.read(name, cells), dtype=float)
        words = {row: cells[row] for row in np.flatnonzero(np.isnan(numbers)).tolist()}
        below = [row for row, cell in words.items() if is_below_detection(cell)]
        if below and self.reading.below_detection is not None:
            numbers[below] = self.reading.below_detection
            self.warnings.append(self._about_substitutes(name, below, role))
            words = {row: cell for row, cell in words.items() if not is_below_detection(cell)}
        for row, cell in words.items():
            if is_below_detection(cell) or not is_missing(cell):
                raise InputError(
                    f"The {role} {name} has {cell_text(cell)!r} in {self.table.place(row)}, which is not a number. "
                    + (_FOR_A_RESULT if role == "response" else "Correct it.")
                )
        self._note_unit(name)
        return numbers

    def _about_substitutes(self, name: str, rows: list[int], role: str) -> str:
        said = f"{name} has {self.quoted(name, rows)}, read as {self.reading.below_detection:g}."
        if role != "response":
            return f"{said} Check that the conclusion holds with a lower value too."
        return (
            f"{said} One value for all of them distorts the effects, and there is now a better way: leave out "
            + option("below_detection")
            + ". Cells such as <0.5 are then analysed as censored."
        )

    def quoted(self, name: str, rows: Sequence[int]) -> str:
        """Some cells and where they are, for a message."""
        texts = dict.fromkeys(repr(cell_text(self.table.columns[name][row])) for row in rows)
        return f"{listed(texts, 3)} in {listed(map(self.table.place, rows), 6)}"

    def with_cells(self, name: str, cells: list[Cell]) -> "Columns":
        """A reader of the same table with other cells in one column. Its notes and warnings are kept here."""
        other = Columns(replace(self.table, columns=self.table.columns | {name: cells}), self.reading)
        other.notes = self.notes
        other.warnings = self.warnings
        return other

    def blocks(self, name: str) -> tuple[Ints, tuple[str, ...]]:
        self.check_calculated(name)
        labels = _merged_cases([_label(cell) for cell in self.table.columns[name]])
        for row, label in enumerate(labels):
            if not label or (label.casefold() in _ERROR_MARKS and not self._is_a_level(name, label)):
                raise InputError(f"The column {name} is empty in {self.table.place(row)}. Fill it in.")
        places = {label: place for place, label in enumerate(sorted(set(labels), key=natural_key))}
        return np.array([places[label] for label in labels]), tuple(places)


def _label(cell: Cell) -> str:
    text = cell_text(cell)
    return re.sub(r"[.,]0{1,2}$", "", text) if is_number(cell) else text


def _merged_cases(labels: list[str]) -> list[str]:
    """Pd and pd are one label, unless case is all that tells the levels apart."""
    spellings = {label.casefold(): label for label in sorted(set(labels), reverse=True)}
    return [spellings[label.casefold()] for label in labels] if len(spellings) > 1 else labels


def natural_key(label: str) -> list[str | int]:
    """Sorts 9:00 before 14:00."""
    parts: list[str | int] = [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", label.casefold())]
    return [*parts, -1, label]
