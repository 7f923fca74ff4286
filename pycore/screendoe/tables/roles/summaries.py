"""Rows that sum up the runs.

Their numbers make them suspects. A suspect is dropped only if it also lacks a setting, or is labelled as no run is.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from screendoe.errors import InputError, listed
from screendoe.linalg import Floats, sum_of_squares
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.numbers import is_missing, is_number
from screendoe.tables.cells.table import Cell, cell_text
from screendoe.tables.roles import vocabulary

_MOST_ROWS = 12  # at the foot of a table
_MOST_ODD = 40
_FEWEST_RUNS = 3
_COINCIDENCE = 0.01  # the chance below which a run's results are not thought to equal a statistic by luck
_CENTRE = re.compile(r"c\d*|cp\d*|cent(er|re|ro)\w*( ?p\w+)?|zentr\w+|mid(dle|point)?", re.IGNORECASE)
_ORDINARY = ("median", "min", "max")  # what a run often is, too
_STATISTICS = (
    "mean",
    "sum",
    "sd",
    "population sd",
    "variance",
    "standard error",
    "range",
    "count",
    *_ORDINARY,
)


class _Match(NamedTuple):
    statistic: str
    conclusive: bool  # whether it can hardly be luck
    finer: bool  # whether it has more digits than the runs have


def without_summaries(
    columns: Columns, factors_of: Callable[[Columns], Sequence[str]]
) -> tuple[Columns, dict[int, str]]:
    """The runs; and for each that was kept although it may sum up the others, the statistic that it equals.

    `factors_of` names the factors of a table. It is asked only if there are suspects, and is not shown them.
    """
    table, suspects = columns.table, _suspects(columns)
    if not suspects:
        return columns, {}
    others = columns.take([row for row in range(len(table)) if row not in suspects])
    factors = factors_of(others)
    signs = {
        row: _lacks_a_setting(columns, row, others, factors) + _is_labelled(columns, row, others, factors, match)
        for row, match in suspects.items()
    }
    in_company = any(signs[row] and match.statistic not in _ORDINARY for row, match in suspects.items())
    dropped = sorted(row for row in suspects if signs[row] >= (1 if in_company else 2))
    kept = [row for row in range(len(table)) if row not in dropped]
    doubtful = {
        kept.index(row): match.statistic
        for row, match in suspects.items()
        if row not in dropped and match.statistic not in _ORDINARY and not _has_a_known_label(columns, row, others)
    }
    if not dropped:
        return columns, doubtful
    warning = (
        f"Left out, as a summary of the runs: {listed(map(table.place, dropped), 6)}. If that is a run, give it its "
        "settings, and a label like those of the others."
    )
    return Columns(replace(table.take(kept), warnings=(*table.warnings, warning)), columns.reading), doubtful


def _is_numeric(columns: Columns, name: str) -> bool:
    return bool(np.isfinite(columns.numbers(name)).mean() > 0.5)


def _lacks_a_setting(columns: Columns, row: int, others: Columns, factors: Sequence[str]) -> bool:
    """A blank may mean "as above" if other runs have one too. Any word is a usable label, however rare."""
    for name in factors:
        cell, usual = columns.table.columns[name][row], others.table.columns[name]
        if is_missing(cell):
            if cell not in usual:
                return True
        elif _is_numeric(others, name) and np.isnan(columns.numbers(name)[row]):
            return True
    return False


def _is_labelled(columns: Columns, row: int, others: Columns, factors: Sequence[str], match: _Match) -> bool:
    """By a word such as Total; or by any word, or none, where every run has a number or an ID."""
    for name, cells in columns.table.columns.items():
        cell, usual = cells[row], others.table.columns[name]
        if cell not in usual and _names_the_statistic(cell_text(cell), match):
            return True
        if name in factors or {_shape(each, 1) for each in usual} != {"usual"}:
            continue
        identifies = len(set(usual)) == len(usual)
        if _shape(cell, 1) == "word" and (identifies or _is_numeric(others, name)):
            return True
        numbers_runs = identifies and name == next(iter(columns.table.columns))
        if cell is None and numbers_runs and (match.finer or match.statistic not in ("mean", *_ORDINARY)):
            return True
    return False


def _names_the_statistic(label: str, match: _Match) -> bool:
    if match.statistic == "sum":
        return bool(re.fullmatch(r"(grand |sub ?)?(total|sum)s?[.:]?", label, re.IGNORECASE))
    return match.finer and match.statistic not in _ORDINARY and bool(vocabulary.SUMMARY.fullmatch(label))


def _has_a_known_label(columns: Columns, row: int, others: Columns) -> bool:
    return any(
        cells[row] is not None and not _is_numeric(others, name) and cells[row] in others.table.columns[name]
        for name, cells in columns.table.columns.items()
    )


def _suspects(columns: Columns) -> dict[int, _Match]:
    count, finder = len(columns.table), _Finder(columns)
    if count <= _FEWEST_RUNS or not finder.measured.any():
        return {}
    odd = finder.odd_rows()
    plain, start = [row for row in range(count) if row not in odd], 0
    found: dict[int, _Match] = {}
    # A row that is labelled unlike the others may sum up all runs, or those since the last such row.
    for row in sorted(odd)[:_MOST_ODD]:
        since = [each for each in plain if start <= each < row]
        if match := finder.match(row, plain) or finder.match(row, since):
            found[row] = match
        start = row if row + 1 not in odd else start
    # At the foot, a row is suspect without any label.
    for size in range(min(_MOST_ROWS, len(plain) - _FEWEST_RUNS), 0, -1):
        foot: dict[int, _Match] = {}
        for row in plain[-size:]:
            if not (match := finder.match(row, plain[:-size])):
                break
            foot[row] = match
        statistics = {match.statistic for match in foot.values()}
        unnumbered_mean = "mean" in statistics and not finder.counters.any()
        if len(statistics) == size and (unnumbered_mean or any(match.conclusive for match in foot.values())):
            return found | foot
    return found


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
        """The rows with a word or a gap in a column of settings or labels, where nearly all others have none."""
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
            statistic not in _ORDINARY and (finer and chance < _COINCIDENCE if numbered else unlike_a_run),
            finer,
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
