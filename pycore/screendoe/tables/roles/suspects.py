"""Rows whose numbers equal a statistic of the runs, such as their mean. `summaries` decides which to leave out."""

import math
import re
from collections import Counter
from typing import Literal, NamedTuple

import numpy as np

from screendoe.linalg import Floats, sum_of_squares
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.numbers import is_missing, is_number
from screendoe.tables.cells.table import Cell, cell_text

# Where summaries are sought.
_FEWEST_RUNS = 3  # Among fewer, too many of the statistics are alike.
_MOST_AT_THE_FOOT = 12  # rows: room for every statistic
_MOST_ODD = 40  # rows. Each is compared with the whole table, so this bounds the time.

# What a column holds. Each share leaves room for the summaries' own cells.
_NUMERIC_SHARE = 0.5  # A numeric column has numbers in more than this share of its rows.
_USUAL_SHARE = 0.6  # A kind of cell is a column's usual one if it fills this share.
_DISTINCT_SHARE = 0.8  # Run numbers differ in more than this share of the rows,
_CONSECUTIVE_SHARE = 0.7  # and more than this share of their steps are 1, although some runs may have been deleted.
_MOST_LEVELS = 5  # as in a composite design. A column with more values holds results,
_MOST_LEVELS_PER_ROW = 0.6  # as does one in a short table that seldom repeats a value.
_FEWEST_FOR_A_LEVEL = 3  # A mark such as "none" or "-" that is used so often is a level, and not a gap.

# Whether a number equals a statistic.
_COINCIDENCE = 0.01  # the chance below which a run's results are not thought to equal a statistic by luck
_TIE_MARGIN = 1.001  # A statistic that lies halfway may have been rounded either way.
_RELATIVE_NOISE = 1e-9  # Another program's arithmetic differs in the last digits.
_MOST_DECIMALS = 12  # Later ones are the noise of binary fractions.
_RUNS_FOR_DECIMALS = 50  # enough to show how many decimals a column is written with

ORDER_STATISTICS = ("median", "min", "max")  # A run often equals one of these, so that shows little.
_CENTRE_POINT = re.compile(r"c\d*|cp\d*|cent(er|re|ro)\w*( ?p\w+)?|zentr\w+|mid(dle|point)?", re.IGNORECASE)
_ID = re.compile(r"\W*\w{0,8}[-_ ]?\d[\w.-]*( \S{1,4})?")  # such as R12, #3, Batch-7 or 12 bis


class Match(NamedTuple):
    statistic: str
    has_more_decimals: bool  # than the runs have
    is_conclusive: bool  # whether it can hardly be luck


def find_suspects(columns: Columns) -> dict[int, Match]:
    """For each row that may sum up the runs, the statistic that it equals."""
    numbers = _Numbers(columns)
    row_count = len(columns.table)
    if row_count <= _FEWEST_RUNS or not numbers.results:
        return {}
    odd = _odd_rows(columns, numbers.results)
    plain = [row for row in range(row_count) if row not in odd]
    return _among_odd_rows(numbers, odd, plain) | _at_the_foot(numbers, plain)


def is_numeric(columns: Columns, name: str) -> bool:
    return bool(np.isfinite(columns.numbers(name)).mean() > _NUMERIC_SHARE)


def kind_of_cell(cell: Cell, occurrences: int = 1) -> Literal["gap", "value", "word"]:
    """A value is what a run would have: a number, an ID, or a label that its column repeats."""
    if cell is None or (is_missing(cell) and occurrences < _FEWEST_FOR_A_LEVEL):
        return "gap"
    if is_number(cell) or occurrences > 1 or _ID.fullmatch(cell_text(cell)):
        return "value"
    return "word"


