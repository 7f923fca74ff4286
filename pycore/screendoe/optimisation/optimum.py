"""The best settings, and what a user needs to know about them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from screendoe.advice import option
from screendoe.analysis.fit import Fit
from screendoe.analysis.prediction.predictor import COLUMNS
from screendoe.errors import InputError
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.extrapolation import about_held
from screendoe.experiment.goals import Goal, with_limits
from screendoe.experiment.ruled import SLACK
from screendoe.experiment.rules import Rule, Total
from screendoe.linalg import Floats
from screendoe.optimisation.best_run import BestRun, best_run
from screendoe.optimisation.capability import Capability, ResponseUnits, capability
from screendoe.optimisation.cautions import about_impossible_runs, about_noise, cautions_at, check_noise
from screendoe.optimisation.front import Front, front
from screendoe.optimisation.influence import (
    Way,
    acting_factors,
    aliased_factors,
    edges,
    is_in_doubt,
    largest_changes,
    tidied,
    unfound_factors,
)
from screendoe.optimisation.noise import NoiseEffect, noise_effects
from screendoe.optimisation.objectives import search_for
from screendoe.optimisation.production import Interval, Production
from screendoe.optimisation.reach import can_be_met, conflict, reach
from screendoe.optimisation.rounding import rounded
from screendoe.optimisation.search import Search
from screendoe.optimisation.space import Space
from screendoe.optimisation.surfaces import Surfaces
from screendoe.optimisation.where import among_candidates, check_estimable, where_to_search
from screendoe.optimisation.windows.finding import Windows, windows

_DECIMALS, _PART_DECIMALS = 10, 11  # of coded settings. A mixture's parts need more, to keep their total.
_ON_A_RULE = 1e-6  # in the rule's own unit
_BETTER_BY = 1e-4  # in the log of desirability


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
    production: Production = field(repr=False)
    idle: tuple[int, ...] = field(repr=False)  # the places of the factors that seem to do nothing
    point: Floats = field(repr=False)

    @property
    def surfaces(self) -> Surfaces:
        return self.search.surfaces

    @property
    def completed_goals(self) -> list[Goal]:
        return list(self.search.goals.values())

    @property
    def _placed_goals(self) -> dict[int, Goal]:
        return dict(enumerate(self.goals.values()))

    @property
    def noise_factors(self) -> tuple[str, ...]:
        """Those that production does not set, and that therefore have no setting here."""
        return tuple(self.surfaces.names[j] for j in self.surfaces.noise)

    @cached_property
    def noise_effects(self) -> tuple[NoiseEffect, ...]:
        """What each noise factor was found to do to each response, and which factors calm it."""
        return tuple(noise_effects(self.surfaces, self.point))

    @cached_property
    def _capability(self) -> Capability:
        return capability(self.production, self.point, self._placed_goals, self.level)

    @property
    def in_spec(self) -> float | None:
        """The share of single units that meet every limit, or None if no goal has one."""
        return self._capability.in_spec

    @property
    def chance_of_a_unit(self) -> float | None:
        """That the next one meets every limit. It is below `in_spec` where the share could be far lower."""
        return self._capability.chance

    def in_spec_at(self, point: Floats) -> float:
        """`in_spec` at another point, from fewer units. Some goal must have a limit."""
        return self.production.rough_share(point, with_limits(self._placed_goals))

    @property
    def in_spec_interval(self) -> Interval | None:
        return self._capability.in_spec_interval

    @property
    def capability(self) -> dict[str, float]:
        """The Cpk of each measured response that has a limit."""
        return {name: own.cpk for name, own in self.in_production.items() if own.cpk is not None}

    @property
    def in_production(self) -> dict[str, ResponseUnits]:
        """For each response: its share in specification, its Cpk, their intervals, its sd, and the sources of that."""
        return self._capability.responses

    @property
    def in_spec_if_halved(self) -> dict[str, float]:
        """For each factor with a tolerance, what `in_spec` would be with half its sd. The best comes first."""
        return self._capability.if_halved

    @cached_property
    def found_windows(self) -> Windows | None:
        return windows(self.surfaces, self.search.space, self._placed_goals, self.surfaces.point(self.settable))

    @property
    def windows(self) -> dict[str, Any] | None:
        """For each factor, the range or the labels within which every mean keeps to its limits, with 95% probability.

        They hold all together, wherever any noise falls. None if no goal has a limit, or if no setting is that sure.
        """
        return self.found_windows.ranges if self.found_windows else None

    @cached_property
    def found_front(self) -> Front | None:
        """Factors that seem to do nothing stay as they are recommended, or the front would follow their noise."""
        if len(self.goals) < 2:
            return None
        space, point = self.search.space, self.point
        if space.only is None:
            point = self.surfaces.point(self.settable)
            space = replace(space, held={**space.held, **{j: point[j] for j in self.idle}})
        return front(self.surfaces, space, self._placed_goals, point)


def find_best(
    fits: Sequence[Fit],
    spreads: Sequence[Fit | None],
    goals: Sequence[Goal],
    fixed: Mapping[str, Any],
    constraints: Sequence[str],
    level: float,
    widen: bool = False,
    candidates: Candidates | None = None,
) -> Best:
    """The `spreads` are the analyses of each response's readings, where it has several."""
    surfaces, space = where_to_search(fits, fixed, constraints, widen or candidates is not None)
    passed_over: list[str] = []
    if candidates is not None:
        space, candidates, passed_over = among_candidates(surfaces, space, candidates)
    check_noise(surfaces)
    names, rules = surfaces.responses, space.region.rules
    complete = [goal if goal.complete else goal.within(*reach(surfaces, space, r)) for r, goal in enumerate(goals)]
    production = Production.of_units(surfaces, spreads)
    search = search_for(production, space, dict(enumerate(complete)))
    point, met = search.best()
    if not met or not can_be_met(search, point):
        raise InputError(conflict(search, goals))
    if candidates is None:
        point, idle = tidied(search, point)
        point = _without_float_dust(space, point)
        settings, settable = surfaces.settings(point), surfaces.settings(rounded(space, point))
        binding, ways = _binding(search, point), dict(edges(search, point, goals))
    else:
        row = candidates.take([(space.starts == point).all(axis=1).argmax()])
        settings = settable = surfaces.settings(point) | {
            name: row.column(name)[0] for j, name in enumerate(row.names) if j not in surfaces.noise
        }
        idle, binding, ways = unfound_factors(search), [], {}
    remedy = "Leave out " + option("widen") + ", or forbid that combination in the study"
    check_estimable(surfaces, point[None], remedy)
    coded = [surfaces.coded(r, point[None]) for r in range(len(fits))]
    bands, probability, probabilities = _of_one_run(surfaces, point, goals, level)
    changes = {j: largest_changes(surfaces, point, j) for j in unfound_factors(search)}
    unseen = [j for j in idle if not is_in_doubt(search, j)]
    free = [j for j, (_, slight) in changes.items() if slight and space.region.allows(surfaces.along(point, j)).all()]
    free = [j for j in free if not any(surfaces.names[j] in aliased_factors(fit) for fit in fits)]
    held = {surfaces.names[j]: settings[surfaces.names[j]] for j in space.held if j not in surfaces.noise}
    warnings = [*passed_over, *about_held(surfaces.factors, held), *space.region.idle_constraints(constraints)]
    warnings += [*surfaces.variation.cautions(point), *about_noise(surfaces), *cautions_at(fits, coded)]
    warnings += about_impossible_runs(fits, binding)
    return Best(
        settings=settings,
        predictions={n: dict(zip(COLUMNS, band.tolist(), strict=True)) for n, band in zip(names, bands, strict=True)},
        desirability=float(search.desirability(point[None])[0]),
        desirabilities=dict(zip(names, search.each_goal(point[None])[:, 0].clip(0, 1).tolist(), strict=True)),
        goals=dict(zip(names, goals, strict=True)),
        level=level,
        probability=probability,
        probabilities=probabilities,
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
        production=production,
        idle=tuple(idle),
        point=point,
    )


