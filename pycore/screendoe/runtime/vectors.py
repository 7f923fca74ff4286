"""Operations on the rows of padded matrices, shared by the kernels."""

import numpy as np

from screendoe.linalg import Floats
from screendoe.runtime.compiler import helper, inlined
from screendoe.runtime.lanes import WIDTH, load, padded, spread, store, total


def padded_rows(rows: Floats) -> Floats:
    """A copy with zeros on the right, as the kernels need it."""
    result = np.zeros((rows.shape[0], padded(rows.shape[1])))
    result[:, : rows.shape[1]] = rows
    return result


@inlined
def dot(left: Floats, i: int, right: Floats, j: int) -> float:
    """``left[i] @ right[j]``"""
    width = left.shape[1]
    sums = spread(0.0)
    for at in range(0, width, WIDTH):
        sums = sums + load(left, i * width + at) * load(right, j * width + at)
    return total(sums)


@inlined
def assign(target: Floats, i: int, factor: float, source: Floats, j: int) -> None:
    """``target[i] = factor * source[j]``"""
    width = target.shape[1]
    for at in range(0, width, WIDTH):
        store(target, i * width + at, spread(factor) * load(source, j * width + at))


@inlined
def add(target: Floats, i: int, factor: float, source: Floats, j: int) -> None:
    """``target[i] += factor * source[j]``"""
    width = target.shape[1]
    for at in range(0, width, WIDTH):
        here = i * width + at
        store(target, here, load(target, here) + spread(factor) * load(source, j * width + at))


@helper
def project_out(target: Floats, i: int, basis: Floats, count: int) -> float:
    """Remove the first `count` orthonormal rows of `basis` from ``target[i]``; return its squared length."""
    after = dot(target, i, target, i)
    for _ in range(2):
        before = after
        for row in range(count):
            add(target, i, -dot(target, i, basis, row), basis, row)
        after = dot(target, i, target, i)
        if after > 1e-3 * before:  # Little cancelled, so a second pass would change nothing.
            break
    return after


@helper
def extend_basis(basis: Floats, count: int, source: Floats, j: int, negligible: float) -> bool:
    """Make ``source[j]`` the next orthonormal row, unless the square of what it adds is negligible."""
    assign(basis, count, 1.0, source, j)
    squared = project_out(basis, count, basis, count)
    if squared <= negligible:
        return False
    assign(basis, count, 1.0 / np.sqrt(squared), basis, count)
    return True


@helper
def cross_product(left: Floats, right: Floats, out: Floats) -> None:
    """``out = left.T @ right``, for as many columns of `left` as `out` has rows."""
    width = right.shape[1]
    for i in range(len(out)):
        for at in range(0, width, WIDTH):
            sums = spread(0.0)
            for row in range(len(right)):
                sums = sums + spread(left[row, i]) * load(right, row * width + at)
            store(out, i * width + at, sums)


@inlined
def copy(target: Floats, source: Floats) -> None:
    for at in range(0, source.size, WIDTH):
        store(target, at, load(source, at))


@helper
def cholesky_log_det(matrix: Floats, count: int) -> float:
    """log det of the leading block, from its upper triangle, which is overwritten. −inf if not positive definite."""
    width, log_det, product = matrix.shape[1], 0.0, 1.0
    for pivot in range(count):
        own = matrix[pivot, pivot]
        if not own > 0:
            return -np.inf
        product *= own
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + np.log(product), 1.0
        inverse = 1.0 / own
        for row in range(pivot + 1, count):
            factor = spread(matrix[pivot, row] * inverse)
            for at in range(row & -WIDTH, count, WIDTH):
                store(
                    matrix,
                    row * width + at,
                    load(matrix, row * width + at) - factor * load(matrix, pivot * width + at),
                )
    return log_det + np.log(product)