class _Numbers:
    """A table's numeric columns by name, sorted by what they seem to hold. NaN stands where a cell has no number."""

    def __init__(self, columns: Columns) -> None:
        self.run_numbers: dict[str, Floats] = {}
        self.results: dict[str, Floats] = {}
        self.settings: dict[str, Floats] = {}
        for name in columns.table.columns:
            if not is_numeric(columns, name):
                continue
            column = columns.numbers(name)
            distinct = np.unique(_finite(column))
            most_levels = min(_MOST_LEVELS, _MOST_LEVELS_PER_ROW * len(column))
            if _are_run_numbers(distinct, len(column)):
                self.run_numbers[name] = column
            elif len(distinct) > most_levels:
                self.results[name] = column
            else:
                self.settings[name] = column


def _are_run_numbers(distinct: Floats, row_count: int) -> bool:
    if len(distinct) <= max(_FEWEST_RUNS, _DISTINCT_SHARE * row_count):
        return False
    return bool(np.mean(np.diff(distinct) == 1) > _CONSECUTIVE_SHARE)


def _odd_rows(columns: Columns, results: dict[str, Floats]) -> set[int]:
    """The rows with a word or a gap in a column of settings or labels, where most others have none."""
    odd: set[int] = set()
    for name, cells in columns.table.columns.items():
        if name not in results:
            odd |= _unlike_the_rest(cells)
    return {row for row in odd if not _is_called_a_centre_point(columns, row)}


def _unlike_the_rest(cells: list[Cell]) -> set[int]:
    kind_of = {cell: kind_of_cell(cell, occurrences) for cell, occurrences in Counter(cells).items()}
    kinds = [kind_of[cell] for cell in cells]
    usual, count = Counter(kinds).most_common(1)[0]
    if usual == "gap" or count < _USUAL_SHARE * len(cells):
        return set()
    return {row for row, kind in enumerate(kinds) if kind != usual}


def _is_called_a_centre_point(columns: Columns, row: int) -> bool:
    """A centre point has the mean of each factor, and may well have the mean result too."""
    return any(_CENTRE_POINT.fullmatch(str(cells[row])) for cells in columns.table.columns.values())


def _among_odd_rows(numbers: _Numbers, odd: set[int], plain: list[int]) -> dict[int, Match]:
    """An odd row may sum up all the runs, or like a subtotal, only those since the odd rows above."""
    found: dict[int, Match] = {}
    section_start = 0
    for row in sorted(odd)[:_MOST_ODD]:
        section = [run for run in plain if section_start <= run < row]
        if match := _match(numbers, row, plain) or _match(numbers, row, section):
            found[row] = match
        if row + 1 not in odd:
            section_start = row
    return found


def _at_the_foot(numbers: _Numbers, plain: list[int]) -> dict[int, Match]:
    """The longest footer that sums up the rows above it. There a row is suspect without any label."""
    longest = min(_MOST_AT_THE_FOOT, len(plain) - _FEWEST_RUNS)
    for size in range(longest, 0, -1):
        footer = _footer(numbers, rows=plain[-size:], runs=plain[:-size])
        has_a_mean = any(match.statistic == "mean" for match in footer.values())
        is_conclusive = any(match.is_conclusive for match in footer.values())
        # Without run numbers, nothing shows that a last row which equals the mean is a run.
        if is_conclusive or (has_a_mean and not numbers.run_numbers):
            return footer
    return {}


def _footer(numbers: _Numbers, rows: list[int], runs: list[int]) -> dict[int, Match]:
    """The matches of some rows, if each equals a different statistic of the runs. Otherwise none."""
    footer: dict[int, Match] = {}
    for row in rows:
        match = _match(numbers, row, runs)
        if match is None or any(match.statistic == other.statistic for other in footer.values()):
            return {}
        footer[row] = match
    return footer


