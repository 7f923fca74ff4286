"""The geometry of a mixture: where its shares may lie, its centre, and how one part moves against the others."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from screendoe.errors import InputError, listed
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats, Ints

ROUNDING = 0.035  # the most by which rounded shares can miss their total, as a share of it
_MOST_STEPS = 100_000  # of a lattice, along one part


@dataclass(frozen=True, eq=False)
class Blend:
    """The parts among some factors. *Shares* are in real units, with a column for each part."""

    places: list[int]
    names: tuple[str, ...]
    total: float
    ends: Floats  # (2, parts): the shares that are coded −1 and +1
    limits: Floats  # (2, parts): those that each part must keep within
    declared_step: float = 0.0  # if the shares can be set only in steps

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def bounds(self) -> Floats:
        """The least and the most that each part can be, given the others' limits."""
        low, high = self.limits
        least, most = self.total - (math.fsum(high) - high), self.total - (math.fsum(low) - low)
        return self.cleaned(np.array([np.maximum(low, least), np.minimum(high, most)]))

    def cleaned(self, shares: Floats) -> Floats:
        """The shares without the digits that binary fractions add."""
        return np.round(shares, 12 - math.floor(math.log10(self.total))) + 0.0

    def shares(self, coded: Floats) -> Floats:
        return self.ends[0] + (coded[:, self.places] + 1) / 2 * np.ptp(self.ends, axis=0)

    def code(self, shares: Floats) -> Floats:
        return 2 * (shares - self.ends[0]) / np.ptp(self.ends, axis=0) - 1

    def placed(self, coded: Floats, shares: Floats) -> Floats:
        """Coded settings of all the factors, with other shares."""
        coded = coded.copy()
        coded[:, self.places] = self.code(shares)
        return coded

    def holding(self, shares: Mapping[int, float]) -> "Blend":
        """The blend with some factors, by their places, held at these shares."""
        limits = self.limits.copy()
        for part, j in enumerate(self.places):
            limits[:, part] = shares.get(j, limits[:, part])
        return replace(self, limits=limits)

    @cached_property
    def centre(self) -> Floats:
        """The centroid of all the shares within the bounds."""
        return _centroid(*map(tuple, self.bounds.tolist()), self.total)

    @cached_property
    def cox_effects(self) -> Floats:
        """Row i takes the parts' coded coefficients to the slope of part i along Cox's direction.

        That runs from the centre towards the pure part, so that the others keep their ratios (Cox, 1971).
        """
        directions = (self.total * np.eye(len(self)) - self.centre) / (self.total - self.centre)[:, None]
        spans = np.ptp(self.ends, axis=0)
        return spans[:, None] * directions / spans

    @cached_property
    def least(self) -> Floats:
        """What a part counts as when it is at zero, so that it can still grow if no other can."""
        return 1e-13 * (np.abs(self.centre) + 1e-3 * self.total)

    def rescaled(self, shares: Floats, kept: Collection[int] = ()) -> Floats:
        """All but the `kept` parts grow or shrink by one factor to make up the total, each as far as its bounds."""
        is_kept = np.isin(range(len(self)), list(kept))
        low, high = (np.where(is_kept, shares, bound) for bound in self.bounds)
        sizes = np.maximum(shares, 0) + self.least
        # Between two factors at which some part meets a bound, the shares change in a straight line.
        bends = np.sort(np.hstack([low / sizes, high / sizes]), axis=1)
        rows = np.arange(len(shares))

        def at(bend: Ints) -> Floats:
            return np.minimum(np.maximum(sizes * bends[rows, bend, None], low), high)

        below = np.zeros(len(shares), np.int64)
        above = np.full(len(shares), bends.shape[1] - 1)
        while (above - below > 1).any():
            middle = (below + above) // 2
            is_short = at(middle).sum(axis=1) < self.total
            below = np.where(is_short, middle, below)
            above = np.where(is_short, above, middle)
        start = at(below)
        way = at(above) - start
        lacking = self.total - start.sum(axis=1, keepdims=True)
        room = way.sum(axis=1, keepdims=True)
        return np.clip(start + way * (np.clip(lacking, 0, room) / np.where(room > 0, room, 1)), low, high)

    def moved(self, coded: Floats, j: int, values: Floats | float) -> Floats:
        """Coded settings in which the part at place `j` takes some coded `values`, and the others are rescaled."""
        coded, part = coded.copy(), self.places.index(j)
        coded[:, j] = np.clip(values, *self.code(self.bounds)[:, part])
        return self.placed(coded, self.rescaled(self.shares(coded), [part]))

    def in_proportion(self, shares: Floats, j: int) -> tuple[float, float]:
        """How far the part at place `j` can go from some shares, before another that keeps its ratio meets a bound."""
        part = self.places.index(j)
        others = (shares > 1e-9 * self.total) & (np.arange(len(self)) != part)
        least, most = self.bounds[:, others] / shares[others] * (self.total - shares[part])
        low = max(self.total - most.min(initial=math.inf), self.bounds[0, part])
        high = min(self.total - least.max(initial=0), self.bounds[1, part])
        return float(low), float(high)

    def corners(self, count: int, rng: np.random.Generator) -> Floats:
        """Random vertices. For each, the parts are filled up in a random order until the total is reached."""
        low, high = self.bounds
        order = rng.random((count, len(self))).argsort(axis=1)
        rooms = (high - low)[order]
        taken = np.clip(self.total - low.sum() - (rooms.cumsum(axis=1) - rooms), 0, rooms)
        return low + np.take_along_axis(taken, order.argsort(axis=1), axis=1)

    def landmarks(self, count: int, rng: np.random.Generator) -> Floats:
        """The centre, and then random vertices and means of two or three, all on the lattice."""
        first, second, third = (self.corners(count, rng) for _ in range(3))
        kinds = np.array([first, (first + second) / 2, (first + second + third) / 3])
        shares = kinds[rng.choice(3, count, p=[0.3, 0.5, 0.2]), range(count)]
        shares[0] = self.centre
        return self.on_lattice(shares)

    def even_shares(self, uniform: Floats) -> Floats:
        """Even over a shape that holds the bounds: the simplex of the lower or of the upper ones, or their box.

        Whichever of the three is the tightest is taken. Parts go by name, so that their order cannot matter.
        """
        order = np.argsort(self.names)
        low, high = self.bounds[:, order]
        simplex = np.diff(np.sort(uniform[:, 1:], axis=1), axis=1, prepend=0, append=1)
        box = low + uniform * (high - low)
        box[:, (high - low).argmax()] += self.total - box.sum(axis=1)
        shapes = [low + (self.total - low.sum()) * simplex, high - (high.sum() - self.total) * simplex, box]
        tightest = max(shapes, key=lambda shares: ((low <= shares) & (shares <= high)).all(axis=1).sum())
        return tightest[:, np.argsort(order)]

    @cached_property
    def step(self) -> float:
        """The step of the shares that a run sheet may hold: a round number of which the total is a multiple."""
        if self.declared_step:
            return self.declared_step
        spans = np.ptp(self.bounds, axis=0)
        spans = spans[spans > 0] if spans.any() else np.array([self.total])
        size = max(min(spans.max() / 30, spans.min() / 8), spans.max() / _MOST_STEPS * 10)
        steps = 10.0 ** (math.floor(math.log10(size)) - np.arange(3))
        for numbers in (np.append(self.bounds, self.total), np.array([self.total])):
            for step in steps[spans.max() / steps <= _MOST_STEPS].tolist():
                if np.allclose(numbers / step, np.rint(numbers / step), rtol=0, atol=1e-6):
                    return step
        return self.total / round(self.total / steps[1])

    @cached_property
    def lattice_bounds(self) -> Ints:
        """The bounds in steps, rounded inwards."""
        low, high = self.bounds / self.step
        return np.array([np.ceil(low - 1e-6), np.floor(high + 1e-6)], dtype=np.int64)

    def on_lattice(self, shares: Floats) -> Floats:
        """Rounded so that they still sum to the total: those that were rounded furthest give way."""
        exact, (low, high), rows = shares / self.step, self.lattice_bounds, np.arange(len(shares))
        counts = np.clip(np.rint(exact), low, high)
        for _ in range(len(self)):
            way = np.sign(round(self.total / self.step) - counts.sum(axis=1, keepdims=True))
            has_room = (low <= counts + way) & (counts + way <= high)
            counts[rows, np.where(has_room, np.round(way * (exact - counts), 9), -np.inf).argmax(axis=1)] += way[:, 0]
        return self.cleaned(counts * self.step)


