"""The most desirable point: many starts climb one factor at a time, and the best are then polished by SLSQP.

Desirability is zero over most of the region and has a crease at each target, and either stops a plain optimiser. So a
point that breaks a limit is scored by its shortfall, and the polish has a variable below each goal's ramps.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import linprog, minimize

from screendoe.errors import InputError
from screendoe.experiment.goals import Goal
from screendoe.linalg import Floats, Ints
from screendoe.optimisation.surfaces import Surfaces

_STARTS, _POLISHED, _STEPS, _SWEEPS = 300, 24, 11, 8
_CORNERS = 30
_UNMET = -1e3  # below the logarithm of any desirability
_TINY = 1e-9
_SLACK = 1e-9
_STEP = 1e-5  # of central differences


@dataclass(frozen=True, eq=False)
class Space:
    """The points that may be chosen."""

    surfaces: Surfaces
    held: Mapping[int, float]
    limits: Floats  # a row (a, b) for each limit a·x ≤ b

    @cached_property
    def free(self) -> list[int]:
        return [j for j in range(len(self.surfaces.factors)) if j not in self.held]

    @cached_property
    def sliding(self) -> list[int]:
        return [j for j in self.free if j in self.surfaces.numeric]

    def allows(self, points: Floats) -> Any:
        return np.all(points @ self.limits[:, :-1].T <= self.limits[:, -1] + _SLACK, axis=-1)

    @cached_property
    def starts(self) -> Floats:
        """Random points. Under limits they include mixtures of the region's corners, however thin it is."""
        rng, factors = np.random.default_rng(0), self.surfaces.factors
        points = rng.uniform(-1.3, 1.3, (_STARTS, len(factors))).clip(-1, 1)
        points[0] = 0
        if len(self.limits):
            bounds = [(self.held[j],) * 2 if j in self.held else (-1, 1) for j in range(len(factors))]
            aims = rng.normal(size=(_CORNERS, len(factors)))
            corners = [linprog(aim, self.limits[:, :-1], self.limits[:, -1], bounds=bounds).x for aim in aims]
            if any(corner is None for corner in corners):
                raise InputError(
                    "No setting within the ranges of the experiment meets the constraints"
                    + " and the fixed values" * bool(self.held)
                    + ". Loosen them, and check their units."
                )
            points[:, list(self.held)] = list(self.held.values())
            mixtures = rng.dirichlet(np.full(_CORNERS, 0.1), _STARTS) @ np.array(corners)
            points = np.where(self.allows(points)[:, None], points, mixtures)
        for j, factor in enumerate(factors):
            if j in self.held or factor.categorical:
                points[:, j] = self.held[j] if j in self.held else rng.choice(factor.coded_levels, _STARTS)
        return points

    def moves(self, points: Floats, j: int) -> Floats:
        """For each point, the values that one factor may try."""
        if (factor := self.surfaces.factors[j]).categorical:
            return np.tile(factor.coded_levels, (len(points), 1))
        slopes, room = self.limits[:, j], np.maximum(self.limits[:, -1] - points @ self.limits[:, :-1].T, 0)
        ends = points[:, [j]] + room[:, slopes != 0] / slopes[slopes != 0]
        low = ends[:, slopes[slopes != 0] < 0].max(axis=1, initial=-1)
        high = ends[:, slopes[slopes != 0] > 0].min(axis=1, initial=1)
        return np.linspace(low, high, _STEPS, axis=1)


