"""Whether the means keep to their limits all over a box that the user names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from screendoe.advice import option
from screendoe.analysis.checks.cautions import off_the_scale
from screendoe.analysis.fit import Fit
from screendoe.analysis.prediction.predictor import COLUMNS
from screendoe.errors import InputError, listed
from screendoe.experiment.constraints import spelt
from screendoe.experiment.entry_values import read_items
from screendoe.experiment.extrapolation import cautions_about
from screendoe.experiment.factors import Factor
from screendoe.experiment.goals import Goal
from screendoe.experiment.region import Region
from screendoe.experiment.ruled import SLACK
from screendoe.experiment.rules import Rule, Total
from screendoe.linalg import Floats
from screendoe.optimisation.boxes import Box, BoxTest, Inside, Side, most_of_rules, whole_box
from screendoe.optimisation.influence import acting_factors, likely_factors
from screendoe.optimisation.rounding import rounded
from screendoe.optimisation.space import Space
from screendoe.optimisation.surfaces import Surfaces
from screendoe.optimisation.where import check_estimable

Verdict = Literal["holds", "fails", "unsure"]


class _Worst(NamedTuple):
    rank: tuple[bool, float]  # The least is the worst.
    response: int
    point: Floats
    chance: float  # that the mean fails there


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Judged:
    holds: bool
    verdict: Verdict  # It is "fails" only if one setting is as sure to break a limit as "holds" has to be.
    assurance: float  # the probability that every mean keeps to its limits all over the box
    assurances: dict[str, float]  # the same for each response alone
    worst: dict[str, Any]  # the setting that comes nearest to failing, or fails the most
    worst_response: str  # the one that does so there
    chance_of_failing: float  # that its mean is beyond its limit there
    worst_settings: dict[str, dict[str, Any]]  # for each response, its own
    predictions: dict[str, dict[str, float]]  # of each response there, with the keys of `Analysis.prediction`
    may_miss: tuple[str, ...]  # the responses of which one run, at its own worst setting, may well miss a limit
    ranges: dict[str, Any]  # that were judged: two ends, or a list of labels
    left_out: tuple[str, ...]  # the rules that cut some of the box off
    acting_factors: dict[str, tuple[str, ...]]  # by response, those that vary in the box and were found to move it
    doubtful_factors: dict[str, tuple[str, ...]]  # the same for those that are in doubt
    goals: dict[str, Goal]
    level: float
    warnings: tuple[str, ...]
    surfaces: Surfaces = field(repr=False)
    is_whole: bool = field(repr=False)  # whether the ranges are those of the experiment
    box: Box = field(repr=False)
    points: Floats = field(repr=False)  # each response's worst


def judge_box(
    fits: Sequence[Fit],
    goals: Sequence[Goal],
    ranges: Mapping[str, Any],
    constraints: Sequence[str],
    level: float,
    widen: bool,
) -> Judged:
    """Every goal has a limit. A factor without one of the `ranges` goes over the whole of its own."""
    ranges, constraints = _with_filler_as_limits(fits, ranges, constraints)
    surfaces = Surfaces(fits, constraints, widen)
    named = {spelt(name, surfaces.names): given for name, given in ranges.items()}
    in_production = Surfaces(fits, in_production=True)
    box = whole_box(in_production)
    for name, given in named.items():
        j = surfaces.names.index(name)
        box[j] = _settings_in(surfaces, j, given)
    # What the runs only show of the region must not cut short a box that the user has drawn.
    rules = [rule for rule in surfaces.region.rules if not (rule.assumption and named.keys() >= set(rule.names))]
    inside = _checked(Inside(surfaces, box, rules))

    test = BoxTest(surfaces, dict(enumerate(goals)))
    if not test.sides:
        raise InputError("Those limits are the bounds of the response, which it cannot pass. Give the real limits.")
    lowest = test.lowest(inside)
    each_worst = [_worst_of(test, side, own, level) for side, own in zip(test.sides, lowest.points, strict=True)]
    each_worst.sort(key=lambda each: each.rank)
    _, response, _, chance = each_worst[0]
    worst_points = {each.response: each.point for each in reversed(each_worst)}
    # A response whose limits are its bounds has no worst setting of its own.
    points = [_with_few_digits(surfaces, inside, worst_points.get(r, worst_points[response])) for r in range(len(fits))]
    risky = [each.response for each in each_worst if _may_miss(surfaces, goals[each.response], each, level)]
    holds = lowest.assurance >= level
    coded = [surfaces.coded(r, point[None]) for r, point in enumerate(points)]
    varying = [name for name, own in zip(surfaces.names, box, strict=True) if np.ptp(own)]
    is_of = np.array([side.response for side in test.sides])
    return Judged(
        holds=holds,
        verdict="holds" if holds else "fails" if chance >= level else "unsure",
        assurance=lowest.assurance,
        assurances={
            fit.response: float((lowest.margins[is_of == r] >= 0).all(axis=0).mean()) for r, fit in enumerate(fits)
        },
        worst=surfaces.settings(points[response]),
        worst_settings=dict(zip(surfaces.responses, map(surfaces.settings, points), strict=True)),
        worst_response=fits[response].response,
        chance_of_failing=chance,
        predictions={
            fit.response: dict(zip(COLUMNS, fit.predictor.band(at, None, level)[0].tolist(), strict=True))
            for fit, at in zip(fits, coded, strict=True)
        },
        may_miss=tuple(fit.response for r, fit in enumerate(fits) if r in risky),
        ranges={f.name: _in_real_units(f, own) for f, own in zip(surfaces.factors, box, strict=True)},
        left_out=tuple(dict.fromkeys(rule.assumption or rule.text for rule in _cutting(surfaces, box, rules))),
        acting_factors={fit.response: tuple(n for n in varying if n in acting_factors(fit)) for fit in fits},
        doubtful_factors={fit.response: tuple(n for n in varying if n in _in_doubt(fit)) for fit in fits},
        goals=dict(zip(surfaces.responses, goals, strict=True)),
        level=level,
        warnings=tuple(dict.fromkeys(_cautions(surfaces, inside, points[response]))),
        surfaces=surfaces,
        is_whole=not (ranges or constraints or in_production.variation.of_noise.sds),
        box=box,
        points=np.array(points),
    )


def _in_doubt(fit: Fit) -> set[str]:
    return set() if fit.method in ("given", "known") else likely_factors(fit) - acting_factors(fit)


def _with_filler_as_limits(
    fits: Sequence[Fit], ranges: Mapping[str, Any], constraints: Sequence[str]
) -> tuple[Mapping[str, Any], Sequence[str]]:
    """A mixture's filler is no factor, so its range is a limit on the other shares."""
    filler = fits[0].sample.runs.filler
    if not filler or filler.name not in ranges:
        return ranges, constraints
    ends = read_items(ranges[filler.name])
    others = {name: given for name, given in ranges.items() if name != filler.name}
    return others, [*constraints, f"{ends[0]} <= {filler.name} <= {ends[-1]}"]


