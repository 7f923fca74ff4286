"""X′X, (X1′X1)⁻¹ and the alias matrix, for the objectives that are made of them.

X1 includes any whole plots, with their prior, which makes these the matrices of generalised least squares.
"""

from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.trial import BREACHES, Trial
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, inlined
from screendoe.runtime.lanes import WIDTH, load, padded, spread, store, total
from screendoe.runtime.vectors import add, assign, padded_rows

SINGULAR = 50.0  # the least value of a design that cannot estimate every main effect
_LEAST_PIVOT = 1e-7
_LEAST_RATIO = 1e-6  # of the variance between whole plots, so that it has an inverse


class Moments(NamedTuple):
    products: Floats  # the first rows of X′X, and then a spare one
    rows: Floats  # of the design that they belong to
    keys: Ints
    inverse: Floats  # (X1′X1)⁻¹
    log_det: Floats  # one number, for X1′X1
    alias: Floats  # (X1′X1)⁻¹X1′X, and then a spare row
    alias_weights: Floats  # one row: what each column's square counts for in `alias_row`


def new_moments(grid: SearchGrid, is_whole: bool, alias_weights: Floats | None = None) -> Moments:
    """Unless it `is_whole`, X′X has only the rows of X1. By default the second-order columns count alike."""
    count, first = len(grid.effects), grid.first_count
    products = np.zeros(((count if is_whole else first) + 1, padded(count)))
    plots = np.flatnonzero(grid.is_plot)
    products[plots, plots] = 1 / max(grid.spec.conditions.variance_ratio, _LEAST_RATIO)
    return Moments(
        products=products,
        rows=np.zeros((grid.spec.runs, padded(count))),
        keys=np.full(grid.spec.runs, -1),
        inverse=np.zeros((first, padded(first))),
        log_det=np.zeros(1),
        alias=np.zeros((first + 1, padded(count))),
        alias_weights=padded_rows(
            (grid.is_second_order.astype(float) if alias_weights is None else alias_weights)[None]
        ),
    )


def moments_cost(grid: SearchGrid) -> float:
    """Roughly the multiplications in updating them for a pair of runs, and in finding the alias matrix."""
    return grid.first_count * (grid.first_count + 4) * padded(len(grid.effects))


@helper
def update(moments: Moments, trial: Trial) -> None:
    new, old, products = trial.new.rows, moments.rows, moments.products
    width = new.shape[1]
    for run in range(len(new)):
        if moments.keys[run] == trial.new.keys[run]:
            continue
        moments.keys[run] = trial.new.keys[run]
        for row in range(len(products) - 1):
            gained, lost = spread(new[run, row]), spread(old[run, row])
            for at in range(0, width, WIDTH):
                change = gained * load(new, run * width + at) - lost * load(old, run * width + at)
                store(products, row * width + at, load(products, row * width + at) + change)
        assign(old, run, 1.0, new, run)


@helper
def invert(moments: Moments, trial: Trial) -> int:
    """Update the products, and invert X1′X1. Returns the columns that depend on others, which is a breach."""
    update(moments, trial)
    inverse, count = moments.inverse, len(moments.inverse)
    width = inverse.shape[1]
    for row in range(count):
        for at in range(0, width, WIDTH):
            store(inverse, row * width + at, load(moments.products, row * moments.products.shape[1] + at))
    determinant, dependent, runs = 1.0, 0, len(moments.rows)
    for pivot in range(count):  # Gauss-Jordan in place
        own = inverse[pivot, pivot]
        if own < _LEAST_PIVOT:
            dependent += 1
            continue
        determinant *= own / runs
        inverse[pivot, pivot] = 1.0 + own  # The extra `own` makes each step below clear its own column.
        assign(inverse, pivot, 1.0 / own, inverse, pivot)
        for row in range(count):
            if row != pivot:
                add(inverse, row, -inverse[row, pivot], inverse, pivot)
        inverse[pivot, pivot] = 1.0 / own
    moments.log_det[0] = np.log(determinant) + count * np.log(runs)
    trial.tally[BREACHES] += dependent
    return dependent


@inlined
def alias_row(moments: Moments, row: int) -> float:
    """Fill one row of the alias matrix, and return the weighted sum of its squares."""
    count, width = len(moments.inverse), moments.products.shape[1]
    squares = spread(0.0)
    for at in range(count & -WIDTH, width, WIDTH):
        sums = spread(0.0)
        for column in range(np.uint64(count)):
            sums = sums + spread(moments.inverse[row, column]) * load(moments.products, np.int64(column) * width + at)
        store(moments.alias, row * width + at, sums)
        squares = squares + load(moments.alias_weights, at) * sums * sums
    return total(squares)
