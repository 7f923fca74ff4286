"""Whether new runs agree with what was predicted for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from screendoe.advice import option
from screendoe.analysis.fit import Fit
from screendoe.errors import InputError
from screendoe.experiment.goals import Goal
from screendoe.experiment.observations import Observations
from screendoe.linalg import Floats

_SAME_SETTING = 0.03  # in coded units


class ConfirmationRuns(NamedTuple):
    """The confirmation runs of one response."""

    fit: Fit
    coded: Floats
    nuisance: Floats
    y: Floats  # NaN where a run has no result
    goal: Goal | None = None


@dataclass(frozen=True)
class Check:
    """One response at one setting. The interval is for the mean of that many new runs."""

    response: str
    settings: dict[str, Any]
    runs: int
    observed: float
    predicted: float
    lower: float
    upper: float
    p_value: float
    agrees: bool
    average: float  # the plain mean of the results; `observed` is their mean on the scale of the prediction
    meets_goal: bool | None = None  # whether that is within the goal's limits; None if it has none
    runs_outside: int = 0  # of those limits
    within_noise: bool = False  # whether it is within two standard errors of one of them


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Agreement:
    agrees: bool
    meets_goals: bool | None  # None if no goal has a limit, or if one that has was not measured and the rest were met
    has_new_runs: bool  # False if they are only the runs that were fitted, which confirm nothing
    goals: dict[str, Goal]
    level: float  # of all the checks together
    checks: tuple[Check, ...]
    warnings: tuple[str, ...]


def compare(
    responses: Sequence[ConfirmationRuns],
    goals: Mapping[str, Goal],
    level: float,
    warnings: Sequence[str],
    has_new_runs: bool,
) -> Agreement:
    """The checks share the chance of a false alarm equally (Bonferroni)."""
    groups = [(new, rows) for new in responses for rows in _by_setting(new)]
    checks = tuple(_check(new, rows, 1 - (1 - level) / len(groups)) for new, rows in groups)
    limited = {name for name, goal in goals.items() if goal.bounded}
    meets: bool | None = all(check.meets_goal for check in checks if check.response in limited)
    if meets and not (limited and limited <= {check.response for check in checks}):
        meets = None
    return Agreement(
        agrees=has_new_runs and all(each.agrees for each in checks),
        meets_goals=meets and has_new_runs,
        has_new_runs=has_new_runs,
        goals=dict(goals),
        level=level,
        checks=checks,
        warnings=tuple(warnings),
    )


def _by_setting(new: ConfirmationRuns) -> list[list[int]]:
    """Runs that missed one setting by a little are taken together."""
    groups: list[list[int]] = []
    coded = np.nan_to_num(new.coded)
    for row in np.flatnonzero(~np.isnan(new.y)).tolist():
        gaps = np.abs(coded[[group[0] for group in groups]] - coded[row]).max(axis=1)
        if len(groups) and gaps.min() <= _SAME_SETTING:
            groups[gaps.argmin()].append(row)
        else:
            groups.append([row])
    return groups


def _check(new: ConfirmationRuns, rows: list[int], level: float) -> Check:
    fit, y, coded = new.fit, new.y[rows], np.median(new.coded[rows], axis=0, keepdims=True)
    predictor, scaling = fit.predictor, fit.predictor.scaling
    family = predictor.sample.family
    if not (possible := family.allows(y)).all():
        raise InputError(
            f"{predictor.sample.scale} does not exist for the new result {y[~possible][0]:g}. Check that value, "
            "or compare on another scale with " + option("transform") + "."
        )
    if not predictor.can_estimate(coded)[0]:
        raise InputError(
            "With these " + option("terms") + f", {fit.response} cannot be estimated at the new runs. Name fewer terms."
        )
    mean = family.working_response(Observations.of(fit.response, [y])).mean(keepdims=True)
    nuisance = new.nuisance[rows].mean(axis=0, keepdims=True)
    predicted, _, _, lower, upper = predictor.band(coded, nuisance, level, len(y))[0].tolist()
    below = predictor.chance_below(coded, nuisance, float(mean[0]), len(y))
    if np.isnan(below):
        raise InputError(f"{fit.response} has no error df between whole plots, so no interval to compare with.")
    observed, factors = float(family.observed(mean)[0]), fit.sample.runs.factors
    settings = {f.name: f.decode(x)[0] for f, x in zip(factors, coded.T, strict=True) if np.isfinite(x[0])}
    p_value = 2 * min(below, 1 - below)
    agrees, average = lower <= observed <= upper, float(y.mean())
    check = Check(fit.response, settings, len(y), observed, predicted, lower, upper, p_value, agrees, average)
    if not (new.goal and new.goal.bounded):
        return check
    low, high = new.goal.limits
    error = float(np.ptp(scaling.backward(mean + predictor.sigma / np.sqrt(len(y)) * np.array([-1, 1])))) / 2
    return replace(
        check,
        meets_goal=low <= float(f"{average:.12g}") <= high,
        runs_outside=int(np.sum((y < low) | (y > high))),
        within_noise=min(abs(average - low), abs(average - high)) < 2 * error,
    )