def _settings_in(surfaces: Surfaces, j: int, given: Any) -> Floats:
    """The coded settings of one factor in a box, from a single setting, two ends or some labels."""
    factor, values = surfaces.factors[j], read_items(given)
    if not values or (len(values) > 2 and factor.slides):
        wanted = "some of its labels" if factor.categorical else "its low and its high end, or one setting"
        raise InputError(f"Cannot read the range {given!r} of {factor.name}. Give {wanted}.")
    coded = np.array([surfaces.point({factor.name: value})[j] for value in values])
    if factor.categorical or len(values) > 2:
        return np.unique(coded)
    if coded[0] > coded[-1]:
        raise InputError(f"The range of {factor.name} must go from low to high, not from {values[0]} to {values[1]}.")
    if factor.slides:
        return coded[[0, -1]]
    levels = factor.coded_levels
    return np.unique([*coded, *levels[(coded[0] < levels) & (levels < coded[-1])]])


def _in_real_units(factor: Factor, coded: Floats) -> Any:
    settings = factor.decode(coded)
    return settings if factor.categorical else (settings[0], settings[-1])


def _checked(inside: Inside) -> Inside:
    starts, surfaces = inside.space.starts, inside.surfaces
    if not len(starts):
        texts = listed(inside.space.region.in_conflict(inside.space.held_levels))
        lift = ", or use " + option("widen", True) if any(rule.assumption for rule in inside.rules) else ""
        raise InputError(f"No setting within those ranges keeps to {texts}. Check their units" + lift + ".")
    check_estimable(surfaces, inside.points(starts), "Leave those levels out of the ranges")
    return inside


