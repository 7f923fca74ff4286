"""The one test of a box of settings: on how many drawn surfaces do the means keep to their limits all over it?"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from screendoe.analysis.prediction.predictor import JOINT_DRAWS
from screendoe.experiment.factors import level_places
from screendoe.experiment.goals import Goal
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Rule
from screendoe.linalg import Floats, Ints
from screendoe.optimisation.space import Space
from screendoe.optimisation.surfaces import Surfaces

CERTAINTY = 0.95
# Every draw moves downhill once, among so many settings of each factor. Those nearest to failing go on, in finer steps.
_FIRST_STEPS, _LATER_STEPS, _REFINED = 3, (7, 9), 60
_LEAST_SCALE = 1e-3  # of a margin, as a share of the range of the results
_NO_WIDTH = 1e-9  # in coded units
_FAR = 1e9  # stands for a limit that the response's bounds put out of reach

Box = list[Floats]  # for each factor, its coded settings in ascending order: a range's ends, or else all its levels


class Side(NamedTuple):
    """One limit of one response, on the scale of its analysis."""

    response: int
    limit: float
    scale: float  # about σ, and negative for an upper limit

    def margins(self, values: Floats) -> Floats:
        """By how many of its scales some values are within it."""
        return ((values - self.limit) / self.scale).clip(-_FAR, _FAR)


class Lowest(NamedTuple):
    """Where in a box each draw comes nearest to failing each side."""

    margins: Floats  # (sides, draws)
    points: Floats  # (sides, draws, factors)

    @property
    def assurance(self) -> float:
        return float((self.margins >= 0).all(axis=0).mean())


@dataclass(frozen=True, eq=False)
class Inside:
    """The settings in a box that keep to some rules. It is searched in a coding of its own, from −1 to +1."""

    surfaces: Surfaces
    box: Box
    rules: Sequence[Rule]

    @cached_property
    def space(self) -> Space:
        factors, held = list(self.surfaces.factors), {}
        for j, own in enumerate(self.box):
            if np.ptp(own) < _NO_WIDTH:
                held[j] = float(own[0])
            else:
                factors[j] = replace(factors[j], levels=tuple(factors[j].decode(own)), ranks=())
            factors[j] = factors[j].without_steps()  # A box must hold between the steps too.
        return Space(Region(tuple(factors), tuple(self.rules)), held)

    def points(self, inside: Floats) -> Floats:
        """From that coding to the one of the surfaces."""
        points = inside.copy()
        for j in self.space.free:
            own = self.box[j]
            if self.surfaces.factors[j].categorical:
                points[..., j] = own[level_places(inside[..., j], len(own))]
            else:
                points[..., j] = own[0] + (inside[..., j] + 1) / 2 * (own[-1] - own[0])
        return points


@dataclass(frozen=True, eq=False)
class BoxTest:
    surfaces: Surfaces
    goals: Mapping[int, Goal]  # by the places of their responses, as the user gave them

    @cached_property
    def sides(self) -> list[Side]:
        sides = []
        for response, goal in self.goals.items():
            predictor = self.surfaces.fits[response].predictor
            scale = max(predictor.sigma, _LEAST_SCALE * float(np.ptp(predictor.sample.y)))
            low, high = predictor.scaling.limits_on_scale(*goal.limits)
            if low > -math.inf:
                sides.append(Side(response, low, scale))
            if high < math.inf:
                sides.append(Side(response, high, -scale))
        return sides

    def margins(self, side: Side, points: Floats) -> Floats:
        """Those of every draw at every point: (draws, points)."""
        return side.margins(self.surfaces.drawn(side.response).at(self.surfaces.coded(side.response, points)))

    def own_margins(self, side: Side, draws: Ints, points: Floats) -> Floats:
        """Those of some draws, each at points of its own: from (draws, points, factors) to (draws, points)."""
        coded = self.surfaces.coded(side.response, points.reshape(-1, points.shape[2]))
        drawn = self.surfaces.drawn(side.response)
        return side.margins(drawn.each_at(draws, coded.reshape(*points.shape[:2], -1)))

    def lowest(self, inside: Inside) -> Lowest:
        """Its space must have some starts."""
        margins = np.empty((len(self.sides), JOINT_DRAWS))
        points = np.empty((*margins.shape, len(inside.box)))
        for place, side in enumerate(self.sides):
            margins[place], points[place] = self._lowest_for(side, inside)
        return Lowest(margins, inside.points(points))

    def _lowest_for(self, side: Side, inside: Inside) -> tuple[Floats, Floats]:
        """Between its descents, each draw also tries the points that the others have found."""
        margins, points = self._lowest_among(side, inside, inside.space.starts)
        margins, points = self._descended(side, inside, np.arange(JOINT_DRAWS), margins, points, _FIRST_STEPS)
        for steps in _LATER_STEPS:
            margins, points = self._lowest_among(side, inside, points)
            order = np.argsort(margins, kind="stable")
            draws = np.union1d(order[:_REFINED], order[margins[order] >= 0][:_REFINED])
            margins[draws], points[draws] = self._descended(side, inside, draws, margins[draws], points[draws], steps)
        return margins, points

    def _lowest_among(self, side: Side, inside: Inside, points: Floats) -> tuple[Floats, Floats]:
        distinct = np.unique(points, axis=0)
        margins = self.margins(side, inside.points(distinct))
        return margins.min(axis=1), distinct[margins.argmin(axis=1)]

    def _descended(
        self, side: Side, inside: Inside, draws: Ints, margins: Floats, points: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        """Each draw's point, after each factor in turn has moved to where the margin is least."""
        space, rows = inside.space, np.arange(len(draws))
        for j in space.free:
            tries = space.moves(points, j, steps)
            values = self.own_margins(side, draws, inside.points(tries))
            if space.region.rules:
                values[~space.region.allows(tries.reshape(-1, tries.shape[2])).reshape(values.shape)] = np.inf
            least = values.argmin(axis=1)
            is_lower = values[rows, least] < margins
            margins = np.where(is_lower, values[rows, least], margins)
            points = np.where(is_lower[:, None], tries[rows, least], points)
        return margins, points


def whole_box(surfaces: Surfaces) -> Box:
    """Every factor over its whole range, and noise over the one that it falls in."""
    box = [factor.sweep(2) for factor in surfaces.factors]
    for j in surfaces.noise:
        if surfaces.factors[j].slides:
            box[j] = surfaces.variation.ends(j)
    return box


def most_of_rules(region: Region, box: Box, steps: int = 41) -> Floats:
    """How far a box goes past each rule. A rule is a sum of one part for each factor, so its worst case is too."""
    most = -region.bounds
    for j in {j for places in region.places for j in places}:
        own = box[j]
        settings = np.linspace(own[0], own[-1], steps) if region.factors[j].slides else own
        most = most + region.parts(j, settings).max(axis=0)
    return most
