"""What each factor does at an optimum: which to centre, how much each could still matter, and which way to go on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.analysis.judging.verdicts import IN_DOUBT
from screendoe.experiment.goals import Goal
from screendoe.linalg import Floats
from screendoe.optimisation.search import Search
from screendoe.optimisation.surfaces import Surfaces

Way = Literal["lower", "higher"]

# A factor hardly matters if its change of each response is surely below so many σ, or this share of its range.
HARDLY_SIGMAS, HARDLY_SHARE = 0.5, 0.05
_SURELY = 0.95
# A factor that was not found leaves its centre only if that is more likely to help than to harm by this much.
_NET_CHANCE = 1 / 3
_NEAR_AN_END = 0.5  # in coded units
_STEPS = 7


def acting_factors(fit: Fit) -> set[str]:
    """The factors of an effect that was found, is the likeliest of its aliases, or is clear in the user's model."""
    if fit.method == "given":
        own = fit.refit.sample
        tests = ((effect, fit.final_model.get(own.effect_names[effect])) for effect in fit.refit.effects)
        terms = [own.model.parents[effect] for effect, test in tests if test and test.p_value < fit.options.alpha]
    else:
        terms = [*fit.answer.found_terms, *fit.answer.aliased_terms]
    if fit.answer.blend_matters:
        terms.append(fit.sample.model.parts)
    return {fit.factors[j] for term in terms for j in term}


def known_factors(fit: Fit) -> set[str]:
    """The acting factors, those of the user's model, and a mixture's parts, which cannot be set one by one."""
    given = fit.refit.factors if fit.method == "given" else []
    return acting_factors(fit) | {fit.factors[j] for j in [*given, *fit.sample.model.parts]}


def unfound_factors(search: Search) -> list[int]:
    """The free factors that are not among the `known_factors` of any response."""
    known = {name for fit in search.surfaces.fits for name in known_factors(fit)}
    return [j for j in search.space.free if search.surfaces.names[j] not in known]


def likely_factors(fit: Fit) -> set[str]:
    """Those of which a conclusion would at least ask if they matter."""
    return {name for name, chance in zip(fit.factors, fit.answer.involvement, strict=True) if chance >= IN_DOUBT}


def is_in_doubt(surfaces: Surfaces, j: int) -> bool:
    """Whether a factor that was not found is among the `likely_factors` of any response."""
    name = surfaces.names[j]
    return any(name in likely_factors(fit) for fit in surfaces.fits if name in fit.factors)


def tidied(search: Search, point: Floats) -> tuple[Floats, list[int]]:
    """The best point without the moves that the runs do not bear out, and the factors that seem to do nothing.

    Those go as near their centres as the rules allow. Labels have no centre, and stay at their best guess. A flexible
    surface also sags a little between runs, so a factor that is near an end of its range may go to that end.
    """
    surfaces, space = search.surfaces, search.space
    is_flexible = any(fit.answer.is_flexible for fit in surfaces.fits)

    def is_idle(j: int) -> bool:
        has_only_small_terms = not is_flexible and not is_in_doubt(surfaces, j)
        if j not in surfaces.numeric or has_only_small_terms:
            return True
        return _net_chance(search, point, _centred(search, point, j)) < _NET_CHANCE

    idle = list(filter(is_idle, unfound_factors(search)))
    tidy, moved = point, list(idle)
    for j in idle:
        if j in surfaces.numeric:
            tidy = _centred(search, tidy, j)
    for j in space.sliding:
        if is_flexible and j not in idle and _NEAR_AN_END < abs(tidy[j]) < 1:
            at_end = np.where(np.arange(len(tidy)) == j, np.sign(tidy[j]), tidy)
            if space.region.allows(at_end[None])[0] and _net_chance(search, tidy, at_end) < _NET_CHANCE:
                tidy, moved = at_end, [*moved, j]
    if np.array_equal(tidy, point):
        return point, idle
    held = {**space.held, **{j: tidy[j] for j in moved}}
    tidy, is_met = Search(surfaces, replace(space, held=held), search.goals).best_near([tidy])
    return (tidy, idle) if is_met else (point, [])


