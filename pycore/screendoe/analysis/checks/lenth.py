"""The contrasts of an orthogonal two-level design, and Lenth's (1989) limits for them."""

from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.experiment.model import Model
from screendoe.linalg import Floats, residuals, span

MOST_CONTRASTS = 255
_FEWEST_CONTRASTS = 7
_MOST_PRODUCTS = 5_000
_ORTHOGONAL = 1e-6


class Contrasts(NamedTuple):
    """Sizes are coded coefficients. A contrast is named by its factors, or by none if it is no product of them."""

    factors: list[tuple[int, ...]]
    sizes: Floats
    pseudo_error: float
    margin: float  # for one contrast
    simultaneous_margin: float


def has_contrasts(model: Model) -> bool:
    return _corners(model) is not None


def contrasts(model: Model, y: Floats, alpha: float) -> Contrasts | None:
    """None unless the design is orthogonal and two-level, apart from any centre runs."""
    if (corners := _corners(model)) is None:
        return None
    rows, inner, count = corners
    basis = span(inner.nuisance)
    names: list[tuple[int, ...]] = []
    # Products that are orthogonal to all before them come first. What the others add is error, or a mixture.
    for pure in (True, False):
        for factors in _products(inner.factor_count):
            if len(names) == count:
                break
            column = inner.coded[:, factors].prod(axis=1) / np.sqrt(inner.runs)
            length = np.linalg.norm(left := residuals(column, basis))
            if length > (1 - _ORTHOGONAL if pure else _ORTHOGONAL):
                basis = np.column_stack([basis, left / length])
                names.append(factors * pure)
    sizes = np.abs(y[rows] @ basis[:, -len(names) :]) / np.sqrt(inner.runs)
    small = sizes[sizes <= 2.5 * 1.5 * np.median(sizes)]
    error, df = 1.5 * float(np.median(small)), len(sizes) / 3
    margins = error * special.stdtrit(df, [1 - alpha / 2, (1 + (1 - alpha) ** (1 / len(sizes))) / 2])
    return Contrasts(names, sizes, error, *margins.tolist())


def _corners(model: Model) -> tuple[np.ndarray, Model, int] | None:
    """The runs at the corners, their model, and how many contrasts they have."""
    if model.contrasts or model.blend or model.strata.is_split or model.covariates is not None:
        return None
    rows = np.all(np.abs(model.coded) == 1, axis=1)
    curved = [i for i, j in model.terms if i == j] or np.flatnonzero(np.any(np.abs(model.coded) != 1, axis=0))
    if not rows.any() or np.any(np.abs(model.coded[~rows][:, curved]) > 0.1):
        return None
    inner = Model(model.coded[rows], model.strata.take(rows), ())
    count = inner.runs - inner.pure_error_df - inner.nuisance.shape[1]
    columns = residuals(inner.coded, span(inner.nuisance))
    orthogonal = np.allclose(columns.T @ columns / inner.runs, np.eye(inner.factor_count), atol=_ORTHOGONAL)
    return (rows, inner, count) if orthogonal and _FEWEST_CONTRASTS <= count <= MOST_CONTRASTS else None


def _products(factors: int) -> Iterator[tuple[int, ...]]:
    orders = (combinations(range(factors), order) for order in range(1, factors + 1))
    return islice(chain.from_iterable(orders), _MOST_PRODUCTS)
