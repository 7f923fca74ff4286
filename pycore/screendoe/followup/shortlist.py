"""The settings that are best for some goals, or could well be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.goals import Goal
from screendoe.followup.improving import NOVELTY, Aims
from screendoe.followup.scope import Scope
from screendoe.linalg import Floats, Ints

SHORTLIST = 600
_FIRST_SAMPLE, _GENERATIONS, _PARENTS, _CHILDREN = 2000, 4, 60, 8
_BRED, _UNBRED = 350, 150  # of the shortlist
_LEADERS, _STOPS = 10, 9  # So many of the best each get so many settings on the way to them.
_HOPEFUL = 1.65  # A setting is also judged at so many standard errors from its mean, on the better side.


def shortlist(
    fits: Sequence[Fit], goals: Sequence[Goal], scope: Scope, given: Candidates | None, rng: np.random.Generator
) -> tuple[Candidates, Aims]:
    """Those among the `given`, or else some that are bred from a sample.

    Bred settings are all alike. So the sample's own best are kept too, and some on the way out to the very best.
    """
    levels = scope.levels(fine=True)
    pool = given if given is not None else scope.check_some(scope.sample(levels, _FIRST_SAMPLE, rng))
    bands = [np.vstack(own) for own in zip(*(_bands(fits, scope, part) for part in pool.in_parts()), strict=True)]
    aims = Aims.of(goals, [band[:, 0] for band in bands])
    if given is not None:
        return pool.take(_most_promising(aims, bands, SHORTLIST)), aims

    unbred = pool.take(_most_promising(aims, bands, _UNBRED))
    for _ in range(_GENERATIONS):
        children = _allowed(scope, _varied(pool.take(_most_promising(aims, bands, _PARENTS)), levels, rng))
        bands = [np.vstack(pair) for pair in zip(bands, _bands(fits, scope, children), strict=True)]
        pool = pool.followed_by(children)
        is_first = pool.are_first
        pool, bands = pool.take(is_first), [band[is_first] for band in bands]
    bred = pool.take(_most_promising(aims, bands, _BRED))
    leaders = bred.take(np.arange(min(len(bred), _LEADERS)))
    every = bred.followed_by(_allowed(scope, _on_the_way(scope, leaders, levels))).followed_by(unbred)
    return every.take(every.are_first), aims


def _allowed(scope: Scope, settings: Candidates) -> Candidates:
    settings = replace(settings, values=scope.totalled(settings.values))
    return settings.take(scope.allows(settings))


def _on_the_way(scope: Scope, settings: Candidates, levels: Sequence[Floats]) -> Candidates:
    """Settings on the straight way to each of some, from the nearest that is within the span of the old runs."""
    starts = scope.within_the_runs(settings).values
    shares = np.linspace(0, 1, _STOPS, endpoint=False)[:, None, None]
    values = np.vstack(list(starts + shares * (settings.values - starts)))
    return scope.at_levels(replace(settings, values=values), levels)


def _bands(fits: Sequence[Fit], scope: Scope, candidates: Candidates) -> list[Floats]:
    """For each response, its mean and the ends of an interval for that, in its own units."""
    bands = []
    for fit in fits:
        predictor, factors = fit.predictor, fit.predictor.sample.runs.factors
        coded = candidates.coded(factors)
        margins = _HOPEFUL * np.sqrt(predictor.mean_variances(coded))[:, None] * [0, -1, 1]
        band = predictor.scaling.bounded(predictor.mean(coded)[:, None] + margins)
        band[:, 1:].sort(axis=1)  # An inverse swaps the ends.
        unknown = NOVELTY * predictor.sample.observed.std() * np.linalg.norm(scope.novelty(candidates, factors), axis=1)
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
