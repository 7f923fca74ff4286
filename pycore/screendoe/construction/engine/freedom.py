"""The degrees of freedom of a proposal, and how far they fall short of what is needed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from screendoe.construction.engine.trial import Trial
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper
from screendoe.runtime.lanes import WIDTH, load, padded, spread, store
from screendoe.runtime.vectors import dot, padded_rows

_DEPENDENT = 1e-9  # A run's squared distance from the span of the others. Less than this is rounding.


class RunProducts(NamedTuple):
    """X diag(weights) X′. Only the runs that have changed since it was last asked for are worked out again."""

    weights: Floats  # a row of them, and then room for a weighted run
    matrix: Floats
    keys: Ints  # of the runs that it was made from
    factor: Floats  # room for its Cholesky rows, and last for the diagonal that they leave
    rank: Ints  # one number, if it has been worked out for the matrix as it stands, and otherwise −1


class Needs(NamedTuple):
    """The least that a design must have of each."""

    error_df: int = 0  # within any whole plots
    plot_df: int = 0
    pure_df: int = 0
    lack_of_fit_df: int = 0
    curved_rank: int = 0  # of X1 and the quadratics together


class Freedom(NamedTuple):
    needs: Needs
    model: RunProducts
    with_plots: RunProducts
    curved: RunProducts


def new_run_products(runs: int, weights: ArrayLike) -> RunProducts:
    most_rank = min(runs, int(np.count_nonzero(weights)))
    return RunProducts(
        padded_rows(np.array([weights, weights], dtype=float)),
        np.zeros((runs, padded(runs))),
        np.full(runs, -1),
        np.zeros((most_rank + 1, padded(runs))),
        np.full(1, -1),
    )


@helper
def refresh(products: RunProducts, trial: Trial) -> None:
    rows, weights, matrix = trial.new.rows, products.weights, products.matrix
    width = rows.shape[1]
    for run in range(len(rows)):
        if products.keys[run] == trial.new.keys[run]:
            continue
        products.keys[run] = trial.new.keys[run]
        products.rank[0] = -1
        for at in range(0, width, WIDTH):
            store(weights, width + at, load(weights, at) * load(rows, run * width + at))
        for other in range(len(rows)):
            matrix[run, other] = matrix[other, run] = dot(weights, 1, rows, other)


@helper
def rank_of(products: RunProducts, trial: Trial) -> int:
    """By a Cholesky decomposition, which always takes the run that adds the most."""
    refresh(products, trial)
    if products.rank[0] >= 0:
        return products.rank[0]
    matrix, factor = products.matrix, products.factor
    width, most = matrix.shape[1], len(factor) - 1
    left = factor[most]
    for run in range(len(matrix)):
        left[run] = matrix[run, run]
    rank = 0
    while rank < most:
        pivot, own = -1, _DEPENDENT
        for run in range(len(matrix)):
            added = left[np.uint64(run)]
            pivot = run if added > own else pivot
            own = max(own, added)
        if pivot < 0:
            break
        scale = spread(1.0 / np.sqrt(own))
        for at in range(0, width, WIDTH):
            row = load(matrix, pivot * width + at)
            for earlier in range(np.uint64(rank)):
                row = row - spread(factor[earlier, np.uint64(pivot)]) * load(factor, np.int64(earlier) * width + at)
            row = row * scale
            store(factor, rank * width + at, row)
            store(left, at, load(left, at) - row * row)
        rank += 1
    products.rank[0] = rank
    return rank


@helper
def error_df(freedom: Freedom, trial: Trial) -> int:
    is_split = len(freedom.with_plots.matrix) > 0
    if is_split:
        return len(trial.new.rows) - rank_of(freedom.with_plots, trial)
    return len(trial.new.rows) - rank_of(freedom.model, trial)


@helper
def plot_df(freedom: Freedom, trial: Trial) -> int:
    return len(trial.new.rows) - rank_of(freedom.model, trial) - error_df(freedom, trial)


@helper
def most_df(freedom: Freedom, trial: Trial) -> int:
    """A quick bound on the df of both errors together. Each run that changes can add one at most."""
    products = freedom.model
    most = len(products.keys) - max(products.rank[0], 0)
    for run in range(len(products.keys)):
        most += products.keys[run] != trial.new.keys[run]
    return min(most, len(products.keys))


@helper
def pure_df(trial: Trial) -> int:
    keys, repeats = trial.new.keys, 0
    for run in range(np.uint64(len(keys))):
        matches = 0
        for earlier in range(run):
            matches += keys[earlier] == keys[run]
        repeats += matches > 0
    return repeats


@helper
def shortfall(freedom: Freedom, trial: Trial) -> int:
    """The degrees of freedom that the proposal lacks."""
    needs, short = freedom.needs, 0
    pure = pure_df(trial) if needs.pure_df or needs.lack_of_fit_df else 0
    short += max(needs.pure_df - pure, 0)
    if needs.error_df or needs.lack_of_fit_df:
        df = error_df(freedom, trial)
        short += max(needs.error_df - df, 0) + max(needs.lack_of_fit_df - (df - pure), 0)
    if needs.plot_df:
        short += max(needs.plot_df - plot_df(freedom, trial), 0)
    if needs.curved_rank:
        short += max(needs.curved_rank - rank_of(freedom.curved, trial), 0)
    return short
