"""The best settings, and what a user needs to know about them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, compress
from typing import Any

import numpy as np

from screendoe.advice import command, option
from screendoe.analysis.checks.cautions import off_the_scale
from screendoe.analysis.fit import Fit
from screendoe.analysis.prediction.predictor import COLUMNS
from screendoe.errors import InputError, counted, listed
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.extrapolation import about_held, cautions_about
from screendoe.experiment.goals import Goal, overall
from screendoe.experiment.region import SLACK
from screendoe.experiment.rules import Rule, Total
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats
from screendoe.optimisation.best_run import BestRun, best_run
from screendoe.optimisation.influence import (
    Way,
    acting_factors,
    edges,
    is_in_doubt,
    largest_changes,
    tidied,
    unfound_factors,
)
from screendoe.optimisation.rounding import rounded
from screendoe.optimisation.search import Search
from screendoe.optimisation.space import Space
from screendoe.optimisation.surfaces import Surfaces
from screendoe.optimisation.windows import windows

_LIGHT = 0.25  # the share of the effort that a search for one response gets
_MOST_IN_CONFLICT = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Best:
    settings: dict[str, Any]
    predictions: dict[str, dict[str, float]]  # by response, with the keys of `Analysis.prediction`
    desirability: float
    desirabilities: dict[str, float]
    goals: dict[str, Goal]
    level: float
    probability: float | None  # that one new run meets every limit; None if there are none
    probabilities: dict[str, float]  # for each response that has a limit
    free_factors: tuple[str, ...]  # those that are shown to hardly matter
    # For each other factor of which no effect was seen, the most that it could still change each response.
    unseen_factors: dict[str, dict[str, float]]
    guessed_factors: tuple[str, ...]  # those that were not found, but may well matter
    edges: dict[str, Way]  # which way to go next
    best_run: BestRun | None  # None if no run has every response and keeps to the rules
    fixed: tuple[str, ...]
    constraints: tuple[str, ...]
    binding_constraints: tuple[str, ...]
    assumptions: tuple[str, ...]  # what the runs show of the region, where the study does not say
    binding_assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    settable: dict[str, Any] = field(repr=False)  # the settings, rounded
    search: Search = field(repr=False)
    point: Floats = field(repr=False)

    @property
    def surfaces(self) -> Surfaces:
        return self.search.surfaces

    @property
    def completed_goals(self) -> list[Goal]:
        return list(self.search.goals.values())

    @cached_property
    def windows(self) -> dict[str, Any] | None:
        """For each factor, the range or the labels within which every mean keeps to its limits, with 95% probability.

        They hold all together. None if no goal has a limit, or if even the recommended setting is not that sure.
        """
        return windows(self.search, list(self.goals.values()), self.surfaces.point(self.settable))


def find_best(
    fits: Sequence[Fit],
    goals: Sequence[Goal],
    fixed: Mapping[str, Any],
    constraints: Sequence[str],
    level: float,
    widen: bool = False,
    candidates: Candidates | None = None,
) -> Best:
    surfaces, space = _where_to_search(fits, fixed, constraints, widen or candidates is not None)
    passed_over: list[str] = []
    if candidates is not None:
        space, candidates, passed_over = _among(surfaces, space, candidates)
    names, rules = surfaces.responses, space.region.rules
    complete = [goal if goal.complete else goal.within(*_reach(surfaces, space, r)) for r, goal in enumerate(goals)]
    search = Search(surfaces, space, dict(enumerate(complete)))
    point, met = search.best()
    if not met:
        raise InputError(_conflict(search, goals))
    if candidates is None:
        point, idle = tidied(search, point)
        point = np.where(
            np.isin(range(len(point)), space.sliding), np.round(point, 11 if surfaces.blend else 10) + 0.0, point
        )
        settings, settable = surfaces.settings(point), surfaces.settings(rounded(space, point))
        binding, ways = _binding(search, point), dict(edges(search, point, goals))
    else:
        row = candidates.take([(space.starts == point).all(axis=1).argmax()])
        settings = settable = surfaces.settings(point) | {name: row.column(name)[0] for name in row.names}
        idle, binding, ways = unfound_factors(search), [], {}
    coded = [surfaces.coded(r, point[None]) for r in range(len(fits))]
    means = [surfaces.mean(r, point[None]) for r in range(len(fits))]
    for fit, at in zip(fits, coded, strict=True):
        if not fit.predictor.can_estimate(at)[0]:
            raise InputError(
                "With these "
                + option("terms")
                + f", {fit.response} cannot be estimated at a combination of levels that no run had. Leave out "
                + option("widen")
                + ", or forbid that combination in the study, or leave out that interaction."
            )
    chances = {
        fit.response: fit.predictor.chance_within(at, *goal.limits)
        for fit, at, goal in zip(fits, coded, goals, strict=True)
        if goal.bounded
    }
    changes = {j: largest_changes(surfaces, point, j) for j in unfound_factors(search)}
    unseen = [j for j in idle if not is_in_doubt(surfaces, j)]
    free = [j for j, (_, slight) in changes.items() if slight and space.region.allows(surfaces.along(point, j)).all()]
    held = {surfaces.names[j]: settings[surfaces.names[j]] for j in space.held}
    warnings = [*passed_over, *about_held(surfaces.factors, held), *space.region.idle_constraints(constraints)]
    warnings += _cautions(fits, coded)
    return Best(
        settings=settings,
        predictions={
            fit.response: dict(zip(COLUMNS, fit.predictor.band(x, None, level)[0].tolist(), strict=True))
            for fit, x in zip(fits, coded, strict=True)
        },
        desirability=float(overall(complete, means)[0]),
        desirabilities={n: float(g.desirability(y)[0]) for n, g, y in zip(names, complete, means, strict=True)},
        goals=dict(zip(names, goals, strict=True)),
        level=level,
        probability=math.prod(chances.values()) if chances else None,
        probabilities=chances,
        free_factors=tuple(surfaces.names[j] for j in free),
        unseen_factors={surfaces.names[j]: changes[j][0] for j in unseen if j not in free},
        guessed_factors=(*(surfaces.names[j] for j in changes if j not in (*unseen, *free)), *_idle_parts(search)),
        edges=ways,
        best_run=best_run(search, point),
        fixed=tuple(held),
        constraints=tuple(dict.fromkeys(rule.text for rule in rules if not rule.assumption)),
        binding_constraints=tuple(dict.fromkeys(rule.text for rule in binding if not rule.assumption)),
        assumptions=tuple(dict.fromkeys(rule.assumption for rule in rules if rule.assumption)),
        binding_assumptions=tuple(dict.fromkeys(rule.assumption for rule in binding if rule.assumption)),
        warnings=tuple(dict.fromkeys(warnings)),
        settable=settable,
        search=search,
        point=point,
    )


def _idle_parts(search: Search) -> list[str]:
    """The free parts of a mixture, if no response is known to depend on any part."""
    surfaces = search.surfaces
    parts = surfaces.blend.names if surfaces.blend else ()
    if any(fit.method == "given" or acting_factors(fit).intersection(parts) for fit in surfaces.fits):
        return []
    return [surfaces.names[j] for j in search.space.free if surfaces.names[j] in parts]


def _where_to_search(
    fits: Sequence[Fit], fixed: Mapping[str, Any], constraints: Sequence[str], widen: bool
) -> tuple[Surfaces, Space]:
    """What was only assumed gives way if it leaves nothing beside the `fixed` settings and the `constraints`."""
    filler = fits[0].sample.runs.filler
    if filler and filler.name in fixed:
        share = fixed[filler.name]
        constraints = [*constraints, f"{share} <= {filler.name} <= {share}"]
    for is_wide in dict.fromkeys([widen, True]):
        surfaces = Surfaces(fits, constraints, is_wide)
        given, named = surfaces.point(fixed), {name.casefold() for name in fixed}
        held = {j: given[j] for j, name in enumerate(surfaces.names) if name in fixed or name.casefold() in named}
        if len((space := Space(surfaces.region, held)).starts):
            return surfaces, space
    texts = listed(dict.fromkeys(rule.text for rule in space.region.rules))
    beside = " and the fixed values" if held else ""
    raise InputError(
        f"No setting within the ranges of the experiment meets the constraints{beside} ({texts}). Loosen them, and "
        "check their units."
    )


def _among(surfaces: Surfaces, space: Space, given: Candidates) -> tuple[Space, Candidates, list[str]]:
    """The space of those that the study allows and the runs can predict, those, and a warning of the rest."""
    known = np.ones(len(given), bool)
    for factor in surfaces.factors:
        if factor.categorical:
            known &= given.within(factor.name, factor.levels, is_range=False)
    points = given.coded(surfaces.factors)
    allowed = known & given.kept_by(surfaces.fits[0].sample.runs.study) & space.region.allows(np.nan_to_num(points))
    for j, value in space.held.items():
        allowed &= np.abs(points[:, j] - value) < 1e-9
    if not allowed.any():
        raise InputError("No candidate keeps to the study, the constraints and the fixed settings. Check their units.")
    unknown = (
        []
        if known.all()
        else [
            f"{counted(int((~known).sum()), 'candidate')} had a label that no run had, and so cannot be judged. "
            f"To try those, give them to {command('augment')}."
        ]
    )
    return replace(space, only=points[allowed]), given.take(allowed), unknown


def _binding(search: Search, point: Floats) -> list[Rule]:
    """The rules that the point lies on, and those that alone keep it from a better level of one factor."""
    space, region = search.space, search.space.region
    if not region.rules:
        return []
    lies_on = space.smooth & (region.excess(point[None])[0] > -1e-6)
    is_binding = lies_on.copy()
    for j in space.free:
        tries = search.surfaces.along(point, j)
        broken = region.excess(tries[search.score(tries) > search.score(point[None]) + 1e-4]) > SLACK
        is_binding |= broken[(broken & ~lies_on).sum(axis=1) == 1].any(axis=0)
    return [rule for rule in compress(region.rules, is_binding) if not isinstance(rule, Total)]


def _reach(surfaces: Surfaces, space: Space, response: int) -> tuple[float, float]:
    """The least and the most that it is predicted to be."""
    values = surfaces.mean(response, space.starts)
    middle, wide = float(np.median(values)), 100 * float(np.ptp(values)) + 1e-6 * float(np.abs(values).max()) + 1e-100
    ends = (Goal("min", None, middle - wide, middle + wide), Goal("max", middle - wide, middle + wide, None))
    points = np.array([Search(surfaces, space, {response: goal}).best(_LIGHT)[0] for goal in ends])
    least, most = surfaces.mean(response, points).tolist()
    return least, most


def _conflict(search: Search, goals: Sequence[Goal]) -> str:
    """Names the fewest goals that cannot be met together."""
    surfaces, space = search.surfaces, search.space

    def best_for(some: Sequence[int]) -> tuple[Floats, bool]:
        return Search(surfaces, space, {r: search.goals[r] for r in some}).best()

    names, limited = surfaces.responses, [r for r, goal in enumerate(goals) if goal.bounded]
    sets = (each for size in range(1, min(len(limited), _MOST_IN_CONFLICT + 1)) for each in combinations(limited, size))
    clash = next((each for each in sets if not best_for(each)[1]), tuple(limited))
    wanted = listed(goals[r].in_words(names[r]) for r in clash)
    where = "within the ranges of the experiment"
    if any(rule.assumption for rule in space.region.rules):
        where = "within the region of the runs (see " + option("widen") + ")"
    if space.held or not all(rule.assumption for rule in space.region.rules):
        where += " and your constraints"
    if len(clash) == 1:
        least, most = _reach(surfaces, space, clash[0])
        return (
            "No setting "
            + where
            + f" is predicted to give {wanted}: it can reach only {least:.5g} to {most:.5g}. Loosen "
            "that limit, or experiment over wider ranges."
        )
    point = best_for(clash)[0]
    nearest = listed(f"{names[r]} = {surfaces.mean(r, point[None])[0]:.5g}" for r in clash)
    return (
        "The goals conflict: no setting " + where + f" is predicted to give {wanted} together, though each can be met "
        f"without the rest. The nearest gives {nearest}. Loosen one of those limits."
    )


def _cautions(fits: Sequence[Fit], coded: Sequence[Floats]) -> Iterator[str]:
    for fit, at in zip(fits, coded, strict=True):
        yield from _about_the_effects(fit)
        yield from cautions_about(fit.sample.runs, fit.sample.planned, at, range(len(fit.factors)))
        yield from off_the_scale(fit.predictor, at)
        yield from _far_beyond_the_results(fit, at)
        yield from _below_zero(fit, at)
        yield from _fractions(fit.sample.runs, at[0])
        yield from fit.answer_warnings


def _about_the_effects(fit: Fit) -> Iterator[str]:
    if fit.method == "given":
        return
    if aliased := [term for term, verdict in fit.verdicts.items() if verdict == "aliased"]:
        yield (
            f"{fit.response} has an effect that the design cannot place among {listed(aliased)}, so the best "
            f"setting of those factors is a guess. Separate them with {command('augment')}."
        )
    elif not (fit.answer.found_terms or fit.answer.blend_matters):
        yield f"No effect on {fit.response} was found, so its optimum may only reflect noise. Add runs before you act."


def _far_beyond_the_results(fit: Fit, coded: Floats) -> Iterator[str]:
    y, mean = fit.sample.observed, float(fit.predictor.scaling.bounded(fit.predictor.mean(coded))[0])
    if fit.method != "known" and not y.min() - np.ptp(y) <= mean <= y.max() + np.ptp(y):
        limits = ", with censored ones at their limits" if fit.sample.recorded.sides.any() else ""
        yield (
            f"The prediction of {fit.response} is far beyond every result, which went from {y.min():.4g} to "
            f"{y.max():.4g}{limits}. It rests only on the form of the model, so make a run there before you rely on it."
        )


def _below_zero(fit: Fit, coded: Floats) -> Iterator[str]:
    mean, _, _, lowest, _ = fit.predictor.band(coded, None, 0.95)[0]
    is_declared = fit.sample.entry.bounds
    if fit.sample.observed.min() >= 0 > lowest and not is_declared:
        yield (
            f"The {'prediction' if mean < 0 else 'interval'} of {fit.response} goes below zero, which no result did. "
            f'If it cannot, give it bounds = [0, ""] in a study.'
        )


def _fractions(runs: Runs, coded: Floats) -> Iterator[str]:
    """Levels such as 1, 2, 3, 4 are often counts."""
    for factor, value in zip(runs.factors, coded, strict=True):
        is_declared = runs.study.factors.get(factor.name, FactorEntry()).range
        if factor.categorical or factor.total or is_declared:
            continue
        if factor.levels not in [tuple(range(1, n)) for n in range(4, 10)]:
            continue
        if abs((setting := float(factor.real(value))) - round(setting)) > 0.01:
            levels = ", ".join(f"{level:g}" for level in factor.levels)
            yield (
                f"{factor.name} was run only at whole numbers, and the best setting lies between two. If it is "
                f"a count, give it levels = [{levels}] in a study, which {command('study')} writes."
            )
