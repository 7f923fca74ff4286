"""Signs that the table has a structure that it does not declare: codes for categories, whole plots, or a
column that was left out but matters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from screendoe.advice import option
from screendoe.analysis.families.normal import Normal
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.sample import Sample
from screendoe.analysis.variances import errors_beyond
from screendoe.errors import counted, listed
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import MAX_LABELS
from screendoe.experiment.observations import Observations
from screendoe.experiment.runs import Runs
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import indicators
from screendoe.linalg import Floats, Ints, span

# For each experiment: the chance of a false warning where a factor never changes after just one run, and otherwise.
_IN_STRETCHES, _SELDOM = 0.03, 0.001
_TELLING = 0.01  # the chance of a false warning about any unused column


def coded_categories(sample: Sample, final: Refit) -> Iterator[str]:
    """With three levels a quadratic fits any means, so nothing can show."""
    model = sample.model
    for j, factor in enumerate(sample.runs.factors):
        if sample.runs.study.factors.get(factor.name, FactorEntry()).numeric:
            continue
        if factor.categorical or factor.total or not 4 <= len(factor.levels) <= MAX_LABELS:
            continue
        if min(factor.levels) < 0 or any(level % 1 for level in factor.levels):
            continue
        settings = model.coded[:, j]
        smooth = span(np.column_stack([model.first_order, settings**2, final.model.effects.of(final.effects)]))
        test = sample.test_of_added(indicators(np.unique(settings, return_inverse=True)[1]), smooth)
        counts_up = set(np.diff(factor.levels)) == {1}
        if not test or not test.p_value < (0.05 if counts_up else 0.01):
            continue
        # Codes would put their means in any order. One sweep, or one peak among amounts, is a curve.
        turns = _turns(sample, settings, final.sigma)
        if turns > (0 if counts_up else 1) or (counts_up and len(factor.levels) == 4):
            yield (
                f"The levels of {factor.name} are whole numbers, and a line with a quadratic fits them badly (p "
                f"= {test.p_value:.2g}). If they are codes for categories, its effect is being missed. Use "
                + option("categorical", [factor.name])
            )


def _turns(sample: Sample, settings: Floats, most_sigma: float) -> int:
    """How often the means of a factor's levels clearly change direction."""
    model, levels = sample.model, indicators(np.unique(settings, return_inverse=True)[1])
    others = [column for column in model.first_order.T[1:] if not np.array_equal(column, settings)]
    columns = np.column_stack([levels, *others])
    means = np.linalg.lstsq(columns, sample.centred, rcond=None)[0][: levels.shape[1]]
    sigma = np.fmin(
        np.sqrt(errors_beyond(sample.centred, span(columns), Strata(model.strata.blocks)).within.value), most_sigma
    )
    steps, sizes = np.diff(means), levels.sum(axis=0)
    directions = np.sign(steps[np.abs(steps) > 2.5 * sigma * np.sqrt(1 / sizes[1:] + 1 / sizes[:-1])])
    return int(np.count_nonzero(np.diff(directions)))


def moved_covariates(sample: Sample) -> dict[str, list[str]]:
    """For each covariate that the factors seem to change, those factors."""
    model, moved = sample.model, dict[str, list[str]]()
    blocks = model.nuisance[:, : model.strata.block_count]
    for name, values in sample.runs.covariates.items():
        as_a_result = replace(sample, family=Normal(), recorded=Observations.of(name, values))
        for j, factor in enumerate(sample.runs.names):
            others = span(np.hstack([blocks, model.mains.of([i for i in range(model.factor_count) if i != j])]))
            test = as_a_result.test_of_added(model.mains.of([j]), others)
            if test and test.p_value < _TELLING / model.factor_count:
                moved[name] = [*moved.get(name, []), factor]
    return moved


