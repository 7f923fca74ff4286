"""The most desirable point: many starts climb one factor at a time, and the best are then polished by SLSQP.

Desirability is zero over most of the region and has a crease at each target, and either stops a plain optimiser. So a
point that breaks a limit is scored by its shortfall, and the polish has a variable below each goal's ramps.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize

from screendoe.analysis.fit import Fit
from screendoe.experiment.goals import Goal
from screendoe.linalg import Floats, Ints
from screendoe.optimisation.space import STARTS, Space
from screendoe.optimisation.surfaces import Surfaces

_POLISHED, _SWEEPS = 24, 8
_ROUNDINGS = 3  # of one polished point to the steps around it
_UNMET = -1e3  # below the logarithm of any desirability
_TINY = 1e-9
_NEAR = 0.15  # in coded units


class Search(ABC):
    """The search for the best point under complete goals, which are given by the places of their responses.

    It climbs the weighted geometric mean of some *aims*. Each is the lowest of its ramps, cut off at 0 and 1.
    """

    step = 1e-5  # of central differences
    precision = 1e-11  # at which a polish stops

    def __init__(
        self, surfaces: Surfaces, space: Space, goals: Mapping[int, Goal], weights: Floats, sides: Sequence[int]
    ) -> None:
        """Each aim has a weight, and so many `sides` or ramps."""
        self.surfaces, self.space, self.goals = surfaces, space, goals
        self.weights = weights / weights.sum()
        self.owners = np.repeat(np.arange(len(sides)), sides)
        self.firsts = np.cumsum(sides) - sides

    @abstractmethod
    def ramps(self, points: Floats) -> Floats:
        """A row for each ramp, and a column for each point."""

    @abstractmethod
    def merit_draws(self, points: Floats) -> Floats:
        """For each joint draw of the responses, the merit of each point."""

    @abstractmethod
    def each_goal(self, points: Floats) -> Floats:
        """A row for each goal, with its desirability at each point. That of a mean goes on past 0 and 1."""

    @abstractmethod
    def desirability(self, points: Floats) -> Floats:
        """That of all the goals together, at each point."""

    @abstractmethod
    def within(self, space: Space) -> Self:
        """The same search in another space."""

    def fits_of(self, response: int) -> list[Fit]:
        """The analyses whose findings bear on one goal."""
        return [self.surfaces.fits[response]]

    @property
    def fits(self) -> list[Fit]:
        return [fit for r in self.goals for fit in self.fits_of(r)]

    def merit(self, ramps: Floats) -> Floats:
        """The log of desirability, or below any of those the shortfall. Among equals, more margin is better."""
        each = np.minimum.reduceat(ramps, self.firsts)
        met, unmet = self.weights @ np.log(each.clip(_TINY**2, 1)), _UNMET - np.log1p(-each.clip(None, 0).sum(axis=0))
        return np.where(each.min(axis=0) > 0, met, unmet) + 1e-9 * (self.weights @ np.arctan(each))

    def score(self, points: Floats) -> Floats:
        """The merit of some points. Among equals, a setting nearer the centre is better."""
        return self.merit(self.ramps(points)) - 1e-13 * (points[:, self.space.sliding] ** 2).sum(axis=1)

    def best(self, share: float = 1.0) -> tuple[Floats, bool]:
        """The point, and whether it meets every limit. `share` scales the effort."""
        if (listed := self.space.only) is not None:
            scores = np.concatenate([self.score(part) for part in np.array_split(listed, len(listed) // 10_000 + 1)])
            return listed[scores.argmax()], bool(scores.max() > _UNMET / 2)
        return self.best_near(self.peaks(share))

    def peaks(self, share: float) -> list[Floats]:
        """The good points that are worth polishing, the best first."""
        at_runs = self.space.settable(self.surfaces.followed_runs)  # Their bumps are too narrow to be met by chance.
        points = self.climbed(np.vstack([self.space.starts[: int(STARTS * share)], at_runs]))
        return self.leaders(points, max(int(_POLISHED * share), 1))

    def leaders(self, points: Floats, count: int) -> list[Floats]:
        """The best of some points, passing over those that lie near a better one."""
        kept: list[Floats] = []
        for point in points[np.argsort(-self.score(points), kind="stable")]:
            if len(kept) < count and all(np.abs(point - other).max() > _NEAR for other in kept):
                kept.append(point)
        return kept

    def best_near(self, points: Sequence[Floats]) -> tuple[Floats, bool]:
        """Search as `best` does, but from some good points alone."""
        finalists = self.climbed(np.vstack([points[0], *map(self.polished, points)]))
        scores = self.score(finalists)
        return finalists[scores.argmax()], bool(scores.max() > _UNMET / 2)

    def climbed(self, points: Floats) -> Floats:
        points, scores, live = points.copy(), self.score(points), np.arange(len(points))
        for _ in range(_SWEEPS):
            before = scores[live]
            for j in self.space.free:
                moves = self.space.moves(points[live], j)
                tries = moves.reshape(-1, moves.shape[2])
                values = np.where(self.space.region.allows(tries), self.score(tries), -np.inf).reshape(moves.shape[:2])
                better = values.max(axis=1) > scores[live]
                points[live[better]] = moves[better, values.argmax(axis=1)[better]]
                scores[live[better]] = values.max(axis=1)[better]
            if not len(live := live[scores[live] > before + 1e-4]):
                break
        return points

    def polished(self, point: Floats) -> Floats:
        """Slid to the best place nearby. Any factors with steps then move onto those, and the rest slide again."""
        space, slid = self.space, self._slid(point)
        if not space.stepped:
            return slid
        around = np.vstack([point, space.steps_around(slid)])
        finalists = []
        for each in around[np.argsort(-self.score(around), kind="stable")[:_ROUNDINGS]]:
            held = {**space.held, **{j: each[j] for j in space.stepped}}
            finalists += [each, self.within(replace(space, held=held))._slid(each)]
        return finalists[self.score(np.array(finalists)).argmax()]

    def _slid(self, point: Floats) -> Floats:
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
        space, sliding, count = self.space, self.space.sliding, len(self.space.sliding)
        owned = np.vstack([np.eye(len(levels))[owners], np.zeros((space.smooth.sum(), len(levels)))])
        steps = self.step * np.eye(len(point))[sliding]

        def placed(values: Floats) -> Floats:
            moved = point.copy()
            moved[sliding] = values[:count].clip(-1, 1)
            return moved

        def room(points: Floats) -> Floats:
            return np.vstack([self.ramps(points), -space.region.excess(points).T[space.smooth]])

        def slack(values: Floats) -> Floats:
            return room(placed(values)[None])[:, 0] - owned @ values[count:]

        def slopes(values: Floats) -> Floats:
            around = room(placed(values) + np.vstack([steps, -steps]))
            return np.hstack([(around[:, :count] - around[:, count:]) / (2 * self.step), -owned])

        def objective(values: Floats) -> tuple[float, Floats]:
            value, gradient = loss(values[count:].clip(least, None))
            return value, np.r_[np.zeros(count), gradient]

        constraints: list[Any] = [{"type": "ineq", "fun": slack, "jac": slopes}]
        if blend := space.blend:  # A move must leave the sum of the shares as it is.
            spans = np.zeros(len(point))
            spans[blend.places] = np.ptp(blend.ends, axis=0) / blend.total
            row, start = np.r_[spans[sliding], np.zeros(len(levels))], np.r_[point[sliding], levels]
            if row.any():
                constraints.append({"type": "eq", "fun": lambda values: row @ (values - start), "jac": lambda _: row})

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP warns when it steps past a bound and back.
            found = minimize(
                objective,
                np.r_[point[sliding], levels],
                jac=True,
                method="SLSQP",
                bounds=space.box_around(point) + [(least, 1)] * len(levels),
                constraints=constraints,
                options={"maxiter": 60, "ftol": self.precision},
            )
        return space.pulled_back(placed(found.x), point) if np.isfinite(found.x).all() else point
