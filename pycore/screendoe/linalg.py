"""Ranks and projections, all under one tolerance."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# A column is dependent on others when less than this share of its length lies outside their span.
RANK_TOLERANCE = 1e-8


def residuals(values: Floats, basis: Floats) -> Floats:
    """What is left of a vector or of each column outside the span of an orthonormal `basis`."""
    once = values - basis @ (basis.T @ values)
    return once - basis @ (basis.T @ once)


def span(columns: Floats, beyond: Floats | None = None) -> Floats:
    """An orthonormal basis of what `columns` add to the orthonormal basis `beyond`."""
    lengths = np.linalg.norm(columns, axis=0)
    scaled = columns[:, lengths > 0] / lengths[lengths > 0]
    if beyond is not None:
        scaled = residuals(scaled, beyond)
    if scaled.size == 0:
        return np.empty((len(columns), 0))
    left, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
    return left[:, singular_values > RANK_TOLERANCE]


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
