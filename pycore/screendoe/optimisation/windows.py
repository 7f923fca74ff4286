"""How far each factor may drift from an optimum: a box over the whole of which the means keep to their limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.goals import Goal
from screendoe.experiment.mixtures import Filler
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Limit, Total
from screendoe.linalg import Floats
from screendoe.optimisation.search import Search

CERTAINTY = 0.95
_STEPS = 41  # along each range
_HALVINGS = 6
_RANDOM_CORNERS, _WORST_CORNERS = 40, 80

Box = list[Floats]  # for each factor, the coded settings that it may take: the ends of a range, or some labels


@dataclass(frozen=True)
class _Judge:
    search: Search
    goals: Mapping[int, Goal]  # those that have limits, as the user gave them
    point: Floats

    @cached_property
    def filler(self) -> int | None:
        """In a mixture, the free part with the most room either way makes up for the others' drift."""
        factors, free = self.search.surfaces.factors, self.search.space.free
        rooms = {j: (1 - abs(self.point[j])) * np.ptp(factors[j].ends) for j in free if factors[j].total}
        return max(rooms, key=lambda j: (round(rooms[j], 9), factors[j].name), default=None)

    @cached_property
    def region(self) -> Region:
        """The region, with any rule on the filler made one on the other parts."""
        region = self.search.space.region
        if self.filler is None or not region.blend:
            return region
        own = region.factors[self.filler]
        filler = Filler(
            (own.name,), tuple(name for name in region.blend.names if name != own.name), own.total, *own.ends
        )
        rules = [filler.substituted(r) if isinstance(r, Limit) else r for r in region.rules if not isinstance(r, Total)]
        return Region(region.factors, (*rules, *filler.limits))

    def filled(self, points: Floats) -> Floats:
        if self.filler is None or not (blend := self.region.blend):
            return points
        shares = blend.shares(points)
        shares[:, blend.places.index(self.filler)] += blend.total - shares.sum(axis=1)
        return blend.placed(points, shares)

    def margins(self, points: Floats) -> Floats:
        """For each limit, each draw and each point, by how many σ the mean is within the limit."""
        margins = []
        for response, goal in self.goals.items():
            predictor = self.search.surfaces.fits[response].predictor
            draws = predictor.scaling.bounded(self.search.surfaces.draws(response, self.filled(points)))
            low, high = goal.limits
            margins += [side / predictor.sigma for side in (draws - low, high - draws) if np.isfinite(side).all()]
        return np.array(margins)

    def are_safe(self, points: Floats) -> NDArray[np.bool_]:
        """For each point alone, whether its means surely keep to the limits."""
        chances = (self.margins(points) >= 0).all(axis=0).mean(axis=0)
        return (chances >= CERTAINTY) & self.region.allows(self.filled(points))

    def holds(self, box: Box) -> bool:
        """Whether enough draws keep to the limits everywhere in a box, judged where they are likeliest not to."""
        steps = [own if self._is_labelled(j) else np.unique([*own, own.mean()]) for j, own in enumerate(box)]
        lines = [np.where(np.arange(len(box)) == j, own[:, None], self.point) for j, own in enumerate(steps)]
        along = np.split(self.margins(np.vstack(lines)), np.cumsum(list(map(len, lines)))[:-1], axis=2)
        # For each limit and draw, every factor at its own worst setting, and the margin that would leave.
        corners = np.stack([own[margins.argmin(axis=2)] for own, margins in zip(steps, along, strict=True)], axis=2)
        left = sum(margins.min(axis=2) - margins.mean(axis=2) for margins in along) + along[0].mean(axis=2)
        worst = corners.reshape(-1, len(box))[np.argsort(left.ravel(), kind="stable")]
        firsts = np.sort(np.unique(worst, axis=0, return_index=True)[1])[:_WORST_CORNERS]
        rng = np.random.default_rng(0)
        random = np.column_stack([rng.choice(own, _RANDOM_CORNERS) for own in box])
        points = np.unique(np.vstack([*lines, worst[firsts], random]), axis=0)
        return self._keeps_the_rules(box) and (self.margins(points) >= 0).all(axis=(0, 2)).mean() >= CERTAINTY

    def _is_labelled(self, j: int) -> bool:
        return self.search.surfaces.factors[j].categorical

    def _keeps_the_rules(self, box: Box) -> bool:
        """Each rule is a sum of one part for each factor, so its worst case is the sum of theirs."""
        region = self.region
        settings = (own if self._is_labelled(j) else np.linspace(own[0], own[-1], _STEPS) for j, own in enumerate(box))
        most = sum(region.parts(j, own).max(axis=0) for j, own in enumerate(settings))
        return bool(np.all(most - region.bounds <= 1e-9))


