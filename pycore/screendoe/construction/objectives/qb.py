"""Q_B (Tsai, Gilmour and Mead, 2007): the least approximate variance, on average over the models that may hold."""

from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import Freedom
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import Objective
from screendoe.construction.engine.trial import Trial
from screendoe.construction.objectives.moments import SINGULAR, Moments, invert, new_moments
from screendoe.criteria.background import QUADRATIC_SCALE, QUADRATIC_SHIFT, joint_chances
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel
from screendoe.runtime.lanes import WIDTH, load, spread, total
from screendoe.runtime.vectors import padded_rows

# The rows of `Qb.vectors`. Q_B takes each column x as s x + c, with a sum t and a sum of squares q.
_SCALE, _SHIFT, _SUM, _ONE_OVER_SQUARES = range(4)
_NOT_QUITE_ZERO = 1e-9  # It keeps a column of zeros from dividing by zero, and makes it very costly.


class Qb(NamedTuple):
    moments: Moments
    chances: Floats  # that each two columns are both in the model
    vectors: Floats


def qb_objective(grid: SearchGrid) -> Objective:
    chances = padded_rows(joint_chances(grid.model, grid.spec.conditions.chances))
    vectors = np.zeros((4, len(chances)))
    vectors[_SCALE] = np.where(grid.is_quadratic, QUADRATIC_SCALE, 1)
    vectors[_SHIFT] = np.where(grid.is_quadratic, QUADRATIC_SHIFT, 0)
    return Objective(
        weigh_qb, Qb(new_moments(grid, is_whole=True), chances, padded_rows(vectors)), 6 * chances.size + 3000
    )


@kernel
def weigh_qb(trial: Trial, freedom: Freedom, own: Qb, bar: float, record: float) -> float:
    dependent = invert(own.moments, trial)
    if dependent:
        return SINGULAR + dependent
    products, vectors = own.moments.products, own.vectors
    runs, width = own.moments.rows.shape
    for column in range(len(own.chances)):
        scale, shift, plain_sum = vectors[_SCALE, column], vectors[_SHIFT, column], products[0, column]
        vectors[_SUM, column] = scale * plain_sum + shift * runs
        squares = scale * (scale * products[column, column] + shift * plain_sum) + shift * vectors[_SUM, column]
        vectors[_ONE_OVER_SQUARES, column] = 1 / (squares + _NOT_QUITE_ZERO)
    value = 0.0
    for column in range(trial.lattice.fixed, len(own.chances)):
        scale, shift, plain_sum = vectors[_SCALE, column], vectors[_SHIFT, column], products[0, column]
        sums = spread(0.0)
        for at in range(0, width, WIDTH):
            with_others = load(vectors, _SCALE * width + at) * load(products, column * width + at)
            with_others = with_others + load(vectors, _SHIFT * width + at) * spread(plain_sum)
            entries = spread(scale) * with_others + spread(shift) * load(vectors, _SUM * width + at)
            weights = load(own.chances, column * width + at) * load(vectors, _ONE_OVER_SQUARES * width + at)
            sums = sums + weights * (entries * entries + spread(_NOT_QUITE_ZERO**2))
        value += total(sums) * vectors[_ONE_OVER_SQUARES, column] ** 2
    return np.log(value)
