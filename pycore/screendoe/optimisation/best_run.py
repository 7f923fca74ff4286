"""The best run so far, which a recommendation has to beat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.linalg import Floats
from screendoe.optimisation.objectives import MeanSearch
from screendoe.optimisation.search import Search

_OFF_TARGET = 0.05  # in coded units
_SAME_CANDIDATE = 1e-6  # Two candidates may be near each other, and still be different things.


@dataclass(frozen=True)
class BestRun:
    run: str  # its label
    settings: dict[str, Any]
    results: dict[str, float]
    # That the recommendation's true means are the more desirable. None if the two are one setting.
    chance_of_beating: float | None
    beats_the_prediction: bool  # whether its results are more desirable than those predicted at the recommendation
    censored: dict[str, str]  # "<" or ">", for each result that is only a limit
    has_better_outside: bool = False  # whether a run that breaks a limit, a range or a held setting did better


def best_run(search: Search, point: Floats) -> BestRun | None:
    """The best among the runs that have every response and that the search could have chosen. Bad runs do not count.

    With noise factors there is none, since a good result may only show that the noise was kind.
    """
    surfaces, space = search.surfaces, search.space
    if surfaces.noise:
        return None
    of_means = MeanSearch(surfaces, space, search.goals)
    results = [_results_by_run(fit) for fit in surfaces.fits]
    shared = [run for run in results[0] if all(run in each for each in results)]
    shared = [run for run in shared if _is_a_setting_of(search, dict(run[1]))]
    if not shared:
        return None
    points = np.array([surfaces.point(dict(settings)) for _, settings in shared])
    allowed = (space.region.excess(points) <= _OFF_TARGET / 2).all(axis=1)
    allowed &= (np.abs(points[:, space.free]) <= 1 + _OFF_TARGET).all(axis=1)
    for j, value in space.held.items():
        allowed &= np.abs(points[:, j] - value) <= _OFF_TARGET
    if not allowed.any():
        return None
    merits = of_means.merit(of_means.ramps_of({r: np.array([results[r][run] for run in shared]) for r in search.goals}))
    best = int(np.argmax(np.where(allowed, merits, -np.inf)))

    chance = None
    same_within = _OFF_TARGET / 2 if space.only is None else _SAME_CANDIDATE
    if np.abs(points[best] - point).max() > same_within:
        ours, theirs = search.merit_draws(np.array([point, points[best]])).T
        chance = float(np.mean(np.sign(np.round(ours - theirs, 12)) + 1) / 2)  # A tie counts as half.
    measured = {fit.response: each[shared[best]] for fit, each in zip(surfaces.fits, results, strict=True)}
    is_ahead = bool(merits[best] > of_means.merit(of_means.ramps(point[None]))[0] + 1e-13)
    label = shared[best][0]
    has_better_outside = bool(merits.max() > merits[best])
    return BestRun(
        label, surfaces.settings(points[best]), measured, chance, is_ahead, _censored(search, label), has_better_outside
    )


def _results_by_run(fit: Fit) -> dict[tuple[str, tuple[tuple[str, Any], ...]], float]:
    """The results by each run's label and settings, since the analyses may be of different tables."""
    runs, bad = fit.sample.runs, fit.answer.bad_runs
    columns = [factor.decode(x) for factor, x in zip(runs.factors, runs.coded.T, strict=True)]
    return {
        (label, tuple(sorted(zip(runs.names, values, strict=True)))): float(f"{y:.12g}")
        for row, (label, y, *values) in enumerate(zip(runs.numbers, fit.sample.observed, *columns, strict=True))
        if row not in bad
    }


def _censored(search: Search, label: str) -> dict[str, str]:
    samples = (fit.sample for fit in search.surfaces.fits)
    sides = {each.response: each.recorded.sides[each.runs.numbers.index(label)].sum() for each in samples}
    return {name: "<" if side < 0 else ">" for name, side in sides.items() if side}


def _is_a_setting_of(search: Search, settings: dict[str, Any]) -> bool:
    return all(
        factor.name in settings and (not factor.categorical or settings[factor.name] in factor.levels)
        for factor in search.surfaces.factors
    )
