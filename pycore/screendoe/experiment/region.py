"""The settings that a run may take: the factors' levels or ranges, less those that a rule excludes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from screendoe.advice import option
from screendoe.errors import InputError, listed
from screendoe.experiment.blends import Blend, blend_of
from screendoe.experiment.factors import Factor
from screendoe.experiment.rules import Limit, Rule
from screendoe.experiment.terms import contrasts_of, main_columns
from screendoe.linalg import Floats, span

SLACK = 1e-9  # the excess that is only rounding
_POINTS, _REPAIRS = 4_096, 15
_FINER_LEVELS = (5, 11, 21, 51, 101)


@dataclass(frozen=True, eq=False)
class Region:
    factors: tuple[Factor, ...]
    rules: tuple[Rule, ...] = ()

    def __post_init__(self) -> None:
        labelled = {factor.name for factor in self.factors if factor.categorical}
        for rule in self.rules:
            if isinstance(rule, Limit) and (names := [name for name in rule.names if name in labelled]):
                raise InputError(
                    f"The constraint {rule.text!r} uses the categorical {names[0]}. Give it the levels 0,1 "
                    "instead, or rule the combination out with " + option("forbid") + "."
                )

    @cached_property
    def blend(self) -> Blend | None:
        return blend_of(self.factors)

    @cached_property
    def places(self) -> list[list[int]]:
        """For each rule, the factors that it names."""
        names = [factor.name for factor in self.factors]
        return [[names.index(name) for name in rule.names] for rule in self.rules]

    @cached_property
    def scales(self) -> Floats:
        """For each rule, the unit of its excess: for a limit, about one coded unit of its weightiest factor."""
        scales = np.ones(len(self.rules))
        for r, (rule, places) in enumerate(zip(self.rules, self.places, strict=True)):
            if isinstance(rule, Limit) and places:
                scales[r] = max(np.ptp(rule.part(self.factors[j], np.array([-1.0, 1.0]))) / 2 for j in places)
        return scales

    @cached_property
    def bounds(self) -> Floats:
        """For each rule, the most that its `parts` may sum to."""
        margins = [10 * SLACK if isinstance(rule, Limit) and rule.strict else 0 for rule in self.rules]
        return np.array([rule.bound for rule in self.rules]) / self.scales - margins

    def parts(self, j: int, coded: Floats) -> Floats:
        """What some settings of one factor add to each rule, in the rule's unit: (settings, rules)."""
        parts = np.zeros((len(coded), len(self.rules)))
        for r, rule in enumerate(self.rules):
            if j in self.places[r]:
                parts[:, r] = rule.part(self.factors[j], coded) / self.scales[r]
        return parts

    def excess(self, coded: Floats) -> Floats:
        """How far each run is past each rule: (runs, rules). It is negative inside."""
        excess = np.tile(-self.bounds, (len(coded), 1))
        for j in {j for places in self.places for j in places}:
            excess += self.parts(j, coded[:, j])
        return excess

    def allows(self, coded: Floats) -> NDArray[np.bool_]:
        return np.all(self.excess(coded) <= SLACK, axis=1)

    def breach(self, coded: Floats) -> Floats:
        """For each run, how far it is past all the rules together."""
        return np.maximum(self.excess(coded) - SLACK, 0).sum(axis=1)

    def mirror(self, coded: Floats) -> Floats:
        """The foldover: each level changes places with its opposite number."""
        columns = []
        for factor, column in zip(self.factors, coded.T, strict=True):
            levels = factor.coded_levels
            columns.append(levels[::-1][np.abs(column[:, None] - levels).argmin(axis=1)])
        return np.column_stack(columns)

    @cached_property
    def points(self) -> Floats:
        """Allowed runs to start a search from: all of them, or a fixed sample."""
        levels = [factor.coded_levels for factor in self.factors]
        if math.prod(map(len, levels)) <= _POINTS and not self.blend:
            points = np.array(list(product(*levels)))
        else:
            rng = np.random.default_rng(0)
            points = np.column_stack([rng.choice(each, _POINTS) for each in levels])
            if self.blend:
                points = self.blend.placed(points, self.blend.landmarks(_POINTS, rng))
            points = self._repaired(points, rng)
        return points[self.allows(points)]

    @cached_property
    def foldable_points(self) -> Floats:
        return self.points[self.allows(self.mirror(self.points))]

    def _repaired(self, points: Floats, rng: np.random.Generator) -> Floats:
        """A random walk from each point that never breaks the rules more, and so drifts inside them."""
        for _ in range(_REPAIRS):
            if not self.rules or (self.blend and self.allows(points).mean() > 0.5):
                break
            for j, factor in enumerate(self.factors):
                moved = points.copy()
                moved[:, j] = rng.choice(factor.coded_levels, len(points))
                if self.blend and factor.total:
                    shares = self.blend.shares(self.blend.moved(points, j, rng.uniform(-1, 1, len(points))))
                    moved = self.blend.placed(points, self.blend.on_lattice(shares))
                points = np.where((self.breach(moved) <= self.breach(points))[:, None], moved, points)
        return points

    def spanned_by(self, points: Floats) -> bool:
        """Whether runs at these points could estimate every main effect."""
        mains = main_columns(points, contrasts_of(self.factors)).columns
        wanted = mains.shape[1] if self.blend else mains.shape[1] + 1
        return len(points) > 0 and span(np.column_stack([np.ones(len(points)), mains])).shape[1] == wanted

    def check_room(self) -> "Region":
        """Refuse rules that leave too little to plan an experiment in."""
        if not self.rules or self.spanned_by(self.points):
            return self
        left = "too few different runs to estimate every factor" if len(self.points) else "no run at all"
        stuck = [f.name for f, column in zip(self.factors, self.points.T, strict=True) if len(set(column)) == 1]
        if stuck:
            left += f" ({listed(stuck)} cannot vary)"
        texts = listed(dict.fromkeys(rule.text for rule in self.rules))
        raise InputError(f"The constraints ({texts}) leave {left}. Loosen them, or give levels that lie inside them.")

    def with_room(self) -> "Region":
        """Where the rules leave too few runs at the usual levels, the ranges that they tie get finer ones."""
        if not self.rules or self.spanned_by(self.points):
            return self
        tied = {j for places in self.places if len(places) > 1 for j in places}
        for count in _FINER_LEVELS:
            factors = list(self.factors)
            for j in tied:
                factors[j] = factors[j].refined(count)
            if (finer := Region(tuple(factors), self.rules)).spanned_by(finer.points):
                return finer
        return self

    def idle_constraints(self, texts: Sequence[str]) -> Iterator[str]:
        """A warning for each of them that forbids nothing, which is usually a slip in its units."""
        ends = np.array([-1.0, 1.0])
        most = sum(self.parts(j, ends).max(axis=0) for j in range(len(self.factors))) - self.bounds
        for text in texts:
            own = [r for r, rule in enumerate(self.rules) if rule.text == text]
            if np.all(most[own] < -SLACK):
                named = (self.factors[j] for j in sorted({j for r in own for j in self.places[r]}))
                ranges = listed(f"{f.name} runs from {f.levels[0]:g} to {f.levels[-1]:g}" for f in named)
                yield f"The constraint {text!r} forbids no run, since {ranges}. Check its units."
