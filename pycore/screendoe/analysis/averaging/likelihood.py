"""The likelihood of a model with its coefficients integrated out, kept up to date as columns come and go.

Only inner products are used, so the cost does not depend on the number of runs. Coefficients are in units of σ, and
`precision` is 1/σ. With R'R = X'X + D⁻¹ for prior variances D, the log likelihood is
df log(precision) − (a precision² − 2b precision + c)/2 − log|R| − log|D|/2.
"""

from typing import NamedTuple

import numpy as np

from screendoe.analysis.averaging.prior import DEVIATION, LOG_WEIGHT, MEAN
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper
from screendoe.runtime.lanes import WIDTH, load, spread, store

_LOST = 1e-15  # the share of a sum of squares that rounding can hide


class Factorisation(NamedTuple):
    rows: Floats  # R⁻ᵀ × the model's rows of the Gram matrix; in the last column, R⁻ᵀD⁻¹ × the prior means
    pivots: Floats  # the diagonal of R
    order: Ints  # the model's columns, and last their number


@helper
def add_column(model: Factorisation, gram: Floats, column: int, mean: float, deviation: float) -> None:
    rows, size, width = model.rows, model.order[-1], gram.shape[1]
    for at in range(0, width, WIDTH):
        left = load(gram, column * width + at)
        for row in range(size):
            left = left - spread(rows[row, column]) * load(rows, row * width + at)
        store(rows, size * width + at, left)
    rows[size, width - 1] += mean / (deviation * deviation)
    pivot = np.sqrt(abs(rows[size, column]) + 1 / (deviation * deviation))
    for at in range(size * width, (size + 1) * width, WIDTH):
        store(rows, at, load(rows, at) * spread(1 / pivot))
    model.pivots[size], model.order[size], model.order[-1] = pivot, column, size + 1


@helper
def drop_column(model: Factorisation, column: int) -> None:
    """Givens rotations carry its row to the bottom."""
    rows, order, width = model.rows, model.order, model.rows.shape[1]
    order[-1] -= 1
    passed = False
    for row in range(order[-1]):
        passed |= order[row] == column
        if passed:
            order[row] = order[row + 1]
            above, pivot = rows[row, order[row]], model.pivots[row + 1]
            model.pivots[row] = length = np.sqrt(above * above + pivot * pivot)
            cosine, sine = spread(above / length), spread(pivot / length)
            for at in range(row * width, (row + 1) * width, WIDTH):
                upper, lower = load(rows, at), load(rows, at + width)
                store(rows, at, cosine * upper + sine * lower)
                store(rows, at + width, cosine * lower - sine * upper)


@helper
def sums(model: Factorisation, gram: Floats, response: int) -> tuple[float, float, float]:
    """a, b, and the rest of the log likelihood but for each column's own prior."""
    a, b, rest = gram[response, response], 0.0, 0.0
    for row in range(model.order[-1]):
        fitted, expected = model.rows[row, response], model.rows[row, -1]
        a -= fitted * fitted
        b += fitted * expected
        rest += expected * expected / 2 - np.log(model.pivots[row])
    return abs(a) + _LOST * gram[response, response], b, rest


@helper
def given_the_model(
    model: Factorisation, gram: Floats, start: int, count: int, response: int, precision: float, block: Floats
) -> None:
    """The inner products of some columns with each other, and below those with what is left of the response."""
    rows = model.rows
    for j in range(count):
        for i in range(j, count):
            product, signal = gram[start + i, start + j], gram[response, start + j] * precision
            for row in range(model.order[-1]):
                product -= rows[row, start + j] * rows[row, start + i]
                signal -= rows[row, start + j] * (rows[row, response] * precision + rows[row, rows.shape[1] - 1])
            block[i, j], block[count, j], block[count + 1, j] = product, signal, 1.0


@helper
def weigh_sizes(block: Floats, count: int, sizes: Floats, weights: Floats) -> None:
    """What the columns of `given_the_model` would add to the log likelihood and prior, at each size, up and down."""
    work = count + 2  # The rows from here on hold an LDL' decomposition.
    for size in range(len(sizes)):
        mean, variance = sizes[size, MEAN], sizes[size, DEVIATION] * sizes[size, DEVIATION]
        pull = mean / variance
        even, odd = sizes[size, LOG_WEIGHT], 0.0
        for j in range(count):
            for i in range(j, count + 2):
                value = block[i, j]
                for k in range(j):
                    value -= block[work + i, k] * block[work + j, k] / block[work + k, k]
                block[work + i, j] = value
            block[work + j, j] = pivot = abs(block[work + j, j]) + 1 / variance
            signal, prior = block[work + count, j], pull * block[work + count + 1, j]
            even += ((signal * signal + prior * prior) / pivot - pull * mean - np.log(pivot * variance)) / 2
            odd += signal * prior / pivot
        weights[2 * size], weights[2 * size + 1] = even + odd, even - odd


@helper
def draw_coefficients(model: Factorisation, response: int, sigma: float, normals: Floats, coefficients: Floats) -> None:
    """Draw the coefficients of the model, in the units of the response."""
    rows, order = model.rows, model.order
    for row in range(order[-1] - 1, -1, -1):
        value = rows[row, response] + sigma * (rows[row, -1] + normals[row])
        for later in range(row + 1, order[-1]):
            value -= rows[row, order[later]] * coefficients[order[later]]
        coefficients[order[row]] = value / model.pivots[row]