def windows(search: Search, goals: Sequence[Goal], point: Floats) -> dict[str, Any] | None:
    """For each factor, two ends or a list of labels. None if even the point itself is not sure enough.

    All ranges grow together, as shares of what each factor could do alone. A label joins if it leaves them half of
    that. Then each end takes what room is left.
    """
    judge = _Judge(search, {response: goal for response, goal in enumerate(goals) if goal.bounded}, point)
    surfaces, box = search.surfaces, [point[[j]] for j in range(len(point))]
    if not judge.goals or not judge.holds(box):
        return None
    free = [j for j in search.space.free if j != judge.filler]
    alone = [_reach_alone(judge, j) if j in free else box[j] for j in range(len(point))]
    numeric = [j for j in free if j in surfaces.numeric]
    widest = _grown(judge, box, alone, numeric, _HALVINGS)
    box = [(own + far) / 2 if j in numeric else own for j, (own, far) in enumerate(zip(box, widest, strict=True))]
    for j in (j for j in free if j not in numeric):
        for label in np.setdiff1d(alone[j], box[j]):
            if judge.holds(wider := [*box[:j], np.union1d(box[j], [label]), *box[j + 1 :]]):
                box = wider
    has_more_labels = any(len(own) > 1 for j, own in enumerate(box) if j not in numeric)
    box = _grown(judge, box, alone, numeric, _HALVINGS) if has_more_labels else widest
    for j in numeric:
        for end in alone[j]:
            further = np.array([min(box[j][0], end), max(box[j][-1], end)])
            box = _grown(judge, box, [*box[:j], further, *box[j + 1 :]], [j], 2)
    if judge.filler is not None:
        box[judge.filler] = judge.filled(np.array([own[[-1, 0]] for own in box]).T)[:, judge.filler]
    return {f.name: f.window(own, centre) for f, own, centre in zip(surfaces.factors, box, point, strict=True)}


def _reach_alone(judge: _Judge, j: int) -> Floats:
    """The safe labels of one factor, or the ends of its safe stretch, with the others at the point."""
    settings = np.sort(np.append(judge.search.surfaces.along(judge.point, j, _STEPS)[:, j], judge.point[j]))
    line = np.where(np.arange(len(judge.point)) == j, settings[:, None], judge.point)
    values, unsafe = line[:, j], line[~judge.are_safe(line), j]
    if judge.search.surfaces.factors[j].categorical:
        return np.setdiff1d(values, unsafe)
    below, above = (
        unsafe[unsafe < judge.point[j]].max(initial=-np.inf),
        unsafe[unsafe > judge.point[j]].min(initial=np.inf),
    )
    return values[(below < values) & (values < above)][[0, -1]]


def _grown(judge: _Judge, box: Box, alone: Box, factors: list[int], halvings: int) -> Box:
    """A box with some ranges moved towards what each could be alone, by the largest share of the way that holds."""

    def moved(share: float) -> Box:
        return [own[[0, -1]] + share * (alone[j] - own[[0, -1]]) if j in factors else own for j, own in enumerate(box)]

    if all(np.array_equal(box[j][[0, -1]], alone[j]) for j in factors) or judge.holds(moved(1)):
        return moved(1)
    low, high = 0.0, 1.0
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if judge.holds(moved(middle)) else (low, middle)
    return moved(low)