def normalised(shares: Floats, total: float) -> Floats:
    """The shares with each row scaled to the total. The sums do not depend on the order of the parts."""
    sums = np.sort(shares, axis=1).sum(axis=1, keepdims=True)
    return np.where(np.abs(sums - total) < 1e-12 * total, shares, shares * total / sums)


def blend_of(factors: Sequence[Factor]) -> Blend | None:
    """The geometry of the factors that are the parts of a mixture, or None if there are no such factors."""
    parts = tuple((j, factor.name, *factor.ends) for j, factor in enumerate(factors) if factor.total)
    step = max((factor.steps.size for factor in factors if factor.total and factor.steps), default=0.0)
    return _blend(parts, max(factor.total for factor in factors), step) if parts else None


@lru_cache(maxsize=64)
def _blend(parts: tuple[tuple[int, str, float, float], ...], total: float, step: float) -> Blend:
    places, names, *ends = zip(*parts, strict=True)
    return Blend(list(places), names, total, np.array(ends, dtype=float), np.array(ends, dtype=float), step)


@lru_cache(maxsize=64)
def _centroid(low: tuple[float, ...], high: tuple[float, ...], total: float) -> Floats:
    """The centroid, by inclusion and exclusion over the parts that pass their upper bound.

    The terms cancel, so sums are exact.
    """
    unit = total * 1e-12
    widths = [max(round((most - least) / unit), 1) for least, most in zip(low, high, strict=True)]
    room, count = round((total - math.fsum(low)) / unit), len(low)
    volume, moments = 0, [0] * count
    for passes in product((0, 1), repeat=count):
        if (left := room - sum(width * passed for width, passed in zip(widths, passes, strict=True))) > 0:
            size = (-1) ** sum(passes) * left ** (count - 1)
            volume += size
            moments = [
                moment + size * (count * width * passed + left)
                for moment, width, passed in zip(moments, widths, passes, strict=True)
            ]
    if not volume:  # There is one blend at most.
        return np.array(low if room <= 0 else high)
    return np.array(low) + unit * np.array([float(Fraction(moment, count * volume)) for moment in moments])


