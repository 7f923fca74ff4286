"""The points that the optimiser may choose, and how it moves among them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.blends import Blend
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Forbidden, Total
from screendoe.linalg import Floats

STARTS = 300
_MOVES = 11  # along a range
_NEIGHBOURS = 500


@dataclass(frozen=True, eq=False)
class Space:
    """A region with some factors held. A point has a coded setting of each factor, from −1 to +1 unless it is held."""

    region: Region
    held: Mapping[int, float]
    only: Floats | None = None  # the points, if the user has listed them

    @cached_property
    def free(self) -> list[int]:
        return [j for j in range(len(self.region.factors)) if j not in self.held]

    @cached_property
    def sliding(self) -> list[int]:
        """The free factors that have a range. The search slides even those with steps, and then returns to those."""
        return [j for j in self.free if self.region.factors[j].slides]

    @cached_property
    def smooth(self) -> NDArray[np.bool_]:
        """For each rule, whether it is an inequality that a gradient can follow."""
        return np.array([not isinstance(rule, Forbidden | Total) for rule in self.region.rules], dtype=bool)

    @cached_property
    def blend(self) -> Blend | None:
        """The blend of the region, with any of its parts that are held."""
        return self.region.blend_holding(self.held)

    def totalled(self, points: Floats) -> Floats:
        """Some points, with the free parts of any mixture rescaled to its total."""
        if not (blend := self.blend):
            return points
        held = [part for part, j in enumerate(blend.places) if j in self.held]
        return blend.placed(points, blend.rescaled(blend.shares(points), held))

    @cached_property
    def starts(self) -> Floats:
        """Random points that are allowed, however thin the region is. It is empty if none was found."""
        if self.only is not None:
            return self.only
        allowed = self.region.sample(STARTS, np.random.default_rng(0), self.held_levels)
        if not len(allowed):
            return allowed
        centre = allowed[:1].copy()
        centre[:, self.sliding] = 0
        return np.resize(np.vstack([self.settable(centre), allowed[1:], allowed[:1]]), (STARTS, centre.shape[1]))

    @property
    def held_levels(self) -> dict[int, Floats]:
        return {j: np.array([value]) for j, value in self.held.items()}

    def settable(self, points: Floats) -> Floats:
        """Those that are allowed, once they are moved to the held settings, any mixture's total and the steps."""
        points = points.copy()
        points[:, list(self.held)] = list(self.held.values())
        points = self.on_steps(self.totalled(points))
        return points[self.region.allows(points)]

    @cached_property
    def stepped(self) -> list[int]:
        """The free factors that have steps."""
        return [j for j in self.region.stepped if j not in self.held]

    def on_steps(self, points: Floats) -> Floats:
        if not self.stepped:
            return points
        moved = self.region.on_steps(points)
        moved[:, list(self.held)] = points[:, list(self.held)]
        return moved

    def steps_around(self, point: Floats) -> Floats:
        """The allowed points on the steps next to one that lies between them. Of very many, a fixed sample."""
        ways = np.random.default_rng(0).integers(-1, 2, (_NEIGHBOURS, len(self.stepped)))
        ways[0] = 0
        points = np.tile(point, (_NEIGHBOURS, 1))
        for j, own in zip(self.stepped, ways.T, strict=True):
            around = [self.region.factors[j].on_steps(point[[j]], way)[0] for way in (-1, 0, 1)]
            points[:, j] = np.clip(around, -1, 1)[own + 1]
        return self.settable(np.unique(points, axis=0))

    def moves(self, points: Floats, j: int, count: int = _MOVES) -> Floats:
        """For each point, those that it may try by changing one factor: (points, tries, factors). Check the rules."""
        factor = self.region.factors[j]
        if self.blend and factor.total:
            steps = np.tile(np.linspace(-1, 1, count), len(points))
            moved = self.blend.moved(points.repeat(count, axis=0), j, steps)
            return self.on_steps(moved).reshape(len(points), count, -1)
        if j in self.sliding:
            bans = [rule for rule in self.region.rules if isinstance(rule, Forbidden) and factor.name in rule.intervals]
            beside = np.tile(np.ravel([ban.beside(factor) for ban in bans]), (len(points), 1))
            values = np.hstack([np.linspace(*self.region.reach(points, j), count, axis=1), beside]).clip(-1, 1)
            if factor.steps:  # The nearest step may be past a rule, so those beside it are tried too.
                marks = np.column_stack([points[:, j], values[:, 0], values[:, count - 1 :]])
                nearby = [factor.on_steps(marks, way) for way in (-1, 1)]
                values = np.hstack([factor.on_steps(values), *nearby]).clip(-1, 1)
        else:
            values = np.tile(factor.coded_levels, (len(points), 1))
        tries = np.repeat(points[:, None], values.shape[1], axis=1)
        tries[:, :, j] = values
        return tries

    def box_around(self, point: Floats) -> list[tuple[float, float]]:
        """Bounds on the sliding factors, within which an allowed point meets no forbidden combination."""
        factors, bounds = self.region.factors, dict.fromkeys(self.sliding, (-1.0, 1.0))
        for rule, places in zip(self.region.rules, self.region.places, strict=True):
            unmet = [j for j in places if not rule.part(factors[j], point[[j]])[0]]
            if not isinstance(rule, Forbidden) or not unmet or not set(unmet) <= set(self.sliding):
                continue
            # The factor that is farthest from its interval keeps to its side of it.
            j = max(unmet, key=lambda j: np.abs(rule.beside(factors[j]) - point[j]).min())
            (below, above), (low, high) = rule.beside(factors[j]), bounds[j]
            is_below = factors[j].real(point[[j]])[0] < rule.intervals[factors[j].name][0]
            bounds[j] = (low, min(high, max(below, point[j]))) if is_below else (max(low, min(above, point[j])), high)
        return list(bounds.values())

    def pulled_back(self, point: Floats, inside: Floats) -> Floats:
        """The nearest allowed point on the way to one that is `inside`, for a polish that stopped a hair outside."""
        point = self.totalled(point[None])[0]
        way = point + np.append(0, np.geomspace(1e-9, 1, 60))[:, None] * (inside - point)
        allowed = self.region.allows(way)
        return way[allowed.argmax()] if allowed.any() else inside
