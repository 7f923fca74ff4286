"""The settings that a run may take: the factors' levels, steps or ranges, less those that a rule excludes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from screendoe.errors import InputError, listed
from screendoe.experiment.ruled import SLACK, Ruled
from screendoe.experiment.rules import Total
from screendoe.experiment.sampling import Sampler
from screendoe.experiment.terms import contrasts_of, main_columns
from screendoe.linalg import Floats, nearest_places, span

_POINTS = 4_096
_FEW_POINTS = 200  # enough to tell whether some rules leave any room


@dataclass(frozen=True, eq=False)
class Region(Ruled):
    """Where a method takes `levels`, those give the only coded settings of some factors, by their places."""

    def sample(self, count: int, rng: np.random.Generator, levels: Mapping[int, Floats]) -> Floats:
        """At most `count` allowed settings, however thin the region is. The ends of each range come often."""
        return Sampler(self, levels).sample(count, rng)

    @cached_property
    def even_sample(self) -> Floats:
        """Many allowed settings, spread evenly for an average over the region."""
        return Sampler(self, {}).even_sample()

    @cached_property
    def points(self) -> Floats:
        """Allowed runs at the factors' levels, to start a search from: all of them, or a fixed sample."""
        return self.sample(_POINTS, np.random.default_rng(0), self._own_levels)

    @property
    def _own_levels(self) -> dict[int, Floats]:
        return {j: factor.coded_levels for j, factor in enumerate(self.factors)}

    def has_room(self, levels: Mapping[int, Floats]) -> bool:
        """Whether any setting is allowed, by a quick search."""
        return len(self.sample(_FEW_POINTS, np.random.default_rng(0), levels)) > 0

    def in_conflict(self, levels: Mapping[int, Floats]) -> list[str]:
        """Where no setting is allowed, the texts of some rules that are enough for that, and of no other."""
        rules = self.rules
        for text in dict.fromkeys(rule.text for rule in rules if not isinstance(rule, Total)):
            others = tuple(rule for rule in rules if rule.text != text)
            if not Region(self.factors, others).has_room(levels):
                rules = others
        return list(dict.fromkeys(rule.text for rule in rules))

    def mirror(self, coded: Floats) -> Floats:
        """The foldover: each level changes places with its opposite number."""
        columns = []
        for factor, column in zip(self.factors, coded.T, strict=True):
            levels = factor.coded_levels
            columns.append(levels[::-1][nearest_places(column, levels)])
        return np.column_stack(columns)

    @cached_property
    def foldable_points(self) -> Floats:
        return self.points[self.allows(self.mirror(self.points))]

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
        every = dict.fromkeys(rule.text for rule in self.rules)
        texts = listed(every if len(self.points) else self.in_conflict(self._own_levels))
        raise InputError(f"The constraints ({texts}) leave {left}. Loosen them, or give levels that lie inside them.")

    def idle_constraints(self, texts: Sequence[str]) -> Iterator[str]:
        """A warning for each of them that forbids nothing, which is usually a slip in its units."""
        ends = np.array([-1.0, 1.0])
        most = sum(self.parts(j, ends).max(axis=0) for j in range(len(self.factors))) - self.bounds
        for text in texts:
            own = [r for r, rule in enumerate(self.rules) if rule.text == text]
            if own and np.all(most[own] < -SLACK):
                named = (self.factors[j] for j in sorted({j for r in own for j in self.places[r]}))
                ranges = listed(f"{f.name} runs from {f.levels[0]:g} to {f.levels[-1]:g}" for f in named)
                yield f"The constraint {text!r} forbids no run, since {ranges}. Check its units."
