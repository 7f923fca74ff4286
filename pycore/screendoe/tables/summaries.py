"""Rows that sum up the runs, known by their values under any label or none."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from screendoe.errors import InputError
from screendoe.linalg import Floats, sum_of_squares
from screendoe.tables.columns import Columns
from screendoe.tables.numbers import is_missing, is_number
from screendoe.tables.table import Cell, cell_text

_MOST_ROWS = 12  # at the foot of a table
_MOST_ODD = 40
_FEWEST_RUNS = 3
_COINCIDENCE = 0.01  # the chance below which a run's results are not thought to equal a statistic by luck
_CENTRE = re.compile(r"c\d*|cp\d*|cent(er|re|ro)\w*( ?p\w+)?|zentr\w+|mid(dle|point)?", re.IGNORECASE)
# The last three are also what an ordinary run can be.
_STATISTICS = (
    "mean",
    "sum",
    "sd",
    "population sd",
    "variance",
    "standard error",
    "range",
    "count",
    "median",
    "min",
    "max",
)


class Summaries(NamedTuple):
    certain: list[int]
    doubtful: list[int]  # Each equals the mean of the others, but could be a centre run.


class _Match(NamedTuple):
    statistic: str
    conclusive: bool


def find_summaries(columns: Columns) -> Summaries:
    count, finder = len(columns.table), _Finder(columns)
    if count <= _FEWEST_RUNS or not finder.measured.any():
        return Summaries([], [])
    odd = finder.odd_rows()
    plain, found, start = [row for row in range(count) if row not in odd], [], 0
    # A row that is labelled unlike the others may sum up all runs, or those since the last such row.
    for row in sorted(odd)[:_MOST_ODD]:
        since = [each for each in plain if start <= each < row]
        if finder.match(row, plain) or finder.match(row, since):
            found.append(row)
        start = row if row + 1 not in odd else start
    # At the foot, no label is needed if the match cannot be luck.
    for size in range(min(_MOST_ROWS, len(plain) - _FEWEST_RUNS), 0, -1):
        runs, foot, matches = plain[:-size], plain[-size:], []
        for row in foot:
            if not (match := finder.match(row, runs)):
                break
            matches.append(match)
        else:
            lines, statistics = columns.table.lines, {match.statistic for match in matches}
            set_apart = bool(lines and lines[foot[0]] - lines[runs[-1]] > 1) or any(row > foot[0] for row in found)
            if len(statistics) == size and (
                any(m.conclusive for m in matches) or ("mean" in statistics and (set_apart or size > 1))
            ):
                return Summaries(sorted(found + foot), [])
            if size == 1 and statistics == {"mean"} and not finder.counters.any():
                return Summaries(found, foot)
    return Summaries(found, [])


class _Finder:
    def __init__(self, columns: Columns) -> None:
        self.cells, numeric = columns.table.columns, {}
        for name in self.cells:
            try:
                numbers = np.array(columns.settings(name), dtype=float)
            except InputError:
                continue
            if np.mean(np.isfinite(numbers)) > 0.5:
                numeric[name] = numbers
        self.names, self.values = list(numeric), np.array(list(numeric.values())).reshape(-1, len(columns.table)).T
        distinct = [np.unique(column[np.isfinite(column)]) for column in self.values.T]
        self.counters = np.array(
            [
                len(each) > _FEWEST_RUNS and np.mean(np.diff(each) == 1) > 0.7 and len(each) > 0.8 * len(self.values)
                for each in distinct
            ],
            dtype=bool,
        )
        self.measured = (
            np.array([len(each) > min(5, 0.6 * len(self.values)) for each in distinct], dtype=bool) & ~self.counters
        )

    def odd_rows(self) -> set[int]:
        """Those with a word or a gap in a column of settings or labels, where nearly all others have none."""
        odd: set[int] = set()
        results = {name for name, measured in zip(self.names, self.measured, strict=True) if measured}
        for name, cells in self.cells.items():
            counts = Counter(cells)
            shapes = {cell: _shape(cell, count) for cell, count in counts.items()}
            usual, alike = Counter(map(shapes.get, cells)).most_common(1)[0]
            if name not in results and usual != "gap" and len(cells) > alike >= 0.6 * len(cells):
                odd.update(row for row, cell in enumerate(cells) if shapes[cell] != usual)
        return {row for row in odd if not any(_CENTRE.fullmatch(str(cells[row])) for cells in self.cells.values())}

    def match(self, row: int, runs: list[int]) -> _Match | None:
        """The statistic of the `runs` that each number in the row equals, as far as it is written out."""
        own, others = self.values[row], self.values[runs]
        usable = np.isfinite(own) & (np.isfinite(others).sum(axis=0) >= 2)
        if len(runs) < 2 or not (usable & self.measured).any():
            return None
        hits, chance, finer = np.ones(len(_STATISTICS), bool), 1.0, False
        for place in sorted(np.flatnonzero(usable & ~self.counters), key=lambda place: not self.measured[place]):
            column = others[np.isfinite(others[:, place]), place]
            step, usual = _step(own[[place]]), _step(column[:50])
            tolerance = min(step, usual) / 2 * 1.001 + 1e-9 * abs(own[place])
            equal = np.abs(_statistics(column) - own[place]) <= tolerance
            # A row of totals or of spreads often holds 0 or nothing under the factors.
            hits &= equal | (not self.measured[place] and own[place] == 0)
            if not hits.any():
                return None
            if self.measured[place]:
                chance *= min(tolerance / (column.std() or tolerance), 1)
                finer |= step < usual
        statistic = _STATISTICS[int(hits.argmax())]
        numbered = any(
            own[j] not in others[:, j]
            and own[j] <= len(self.values) + np.nanmin(others[:, j])
            and own[j] % 1 == 0
            and statistic != "sum"
            for j in np.flatnonzero(usable & self.counters)
        )
        unlike_a_run = statistic == "sum" or chance < _COINCIDENCE or finer
        return _Match(
            statistic,
            statistic not in _STATISTICS[-3:] and (finer and chance < _COINCIDENCE if numbered else unlike_a_run),
        )


def _shape(cell: Cell, count: int) -> str:
    if (is_missing(cell) and count < 3) or cell is None:
        return "gap"
    if is_number(cell) or count > 1:
        return "usual"
    return "usual" if re.fullmatch(r"\W*\w{0,8}[-_ ]?\d[\w.-]*( \S{1,4})?", cell_text(cell)) else "word"


def _step(values: Floats) -> float:
    """The place of the last digit that any of them has."""
    return next((10.0**-places for places in range(12) if (values.round(places) == values).all()), 1e-12)


def _statistics(column: Floats) -> Floats:
    count, total, ordered = len(column), float(column.sum()), np.sort(column)
    variance = sum_of_squares(column - total / count) / (count - 1)
    spreads = [variance**0.5, (variance * (count - 1) / count) ** 0.5, variance, (variance / count) ** 0.5]
    low, median, high = ordered[0], (ordered[(count - 1) // 2] + ordered[count // 2]) / 2, ordered[-1]
    return np.array([total / count, total, *spreads, high - low, count, median, low, high])
