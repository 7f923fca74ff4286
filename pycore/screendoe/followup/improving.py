"""What runs would bring towards the goals: noisy expected improvement, over the predictor's joint draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.construction.picking import Pick
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.goals import Goal
from screendoe.followup.scope import Scope
from screendoe.linalg import Floats, Ints

SHORTLIST = 600
_FIRST_SAMPLE, _GENERATIONS, _PARENTS, _CHILDREN = 2000, 4, 60, 8
_HOPEFUL = 0.9  # the level of the interval at whose better end a setting is judged for the shortlist
_NOVELTY = 0.5  # the size of an effect of which nothing is known, over the spread of the results
# Runs are worth making if they are expected to bring this many σ, and this share of the range of the results.
WORTH_SIGMAS, WORTH_SHARE = 0.2, 0.01


@dataclass(frozen=True)
class Aims:
    """Goals with all their ends. One that had no ideal stays `open`: more is always better."""

    goals: Sequence[Goal]
    open: Sequence[bool]

    @classmethod
    def of(cls, goals: Sequence[Goal], means: Sequence[Floats]) -> "Aims":
        pairs = zip(goals, means, strict=True)
        complete = [goal if goal.complete else goal.within(own.min(), own.max()) for goal, own in pairs]
        return cls(complete, [goal.best is None for goal in goals])

    def utility(self, values: Sequence[Floats]) -> Floats:
        """Desirability, which goes on below zero by the shortfall, so that a setting that is nearer counts for more."""
        each = np.array([np.min(goal.ramps(own), axis=0) for goal, own in zip(self.goals, values, strict=True)])
        total, met = sum(goal.weight for goal in self.goals), 1.0
        for goal, is_open, own in zip(self.goals, self.open, each, strict=True):
            met = met * own.clip(0, None if is_open else 1) ** (goal.weight / total)
        return met + each.clip(None, 0).sum(axis=0)

    def progress(self, response: int, values: Floats) -> Floats:
        """How near a response is to its ideal, in its own units. Only differences have a meaning."""
        goal = self.goals[response]
        assert goal.best is not None
        if goal.aim == "target":
            return -np.abs(values - goal.best)
        sign = 1 if goal.aim == "max" else -1
        return sign * values if self.open[response] else np.minimum(sign * values, sign * goal.best)


class Gain(NamedTuple):
    """By how much the recommendation after some runs is expected to beat that of today."""

    desirability: float
    by_response: dict[str, float]  # towards each goal, in its own units
    worthwhile: bool


@dataclass(frozen=True, eq=False)
class Improvement:
    """Runs are worth what they add to the best true value among all runs, old and new, on average over the draws."""

    fits: Sequence[Fit]
    aims: Aims
    scope: Scope
    candidates: Candidates
    incumbents: Candidates  # the old runs that are still allowed
    seed: int

    @cached_property
    def _draws(self) -> list[Floats]:
        """Draws of each response, on the scale of its analysis, at the candidates and then at the incumbents."""
        points, rng, every = self.candidates.followed_by(self.incumbents), np.random.default_rng(self.seed), []
        for place, fit in enumerate(self.fits):
            factors = fit.predictor.sample.runs.factors
            coded, novel = points.coded(factors), self.scope.novelty(points, factors)
            draws = fit.predictor.draws(coded, self.seed + place)
            draws += rng.normal(0, _novel_size(fit), (len(draws), novel.shape[1])) @ novel.T
            every.append(draws - draws.mean(axis=0) + fit.predictor.mean(coded))
        return every

    def _turned_back(self, values: Sequence[Floats]) -> list[Floats]:
        return [fit.predictor.scaling.bounded(own) for fit, own in zip(self.fits, values, strict=True)]

    @cached_property
    def _utilities(self) -> Floats:
        return self.aims.utility(self._turned_back(self._draws))

    @cached_property
    def predicted(self) -> Floats:
        """The utility of each candidate and then each incumbent, at its predicted means."""
        return self.aims.utility(self._turned_back([draws.mean(axis=0) for draws in self._draws]))

    def gains(self, picks: Sequence[Pick], group: int) -> Floats:
        new, old = np.hsplit(self._utilities, [len(self.candidates)])
        held = np.hstack([old, new[:, [pick.row for pick in picks]], new.min(axis=1, keepdims=True)]).max(axis=1)
        # Where no draw is improved on, a setting that is predicted better is still the better one.
        return np.maximum(new - held[:, None], 0).mean(axis=0) + 1e-6 * np.arctan(self.predicted[: new.shape[1]])

    def expected_gain(self, picks: Sequence[Pick]) -> Gain:
        """Each draw is taken for the truth, the runs are simulated, and a setting is chosen again."""
        today, later = self.recommended_today, self._recommended_after([pick.row for pick in picks])
        truths, rows = self._turned_back(self._draws), np.arange(len(later))
        gains, is_worth = {}, False
        for place, (fit, truth) in enumerate(zip(self.fits, truths, strict=True)):
            progress = self.aims.progress(place, truth)
            gains[fit.response] = float(np.mean(progress[rows, later] - progress[:, today]))
            is_worth |= gains[fit.response] >= self._least_worth(place, today)
        overall = float(np.mean(self._utilities[rows, later] - self._utilities[:, today]))
        if overall <= 0:  # Knowing more cannot hurt on average, so this is only the noise of the draws.
            return Gain(0.0, dict.fromkeys(gains, 0.0), False)
        return Gain(overall, gains, bool(is_worth))

    def _least_worth(self, response: int, setting: int) -> float:
        predictor, mean = self.fits[response].predictor, self._draws[response][:, setting].mean()
        sigma = np.ptp(predictor.scaling.backward(mean + predictor.sigma * np.array([-0.5, 0.5])))
        return float(max(WORTH_SIGMAS * sigma, WORTH_SHARE * np.ptp(predictor.sample.observed)))

    @cached_property
    def recommended_today(self) -> int:
        """The best that is predicted within the span of the old runs."""
        values, old = self.candidates.followed_by(self.incumbents).values, self.scope.made.values
        inside = ((old.min(axis=0) <= values) & (values <= old.max(axis=0))).all(axis=1)
        return int(np.argmax(np.where(inside, self.predicted, -np.inf) if inside.any() else self.predicted))

    def _recommended_after(self, rows: list[int]) -> Ints:
        """The setting that would be recommended after these runs, for each draw.

        The means are updated linearly, by the covariances of the other half of the draws.
        """
        rng, updated = np.random.default_rng(self.seed + 1), []
        for fit, draws in zip(self.fits, self._draws, strict=True):
            errors = fit.predictor.sigma**2 * (np.eye(len(rows)) + 1)  # The new block shifts by about σ.
            departures, halves = draws - draws.mean(axis=0), []
            for own, other in (np.array_split(departures, 2), np.array_split(departures, 2)[::-1]):
                results = own[:, rows] + rng.normal(size=(len(own), len(rows))) @ np.linalg.cholesky(errors).T
                across = other[:, rows].T @ other / len(other)
                halves.append(results @ np.linalg.solve(across[:, rows] + errors, across))
            updated.append(draws.mean(axis=0) + np.vstack(halves))
        return self.aims.utility(self._turned_back(updated)).argmax(axis=1)


def _novel_size(fit: Fit) -> float:
    return _NOVELTY * float(fit.predictor.sample.y.std())


def shortlist(
    fits: Sequence[Fit], goals: Sequence[Goal], scope: Scope, given: Candidates | None, rng: np.random.Generator
) -> tuple[Candidates, Aims]:
    """The settings that are best, or could well be: among those `given`, or else found by breeding from a sample."""
    levels = scope.levels(fine=True)
    pool = scope.check_some(given if given is not None else scope.sample(levels, _FIRST_SAMPLE, rng))
    bands = _bands(fits, scope, pool)
    aims = Aims.of(goals, [band[:, 0] for band in bands])
    for _ in range(_GENERATIONS if given is None else 0):
        parents = pool.take(_most_promising(aims, bands, _PARENTS))
        children = _varied(parents, levels, rng)
        children = replace(children, values=scope.totalled(children.values))
        children = children.take(scope.allows(children))
        bands = [np.vstack(pair) for pair in zip(bands, _bands(fits, scope, children), strict=True)]
        pool = pool.followed_by(children)
        distinct = np.sort(np.unique(pool.values, axis=0, return_index=True)[1])
        pool, bands = pool.take(distinct), [band[distinct] for band in bands]
    return pool.take(_most_promising(aims, bands, SHORTLIST)), aims


def _bands(fits: Sequence[Fit], scope: Scope, candidates: Candidates) -> list[Floats]:
    """For each response, its mean and the ends of an interval for that, in its own units."""
    bands = []
    for fit in fits:
        predictor, factors = fit.predictor, fit.predictor.sample.runs.factors
        band = predictor.band(candidates.coded(factors), None, _HOPEFUL)[:, :3]
        unknown = (
            _NOVELTY * predictor.sample.observed.std() * np.linalg.norm(scope.novelty(candidates, factors), axis=1)
        )
        bands.append(band + unknown[:, None] * [0, -1, 1])
    return bands


def _most_promising(aims: Aims, bands: Sequence[Floats], count: int) -> Ints:
    """A quarter by their means, and the rest by the best that they could well be."""
    hopes = []
    for goal, band in zip(aims.goals, bands, strict=True):
        ideal = {"max": np.inf, "min": -np.inf}.get(goal.aim, goal.best or 0.0)
        hopes.append(np.clip(ideal, band[:, 1], band[:, 2]))
    likely = aims.utility([band[:, 0] for band in bands])
    by_mean, by_hope = np.argsort(-likely, kind="stable"), np.lexsort([-likely, -aims.utility(hopes)])
    return np.array(list(dict.fromkeys([*by_mean[: count // 4].tolist(), *by_hope[:count].tolist()]))[:count])


def _varied(parents: Candidates, levels: Sequence[Floats], rng: np.random.Generator) -> Candidates:
    """Several copies of each, in which about two factors move: to a level nearby, or to any."""
    values = parents.values.repeat(_CHILDREN, axis=0)
    for j, own in enumerate(levels):
        nearby = np.searchsorted(own, values[:, j]) + rng.integers(-2, 3, len(values))
        places = np.where(rng.random(len(values)) < 0.5, nearby, rng.integers(-1, len(own) + 1, len(values)))
        is_moved = rng.random(len(values)) < min(2 / len(levels), 0.6)
        values[:, j] = np.where(is_moved, own[places.clip(0, len(own) - 1)], values[:, j])
    return Candidates(parents.factors, values)
