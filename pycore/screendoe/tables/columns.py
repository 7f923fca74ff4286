"""Turning one column's cells into a factor, a response or blocks."""

import re

import numpy as np

from screendoe.errors import InputError
from screendoe.factors import Factor, observed_factor, too_many_labels
from screendoe.linalg import Floats, Ints
from screendoe.tables.numbers import NumberReader, is_missing, is_number, sign_of, without_unit
from screendoe.tables.table import Cell, Table, cell_text

_LOW_WORD = re.compile(
    "low|lo|lower|l|min|minus|small|below|short|slow|cold|less|no|n|off|false|absent|without|none|old"
)
_ERROR_MARKS = frozenset(["na", "n/a", "#n/a", "nan", "<na>", "null"])


class Columns:
    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self._numbers = table, NumberReader(table, decimal)

    def settings(self, name: str) -> list[float | None]:
        """A column read as numeric settings, with None wherever a cell is not one."""
        cells = self.table.columns[name]
        if len(set(cells)) > 2:
            cells = without_unit(cells)
        elif any(re.fullmatch(r"0\d+", str(cell)) for cell in cells):  # Two codes, such as 007 and 010.
            return [None] * len(cells)
        numbers = self._numbers.read(name, cells)
        # A dash is a level among +, 0 and ±1. Among other numbers it marks a missing value.
        if {number for number in numbers if number is not None} <= {-1, 0, 1}:
            return [sign_of(cell) if number is None else number for cell, number in zip(cells, numbers, strict=True)]
        return numbers

    def factor(self, name: str, declared: Factor | None = None) -> tuple[Factor, Floats]:
        """The factor and its coded settings. A declared factor keeps its own range or order of labels."""
        cells, numbers = self.table.columns[name], self.settings(name)
        if declared and declared.categorical:
            return declared, declared.code(map(cell_text, cells))
        labels = _merged_cases([cell_text(cell) for cell in cells])
        unread = [row for row, number in enumerate(numbers) if number is None]
        two_labels = len(set(labels)) == 2 and not declared
        for row in unread:
            if not labels[row] or (is_missing(labels[row]) and not (two_labels and labels.count(labels[row]) > 1)):
                raise InputError(
                    f"The factor {name} has no setting in {self.table.place(row)}. Fill it in, or remove that run."
                )
        if len(set(labels if unread else numbers)) == 1 and not declared:
            raise InputError(
                f"The factor {name} is constant ({labels[0]}), so it has no effect to find. Leave it out with --ignore."
            )
        if not unread:
            values = np.array(numbers, dtype=float)
            factor = observed_factor(name, values)
            if declared:
                factor = Factor(name, declared.levels, factor.curved)
            return factor, factor.code(values)
        if two_labels:
            factor = Factor(name, self._low_then_high(name, set(labels)))
            return factor, factor.code(labels)
        if 2 * len(unread) <= len(cells) or declared:
            raise InputError(
                f"The factor {name} has {labels[unread[0]]!r} in {self.table.place(unread[0])}, where a number "
                "belongs. Correct it."
            )
        if len(set(labels)) == 3 and labels.count(rare := min(labels, key=labels.count)) == 1 and len(labels) > 7:
            raise InputError(
                f"The factor {name} has {rare!r} only once, in {self.table.place(labels.index(rare))}. If that is a "
                "slip, correct it. A categorical factor can have only two levels; with more, make it a --block."
            )
        raise too_many_labels(name, list(dict.fromkeys(labels)))

    def _low_then_high(self, name: str, labels: set[str]) -> tuple[str, ...]:
        order = self.table.level_orders.get(name, [])
        if labels <= set(order):
            return tuple(sorted(labels, key=order.index))
        return tuple(sorted(labels, key=lambda label: (not _LOW_WORD.fullmatch(label.casefold()), natural_key(label))))

    def response(self, name: str) -> Floats:
        """NaN where a run has no result."""
        cells = without_unit(self.table.columns[name])
        numbers = self._numbers.read(name, cells)
        for row, (cell, number) in enumerate(zip(cells, numbers, strict=True)):
            if number is None and not is_missing(cell):
                raise InputError(
                    f"The response {name} has {cell_text(cell)!r} in {self.table.place(row)}, which is not a number. "
                    "Correct it, or write NA if that run failed."
                )
        return np.array(numbers, dtype=float)

    def blocks(self, name: str) -> tuple[Ints, tuple[str, ...]]:
        labels = _merged_cases([_block_label(cell) for cell in self.table.columns[name]])
        for row, label in enumerate(labels):
            if not label or label.casefold() in _ERROR_MARKS:
                raise InputError(f"The block column {name} is empty in {self.table.place(row)}. Fill it in.")
        places = {label: place for place, label in enumerate(sorted(set(labels), key=natural_key))}
        return np.array([places[label] for label in labels]), tuple(places)


def _block_label(cell: Cell) -> str:
    text = cell_text(cell)
    return re.sub(r"[.,]0{1,2}$", "", text) if is_number(cell) else text


def _merged_cases(labels: list[str]) -> list[str]:
    """Pd and pd are one label, unless case is all that tells the levels apart."""
    spellings = {label.casefold(): label for label in sorted(labels, reverse=True)}
    return [spellings[label.casefold()] for label in labels] if len(spellings) > 1 else labels


def natural_key(label: str) -> list[str | int]:
    """Sorts 9:00 before 14:00."""
    parts: list[str | int] = [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", label.casefold())]
    return [*parts, -1, label]