class Search:
    """For complete goals, by the places of their responses."""

    def __init__(self, space: Space, goals: Mapping[int, Goal]) -> None:
        self.space, self.goals = space, goals
        self.weights = np.array([goal.weight for goal in goals.values()])
        self.weights /= self.weights.sum()
        sides = [len(goal.ramps(np.zeros(1))) for goal in goals.values()]
        self.owners, self.firsts = np.repeat(np.arange(len(goals)), sides), np.cumsum(sides) - sides

    def ramps(self, points: Floats) -> Floats:
        mean = self.space.surfaces.mean
        return np.array([ramp for r, goal in self.goals.items() for ramp in goal.ramps(mean(r, points))])

    def score(self, points: Floats) -> Floats:
        """The log of desirability. Among equals, more margin is better, and then a setting nearer the centre."""
        each = np.minimum.reduceat(self.ramps(points), self.firsts)
        met, unmet = self.weights @ np.log(each.clip(_TINY**2, 1)), _UNMET - np.log1p(-each.clip(None, 0).sum(axis=0))
        ties = 1e-9 * (self.weights @ np.arctan(each)) - 1e-13 * (points[:, self.space.sliding] ** 2).sum(axis=1)
        return np.where(each.min(axis=0) > 0, met, unmet) + ties

    def best(self, share: float = 1.0) -> tuple[Floats, bool]:
        """The point, and whether it meets every limit. `share` scales the effort."""
        points = self._climbed(self.space.starts[: int(_STARTS * share)])
        points = points[np.argsort(-self.score(points), kind="stable")]
        polished = [self._polished(point) for point in _spread_out(points, max(int(_POLISHED * share), 1))]
        finalists = np.vstack([points[:1], *polished])
        finalists = self._climbed(np.vstack([finalists[:1], finalists[self.space.allows(finalists)]]))
        scores = self.score(finalists)
        return finalists[scores.argmax()], bool(scores.max() > _UNMET / 2)

    def _climbed(self, points: Floats) -> Floats:
        points, scores, live = points.copy(), self.score(points), np.arange(len(points))
        for _ in range(_SWEEPS):
            before = scores[live]
            for j in self.space.free:
                moves = self.space.moves(points[live], j)
                tries = points[live].repeat(moves.shape[1], axis=0)
                tries[:, j] = moves.ravel()
                values = self.score(tries).reshape(moves.shape)
                better = values.max(axis=1) > scores[live]
                points[live[better], j] = moves[better, values.argmax(axis=1)[better]]
                scores[live[better]] = values.max(axis=1)[better]
            if not len(live := live[scores[live] > before + 1e-4]):
                break
        return points

    def _polished(self, point: Floats) -> Floats:
        """First to within all the limits, and then to the highest desirability."""
        if not self.space.sliding:
            return point
        if (lowest := self.ramps(point[None]).min()) <= 0.01:
            point = self._solved(point, np.array([lowest]), 0 * self.owners, -np.inf, lambda t: (-t[0], -np.ones(1)))
        each = np.minimum.reduceat(self.ramps(point[None]), self.firsts)[:, 0]
        if each.min() <= _TINY:
            return point
        return self._solved(
            point, each.clip(None, 1), self.owners, _TINY, lambda t: (-self.weights @ np.log(t), -self.weights / t)
        )

    def _solved(
        self,
        point: Floats,
        levels: Floats,
        owners: Ints,
        least: float,
        loss: Callable[[Floats], tuple[float, Floats]],
    ) -> Floats:
        """Minimise a `loss` of some `levels`, each of which must stay below the ramps that it owns."""
        sliding, (count, limits) = self.space.sliding, (len(self.space.sliding), self.space.limits)
        owned, steps = np.eye(len(levels))[owners], _STEP * np.eye(len(point))[sliding]

        def placed(values: Floats) -> Floats:
            moved = point.copy()
            moved[sliding] = values[:count].clip(-1, 1)
            return moved

        def slack(values: Floats) -> Floats:
            at = placed(values)
            return np.r_[self.ramps(at[None])[:, 0] - owned @ values[count:], limits[:, -1] - limits[:, :-1] @ at]

        def slopes(values: Floats) -> Floats:
            around = self.ramps(placed(values) + np.vstack([steps, -steps]))
            ramps = np.hstack([(around[:, :count] - around[:, count:]) / (2 * _STEP), -owned])
            return np.vstack([ramps, np.pad(-limits[:, sliding], ((0, 0), (0, len(levels))))])

        def objective(values: Floats) -> tuple[float, Floats]:
            value, gradient = loss(values[count:].clip(least, None))
            return value, np.r_[np.zeros(count), gradient]

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP warns when it steps past a bound and back.
            found = minimize(
                objective,
                np.r_[point[sliding], levels],
                jac=True,
                method="SLSQP",
                bounds=[(-1, 1)] * count + [(least, 1)] * len(levels),
                constraints={"type": "ineq", "fun": slack, "jac": slopes},
                options={"maxiter": 60, "ftol": 1e-11},
            )
        return placed(found.x) if np.isfinite(found.x).all() else point


def _spread_out(points: Floats, count: int) -> list[Floats]:
    """The first points, passing over those that lie near an earlier one."""
    kept: list[Floats] = []
    for point in points:
        if len(kept) < count and all(np.abs(point - other).max() > 0.15 for other in kept):
            kept.append(point)
    return kept
