"""Some factors under some rules: whether a setting keeps to them, and by how much. `Region` builds on this."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.blends import Blend, blend_of
from screendoe.experiment.factors import Factor
from screendoe.experiment.rules import Rule
from screendoe.linalg import Floats

SLACK = 1e-9  # the excess that is only rounding


@dataclass(frozen=True, eq=False)
class Ruled:
    factors: tuple[Factor, ...]
    rules: tuple[Rule, ...] = ()

    def __post_init__(self) -> None:
        for rule in self.rules:
            rule.check(self.factors)

    @cached_property
    def blend(self) -> Blend | None:
        return blend_of(self.factors)

    def blend_holding(self, held: Mapping[int, float]) -> Blend | None:
        """Its blend, with any parts that are among some `held` coded settings."""
        shares = {j: self.factors[j].decode(np.array([x]))[0] for j, x in held.items() if self.factors[j].total}
        return self.blend and self.blend.holding(shares)

    @cached_property
    def places(self) -> list[list[int]]:
        """For each rule, the factors that it names."""
        names = [factor.name for factor in self.factors]
        return [[names.index(name) for name in rule.names] for rule in self.rules]

    @cached_property
    def scales(self) -> Floats:
        """For each rule, the unit of its excess."""
        pairs = zip(self.rules, self.places, strict=True)
        return np.array([rule.scale([self.factors[j] for j in places]) for rule, places in pairs])

    @cached_property
    def bounds(self) -> Floats:
        """For each rule, the most that its `parts` may sum to."""
        margins = [10 * SLACK if rule.strict else 0 for rule in self.rules]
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

    def reach(self, points: Floats, j: int) -> tuple[Floats, Floats]:
        """How far down and up one numeric factor can slide from each point."""
        low, high = -np.ones(len(points)), np.ones(len(points))
        most = (self.parts(j, points[:, j]) - self.excess(points)) * self.scales
        for r, rule in enumerate(self.rules):
            if j in self.places[r]:
                ends = rule.reach(self.factors[j], most[:, r])
                low, high = np.maximum(low, ends[0]), np.minimum(high, ends[1])
        return low.clip(-1, 1), high.clip(-1, 1)

    @cached_property
    def stepped(self) -> list[int]:
        """The places of the factors that have steps."""
        return [j for j, factor in enumerate(self.factors) if factor.steps]

    def on_steps(self, coded: Floats) -> Floats:
        """The nearest settings that keep to the factors' steps. A mixture keeps its total."""
        coded = coded.copy()
        for j in self.stepped:
            if not self.factors[j].total:
                coded[:, j] = self.factors[j].on_steps(coded[:, j])
        if self.blend and self.blend.declared_step:
            return self.blend.placed(coded, self.blend.on_lattice(self.blend.shares(coded)))
        return coded
