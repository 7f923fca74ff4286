"""Ranks and projections, all under one tolerance."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# A column is dependent on others when less than this share of its length lies outside their span.
RANK_TOLERANCE = 1e-8
_LARGE = 100  # columns


def residuals(values: Floats, basis: Floats) -> Floats:
    """What is left of a vector or of each column outside the span of an orthonormal `basis`."""
    left = values - basis @ (basis.T @ values)
    left -= basis @ (basis.T @ left)  # A second pass takes out the rounding of the first.
    return left


def span(columns: Floats, beyond: Floats | None = None) -> Floats:
    """An orthonormal basis of what `columns` add to the orthonormal basis `beyond`."""
    scaled = _of_unit_length(columns[:, np.linalg.norm(columns, axis=0) > 0])
    return _basis(scaled if beyond is None else residuals(scaled, beyond))


def spans(columns: Floats, parts: Iterable[slice], beyond: Floats) -> list[Floats]:
    """The `span` of each part of the columns. They are projected together, which is many times quicker."""
    left = residuals(_of_unit_length(columns), beyond)
    return [_basis(left[:, part]) for part in parts]


def _of_unit_length(columns: Floats) -> Floats:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > 0, lengths, 1)


def _basis(scaled: Floats) -> Floats:
    """Of columns that had unit length before any projection, so that the tolerance applies."""
    if scaled.size == 0:
        return np.empty((len(scaled), 0))
    if _LARGE <= scaled.shape[1] <= len(scaled) and (basis := _by_cholesky(scaled)) is not None:
        return basis
    left, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
    return left[:, singular_values > RANK_TOLERANCE]


def _by_cholesky(columns: Floats) -> Floats | None:
    """Many times quicker than an SVD, and as exact when done twice. None unless the columns are well conditioned."""
    from scipy.linalg import lapack, solve_triangular

    for _ in range(2):
        triangle, failed = lapack.dpotrf(columns.T @ columns)
        if failed or lapack.dpocon(triangle, 1.0)[0] < 1e-9:
            return None
        columns = solve_triangular(triangle, columns.T, trans="T", check_finite=False).T
    return columns


def complement(inner: Floats, outer: Floats) -> Floats:
    """An orthonormal basis of the rest of `outer`. Both are orthonormal, and `inner` lies within `outer`."""
    return outer @ np.linalg.qr(outer.T @ inner, mode="complete").Q[:, inner.shape[1] :]


def compressed(columns: Floats) -> Floats:
    """No more rows than columns, with the same inner products: the R of a QR decomposition."""
    return np.array(np.linalg.qr(columns, mode="r"), order="C")


def sum_of_squares(values: Floats) -> float:
    return float(np.vdot(values, values))


def residual_sum_of_squares(y: Floats, columns: Floats) -> float:
    return sum_of_squares(residuals(y, span(columns)))


def independent_columns(columns: Floats) -> list[int]:
    """The columns, taken from left to right, that each add to the rank."""
    basis = np.empty((len(columns), 0))
    kept = []
    for index in range(columns.shape[1]):
        added = span(columns[:, [index]], basis)
        if added.shape[1]:
            kept.append(index)
            basis = np.hstack([basis, added])
    return kept


def nearest_places(values: Floats, levels: Floats) -> Ints:
    """For each value, the place of the level that is nearest to it; of two as near, the first."""
    places: Ints = np.abs(values[:, None] - levels).argmin(axis=1)
    return places


def row_numbers(table: Floats) -> Ints:
    """Equal rows share a number, in their sorted order. `np.unique` gives the same, but is slow on rows."""
    order = np.lexsort(table.T[::-1]) if table.size else np.arange(len(table))
    is_new = (table[order[1:]] != table[order[:-1]]).any(axis=1)
    numbers = np.zeros(len(table), np.int64)
    numbers[order[1:]] = np.cumsum(is_new)
    return numbers
