"""The gaps that runs leave on purpose: a corner that is cut off, or a pair of levels that is never run.

A small design leaves many corners unvisited for want of runs, and those stay allowed. A gap is taken for a rule only if
the table is otherwise full, or if a design of its kind would hardly leave that gap by chance.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, compress, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.balance import Balance
from screendoe.experiment.factors import MAX_LABELS, Factor
from screendoe.experiment.hull import hull_limits
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Forbidden, Limit, Rule, forbidding
from screendoe.linalg import Floats, Ints

# Where gaps are sought.
_FEW_LEVELS = 7  # With more, a numeric factor's settings are scattered, and few runs share a level.
_MOST_FACTORS = {3: 8, 4: 4}  # by the number of factors in a corner. Among more, empty corners are commonplace.
_MOST_IN_A_HULL = 5  # factors. Each doubles the points of the hull.
_MOST_EMPTY_SHARE = 0.25  # of the cells of a two-way table. A sparser one is short of runs, or its factors are nested.

# Whether a gap is chance. A dispersion is the variance of the number of runs in a cell, over its mean.
_FALSE_ALARM = 0.1  # for each kind of gap, in a whole design
_RANDOM_DISPERSION = 1.0  # Haphazard runs give Poisson counts.
_CORNER_DISPERSION = 0.5  # A design spreads its runs more evenly over the corners of three factors or four,
_LABEL_DISPERSION = 0.25  # and more evenly still over the labels of a pair.
_SCATTERED_DISPERSION = 1.6  # With scattered settings, the gap's outline is fitted to the runs.
_FEW_FACTORS = 4  # With more, a good design skips some corners of three factors,
_SCREENING_PENALTY = 10  # so those need this much more evidence.
_MOST_GRID_LEVELS = 50  # of each factor. A finer grid is slower, and hardly changes the runs expected in a gap.

# Whether a table is otherwise full.
_MOST_CELLS = 20_000  # Each cell is checked against each rule.
_LEAST_RUN_SHARE = 0.5  # of all cells. A half fraction has this many, so a full table must have more.
_NEARLY_ALL = 0.9  # of the allowed cells, since a few runs may have been lost
_EQUALLY_REPEATED = 0.8  # of the cells that were run, since a few may have been run again

# The rules that are written.
_ON_THE_LIMIT = 1e-4  # in coded units. A limit's weights are rounded, so a cell on it may seem this far past it.
_STEP_DIGITS = 3  # A forbidden interval stops short of a level that was run by one in this digit of the range.
_END_DECIMALS = 12  # These drop the noise of binary fractions from the inner end of that interval,
_SETTING_DECIMALS = 10  # and these from a decoded setting at its outer end.

Corner = dict[int, int]  # for the place of each of its factors, −1 at the low end and +1 at the high


class _Gap(NamedTuple):
    rules: Sequence[Rule]
    chance: float  # that the design leaves a gap as large for no reason
    corner: Corner | None = None


def rules_from_gaps(factors: Sequence[Factor], coded: Floats, among: Sequence[int]) -> list[Rule]:
    """Corners are sought only `among` some numeric factors."""
    cells = _Cells(factors, coded)
    varied = [j for j in among if len(cells.levels[j]) > 1]
    gaps = [*_corners_of_pairs(cells, varied), *_larger_corners(cells, varied), *_missing_pairs(cells)]
    if not _is_otherwise_full(cells, gaps):
        gaps = [gap for gap in gaps if gap.chance < _FALSE_ALARM]
    corners = _joined([gap.corner for gap in gaps if gap.corner])
    limits = [limit for corner in corners for limit in cells.limits_towards(corner)]
    forbidden = [rule for gap in gaps if not gap.corner for rule in gap.rules]
    return [*limits, *forbidden]


class _Cells:
    """The runs by the levels that they aimed at. A cell is a combination of levels."""

    def __init__(self, factors: Sequence[Factor], coded: Floats) -> None:
        columns = list(zip(factors, coded.T, strict=True))
        self.factors = tuple(factors)
        self.coded = coded
        self.run_count = len(coded)
        self.levels = [_coded_levels(factor, column) for factor, column in columns]
        self.level_numbers = np.column_stack([factor.level_numbers(column) for factor, column in columns])
        self.level_shares = [np.bincount(numbers) / self.run_count for numbers in self.level_numbers.T]
        is_highest = self.level_numbers == self.level_numbers.max(axis=0)
        is_lowest = self.level_numbers == 0
        self.sides = is_highest.astype(int) - is_lowest  # (runs, factors), with 0 between the ends
        self.balance = Balance(coded)

    def has_few_levels(self, j: int) -> bool:
        factor = self.factors[j]
        if factor.total:  # A mixture's parts cannot be crossed freely.
            return False
        most = MAX_LABELS if factor.categorical else _FEW_LEVELS
        return 1 < len(self.levels[j]) <= most

    def two_way_table(self, i: int, j: int) -> Ints:
        """The number of runs at each pair of levels: (levels of i, levels of j)."""
        counts = np.zeros((len(self.levels[i]), len(self.levels[j])), np.int64)
        np.add.at(counts, (self.level_numbers[:, i], self.level_numbers[:, j]), 1)
        return counts

    def empty_corners(self, places: Sequence[int]) -> list[Corner]:
        visited = set(map(tuple, self.sides[:, places].tolist()))
        empty = [signs for signs in product((-1, 1), repeat=len(places)) if signs not in visited]
        return [dict(zip(places, signs, strict=True)) for signs in empty]

    def limits_towards(self, corner: Corner) -> list[Limit]:
        places = sorted(corner)
        names = [self.factors[j].name for j in places]
        aimed_at = [self.factors[j].real(self.levels[j])[self.level_numbers[:, j]] for j in places]
        signs = [corner[j] for j in places]
        return hull_limits(names, np.column_stack(aimed_at), signs)

    def expected_beyond(self, places: Sequence[int], rules: Sequence[Rule]) -> float:
        """The number of runs that would break the rules if the factors were set independently."""
        levels = [_thinned(self.levels[j]) for j in places]
        shares = [_thinned(self.level_shares[j]) for j in places]
        probabilities = _grid([each / each.sum() for each in shares]).prod(axis=1)
        region = Region(tuple(self.factors[j] for j in places), tuple(rules))
        is_beyond = region.excess(_grid(levels)).max(axis=1, initial=0) > _ON_THE_LIMIT
        return self.run_count * float(probabilities[is_beyond].sum())

    def most_expected(self, corner: Corner) -> float:
        """A quick bound on `expected_beyond`: the runs expected where no run is as near the corner in both factors."""
        across, up = (sign * self.level_numbers[:, j] for j, sign in corner.items())
        nearest_first = np.lexsort([-up, -across])
        staircase = np.maximum.accumulate(up[nearest_first])
        runs_above = self.run_count - np.searchsorted(np.sort(up), staircase, side="right")
        return float(runs_above.sum() / self.run_count)


def _chance(expected: float, dispersion: float, tried: int) -> float:
    """That any of the places `tried` is empty, with so many runs `expected` in each.

    It is Bonferroni's bound on the Poisson chance of no run, with the mean divided by the dispersion.
    """
    return tried * math.exp(-expected / dispersion)


def _corner_count(factor_count: int, size: int) -> int:
    return math.comb(factor_count, size) * 2**size


def _corners_of_pairs(cells: _Cells, among: Sequence[int]) -> Iterator[_Gap]:
    """Even a small screening design visits all four corners of a pair, so it skips none by chance.

    Haphazard runs skip many.
    """
    tried = _corner_count(len(among), size=2)
    for pair in combinations(among, 2):
        is_scattered = not all(map(cells.has_few_levels, pair))
        dispersion = _SCATTERED_DISPERSION if is_scattered else _RANDOM_DISPERSION
        for corner in cells.empty_corners(pair):
            # Scattered runs miss nearly every corner, and most of those gaps are too small to be worth a hull.
            if is_scattered and _chance(cells.most_expected(corner), dispersion, tried) > _FALSE_ALARM:
                continue
            limits = cells.limits_towards(corner)
            is_planned = not is_scattered and cells.balance.is_planned(apart_from=pair)
            chance = 0.0 if is_planned else _chance(cells.expected_beyond(pair, limits), dispersion, tried)
            yield _Gap(limits, chance, corner)


def _larger_corners(cells: _Cells, among: Sequence[int]) -> Iterator[_Gap]:
    """The empty corners of three or four factors."""
    usable = [j for j in among if cells.has_few_levels(j)]
    sizes = [size for size, most in _MOST_FACTORS.items() if len(usable) <= most]
    dispersion = _CORNER_DISPERSION if cells.balance.is_planned() else _RANDOM_DISPERSION
    penalty = _SCREENING_PENALTY if len(usable) > _FEW_FACTORS else 1
    for size in sizes:
        tried = _corner_count(len(usable), size)
        for places in combinations(usable, size):
            corners = _lone_corners(cells, places)
            limits = [cells.limits_towards(corner) for corner in corners]
            expected = sum(cells.expected_beyond(places, each) for each in limits)
            chance = penalty * _chance(expected, dispersion, tried)
            for corner, its_limits in zip(corners, limits, strict=True):
                yield _Gap(its_limits, chance, corner)


def _lone_corners(cells: _Cells, places: Sequence[int]) -> list[Corner]:
    """Any fraction lacks several corners, so only a lone one counts, or one with its mirror image."""
    empty = cells.empty_corners(places)
    is_mirrored = len(empty) == 2 and all(empty[0][j] != empty[1][j] for j in places)
    if len(empty) != 1 and not is_mirrored:
        return []
    is_explained_by_a_pair = any(cells.empty_corners(pair) for pair in combinations(places, 2))
    return [] if is_explained_by_a_pair else empty


def _missing_pairs(cells: _Cells) -> Iterator[_Gap]:
    """A label that is never run with another, or with one end of a numeric factor."""
    usable = [j for j in range(len(cells.factors)) if cells.has_few_levels(j)]
    categorical = [j for j in usable if cells.factors[j].categorical]
    numeric = [j for j in usable if j not in categorical]
    pairs = [(i, j) for i, j in combinations([*categorical, *numeric], 2) if i in categorical]
    tables = {pair: cells.two_way_table(*pair) for pair in pairs}
    tried = sum(counts.size for counts in tables.values())
    for pair, counts in tables.items():
        if np.mean(counts == 0) > _MOST_EMPTY_SHARE:
            continue
        dispersion = _LABEL_DISPERSION if cells.balance.is_planned(apart_from=pair) else _RANDOM_DISPERSION
        for rule in _never_together(cells, pair, counts):
            expected = cells.expected_beyond(pair, [rule])
            yield _Gap([rule], _chance(expected, dispersion, tried))


def _never_together(cells: _Cells, pair: tuple[int, int], counts: Ints) -> Iterator[Forbidden]:
    """The rules that forbid the empty cells of a two-way table, whose rows are labels."""
    i, j = pair
    factor = cells.factors[i]
    other = cells.factors[j]
    labels = factor.decode(cells.levels[i])
    other_levels = other.decode(cells.levels[j])
    for label, was_run in zip(labels, counts > 0, strict=True):
        condition = {factor.name: (label,)}
        if other.categorical:
            for place in np.flatnonzero(~was_run):
                yield forbidding(condition | {other.name: (other_levels[place],)}, {}, assumed=True)
        else:
            for interval in _unvisited_ends(other, cells.coded[:, j], other_levels, was_run):
                yield forbidding(condition, {other.name: interval}, assumed=True)


def _unvisited_ends(
    factor: Factor, coded: Floats, levels: Sequence[float], was_run: NDArray[np.bool_]
) -> Iterator[tuple[float, float]]:
    """The intervals of a numeric factor below and above the `levels` that were run, out to its farthest setting."""
    visited = list(compress(levels, was_run))
    settings = factor.real(coded).round(_SETTING_DECIMALS)
    if not was_run[0]:
        lowest = float(min(levels[0], settings.min()))
        yield lowest, _just_beside(factor, visited[0], side=-1)
    if not was_run[-1]:
        highest = float(max(levels[-1], settings.max()))
        yield _just_beside(factor, visited[-1], side=1), highest


def _just_beside(factor: Factor, level: float, side: int) -> float:
    step = 10.0 ** -factor.decimals(level, _STEP_DIGITS)
    return round(level + side * step, _END_DECIMALS)


def _is_otherwise_full(cells: _Cells, gaps: Sequence[_Gap]) -> bool:
    """Whether the runs have most combinations of all the levels, and nearly all that lie outside the gaps."""
    rules = tuple(rule for gap in gaps for rule in gap.rules)
    cell_count = math.prod(map(len, cells.levels))
    if not rules or cell_count > _MOST_CELLS:
        return False
    _, repeats = np.unique(cells.level_numbers, axis=0, return_counts=True)
    cells_run = len(repeats)
    if cells_run <= _LEAST_RUN_SHARE * cell_count:
        return False
    # Haphazard runs, and some columns of a larger array, may lack just one corner, but repeat the others unequally.
    lacks_a_corner = any(isinstance(rule, Limit) for rule in rules)
    if lacks_a_corner and np.mean(repeats == np.median(repeats)) < _EQUALLY_REPEATED:
        return False
    excess = Region(cells.factors, rules).excess(_grid(cells.levels))
    is_allowed = excess.max(axis=1) < _ON_THE_LIMIT
    return bool(cells_run >= _NEARLY_ALL * is_allowed.sum())


def _joined(corners: list[Corner]) -> list[Corner]:
    """Where every pair among some factors lacks its corner towards one side, a single limit may tie them all."""
    joined: list[Corner] = []
    for corner in corners:
        extended = _extended(corner, corners)
        is_covered = any(extended.items() <= other.items() for other in joined)
        if not is_covered:
            joined.append(extended)
    return joined


def _extended(corner: Corner, empty: list[Corner]) -> Corner:
    """The corner, with each end of another factor that makes an `empty` corner with every one of its own."""
    ends = sorted({end for other in empty for end in other.items()})
    for j, sign in ends:
        if j in corner or len(corner) >= _MOST_IN_A_HULL:
            continue
        pairs = [{i: own_sign, j: sign} for i, own_sign in corner.items()]
        if all(pair in empty for pair in pairs):
            corner = corner | {j: sign}
    return corner


def _coded_levels(factor: Factor, coded: Floats) -> Floats:
    return np.unique(coded) if factor.categorical else factor.code(factor.aimed_at(coded))


def _thinned(by_level: Floats) -> Floats:
    stride = math.ceil(len(by_level) / _MOST_GRID_LEVELS)
    return by_level[::stride]


def _grid(axes: Sequence[Floats]) -> Floats:
    """Every combination of one value from each axis: (combinations, axes)."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
