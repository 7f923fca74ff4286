"""Whether new runs agree with what was predicted for them."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from screendoe.advice import option
from screendoe.analysis.families.censored import Censored
from screendoe.analysis.families.counted import Counted
from screendoe.analysis.fit import Fit
from screendoe.analysis.likelihoods.intervals import Intervals, hazards
from screendoe.analysis.prediction.predictor import Predictor
from screendoe.errors import InputError
from screendoe.experiment.goals import Goal
from screendoe.experiment.observations import Observations
from screendoe.linalg import Floats

_SAME_SETTING = 0.03  # in coded units
_MOST_EVENTS = 2**50


class ConfirmationRuns(NamedTuple):
    """The confirmation runs of one response."""

    fit: Fit
    coded: Floats
    nuisance: Floats
    recorded: Observations  # with a row for each run, and none empty
    goal: Goal | None = None

    @classmethod
    def of(
        cls, fit: Fit, coded: Floats, nuisance: Floats, results: Observations, goal: Goal | None
    ) -> "ConfirmationRuns":
        """From the rows of a table, which may be blank or be readings of one run."""
        by_row = results.take(results.expanded_rows)
        rows = results.expanded_rows[by_row.first_rows]
        return cls(fit, coded[rows], nuisance[rows], by_row.by_run(), goal)


class _Comparison(NamedTuple):
    """Some new runs at one setting, in the units of the predictions."""

    observed: float
    average: float
    least: float  # that the `average` could be, since results may be censored
    most: float
    lower: float  # of the interval for what is `observed`
    upper: float
    p_value: float
    agrees: bool
    error: float  # the standard error of their mean

    @property
    def side(self) -> str:
        if self.least < self.average == self.most:
            return "<"
        return ">" if self.least == self.average < self.most else ""

    @classmethod
    def of_known(cls, value: float) -> "_Comparison":
        return cls(value, value, value, value, value, value, p_value=1.0, agrees=True, error=0.0)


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
    meets_goal: bool | None = None  # whether that is within the goal's limits; None if it has none, or cannot be told
    runs_outside: int = 0  # of those limits
    within_noise: bool = False  # whether it is within two standard errors of one of them
    censored: str = ""  # "<" or ">" if the mean is only known to be below or above what is observed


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
    verdicts = [check.meets_goal for check in checks if check.response in limited]
    meets: bool | None = False not in verdicts
    if meets and (None in verdicts or not (limited and limited <= {check.response for check in checks})):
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
    for row in range(len(coded)):
        gaps = np.abs(coded[[group[0] for group in groups]] - coded[row]).max(axis=1)
        if len(groups) and gaps.min() <= _SAME_SETTING:
            groups[gaps.argmin()].append(row)
        else:
            groups.append([row])
    return groups


def _check(new: ConfirmationRuns, rows: list[int], level: float) -> Check:
    fit, predictor = new.fit, new.fit.predictor
    recorded = new.recorded.take(np.array(rows))
    coded = np.median(new.coded[rows], axis=0, keepdims=True)
    nuisance = new.nuisance[rows].mean(axis=0, keepdims=True)
    if not predictor.can_estimate(coded)[0]:
        raise InputError(
            "With these " + option("terms") + f", {fit.response} cannot be estimated at the new runs. Name fewer terms."
        )
    predicted = float(predictor.band(coded, nuisance, level)[0, 0])
    if fit.method == "known":
        seen = _Comparison.of_known(predicted)
    elif isinstance(predictor.sample.family, Counted):
        seen = _compare_events(predictor, coded, nuisance, recorded, level)
    else:
        seen = _compare_numbers(predictor, coded, nuisance, recorded, level)
    if np.isnan(seen.p_value):
        raise InputError(f"{fit.response} has no error df between whole plots, so no interval to compare with.")

    factors = fit.sample.runs.factors
    settings = {f.name: f.decode(x)[0] for f, x in zip(factors, coded.T, strict=True) if np.isfinite(x[0])}
    interval = (seen.lower, seen.upper, seen.p_value, seen.agrees)
    check = Check(
        fit.response, settings, len(rows), seen.observed, predicted, *interval, seen.average, censored=seen.side
    )
    if not (new.goal and new.goal.bounded):
        return check
    low, high = new.goal.limits
    least, most = (float(f"{end:.12g}") for end in (seen.least, seen.most))
    is_met, is_missed = low <= least and most <= high, most < low or high < least
    results = recorded.totals / recorded.total_sizes
    return replace(
        check,
        meets_goal=is_met if is_met or is_missed else None,
        runs_outside=int(np.sum(((results < low) | (results > high)) & ~recorded.is_censored)),
        within_noise=min(abs(seen.average - low), abs(seen.average - high)) < 2 * seen.error,
    )


def _compare_numbers(
    predictor: Predictor, coded: Floats, nuisance: Floats, recorded: Observations, level: float
) -> _Comparison:
    """Censored or rounded results agree if any mean that they allow would."""
    sample, scaling, runs = predictor.sample, predictor.scaling, len(recorded.values)
    if len(unfit := recorded.readings[recorded.is_read & ~scaling.allows(recorded.readings)]):
        raise InputError(
            f"{sample.scale} does not exist for the new result {unfit[0]:g}. Check that value, "
            "or compare on another scale with " + option("transform") + "."
        )
    family = sample.family if isinstance(sample.family, Censored) else Censored(scaling)
    results = family.likelihood(recorded)
    mean = float(results.y.mean())
    low, high = _ends_of_the_mean(
        results, float(predictor.transformed_band(coded, nuisance, level)[0, 0]), predictor.sigma
    )
    _, _, _, lower, upper = predictor.band(coded, nuisance, level, runs)[0].tolist()
    below = predictor.chance_below(coded, nuisance, high, runs) if high < np.inf else 1.0
    above = 1 - predictor.chance_below(coded, nuisance, low, runs) if low > -np.inf else 1.0
    ends = np.sort(scaling.backward(np.array([low, high])))
    average = float(recorded.values.mean())
    return _Comparison(
        observed=float(scaling.backward(np.array(mean))),
        average=average,
        least=scaling.bounds[0] if (recorded.sides < 0).any() else average,
        most=scaling.bounds[1] if (recorded.sides > 0).any() else average,
        lower=lower,
        upper=upper,
        p_value=float(np.minimum(2 * np.minimum(below, above), 1)),
        agrees=bool(lower <= ends[1] and ends[0] <= upper),
        error=float(np.ptp(scaling.backward(mean + predictor.sigma / np.sqrt(runs) * np.array([-1, 1])))) / 2,
    )


def _ends_of_the_mean(results: Intervals, predicted: float, sigma: float) -> tuple[float, float]:
    """The least and the most that some runs' mean could be, on the scale of the analysis.

    One censored run could make up for any other, however far off. So unless all are censored alike, each stands at its
    expectation under the prediction.
    """
    sides = np.isinf(results.upper).astype(int) - np.isinf(results.lower)
    if abs(sides.sum()) == len(sides):
        return float(results.lower.mean()), float(results.upper.mean())
    expected = predicted + sides * sigma * hazards(sides * (results.y - predicted) / sigma)
    return float(np.where(sides, expected, results.lower).mean()), float(
        np.where(sides, expected, results.upper).mean()
    )


def _compare_events(
    predictor: Predictor, coded: Floats, nuisance: Floats, recorded: Observations, level: float
) -> _Comparison:
    """The runs' events are added up, and set against the distribution that is predicted for that sum."""
    family = predictor.sample.family
    assert isinstance(family, Counted)
    events, size = float(recorded.totals.sum()), float(recorded.total_sizes.sum())
    rates = predictor.rate_draws(coded, nuisance, len(recorded.values))

    def chance_up_to(count: float) -> float:
        return float(family.events.chance_up_to(count, size, rates).mean())

    tail = (1 - level) / 2
    fewest, most = (bisect.bisect(range(_MOST_EVENTS), chance, key=chance_up_to) for chance in (tail, 1 - tail))
    rate = events / size
    smoothed_rate = family.events.rates(family.events.rough_links(np.array(events), np.array(size)))
    return _Comparison(
        observed=rate,
        average=rate,
        least=rate,
        most=rate,
        lower=fewest / size,
        upper=most / size,
        p_value=min(2 * chance_up_to(events), 2 - 2 * chance_up_to(events - 1), 1.0),
        agrees=fewest <= events <= most,
        error=float(np.sqrt(family.events.variance_of(smoothed_rate) / size)),
    )
