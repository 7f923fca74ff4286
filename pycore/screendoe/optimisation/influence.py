"""What each factor does at an optimum: which to centre, how much each could still matter, and which way to go on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.analysis.judging.verdicts import IN_DOUBT
from screendoe.experiment.goals import Goal
from screendoe.experiment.terms import Term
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


def acting_terms(fit: Fit) -> list[Term]:
    """The effects that were found, are the likeliest of their aliases, or are clear in the user's model."""
    if fit.method == "given":
        own = fit.refit.sample
        tests = ((effect, fit.final_model.get(own.effect_names[effect])) for effect in fit.refit.effects)
        return [own.model.parents[effect] for effect, test in tests if test and test.p_value < fit.options.alpha]
    return [*fit.answer.found_terms, *fit.answer.aliased_terms]


def acting_factors(fit: Fit) -> set[str]:
    """The factors of the `acting_terms`, and a mixture's parts if the blend matters."""
    terms = acting_terms(fit)
    if fit.answer.blend_matters:
        terms.append(fit.sample.model.parts)
    return {fit.factors[j] for term in terms for j in term}


def aliased_factors(fit: Fit) -> set[str]:
    """Those of every member of an active group of aliases, any of which may be the real effect."""
    if fit.method in ("given", "known"):
        return set()
    groups = [finding.group for finding in fit.answer.findings if finding.verdict == "aliased"]
    return {fit.factors[j] for group in groups for effect in group for j in fit.sample.model.parents[effect]}


def known_factors(fit: Fit) -> set[str]:
    """The acting factors, those of the user's model, and a mixture's parts, which cannot be set one by one."""
    given = fit.refit.factors if fit.method == "given" else []
    return acting_factors(fit) | {fit.factors[j] for j in [*given, *fit.sample.model.parts]}


def unfound_factors(search: Search) -> list[int]:
    """The free factors that are not among the `known_factors` of any response."""
    known = {name for fit in search.fits for name in known_factors(fit)}
    return [j for j in search.space.free if search.surfaces.names[j] not in known]


def likely_factors(fit: Fit) -> set[str]:
    """Those of which a conclusion would at least ask if they matter."""
    answer = fit.answer
    chances = answer.involvement
    if fit.method not in ("given", "known") and answer.polynomial is not answer.all_runs:
        chances = np.maximum(chances, answer.polynomial.involvement).tolist()  # A three-factor term can hide them.
    return {name for name, chance in zip(fit.factors, chances, strict=True) if chance >= IN_DOUBT}


def is_in_doubt(search: Search, j: int) -> bool:
    """Whether a factor that was not found is among the `likely_factors` of any response."""
    name = search.surfaces.names[j]
    return any(name in likely_factors(fit) for fit in search.fits if name in fit.factors)


def tidied(search: Search, point: Floats) -> tuple[Floats, list[int]]:
    """The best point without the moves that the runs do not bear out, and the factors that seem to do nothing.

    Those go as near their centres as the rules allow. Labels have no centre, and stay at their best guess. A flexible
    surface also sags a little between runs, so a factor that is near an end of its range may go to that end.
    """
    surfaces, space = search.surfaces, search.space
    is_flexible = any(fit.answer.is_flexible for fit in search.fits)

    def is_idle(j: int) -> bool:
        has_only_small_terms = not is_flexible and not is_in_doubt(search, j)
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
    tidy, is_met = search.within(replace(space, held=held)).best_near([tidy])
    return (tidy, idle) if is_met else (point, [])


def _centred(search: Search, point: Floats, j: int) -> Floats:
    """The point with one factor as near its centre as is allowed."""
    tries = np.vstack([search.space.on_steps(search.surfaces.along(point, j)), point])
    tries = tries[search.space.region.allows(tries)]
    return tries[np.argmin(np.abs(tries[:, j]))]


def _net_chance(search: Search, point: Floats, other: Floats) -> float:
    """The chance that the first point is better, less the chance that it is worse."""
    if np.abs(point - other).max() < 1e-6:
        return 0.0
    here, there = search.merit_draws(np.array([point, other])).T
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
    acting = [set[str]().union(*map(acting_factors, search.fits_of(r))) for r in search.goals]
    weights = np.array([goal.weight for goal in stated]) / sum(goal.weight for goal in stated)
    asks_for_more = np.array([goal.best is None for goal in stated])
    for j in search.space.free:
        name, beyond = surfaces.names[j], point.copy()
        beyond[j] *= 1.01
        if j not in surfaces.numeric or abs(point[j]) < 1 - 1e-6 or _was_run_beyond(surfaces, point, j):
            continue
        if not search.space.region.allows(beyond[None])[0]:
            continue
        here, there = search.each_goal(np.array([point, beyond])).T
        counts = np.array([name in own for own in acting])
        if len(here) > 1:  # At a target any one step does harm, so the responses that are on theirs are left out.
            counts &= asks_for_more | (here < 1 - 1e-6)
        if weights @ ((there - here) / here * counts) > 1e-6:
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