def telling_columns(sample: Sample, final: Refit) -> Iterator[str]:
    """Unused columns that explain what the final model leaves."""
    spare, model = sample.runs.spare, sample.model
    used = span(np.column_stack([model.first_order, final.model.effects.of(final.effects)])) if spare else np.empty(0)
    for name, values in spare.items():
        if np.array_equal(values, sample.recorded.total_sizes - sample.recorded.totals):
            continue  # These are the fails, beside the passes.
        if name == sample.observations.asked_about:
            continue
        is_grouping = values.dtype.kind == "i"
        columns = (
            indicators(np.unique(values, return_inverse=True)[1]) if is_grouping else values[:, None] - values.mean()
        )
        test = sample.test_of_added(columns / (np.abs(columns).max() or 1), used)
        if not test or not test.p_value < _TELLING / len(spare):
            continue
        how = "If it was measured, and the factors cannot have changed it, use " + option("covariates", [name]) + "."
        if is_grouping and sample.runs.block_name:
            how = (
                f"If it marks runs that were made together, join it with {sample.runs.block_name} in one block column."
            )
        elif is_grouping:
            how = "If it marks runs that were made together, use " + option("block", [name]) + "."
        yield (
            f"{name} is not used, but it explains some of {sample.response} (p = {test.p_value:.2g}), so "
            "effects may be hidden or biased. "
            + how
            + " If it was set on purpose, name it among the "
            + option("factors")
            + "."
        )


def unmarked_plots(runs: Runs) -> Iterator[str]:
    if runs.strata.is_split:
        return
    order = np.argsort(runs.order, kind="stable")
    levels = np.column_stack([f.level_numbers(x)[order] for f, x in zip(runs.factors, runs.coded.T, strict=True)])
    levels = levels[np.append(True, np.diff(levels, axis=0).any(axis=1))]  # Readings of one run count once.
    if len(levels) < 8 or _in_standard_order(levels):
        return
    steady = {f.name: x for f, x in zip(runs.factors, levels.T, strict=True) if not f.total and _seldom(x, levels)}
    if steady:
        changes = listed(f"{name} {counted(len(np.flatnonzero(np.diff(x))), 'time')}" for name, x in steady.items())
        yield (
            f"In run order, some settings change far less often than chance would have it: {changes}. If such a "
            "factor was set once for several runs, this is a split plot, and its p-value here is too small. "
            "Add a column WholePlot that numbers the groups of runs, or name one with " + option("whole_plot") + "."
        )


def _in_standard_order(levels: Ints) -> bool:
    """Whether one factor cycles through its levels from the start, or the runs are sorted by all of them."""
    for column in levels.T:
        for period in range(2, min(len(set(column.tolist())), len(column) // 2) + 1):
            start = column[: max(8, 3 * period)]
            if len(set(start[:period].tolist())) == period and np.array_equal(start[period:], start[:-period]):
                return True
    steps, unsettled = np.diff(levels, axis=0), np.ones(len(levels) - 1, bool)
    for _ in levels.T:
        # A factor that sorts the rows moves one way only, wherever those that sort before it stand still.
        moves = [column for column in steps.T if column[unsettled].any()]
        sorting = [each for each in moves if each[unsettled].min() >= 0 or each[unsettled].max() <= 0]
        if sorting:
            unsettled &= min(sorting, key=lambda each: np.count_nonzero(each[unsettled])) == 0
    return not unsettled.any()


def _seldom(column: Ints, levels: Ints) -> bool:
    """Wald and Wolfowitz's test of the number of stretches, for any number of levels."""
    runs, counts, ends = len(column), np.bincount(column).astype(float), np.flatnonzero(np.diff(column))
    squares, cubes = np.sum(counts**2), np.sum(counts**3)
    mean = runs - squares / runs
    variance = (squares * (squares + runs * (runs + 1)) - 2 * runs * cubes - runs**3) / (runs**2 * (runs - 1))
    chance = levels.shape[1] * special.ndtr((len(ends) + 0.5 - mean) / np.sqrt(max(variance, 1e-9)))
    shortest = np.diff([-1, *ends, runs - 1]).min()
    return bool(len(ends) <= 0.6 * mean and chance < (_IN_STRETCHES if shortest > 1 else _SELDOM))
