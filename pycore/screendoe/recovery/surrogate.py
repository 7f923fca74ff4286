"""A quick forecast of a design's score, which makes the shortlist that simulation then chooses from.

It is linear in a few measures of the design. `python -m validation surrogate` fits the weights to simulated scores.
As an objective, its sign is turned.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.analysis.averaging.prior import REAL
from screendoe.construction.engine.freedom import Freedom, error_df, plot_df
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import DesignSearch, Objective
from screendoe.construction.engine.trial import Trial
from screendoe.construction.objectives.moments import SINGULAR, Moments, alias_row, invert, moments_cost, new_moments
from screendoe.construction.objectives.variances import Variances, log_criterion, new_variances, try_in_full
from screendoe.criteria.eci import critical_t
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, kernel
from screendoe.runtime.lanes import WIDTH, load, spread, store, total
from screendoe.runtime.vectors import padded_rows
from screendoe.simulation.typical import INVOLVED

WEIGHTS = {
    "Power of stage 1": 0.28,
    "Inert factors that stage 1 takes": -0.3,
    "Interactions seen": 0.11,
    "Quadratics seen": 0.11,
    "Likeness of an interaction to other terms": -0.01,
    "Likeness of a quadratic to other terms": -0.02,
}
# In forecast F1, for the logarithm of the variance of the interactions with noise. At twice this, the main effects
# become aliased.
NOISE_WEIGHT = 0.06

_POWER, _FALSE, _SEEN, _LIKENESS = 0, 1, 2, 4  # the places among the measures. The last two have one for each kind.
_MAIN, _INTERACTION, _QUADRATIC = range(3)
_SIZES = np.exp(0.8 * special.ndtri((np.arange(7) + 0.5) / 7))  # of effects, over their median
_MEDIANS = REAL.typical_size * np.array(REAL.kinds)  # in σ, of each kind
_ACTIVE = np.array([REAL.mains.mean, REAL.interactions[2].mean, REAL.quadratics[1].mean])  # among the involved
_DOUBT = 0.1  # the share of the other effects' prior variance that is still in doubt when one is judged
_CLEAR = 2.8  # standard errors, at which a term is seen
_LOGISTIC = 1.7  # The logistic function of this multiple is close to the normal one.
_TABLE_STEP, _TABLE_END = 0.01, 60.0  # in standard errors
_FLAT = 1e5  # a prior variance that says next to nothing


class Surrogate(NamedTuple):
    moments: Moments  # whose alias weights are the terms' prior variances
    ridge: Variances  # of a fit of all effects at once, each shrunk by its prior
    noise: Variances  # of the interactions with noise factors. It has no rows if there are none.
    kinds: Ints  # of each column
    is_hard: Ints  # for each column, whether it is tested between whole plots
    shares: Floats  # for each kind, one over its number of columns
    critical: Floats  # t, by df
    chances_seen: Floats  # for a median effect of so many table steps of standard errors
    fixed_inverse: Floats  # of the fixed columns' products
    shifts: Floats  # room for that times their products with all columns, and then for one over each squared length
    weights: Floats
    measures: Floats


def surrogate_objective(grid: SearchGrid, with_noise: tuple[Term, ...] = ()) -> Objective:
    model, runs, fixed = grid.model, grid.spec.runs, grid.lattice.fixed
    is_effect = grid.effects >= 0
    by_effect = np.array([_MAIN if len(own) == 1 else 3 - len(set(own)) for own in model.parents])
    kinds = np.where(is_effect, by_effect[grid.effects], -1)
    involved = min(INVOLVED / model.factor_count, 1)
    chances = (_ACTIVE * involved ** np.array([1, 2, 1]))[kinds] / model.effects.widths[grid.effects]
    variances = chances * _MEDIANS[kinds] ** 2
    of_the_fixed = np.where(grid.is_plot, grid.spec.conditions.variance_ratio, _FLAT)
    moments = new_moments(grid, is_whole=True, alias_weights=variances * grid.is_second_order)
    fixed_products = grid.fixed_columns.T @ grid.fixed_columns + moments.products[:fixed, :fixed]
    table = np.arange(0, _TABLE_END + 2 * _TABLE_STEP, _TABLE_STEP)
    own = Surrogate(
        moments=moments,
        ridge=new_variances(runs, np.diag(np.where(is_effect, _DOUBT * variances, of_the_fixed))),
        noise=noise_variances(grid, with_noise),
        kinds=kinds,
        is_hard=np.isin(grid.effects, grid.spec.hard).astype(np.int64),
        shares=1 / np.maximum(np.bincount(kinds[is_effect], minlength=3), 1),
        critical=critical_t(grid.spec.conditions.alpha, np.maximum(np.arange(runs), 0.5)),
        chances_seen=special.expit(_LOGISTIC * (np.outer(table, _SIZES) - _CLEAR)).mean(axis=1),
        fixed_inverse=np.linalg.inv(fixed_products).astype(float),
        shifts=padded_rows(np.zeros((fixed + 1, len(kinds)))),
        weights=np.array(list(WEIGHTS.values())),
        measures=np.zeros(len(WEIGHTS)),
    )
    passes = 12 + fixed + 16 * bool(with_noise)
    return Objective(weigh_surrogate, own, moments_cost(grid) + passes * own.ridge.prior.size + runs**3 / 4 + 20_000)


def measures_of(search: DesignSearch, designs: Floats) -> Floats:
    """A row for each design, in the order of `WEIGHTS`. Each is the forecast when it alone has weight."""
    objective, columns = search.objective, []
    for weights in np.eye(len(WEIGHTS)):
        alone = objective._replace(workspace=objective.workspace._replace(weights=weights))
        own = replace(search, objective=alone).summaries(designs)
        columns.append(own.prices - own.values)
    return np.column_stack(columns)


def noise_variances(grid: SearchGrid, with_noise: tuple[Term, ...]) -> Variances:
    """Their mean variance, in a model that has only the main effects beside them."""
    if not with_noise:
        return new_variances(grid.spec.runs, np.zeros((0, 0)), np.zeros((0, 0)))
    is_wanted = np.isin(grid.effects, [grid.model.parents.index(term) for term in with_noise])
    prior = np.where(
        grid.is_plot, grid.spec.conditions.variance_ratio, _FLAT / 100 * (is_wanted | ~grid.is_second_order)
    )
    return new_variances(grid.spec.runs, np.diag(prior), np.diag(is_wanted / is_wanted.sum()))


@helper
def _measure_stage_one(own: Surrogate, trial: Trial, freedom: Freedom) -> None:
    """Aliasing acts as more noise in each estimate."""
    within, between = error_df(freedom, trial), plot_df(freedom, trial)
    for row in range(trial.lattice.fixed, len(own.moments.inverse)):
        variance, df = own.moments.inverse[row, row], between if own.is_hard[row] else within
        t = own.critical[df]
        unbiased = 1 + t * t / (2 * max(df, 0.5))  # the variance of the test statistic
        biased = unbiased + alias_row(own.moments, row) / variance
        median, slope = _MEDIANS[_MAIN] / np.sqrt(variance), _LOGISTIC / np.sqrt(biased)
        for place in range(len(_SIZES)):
            chance = 1 / (1 + np.exp(slope * (t - _SIZES[place] * median)))
            own.measures[_POWER] += chance / len(_SIZES) * own.shares[_MAIN]
        own.measures[_FALSE] += (math.erfc(t / np.sqrt(2 * biased)) - math.erfc(t / np.sqrt(2 * unbiased))) / 2


@helper
def _measure_terms_seen(own: Surrogate, trial: Trial) -> None:
    """Each is judged against a ridge fit of all the other effects."""
    try_in_full(own.ridge, trial)
    for column in range(len(own.moments.inverse), len(own.kinds)):
        kind = own.kinds[column]
        precision = 1 / own.ridge.tried.matrix[column, column] - 1 / own.ridge.prior[column, column]
        steps = min(_MEDIANS[kind] * np.sqrt(max(precision, 0.0)), _TABLE_END) / _TABLE_STEP
        low, high = own.chances_seen[int(steps)], own.chances_seen[int(steps) + 1]
        own.measures[_SEEN + kind - _INTERACTION] += (low + (steps - int(steps)) * (high - low)) * own.shares[kind]


@helper
def _measure_likeness(own: Surrogate, fixed: int) -> None:
    """The logarithm of the sum of the fourth powers of a term's correlations with all terms, itself included."""
    products, shifts, first = own.moments.products, own.shifts, len(own.moments.inverse)
    width = products.shape[1]
    for row in range(fixed):
        for at in range(0, width, WIDTH):
            sums = spread(0.0)
            for other in range(fixed):
                sums = sums + spread(own.fixed_inverse[row, other]) * load(products, other * width + at)
            store(shifts, row * width + at, sums)
    for column in range(first, len(own.kinds)):
        length = products[column, column]
        for row in range(fixed):
            length -= products[column, row] * shifts[row, column]
        shifts[fixed, column] = 1 / (max(length, 0.0) + 1e-9)
    for column in range(first, len(own.kinds)):
        sums = spread(0.0)
        for at in range(first & -WIDTH, width, WIDTH):
            centred = load(products, column * width + at)
            for row in range(fixed):
                centred = centred - spread(products[column, row]) * load(shifts, row * width + at)
            squares = centred * centred * load(shifts, fixed * width + at)
            sums = sums + squares * squares
        kind = own.kinds[column]
        likeness = np.log(max(total(sums) * shifts[fixed, column] ** 2, 1.0))
        own.measures[_LIKENESS + kind - _INTERACTION] += likeness * own.shares[kind]


@kernel
def weigh_surrogate(trial: Trial, freedom: Freedom, own: Surrogate, bar: float, record: float) -> float:
    dependent = invert(own.moments, trial)
    if dependent:
        return SINGULAR + dependent
    for place in range(len(own.measures)):
        own.measures[place] = 0.0
    _measure_stage_one(own, trial, freedom)
    _measure_terms_seen(own, trial)
    _measure_likeness(own, trial.lattice.fixed)
    value = NOISE_WEIGHT * log_criterion(own.noise, trial) if len(own.noise.prior) else 0.0
    for place in range(len(own.measures)):
        value -= own.weights[place] * own.measures[place]
    return value