class _Comparison(NamedTuple):
    """One number of a row, beside those that the runs have in its column."""

    value: float
    sample: Floats

    @property
    def has_more_decimals(self) -> bool:
        return _resolution(np.array([self.value])) < _resolution(self.sample)

    @property
    def tolerance(self) -> float:
        """Half a unit in the last decimal place of the number or of the runs, whichever has more."""
        resolution = min(_resolution(np.array([self.value])), _resolution(self.sample))
        return resolution / 2 * _TIE_MARGIN + _RELATIVE_NOISE * abs(self.value)

    @property
    def chance(self) -> float:
        """Roughly, that a run's result would lie so near a given statistic."""
        sd = self.sample.std()
        return min(self.tolerance / sd, 1) if sd else 1

    def equal_statistics(self) -> list[str]:
        tolerance = self.tolerance
        return [name for name, value in _statistics(self.sample).items() if abs(value - self.value) <= tolerance]


def _match(numbers: _Numbers, row: int, runs: list[int]) -> Match | None:
    """The statistic of the `runs` that each number in the row equals, as far as it is written out."""
    results = _comparisons(numbers.results, row, runs)
    if not results:
        return None
    # A row of totals or of spreads often holds 0 or nothing under the factors.
    settings = [each for each in _comparisons(numbers.settings, row, runs) if each.value != 0]
    statistic = _common_statistic([*results, *settings])
    if statistic is None:
        return None

    has_more_decimals = any(result.has_more_decimals for result in results)
    is_improbable = math.prod(result.chance for result in results) < _COINCIDENCE
    if statistic in ORDER_STATISTICS:
        is_conclusive = False
    elif statistic == "sum":  # A run is seldom as large as all the others together.
        is_conclusive = True
    elif _has_its_own_run_number(numbers, row, runs):
        is_conclusive = has_more_decimals and is_improbable
    else:
        is_conclusive = has_more_decimals or is_improbable
    return Match(statistic, has_more_decimals, is_conclusive)


def _comparisons(columns: dict[str, Floats], row: int, runs: list[int]) -> list[_Comparison]:
    """One for each column where the row has a number, and the runs have the two that a variance needs."""
    places = np.array(runs, dtype=int)
    comparisons = [_Comparison(column[row], _finite(column[places])) for column in columns.values()]
    return [each for each in comparisons if np.isfinite(each.value) and len(each.sample) >= 2]


def _common_statistic(comparisons: list[_Comparison]) -> str | None:
    """The first statistic that holds in every column."""
    common = comparisons[0].equal_statistics()
    for comparison in comparisons[1:]:
        if not common:
            break
        equal = comparison.equal_statistics()
        common = [name for name in common if name in equal]
    return common[0] if common else None


def _has_its_own_run_number(numbers: _Numbers, row: int, runs: list[int]) -> bool:
    """A whole number that no other run has, and that counting the rows could reach."""
    for column in numbers.run_numbers.values():
        number = column[row]
        taken = _finite(column[runs])
        if not np.isfinite(number) or len(taken) < 2:
            continue
        highest_possible = taken.min() + len(column)
        if number % 1 == 0 and number not in taken and number <= highest_possible:
            return True
    return False


def _statistics(sample: Floats) -> dict[str, float]:
    """In order of preference, for a number that equals several."""
    count = len(sample)
    total = float(sample.sum())
    mean = total / count
    variance = sum_of_squares(sample - mean) / (count - 1)
    ordered = np.sort(sample)
    return {
        "mean": mean,
        "sum": total,
        "sd": variance**0.5,
        "population sd": (variance * (count - 1) / count) ** 0.5,
        "variance": variance,
        "standard error": (variance / count) ** 0.5,
        "range": ordered[-1] - ordered[0],
        "count": count,
        "median": (ordered[(count - 1) // 2] + ordered[count // 2]) / 2,
        "min": ordered[0],
        "max": ordered[-1],
    }


def _resolution(values: Floats) -> float:
    """One unit in the last decimal place that the values use, such as 0.01 for 1.5 and 2.25."""
    first = values[:_RUNS_FOR_DECIMALS]
    for decimals in range(_MOST_DECIMALS):
        if (first.round(decimals) == first).all():
            return 10.0**-decimals
    return 10.0**-_MOST_DECIMALS


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]