def _without_float_dust(space: Space, point: Floats) -> Floats:
    clean = point.copy()
    loose = [j for j in space.sliding if j not in space.stepped]
    clean[loose] = np.round(point[loose], _PART_DECIMALS if space.blend else _DECIMALS) + 0.0
    return clean


def _of_one_run(
    surfaces: Surfaces, point: Floats, goals: Sequence[Goal], level: float
) -> tuple[list[Floats], float | None, dict[str, float]]:
    """Each response's band, and the chance that one run meets all the limits, and each response's."""
    limited = with_limits(dict(enumerate(goals)))
    if surfaces.noise:
        runs = Production.of_runs(surfaces)
        bands = [runs.band(r, point, level) for r in range(len(goals))]
        if not limited:
            return bands, None, {}
        together, each = runs.shares(point, limited)
        return bands, float(together.mean()), {surfaces.responses[r]: float(own.mean()) for r, own in each.items()}
    predictors = [fit.predictor for fit in surfaces.fits]
    coded = [surfaces.coded(r, point[None]) for r in range(len(goals))]
    bands = [predictor.band(at, None, level)[0] for predictor, at in zip(predictors, coded, strict=True)]
    chances = {surfaces.responses[r]: predictors[r].chance_within(coded[r], *g.limits) for r, g in limited.items()}
    return bands, math.prod(chances.values()) if chances else None, chances


def _idle_parts(search: Search) -> list[str]:
    """The free parts of a mixture, if no response is known to depend on any part."""
    surfaces = search.surfaces
    parts = surfaces.blend.names if surfaces.blend else ()
    if any(fit.method == "given" or acting_factors(fit).intersection(parts) for fit in surfaces.fits):
        return []
    return [surfaces.names[j] for j in search.space.free if surfaces.names[j] in parts]


def _binding(search: Search, point: Floats) -> list[Rule]:
    """The rules that the point lies on, and those that alone keep it from a better level of one factor."""
    space, region = search.space, search.space.region
    if not region.rules:
        return []
    lies_on = space.smooth & (region.excess(point[None])[0] > -_ON_A_RULE)
    is_binding = lies_on.copy()
    for j in space.free:
        tries = search.surfaces.along(point, j)
        broken = region.excess(tries[search.score(tries) > search.score(point[None]) + _BETTER_BY]) > SLACK
        is_binding |= broken[(broken & ~lies_on).sum(axis=1) == 1].any(axis=0)
    return [rule for rule in compress(region.rules, is_binding) if not isinstance(rule, Total)]
