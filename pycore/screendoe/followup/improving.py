"""What runs would bring towards the goals: noisy expected improvement, over the predictor's joint draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.goals import Goal
from screendoe.experiment.impossible.guesses import failing_draws
from screendoe.followup.picking import Information, Pick
from screendoe.followup.scope import Scope
from screendoe.linalg import Floats, Ints

NOVELTY = 0.5  # the size of an effect of which nothing is known, over the spread of the results
_LEADERS, _CONTENDERS = 3, 30  # The settings that are most often among a draw's few leaders contend to be the best.
_OWN_DEPARTURE = 0.8  # of a listed candidate from the surface, in σ
_NEW_BLOCK = 1.0  # the variance of its shift, in σ²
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
    are_listed: bool  # whether the candidates are the user's own. Each is then a thing apart, however like another.

    @cached_property
    def _points(self) -> Candidates:
        """The candidates, the incumbents, and last the runs that are under way."""
        return self.candidates.followed_by(self.incumbents).followed_by(self.scope.pending)

    @property
    def _pending_rows(self) -> list[int]:
        return list(range(len(self.candidates) + len(self.incumbents), len(self._points)))

    @cached_property
    def _draws(self) -> list[Floats]:
        """Draws of each response at the `_points`, on the scale of its analysis."""
        rng, every = np.random.default_rng(self.seed), []
        for place, fit in enumerate(self.fits):
            factors = fit.predictor.sample.runs.factors
            coded = self._points.coded(factors)
            novel = self.scope.novelty(self._points, factors)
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
        """The utility of each of the `_points`, at its predicted means."""
        return self.aims.utility(self._turned_back([draws.mean(axis=0) for draws in self._draws]))

    @cached_property
    def _utilities_if_made(self) -> Floats:
        """Each draw also has its own region in which runs fail, and a run there brings nothing."""
        utilities = (
            self.aims.utility(self._turned_back(self._with_own_departures)) if self.are_listed else self._utilities
        )
        fails = failing_draws(self.scope.old, self._points, len(utilities))
        return np.where(fails, utilities.min(axis=1, keepdims=True), utilities)

    @property
    def _with_own_departures(self) -> list[Floats]:
        """The draws, in which each setting that is not yet run departs from the surface as the runs seem to."""
        rng, is_new, every = np.random.default_rng(self.seed + 2), ~self._points.are_among(self.scope.made), []
        for fit, draws in zip(self.fits, self._draws, strict=True):
            size = 0 if fit.sample.family.kind == "known" else _OWN_DEPARTURE * fit.predictor.sigma
            every.append(draws + size * is_new * rng.normal(size=draws.shape))
        return every

    def _margins(self, picks: Sequence[Pick]) -> Floats:
        """In each draw, by how much each candidate beats every run: those made, those under way and the picks."""
        new, old = np.hsplit(self._utilities_if_made, [len(self.candidates)])
        held = np.hstack([old, new[:, [pick.row for pick in picks]], new.min(axis=1, keepdims=True)]).max(axis=1)
        return new - held[:, None]

    def improvements(self, picks: Sequence[Pick]) -> Floats:
        return np.maximum(self._margins(picks), 0).mean(axis=0)

    def gains(self, picks: Sequence[Pick], group: int) -> Floats:
        """Where no draw is improved on, a setting that is predicted better is still the better one."""
        return self.improvements(picks) + 1e-6 * (2 + np.arctan(self.predicted[: len(self.candidates)]))

    @property
    def chances_of_improving(self) -> Floats:
        return (self._margins([]) > 0).mean(axis=0)

    def about_the_contenders(self) -> list[Information]:
        """For each measured response, what runs tell of the differences among the settings that may be the best."""
        leaders = np.argsort(-self._utilities, axis=1, kind="stable")[:, :_LEADERS]
        counts = np.bincount(leaders.ravel(), minlength=len(self._points))
        contenders = np.argsort(-counts, kind="stable")[:_CONTENDERS]
        weights, criteria = counts[contenders] / counts[contenders].sum(), []
        for fit, draws in zip(self.fits, self._draws, strict=True):
            if fit.sample.family.kind == "known":
                continue
            # Each draw stands as one coefficient, with a variance of 1.
            rows = (draws - draws.mean(axis=0)).T / (fit.predictor.sigma * np.sqrt(len(draws)))
            targets = np.sqrt(weights)[:, None] * (rows[contenders] - weights @ rows[contenders])
            known = Information(rows[: len(self.candidates)], np.eye(len(draws)), targets, _NEW_BLOCK)
            criteria.append(known.after(rows[self._pending_rows]))
        return criteria

    def expected_gain(self, picks: Sequence[Pick]) -> Gain:
        """Each draw is taken for the truth, the runs are simulated, and a setting is chosen again.

        What the runs under way will bring anyway does not count.
        """
        today, pending = self.recommended_today, self._pending_rows
        later = self._recommended_after([*pending, *(pick.row for pick in picks)])
        without = self._recommended_after(pending) if pending else today
        truths, rows = self._turned_back(self._draws), np.arange(len(later))
        gains, is_worth = {}, False
        for place, (fit, truth) in enumerate(zip(self.fits, truths, strict=True)):
            progress = self.aims.progress(place, truth)
            gains[fit.response] = float(np.mean(progress[rows, later] - progress[rows, without]))
            is_worth |= gains[fit.response] >= self._least_worth(place, today)
        overall = float(np.mean(self._utilities[rows, later] - self._utilities[rows, without]))
        if overall <= 0:  # Knowing more cannot hurt on average, so this is only the noise of the draws.
            return Gain(0.0, dict.fromkeys(gains, 0.0), False)
        return Gain(overall, gains, bool(is_worth))

    @property
    def is_held_back_by_failures(self) -> bool:
        """Whether it would be worth much to get halfway from today's best setting to some impossible run."""
        if not self.scope.old.impossible:
            return False
        today = self._points.take([self.recommended_today])
        settings = today.followed_by(self.scope.halfway_to_failures(today))
        links = [fit.predictor.mean(settings.coded(fit.predictor.sample.runs.factors)) for fit in self.fits]
        means = self._turned_back(links)
        best = int(self.aims.utility(means).argmax())
        for response, own in enumerate(means):
            progress = self.aims.progress(response, own)
            if progress[best] - progress[0] >= self._least_worth(response, self.recommended_today):
                return True
        return False

    def _least_worth(self, response: int, setting: int) -> float:
        predictor, mean = self.fits[response].predictor, self._draws[response][:, setting].mean()
        sigma = np.ptp(predictor.scaling.backward(mean + predictor.sigma * np.array([-0.5, 0.5])))
        return float(max(WORTH_SIGMAS * sigma, WORTH_SHARE * np.ptp(predictor.sample.observed)))

    @cached_property
    def recommended_today(self) -> int:
        """The best that is predicted within the span of the old runs."""
        values, old = self._points.values, self.scope.made.values
        inside = ((old.min(axis=0) <= values) & (values <= old.max(axis=0))).all(axis=1)
        return int(np.argmax(np.where(inside, self.predicted, -np.inf) if inside.any() else self.predicted))

    def _recommended_after(self, rows: list[int]) -> Ints:
        """The setting that would be recommended after these runs, for each draw.

        The means are updated linearly, by the covariances of the other half of the draws.
        """
        rng, updated = np.random.default_rng(self.seed + 1), []
        for fit, draws in zip(self.fits, self._draws, strict=True):
            errors = fit.predictor.sigma**2 * (np.eye(len(rows)) + _NEW_BLOCK)
            departures, halves = draws - draws.mean(axis=0), []
            for own, other in (np.array_split(departures, 2), np.array_split(departures, 2)[::-1]):
                results = own[:, rows] + rng.normal(size=(len(own), len(rows))) @ np.linalg.cholesky(errors).T
                across = other[:, rows].T @ other / len(other)
                halves.append(results @ np.linalg.solve(across[:, rows] + errors, across))
            updated.append(draws.mean(axis=0) + np.vstack(halves))
        return self.aims.utility(self._turned_back(updated)).argmax(axis=1)


def _novel_size(fit: Fit) -> float:
    return NOVELTY * float(fit.predictor.sample.y.std())