def _centred(search: Search, point: Floats, j: int) -> Floats:
    """The point with one factor as near its centre as is allowed."""
    tries = np.vstack([search.surfaces.along(point, j), point])
    tries = tries[search.space.region.allows(tries)]
    return tries[np.argmin(np.abs(tries[:, j]))]


def merit_draws(search: Search, points: Floats) -> Floats:
    """For each joint draw of the responses, the merit of each point."""
    surfaces = search.surfaces
    values = {r: surfaces.fits[r].predictor.scaling.backward(surfaces.draws(r, points)).ravel() for r in search.goals}
    return search.merit(search.ramps_of(values)).reshape(-1, len(points))


def _net_chance(search: Search, point: Floats, other: Floats) -> float:
    """The chance that the first point is better, less the chance that it is worse."""
    if np.abs(point - other).max() < 1e-6:
        return 0.0
    here, there = merit_draws(search, np.array([point, other])).T
    return float(np.sign(np.round(here - there, 12)).mean())


def largest_changes(surfaces: Surfaces, point: Floats, j: int) -> tuple[dict[str, float], bool]:
    """The most that one factor could change each response from a point, in its units, and whether all are slight."""
    changes, are_slight, name = {}, True, surfaces.names[j]
    for r, fit in enumerate(surfaces.fits):
        if name not in fit.factors:
            continue
        predictor = fit.predictor
        change = float(np.quantile(np.ptp(surfaces.draws(r, surfaces.along(point, j, _STEPS)), axis=1), _SURELY))
        if name not in acting_factors(fit):  # Most models leave it out, which says nothing of its size.
            own = fit.factors.index(name)
            span = np.ptp(surfaces.coded(r, surfaces.along(point, j, 2))[:, own])
            change = max(change, float(span * fit.answer.sizes.limits[own]))
        are_slight &= change < max(HARDLY_SIGMAS * predictor.sigma, HARDLY_SHARE * np.ptp(predictor.sample.y))
        ends = surfaces.analysed(r, point[None]) + change * np.array([-0.5, 0.5])
        changes[fit.response] = float(np.ptp(predictor.scaling.bounded(ends))) if np.isfinite(change) else np.inf
    return changes, bool(are_slight)


def edges(search: Search, point: Floats, stated: Sequence[Goal]) -> Iterator[tuple[str, Way]]:
    """The factors that are at an end of their runs, and whose found effects say that it would be better beyond.

    A goal that was `stated` without a best value always asks for more, even at the most that these ranges can give.
    """
    surfaces = search.surfaces
    acting = [acting_factors(surfaces.fits[r]) for r in search.goals]
    asks_for_more = np.array([goal.best is None for goal in stated])
    for j in search.space.free:
        name, beyond = surfaces.names[j], point.copy()
        beyond[j] *= 1.01
        if j not in surfaces.numeric or abs(point[j]) < 1 - 1e-6 or _was_run_beyond(surfaces, point, j):
            continue
        if not search.space.region.allows(beyond[None])[0]:
            continue
        values = {r: surfaces.mean(r, np.array([point, beyond])) for r in search.goals}
        here, there = np.minimum.reduceat(search.ramps_of(values), search.firsts).T
        counts = np.array([name in own for own in acting])
        if len(here) > 1:  # At a target any one step does harm, so the responses that are on theirs are left out.
            counts &= asks_for_more | (here < 1 - 1e-6)
        if search.weights @ ((there - here) / here * counts) > 1e-6:
            yield name, "higher" if point[j] > 0 else "lower"


def _was_run_beyond(surfaces: Surfaces, point: Floats, j: int) -> bool:
    """Whether some run lies past this end, so that it is only the study that ends the range there."""
    for r, fit in enumerate(surfaces.fits):
        if surfaces.names[j] in fit.factors:
            own = fit.factors.index(surfaces.names[j])
            gaps = fit.sample.runs.coded[:, own] - surfaces.coded(r, point[None])[0, own]
            if (gaps * np.sign(point[j]) > 0.1).any():
                return True
    return False
