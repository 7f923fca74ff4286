"""The gaps that runs leave on purpose: a corner that is cut off, or a pair of levels that is never run.

A small design leaves many corners unvisited for want of runs, and those stay allowed. A gap is taken for a rule only if
the table is otherwise full, or if a design of its kind would hardly leave that gap by chance.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from screendoe.errors import listed
from screendoe.experiment.balance import Balance
from screendoe.experiment.factors import MAX_LABELS, Factor
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Forbidden, Limit, Rule, forbidding
from screendoe.linalg import Floats, Ints

_FALSE_ALARM = 0.1  # for each kind of gap, in a whole design
_FEW_LEVELS = 7
_MOST_FACTORS = {3: 8, 4: 4}  # by the number of factors in a corner
_MOST_IN_A_HULL = 5
_MOST_CELLS = 20_000
# A dispersion is the variance of the number of runs in a cell, over its mean.
_RANDOM_DISPERSION = 1.0
_CORNER_DISPERSION = 0.5  # A design spreads its runs more evenly over the corners of three factors or four,
_LABEL_DISPERSION = 0.25  # and more evenly still over the labels of a pair.
_SCATTERED_DISPERSION = 1.6  # With scattered settings, the gap's outline is fitted to the runs.
# With over four factors a good design skips some larger corners, so those need this much more evidence.
_SCREENING = 10

Corner = dict[int, int]  # for the place of each of its factors, −1 at the low end and +1 at the high


class _Gap(NamedTuple):
    rules: Sequence[Rule]
    chance: float  # that the design leaves a gap as large for no reason
    corner: Corner | None = None


def rules_from_gaps(factors: Sequence[Factor], coded: Floats, among: Sequence[int]) -> list[Rule]:
    """Corners are sought only `among` some numeric factors."""
    runs = _Cells(factors, coded)
    among = [j for j in among if len(runs.levels[j]) > 1]
    gaps = [*runs.corners_of_pairs(among), *runs.larger_corners(among), *runs.missing_pairs()]
    if not runs.is_full_but_for([rule for gap in gaps for rule in gap.rules]):
        gaps = [gap for gap in gaps if gap.chance < _FALSE_ALARM]
    corners = _joined([gap.corner for gap in gaps if gap.corner])
    limits = [limit for corner in corners for limit in runs.limits_towards(corner)]
    return [*limits, *(rule for gap in gaps if not gap.corner for rule in gap.rules)]


def _joined(corners: list[Corner]) -> list[Corner]:
    """Where every pair among some factors lacks its corner towards one side, a single limit may tie them all."""
    joined: list[Corner] = []
    for corner in corners:
        for j, sign in sorted({each for other in corners for each in other.items()}):
            if (
                j not in corner
                and len(corner) < _MOST_IN_A_HULL
                and all({i: own, j: sign} in corners for i, own in corner.items())
            ):
                corner = corner | {j: sign}
        if not any(corner.items() <= other.items() for other in joined):
            joined.append(corner)
    return joined


class _Cells:
    """The runs by the levels that they aimed at."""

    def __init__(self, factors: Sequence[Factor], coded: Floats) -> None:
        self.factors, self.count = tuple(factors), len(coded)
        self.numbers = np.column_stack([f.level_numbers(x) for f, x in zip(factors, coded.T, strict=True)])
        self.shares = [np.bincount(column) / self.count for column in self.numbers.T]
        self.levels = [  # coded
            np.unique(x) if f.categorical else f.code(f.aimed_at(x)) for f, x in zip(factors, coded.T, strict=True)
        ]
        self.real = [f.real(x) if not f.categorical else x for f, x in zip(factors, coded.T, strict=True)]
        self.sides = (self.numbers == self.numbers.max(axis=0)).astype(int) - (self.numbers == 0)
        self.balance = Balance(coded)

    def _has_few_levels(self, j: int) -> bool:
        if self.factors[j].total:
            return False
        return 1 < len(self.levels[j]) <= (MAX_LABELS if self.factors[j].categorical else _FEW_LEVELS)

    def _counts(self, i: int, j: int) -> Ints:
        counts = np.zeros((len(self.levels[i]), len(self.levels[j])), np.int64)
        np.add.at(counts, (self.numbers[:, i], self.numbers[:, j]), 1)
        return counts

    def _empty_corners(self, places: Sequence[int]) -> list[Corner]:
        visited = set(map(tuple, self.sides[:, places].tolist()))
        empty = (signs for signs in product((-1, 1), repeat=len(places)) if signs not in visited)
        return [dict(zip(places, signs, strict=True)) for signs in empty]

    def corners_of_pairs(self, among: Sequence[int]) -> Iterator[_Gap]:
        """Even a small screening design visits all four corners of a pair, so it skips none by chance.

        Haphazard runs skip many.
        """
        tried = 4 * math.comb(len(among), 2)
        for pair in combinations(among, 2):
            is_scattered = not all(map(self._has_few_levels, pair))
            dispersion = _SCATTERED_DISPERSION if is_scattered else _RANDOM_DISPERSION
            for corner in self._empty_corners(pair):
                if is_scattered and tried * math.exp(-self._most_expected(corner) / dispersion) > _FALSE_ALARM:
                    continue
                limits = self.limits_towards(corner)
                chance = tried * math.exp(-self._expected_beyond(pair, limits) / dispersion)
                if not is_scattered and self.balance.is_planned(pair):
                    chance = 0
                yield _Gap(limits, chance, corner)

    def _most_expected(self, corner: Corner) -> float:
        """A quick bound on `_expected_beyond`: the runs expected where no run is as near the corner in both factors."""
        across, up = (sign * self.numbers[:, j] for j, sign in corner.items())
        highest = np.maximum.accumulate(up[np.lexsort([-up, -across])])
        return float(np.sum(self.count - np.searchsorted(np.sort(up), highest, side="right")) / self.count)

    def larger_corners(self, among: Sequence[int]) -> Iterator[_Gap]:
        """The empty corners of three or four factors.

        Any fraction lacks several, so only a lone one counts, or with its mirror image.
        """
        usable = list(filter(self._has_few_levels, among))
        for size, most in _MOST_FACTORS.items():
            if len(usable) > most:
                continue
            tried = math.comb(len(usable), size) * 2**size
            for places in combinations(usable, size):
                empty = self._empty_corners(places)
                is_mirrored = len(empty) == 2 and all(empty[0][j] != empty[1][j] for j in places)
                if (len(empty) == 1 or is_mirrored) and not any(map(self._empty_corners, combinations(places, 2))):
                    limits = [self.limits_towards(corner) for corner in empty]
                    expected = sum(self._expected_beyond(places, each) for each in limits)
                    dispersion = _CORNER_DISPERSION if self.balance.is_planned() else _RANDOM_DISPERSION
                    chance = tried * math.exp(-expected / dispersion) * (_SCREENING if len(usable) > 4 else 1)
                    yield from (_Gap(each, chance, corner) for each, corner in zip(limits, empty, strict=True))

    def limits_towards(self, corner: Corner) -> list[Limit]:
        """The faces of the runs' convex hull that look towards a corner. They lie within any true limit."""
        places, signs = sorted(corner), np.array([corner[j] for j in sorted(corner)])
        real = np.column_stack([self.factors[j].real(self.levels[j])[self.numbers[:, j]] for j in places])
        spans = np.ptp(real, axis=0)
        points = np.unique((real - real.mean(axis=0)) / spans * signs, axis=0)
        # With all that lies farther from the corner, the hull has no other slanting face.
        shadows = [np.where(kept, points, -2) for kept in product((True, False), repeat=len(places))]
        normals = ConvexHull(np.unique(np.vstack(shadows), axis=0)).equations[:, :-1].round(9)
        slanting = np.unique(normals[(normals > 0).sum(axis=1) > 1], axis=0)
        ends = (f"{'high' if corner[j] > 0 else 'low'} {self.factors[j].name}" for j in places)
        assumption = f"no run had {listed(ends)} together"
        return [self._limit(places, normal * signs / spans, real, assumption) for normal in slanting]

    def _limit(self, places: list[int], weights: Floats, real: Floats, assumption: str) -> Limit:
        """A limit with its first weight ±1, and few enough digits to be read."""
        first = weights[np.flatnonzero(weights)[0]]
        weights = np.array([float(f"{weight / abs(first):.6g}") for weight in weights])
        bound, sign = float(f"{(real @ weights).max():.12g}"), np.sign(first)
        by_name = {self.factors[j].name: float(w) for j, w in zip(places, weights, strict=True) if w}
        terms = (
            f"{'+' if sign * w > 0 else '-'} {name if abs(w) == 1 else f'{abs(w):.6g}*{name}'}"
            for name, w in by_name.items()
        )
        text = f"{' '.join(terms).removeprefix('+ ')} {'<=' if sign > 0 else '>='} {sign * bound + 0.0:.12g}"
        return Limit(text=text, weights=by_name, bound=bound, assumption=assumption)

    def _expected_beyond(self, places: Sequence[int], rules: Sequence[Rule]) -> float:
        """The number of runs that would break the rules if the factors were set independently."""
        steps = [slice(None, None, -(-len(self.levels[j]) // 50)) for j in places]
        levels = [self.levels[j][step] for j, step in zip(places, steps, strict=True)]
        shares = [self.shares[j][step] / self.shares[j][step].sum() for j, step in zip(places, steps, strict=True)]
        region = Region(tuple(self.factors[j] for j in places), tuple(rules))
        beyond = region.excess(_grid(levels)).max(axis=1, initial=0) > 1e-4
        return self.count * float(_grid(shares).prod(axis=1)[beyond].sum())

    def missing_pairs(self) -> Iterator[_Gap]:
        """A label that is never run with another, or with one end of a numeric factor."""
        few = filter(self._has_few_levels, range(len(self.factors)))
        ordered = sorted(few, key=lambda j: not self.factors[j].categorical)
        tables = {(i, j): self._counts(i, j) for i, j in combinations(ordered, 2) if self.factors[i].categorical}
        tried = sum(counts.size for counts in tables.values())
        for (i, j), counts in tables.items():
            if np.mean(counts == 0) > 0.25:
                continue
            for row in np.flatnonzero((counts == 0).any(axis=1)).tolist():
                for rule in self._never_with(i, row, j, counts[row] > 0):
                    dispersion = _LABEL_DISPERSION if self.balance.is_planned((i, j)) else _RANDOM_DISPERSION
                    yield _Gap([rule], tried * math.exp(-self._expected_beyond((i, j), [rule]) / dispersion))

    def _never_with(self, i: int, row: int, j: int, was_run: np.ndarray) -> Iterator[Forbidden]:
        label, other = {self.factors[i].name: tuple(self.factors[i].decode(self.levels[i][[row]]))}, self.factors[j]
        levels = other.decode(self.levels[j])
        if other.categorical:
            for place in np.flatnonzero(~was_run):
                yield forbidding(label | {other.name: (levels[place],)}, {}, assumed=True)
            return
        lowest, highest = (levels[place] for place in np.flatnonzero(was_run)[[0, -1]])
        if not was_run[0]:
            end = round(lowest - 10.0 ** -other.decimals(lowest, 3), 12)
            yield forbidding(label, {other.name: (float(min(levels[0], *self.real[j].round(10))), end)}, assumed=True)
        if not was_run[-1]:
            start = round(highest + 10.0 ** -other.decimals(highest, 3), 12)
            yield forbidding(
                label, {other.name: (start, float(max(levels[-1], *self.real[j].round(10))))}, assumed=True
            )

    def is_full_but_for(self, rules: Sequence[Rule]) -> bool:
        """Whether the runs have most combinations of all the levels, and nearly all that the rules allow."""
        cells, repeats = math.prod(map(len, self.levels)), np.unique(self.numbers, axis=0, return_counts=True)[1]
        if not rules or cells > min(_MOST_CELLS, 2 * len(repeats) - 1):
            return False
        # Haphazard runs, and some columns of a larger array, may lack just one corner, but repeat the others unequally.
        if any(isinstance(rule, Limit) for rule in rules) and np.mean(repeats == np.median(repeats)) < 0.8:
            return False
        allowed = Region(self.factors, tuple(rules)).excess(_grid(self.levels)).max(axis=1) < 1e-4
        return bool(len(repeats) >= 0.9 * allowed.sum())


def _grid(axes: Sequence[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