def _worst_of(test: BoxTest, side: Side, points: Floats, level: float) -> _Worst:
    """Among the draws' lowest points, the one that comes nearest to failing a side.

    Where some surely fail, it is the one that is predicted to do so the most. Otherwise it is the one whose margin
    could well be the least.
    """
    distinct = np.unique(points, axis=0)
    margins = test.margins(side, distinct)
    chances = (margins < 0).mean(axis=0)
    may_hold = chances < level
    means = margins.mean(axis=0)
    could_be = np.where(may_hold, means - margins.std(axis=0), means)
    row = np.lexsort([could_be, may_hold])[0]
    return _Worst((bool(may_hold[row]), float(could_be[row])), side.response, distinct[row], float(chances[row]))


def _may_miss(surfaces: Surfaces, goal: Goal, worst: _Worst, level: float) -> bool:
    """Whether the interval of one run there reaches past a limit."""
    coded = surfaces.coded(worst.response, worst.point[None])
    *_, lowest, highest = surfaces.fits[worst.response].predictor.band(coded, None, level)[0]
    low, high = goal.limits
    return bool(lowest < low or highest > high)


def _with_few_digits(surfaces: Surfaces, inside: Inside, point: Floats) -> Floats:
    """The point rounded as a recommended setting is, but with a setting at an end of its range left there."""
    at_ends = {j: x for j, (x, own) in enumerate(zip(point, inside.box, strict=True)) if np.isclose(x, own).any()}
    space = Space(Region(tuple(each.without_steps() for each in surfaces.factors), tuple(inside.rules)), at_ends)
    tidy = np.where(np.abs(point) <= 1, rounded(space, point), point)
    is_inside = all(own[0] - SLACK <= x <= own[-1] + SLACK for x, own in zip(tidy, inside.box, strict=True))
    return np.round(tidy if is_inside else point, 11) + 0.0


def _cutting(surfaces: Surfaces, box: Box, rules: Sequence[Rule]) -> Iterator[Rule]:
    for rule, excess in zip(surfaces.region.rules, most_of_rules(surfaces.region, box), strict=True):
        if excess > SLACK and rule in rules and not isinstance(rule, Total):
            yield rule


def _cautions(surfaces: Surfaces, inside: Inside, worst: Floats) -> Iterator[str]:
    """A box that holds only by extrapolation may do so far from its worst point, so other points are looked at too."""
    points = np.vstack([worst, inside.points(inside.space.starts)])
    for r, fit in enumerate(surfaces.fits):
        coded, runs = surfaces.coded(r, points), fit.sample.runs
        among = range(len(fit.factors))
        how_far_out = np.maximum(coded - runs.coded.max(axis=0), runs.coded.min(axis=0) - coded).max(axis=1)
        for row in dict.fromkeys([0, int(np.round(how_far_out, 6).argmax())]):
            if said := list(cautions_about(runs, fit.sample.planned, coded[[row]], among, "Part of this box")):
                yield from said
                break
        yield from off_the_scale(fit.predictor, coded[:1])
        yield from fit.answer_warnings
