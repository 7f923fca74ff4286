"""The boxes around one point: how they are shaped, measured and rounded, and whether they hold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from screendoe.experiment.mixtures import Filler
from screendoe.experiment.region import Region
from screendoe.experiment.ruled import SLACK
from screendoe.experiment.rules import Limit, Total
from screendoe.linalg import Floats
from screendoe.optimisation.boxes import CERTAINTY, Box, BoxTest, Inside, Lowest, most_of_rules, whole_box
from screendoe.optimisation.space import Space

LEAST_WIDTH = 1e-3  # in coded units. It is added to every width, so that a volume always has a logarithm.


@dataclass(frozen=True, eq=False)
class Around:
    """A box's *ends* are two rows: the low and the high setting of each `moving` factor."""

    test: BoxTest
    space: Space
    point: Floats

    @cached_property
    def filler(self) -> int | None:
        """In a mixture, the free part with the most room either way makes up for the others' drift."""
        factors = self.test.surfaces.factors
        rooms = {j: (1 - abs(self.point[j])) * np.ptp(factors[j].ends) for j in self.space.free if factors[j].total}
        return max(rooms, key=lambda j: (round(rooms[j], 9), factors[j].name), default=None)

    @cached_property
    def moving(self) -> list[int]:
        return [j for j in self.space.sliding if j != self.filler]

    @cached_property
    def region(self) -> Region:
        """The region, with any rule on the filler made one on the other parts."""
        region = self.space.region
        if self.filler is None or not region.blend:
            return region
        own = region.factors[self.filler]
        others = tuple(name for name in region.blend.names if name != own.name)
        filler = Filler((own.name,), others, own.total, *own.ends)
        rules = [filler.substituted(r) if isinstance(r, Limit) else r for r in region.rules if not isinstance(r, Total)]
        return Region(region.factors, (*rules, *filler.limits))

    @cached_property
    def least_box(self) -> Box:
        """The point alone, wherever the noise falls."""
        surfaces = self.test.surfaces
        box = whole_box(surfaces)
        for j, factor in enumerate(surfaces.factors):
            if j not in surfaces.noise:
                box[j] = np.full(2 if factor.slides else 1, self.point[j])
        return box

    @cached_property
    def widest_ends(self) -> Floats:
        """Those that keep clear of the forbidden combinations nearest to the point."""
        around = dict(zip(self.space.sliding, self.space.box_around(self.point), strict=True))
        return np.transpose([around[j] for j in self.moving])

    @cached_property
    def at_the_point(self) -> Lowest:
        return self.lowest(self.least_box)

    def filled(self, points: Floats) -> Floats:
        if self.filler is None or not (blend := self.space.region.blend):
            return points
        shares = blend.shares(points)
        shares[:, blend.places.index(self.filler)] += blend.total - shares.sum(axis=1)
        return blend.placed(points, shares)

    def with_ends(self, box: Box, ends: Floats) -> Box:
        box = list(box)
        for j, own in zip(self.moving, ends.T, strict=True):
            box[j] = own
        if self.filler is not None:
            corners = np.array([own[[-1, 0]] for own in box]).T
            box[self.filler] = self.filled(corners)[:, self.filler].clip(-1, 1)
        return box

    def ends(self, box: Box) -> Floats:
        return np.reshape([box[j] for j in self.moving], (-1, 2)).T

    def lowest(self, box: Box) -> Lowest:
        totals = [rule for rule in self.space.region.rules if isinstance(rule, Total)]
        return self.test.lowest(Inside(self.test.surfaces, box, [*totals, *self.test.surfaces.variation.rules]))

    def excess(self, box: Box, steps: int = 41) -> Floats:
        """How far a box goes past each rule. The rules that still name any noise are meant for its middle."""
        noise = self.test.surfaces.noise
        return most_of_rules(self.region, [self.point[[j]] if j in noise else own for j, own in enumerate(box)], steps)

    def keeps_the_rules(self, box: Box) -> bool:
        return bool(np.all(self.excess(box) <= SLACK))

    def holds(self, box: Box) -> bool:
        return self.keeps_the_rules(box) and self.lowest(box).assurance >= CERTAINTY

    def shrunk(self, box: Box, share: float) -> Box:
        """With each end at that share of its distance from the point."""
        centre = self.point[self.moving]
        return self.with_ends(box, centre + share * (self.ends(box) - centre))

    def rounded(self, box: Box) -> Box:
        """As it will be written down, since that is the box which must hold."""
        factors = self.test.surfaces.factors
        ends = [factors[j].code(factors[j].window(box[j], self.point[j])) for j in self.moving]
        return self.with_ends(box, np.transpose(ends))

    def log_volume(self, box: Box) -> float:
        levels = [len(box[j]) for j in self.space.free if j not in self.space.sliding]
        return float(np.log(np.ptp(self.ends(box), axis=0) + LEAST_WIDTH).sum() + np.log(levels).sum())
