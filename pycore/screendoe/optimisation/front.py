"""The trade-offs among several goals: the settings that no other beats on all of them.

Each of many weightings keeps the point whose largest weighted shortfall is least, which also finds the hollow parts of
a front. All of them breed from one population, as in Zhang and Li's MOEA/D.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.goals import Goal
from screendoe.linalg import Floats
from screendoe.optimisation.rounding import rounded
from screendoe.optimisation.space import Space
from screendoe.optimisation.surfaces import Surfaces

_WEIGHTINGS = 40
_GENERATIONS, _CHILDREN = 60, 6
_FIRST_STEP, _LAST_STEP = 0.8, 0.02  # in coded units
_TIE_BREAK = 1e-3  # the weight of the sum of the shortfalls, beside the largest
_LEAST_WEIGHT = 1e-4
_ALIKE = 0.005  # Points whose responses all differ by less than this share of their ranges count as one.


class Front(NamedTuple):
    """Sorted by the first response."""

    points: Floats
    means: Floats  # (points, goals)


def front(surfaces: Surfaces, space: Space, goals: Mapping[int, Goal], recommended: Floats) -> Front:
    """A goal's limits and its ideal do not count here, only its direction: higher, lower, or nearer to its target."""

    def means_at(points: Floats) -> Floats:
        return np.column_stack([surfaces.mean(r, points) for r in goals])

    def losses_at(points: Floats) -> Floats:
        return np.column_stack(
            [_losses(goal, own) for goal, own in zip(goals.values(), means_at(points).T, strict=True)]
        )

    rng, weights = np.random.default_rng(0), _weightings(len(goals))
    points = np.vstack([recommended, space.starts])
    losses = losses_at(points)
    ranges = np.maximum(np.ptp(losses, axis=0), 1e-300)
    can_move = space.only is None and bool(space.free)
    for step in np.geomspace(_FIRST_STEP, _LAST_STEP, _GENERATIONS if can_move else 0):
        kept = _chosen(losses, weights)
        children = _children(space, points[kept], step, rng)
        points, losses = np.vstack([points[kept], children]), np.vstack([losses[kept], losses_at(children)])
    points = points[np.unique(_chosen(losses, weights))]
    if can_move:
        points = np.array([rounded(space, point) for point in points])

    points = np.vstack([recommended, points])
    points = points[_are_unbeaten(losses_at(points))]
    points = points[_are_distinct(losses_at(points) / ranges)]
    means = means_at(points)
    order = np.argsort(means[:, 0], kind="stable")
    return Front(points[order], means[order])


def _losses(goal: Goal, means: Floats) -> Floats:
    if goal.aim == "target":
        assert goal.best is not None
        return np.abs(means - goal.best)
    return -means if goal.aim == "max" else means


def _weightings(goals: int) -> Floats:
    """Each goal alone, and then mixes of them."""
    if goals == 2:
        shares = np.linspace(0, 1, _WEIGHTINGS)
        weights = np.column_stack([shares, 1 - shares])
    else:
        weights = np.vstack([np.eye(goals), np.random.default_rng(0).dirichlet(np.ones(goals), _WEIGHTINGS)])
    return np.maximum(weights, _LEAST_WEIGHT)


def _chosen(losses: Floats, weights: Floats) -> NDArray[np.intp]:
    """For each weighting, its best point. A shortfall is scaled by the worst among the goals' own best points."""
    shortfalls = losses - losses.min(axis=0)
    extremes = shortfalls[shortfalls.argmin(axis=0)].max(axis=0)
    shortfalls /= np.maximum(extremes, np.maximum(_ALIKE * shortfalls.max(axis=0), 1e-300))
    largest = (shortfalls[:, None] * weights).max(axis=2)
    return (largest + _TIE_BREAK * shortfalls.mean(axis=1, keepdims=True)).argmin(axis=0)


def _children(space: Space, parents: Floats, step: float, rng: np.random.Generator) -> Floats:
    """Some move towards or away from another parent, and in each about two factors move at random."""
    children = parents.repeat(_CHILDREN, axis=0)
    others, count = parents[rng.integers(len(parents), size=len(children))], len(children)
    pulls = rng.uniform(-0.5, 0.5, count) * rng.integers(2, size=count)
    for j in space.free:
        factor, is_moved = space.region.factors[j], rng.random(count) < min(2 / len(space.free), 0.7)
        if factor.slides:
            moves = pulls * (others[:, j] - children[:, j]) + is_moved * rng.normal(0, step, count)
            children[:, j] = (children[:, j] + moves).clip(-1, 1)
        else:
            children[is_moved, j] = rng.choice(factor.coded_levels, is_moved.sum())
    return np.vstack([parents[:1], space.settable(children)])


def _are_unbeaten(losses: Floats) -> NDArray[np.bool_]:
    is_no_worse = (losses[:, None] <= losses).all(axis=2)
    is_better = (losses[:, None] < losses).any(axis=2)
    return np.count_nonzero(is_no_worse & is_better, axis=0) == 0


def _are_distinct(losses: Floats) -> NDArray[np.bool_]:
    """Of those that are alike, the first is kept."""
    is_kept = np.zeros(len(losses), bool)
    for row, own in enumerate(losses):
        is_kept[row] = (np.abs(losses[is_kept] - own).max(axis=1) > _ALIKE).all()
    return is_kept
