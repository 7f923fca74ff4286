"""Signs that the table has a structure that it does not declare: codes for categories, or whole plots."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from screendoe.analysis.inference import f_test
from screendoe.analysis.refit import Refit
from screendoe.analysis.sample import Sample
from screendoe.analysis.strata import Errors, errors_beyond
from screendoe.errors import as_option, counted, listed
from screendoe.experiment.factors import MAX_LABELS
from screendoe.experiment.runs import Runs
from screendoe.experiment.terms import indicators
from screendoe.linalg import Floats, Ints, span

# For each experiment: the chance of a false warning where a factor never changes after just one run, and otherwise.
_IN_STRETCHES, _SELDOM = 0.03, 0.001


def coded_categories(sample: Sample, final: Refit) -> Iterator[str]:
    """With three levels a quadratic fits any means, so nothing can show."""
    model = sample.model
    for j, factor in enumerate(sample.runs.factors):
        if factor.categorical or not 4 <= len(factor.levels) <= MAX_LABELS:
            continue
        if min(factor.levels) < 0 or any(level % 1 for level in factor.levels):
            continue
        settings = model.coded[:, j]
        smooth = span(np.column_stack([model.first_order, settings**2, model.effects.of(final.effects)]))
        added = span(indicators(np.unique(settings, return_inverse=True)[1]), smooth)
        errors = errors_beyond(sample.centred, np.hstack([smooth, added]), model.plots)
        test = f_test(errors.whiten(sample.centred), basis := _whitened(added, smooth, errors), errors.along(basis))
        if test and test.p_value < (0.05 if set(np.diff(factor.levels)) == {1} else 0.01):
            yield (
                f"The levels of {factor.name} are whole numbers, and a line with a quadratic fits them badly "
                f"(p = {test.p_value:.2g}). If they are codes for categories, its effect is being missed. Use "
                f"--categorical {as_option([factor.name])}"
            )


def _whitened(added: Floats, beyond: Floats, errors: Errors) -> Floats:
    return span(errors.whiten(added), span(errors.whiten(beyond)))


def unmarked_plots(runs: Runs) -> Iterator[str]:
    if runs.plots is not None:
        return
    order = np.argsort(runs.order, kind="stable")
    levels = np.column_stack([_level_numbers(runs, j)[order] for j in range(len(runs.factors))])
    levels = levels[np.append(True, np.diff(levels, axis=0).any(axis=1))]  # Readings of one run count once.
    if len(levels) < 8 or _in_standard_order(levels):
        return
    steady = {name: column for name, column in zip(runs.names, levels.T, strict=True) if _seldom(column, levels)}
    if steady:
        changes = listed(f"{name} {counted(len(np.flatnonzero(np.diff(x))), 'time')}" for name, x in steady.items())
        yield (
            f"In run order, some settings change far less often than chance would have it: {changes}. If such a "
            "factor was set once for several runs, this is a split plot, and its p-value here is too small. Add a "
            "column WholePlot that numbers the groups of runs, or name one with --whole-plot."
        )


def _level_numbers(runs: Runs, j: int) -> Ints:
    groups = runs.factors[j].targets(runs.coded[:, j])
    numbers = np.empty(len(runs.coded), np.int64)
    numbers[np.argsort(runs.coded[:, j], kind="stable")] = np.repeat(range(len(groups)), list(map(len, groups)))
    return numbers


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
