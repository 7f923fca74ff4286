"""The best settings, and what a user needs to know about them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, Literal

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.analysis.predicting import COLUMNS
from screendoe.errors import InputError, listed
from screendoe.experiment.goals import Goal, overall
from screendoe.experiment.hull import extrapolation
from screendoe.experiment.region import coded_limits, idle_constraints
from screendoe.experiment.transforms import allowed, forward
from screendoe.linalg import Floats
from screendoe.optimisation.search import Search, Space
from screendoe.optimisation.surfaces import Surfaces

HARDLY = 0.5  # A factor that changes no response by this many σ hardly matters.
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
    free_factors: tuple[str, ...]  # those that hardly matter
    edges: dict[str, Literal["lower", "higher"]]  # which way to go next
    fixed: tuple[str, ...]
    constraints: tuple[str, ...]
    binding_constraints: tuple[str, ...]
    warnings: tuple[str, ...]
    surfaces: Surfaces = field(repr=False)
    point: Floats = field(repr=False)
    completed_goals: list[Goal] = field(repr=False)


def find_best(
    fits: Sequence[Fit], goals: Sequence[Goal], fixed: Mapping[str, Any], constraints: Sequence[str], level: float
) -> Best:
    surfaces = Surfaces(fits)
    names, factors, given = surfaces.responses, surfaces.factors, surfaces.point(fixed)
    held = {j: given[j] for j, name in enumerate(surfaces.names) if name in fixed}
    space = Space(surfaces, held, coded_limits(constraints, factors))
    complete = [goal if goal.complete else goal.within(*_reach(space, r)) for r, goal in enumerate(goals)]
    search = Search(space, dict(enumerate(complete)))
    point, met = search.best()
    if not met:
        raise InputError(_conflict(space, goals, complete))
    point = np.where(np.isin(range(len(point)), space.sliding), np.round(point, 10) + 0.0, point)
    coded = [surfaces.coded(r, point[None]) for r in range(len(fits))]
    means, sway = [surfaces.mean(r, point[None]) for r in range(len(fits))], surfaces.sway(point)
    chances = {f.response: _chance(f, x, g) for f, x, g in zip(fits, coded, goals, strict=True) if g.bounded}
    return Best(
        settings=surfaces.settings(point),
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
        free_factors=tuple(surfaces.names[j] for j in space.free if sway[j] < HARDLY),
        edges=dict(_edges(search, point, [j for j in space.sliding if sway[j] >= HARDLY])),
        fixed=tuple(fixed),
        constraints=tuple(constraints),
        binding_constraints=tuple(
            text for text in constraints if (coded_limits([text], factors) @ np.append(point, -1)).max() > -1e-6
        ),
        warnings=tuple(dict.fromkeys([*idle_constraints(factors, constraints), *_cautions(fits, coded)])),
        surfaces=surfaces,
        point=point,
        completed_goals=complete,
    )


def _reach(space: Space, response: int) -> tuple[float, float]:
    """The least and the most that it is predicted to be."""
    values = space.surfaces.mean(response, space.starts)
    middle, wide = float(np.median(values)), 100 * float(np.ptp(values)) + 1e-6 * float(np.abs(values).max()) + 1e-100
    ends = (Goal("min", None, middle - wide, middle + wide), Goal("max", middle - wide, middle + wide, None))
    points = np.array([Search(space, {response: goal}).best(_LIGHT)[0] for goal in ends])
    least, most = space.surfaces.mean(response, points).tolist()
    return least, most


def _conflict(space: Space, goals: Sequence[Goal], complete: Sequence[Goal]) -> str:
    """Names the fewest goals that cannot be met together."""
    names, limited = space.surfaces.responses, [r for r, goal in enumerate(goals) if goal.bounded]
    sets = (each for size in range(1, min(len(limited), _MOST_IN_CONFLICT + 1)) for each in combinations(limited, size))
    clash = next((each for each in sets if not Search(space, {r: complete[r] for r in each}).best()[1]), tuple(limited))
    wanted = listed(goals[r].in_words(names[r]) for r in clash)
    where = "within the ranges of the experiment" + " and your constraints" * bool(space.held or len(space.limits))
    if len(clash) == 1:
        least, most = _reach(space, clash[0])
        return (
            f"No setting {where} is predicted to give {wanted}: it can reach only {least:.5g} to {most:.5g}. Loosen "
            "that limit, or experiment over wider ranges."
        )
    point = Search(space, {r: complete[r] for r in clash}).best()[0]
    nearest = listed(f"{names[r]} = {space.surfaces.mean(r, point[None])[0]:.5g}" for r in clash)
    return (
        f"The goals conflict: no setting {where} is predicted to give {wanted} together, though each can be met "
        f"without the rest. The nearest gives {nearest}. Loosen one of those limits."
    )


def _chance(fit: Fit, coded: Floats, goal: Goal) -> float:
    """That a new run is within the limits."""
    limits, row = np.array(goal.limits), fit.predictor.rows(coded)[0]
    possible = allowed(fit.transform, limits)  # Any other limit is below all that the response can be.
    ends = np.full(2, math.inf if fit.transform == "inverse" else -math.inf)
    ends[possible] = forward(fit.transform, limits[possible])
    if fit.transform == "inverse" and goal.high is None:
        ends[1] = -math.inf
    low, high = (fit.predictor.chance_below(row, end) for end in ends)
    return abs(high - low)


def _edges(search: Search, point: Floats, among: Sequence[int]) -> Iterator[tuple[str, Literal["lower", "higher"]]]:
    """The factors that are at an end of their range, and would do better beyond it."""
    for j in among:
        beyond = point.copy()
        beyond[j] *= 1.01
        if abs(point[j]) > 1 - 1e-6 and search.space.allows(beyond):
            # At a target any one step does harm, so the responses that are on theirs are left out.
            here, there = np.minimum.reduceat(search.ramps(np.array([point, beyond])), search.firsts).T
            if search.weights @ ((there - here) / here * (here < 1 - 1e-6 if len(here) > 1 else 1)) > 1e-6:
                yield search.space.surfaces.names[j], "higher" if point[j] > 0 else "lower"


def _cautions(fits: Sequence[Fit], coded: Sequence[Floats]) -> Iterator[str]:
    for fit, at in zip(fits, coded, strict=True):
        runs, name = fit.sample.runs, fit.response
        yield from runs.warnings
        yield from filter(None, [extrapolation(runs.factors, runs.coded, at, range(len(runs.factors)))])
        if fit.method == "given":
            continue
        verdicts = fit.verdicts
        if aliased := [term for term, verdict in verdicts.items() if verdict == "aliased"]:
            yield (
                f"{name} has an effect that the design cannot place among {listed(aliased)}, so the best setting of "
                "those factors is a guess. Separate them with `screendoe augment`."
            )
        elif "found" not in verdicts.values():
            yield f"No effect on {name} was found, so its optimum may only reflect noise. Add runs before you act."
        if fit.outliers:
            yield f"{name} looks wrong in run {listed(o.run for o in fit.outliers)}, and is discounted there. Check it."
        if fit.evidence.scale:
            option = f"with --transform {fit.suggested_transform}" if fit.suggested_transform else "without --transform"
            yield f"{name} follows a simpler model on another scale. Analyse it {option}, and optimise that."
