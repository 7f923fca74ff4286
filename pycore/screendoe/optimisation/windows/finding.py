"""The windows: a box around a safe point, which is the recommended one if that is safe. It need not be their centre."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from screendoe.analysis.prediction.predictor import JOINT_DRAWS
from screendoe.experiment.goals import Goal, with_limits
from screendoe.experiment.ruled import SLACK
from screendoe.linalg import Floats
from screendoe.optimisation.boxes import CERTAINTY, Box, BoxTest
from screendoe.optimisation.noise import noise_extremes
from screendoe.optimisation.rounding import rounded
from screendoe.optimisation.space import STARTS, Space
from screendoe.optimisation.surfaces import Surfaces
from screendoe.optimisation.windows.around import Around
from screendoe.optimisation.windows.cuts import Cuts, largest_within, with_new_cuts

_ROUNDS = 6  # of cuts
_SHRINKINGS = (1, 0.98, 0.95, 0.9, 0.8, 0.65, 0.5, 0.3, 0.1)  # shares of its widths, at which the last box is tried
_SWEEPS = 3  # over the factors, in the search for a safe point


class Windows(NamedTuple):
    ranges: dict[str, Any]  # for each factor that is set, two ends or a list of labels
    include_the_setting: bool  # False if the recommended setting is itself not sure enough


def windows(surfaces: Surfaces, space: Space, goals: Mapping[int, Goal], point: Floats) -> Windows | None:
    """None if no goal has a limit, or if no setting was found that is sure enough to keep to them."""
    test = BoxTest(surfaces, with_limits(goals))
    if not test.goals:
        return None
    around = Around(test, space, point)
    include_the_setting = around.at_the_point.assurance >= CERTAINTY
    if not include_the_setting:
        around = Around(test, space, _safest_point(test, space, point))
        if around.at_the_point.assurance < CERTAINTY:
            return None
    box = _largest(around)
    ranges = {
        f.name: f.window(box[j], around.point[j]) for j, f in enumerate(surfaces.factors) if j not in surfaces.noise
    }
    return Windows(ranges, include_the_setting)


def _safest_point(test: BoxTest, space: Space, point: Floats) -> Floats:
    """The one that has the most margin at the extremes of any noise, on all but the worst draws. It is rounded."""
    noise = list(test.surfaces.noise)
    extremes = noise_extremes(test.surfaces) if noise else np.empty((1, 0))

    def safest_of(points: Floats) -> Floats:
        units = points.repeat(len(extremes), axis=0)
        units[:, noise] = np.tile(extremes, (len(points), 1))
        margins = np.min([test.margins(side, units) for side in test.sides], axis=0)
        least = margins.reshape(JOINT_DRAWS, len(points), -1).min(axis=2)
        return points[np.quantile(least, 1 - CERTAINTY, axis=0).argmax()]

    point = safest_of(np.vstack([point, space.starts[:STARTS]]))
    if space.only is not None:
        return point
    for j in space.free * _SWEEPS:
        tries = space.moves(point[None], j)[0]
        point = safest_of(np.vstack([point, tries[space.region.allows(tries)]]))
    return rounded(space, point)


def _largest(around: Around) -> Box:
    """The point must hold. The ranges grow first, and give way to another level if that gains volume."""
    box = _grown(around, around.least_box)
    with_levels = _with_more_levels(around, box)
    return box if with_levels is box else max(with_levels, _grown(around, with_levels), key=around.log_volume)


def _grown(around: Around, start: Box) -> Box:
    """The box that holds with the widest ranges, and with the levels of one that does."""
    if not around.moving:
        return start
    box = around.with_ends(start, around.widest_ends)
    best = start
    cuts = [Cuts(np.empty(0, np.int64), np.empty((0, len(box)))) for _ in around.test.sides]
    if around.filler is not None:  # Its parts' whole ranges would not add up.
        box = largest_within(around, start, cuts)
    for round_number in range(_ROUNDS):
        lowest = around.lowest(box)
        if lowest.assurance >= CERTAINTY and around.keeps_the_rules(box):
            if not round_number:
                return around.rounded(box)
            best = max(best, box, key=around.log_volume)
        cuts = list(with_new_cuts(around, cuts, box, lowest))
        box = largest_within(around, box, cuts)
    for aim in sorted([box, best], key=around.log_volume, reverse=True):
        for share in _SHRINKINGS:
            tried = around.rounded(around.shrunk(aim, share))
            if aim is box and around.log_volume(tried) < around.log_volume(best):
                break
            if around.holds(tried):
                return tried
    return start


def _with_more_levels(around: Around, box: Box) -> Box:
    """Factors take turns to add a level. One is kept if the box still holds when it is shrunk to the old volume."""
    refused: set[tuple[int, float]] = set()
    while tries := [each for each in _next_levels(around, box) if each not in refused]:
        j, level = min(tries, key=lambda each: len(box[each[0]]))
        wider = [*box[:j], np.union1d(box[j], [level]), *box[j + 1 :]]
        tried = [wider]
        if around.moving:
            share = (len(box[j]) / len(wider[j])) ** (1 / len(around.moving))
            tried.append(around.rounded(around.shrunk(wider, share)))
        held = next(filter(around.holds, tried), None)
        if held is None:
            refused.add((j, level))
        else:
            box = held
    return box


def _next_levels(around: Around, box: Box) -> Iterator[tuple[int, float]]:
    """The labels that a box lacks, and the numeric levels next to its own."""
    for j in around.space.free:
        factor = around.test.surfaces.factors[j]
        if factor.slides:
            continue
        levels = factor.coded_levels
        lacking = levels[np.abs(levels[:, None] - box[j]).min(axis=1) > SLACK]
        if not factor.categorical:
            lacking = np.r_[lacking[lacking < box[j][0]][-1:], lacking[lacking > box[j][-1]][:1]]
        yield from ((j, level) for level in lacking.tolist())