def tightened(factors: Sequence[Factor]) -> tuple[Factor, ...]:
    """The factors, with each part over just the shares that the others' ranges leave it. They must leave it some."""
    if not (blend := blend_of(factors)):
        return tuple(factors)
    (low, high), total = blend.limits.sum(axis=1), blend.total
    is_too_much, is_too_little = low > total * (1 - 1e-9), high < total * (1 + 1e-9)
    if is_too_much or is_too_little:
        which, end, fix = ("lowest", low, "Lower") if is_too_much else ("highest", high, "Raise")
        raise InputError(
            f"The {which} shares of {listed(blend.names)} sum to {end:g}, which leaves no room to blend them to a "
            f"total of {total:g}. {fix} one of those bounds, or correct the total."
        )
    ends = dict(zip(blend.places, blend.bounds.T.tolist(), strict=True))
    return tuple(factor.over(*ends[j]) if j in ends else factor for j, factor in enumerate(factors))


def centres(factors: Sequence[Factor], rows: int) -> Floats:
    """Coded settings at the middle of each range, at the average of any labels, and at a mixture's centroid."""
    coded, blend = np.tile([factor.centre for factor in factors], (rows, 1)), blend_of(factors)
    return blend.placed(coded, blend.centre) if blend else coded


def with_setting(factors: Sequence[Factor], coded: Floats, j: int, values: Floats | float) -> Floats:
    """Coded settings with one factor changed. If it is a part of a mixture, the others are rescaled."""
    if factors[j].total and (blend := blend_of(factors)):
        return blend.moved(coded, j, values)
    coded = coded.copy()
    coded[:, j] = values
    return coded
