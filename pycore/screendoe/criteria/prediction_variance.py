"""The variance of prediction over a region, in units of σ², for the average block. Its mean is the I value."""

import numpy as np

from screendoe.experiment.model import Model
from screendoe.experiment.quadrature import evenly_spread, independent_parts, quadrature
from screendoe.experiment.region import Region
from screendoe.linalg import Floats, span

_SETTINGS = 10_000  # for the fraction of the design space
_CHUNK = 10_000


def column_products(model: Model) -> list[tuple[int, ...]]:
    """For each column of the effects, the main columns whose product it is. Those that others imply are left out."""
    return [model.column_products[place] for place in _kept_columns(model)]


def _kept_columns(model: Model) -> list[int]:
    return model.effects.places(model.without_redundant(range(len(model.effects))))


def model_matrix(model: Model) -> Floats:
    """The intercept, the blocks and the `column_products`."""
    return np.hstack([model.nuisance, model.effects.columns[:, _kept_columns(model)]])


def moments(model: Model, region: Region) -> Floats:
    """The mean of ff′ over the region, with f a row of the `model_matrix` in the average block.

    Over factors that no rule ties together, the mean of a product is the product of the means.
    """
    products, fixed = [(), *column_products(model)], model.nuisance.shape[1]
    means = np.ones((len(products), len(products)))
    for places, part in independent_parts(region):
        own = set(model.mains.places(places))
        pieces = [tuple(column for column in product if column in own) for product in products]
        distinct, (points, weights) = sorted(set(pieces)), quadrature(part)
        among = np.zeros((len(distinct), len(distinct)))
        for start in range(0, len(points), _CHUNK):
            coded = np.zeros((len(points[start : start + _CHUNK]), model.factor_count))
            coded[:, places] = points[start : start + _CHUNK]
            mains = model.mains_at(coded).columns
            values = np.array([mains[:, piece].prod(axis=1) for piece in map(list, distinct)])
            among += values * weights[start : start + _CHUNK] @ values.T
        at = [distinct.index(piece) for piece in pieces]
        means *= among[np.ix_(at, at)]
    whole, used = np.zeros((fixed + len(products) - 1,) * 2), np.r_[0, fixed : fixed + len(products) - 1]
    whole[np.ix_(used, used)] = means
    return whole


def _covariance(model: Model) -> Floats | None:
    columns = model_matrix(model)
    if span(columns).shape[1] < columns.shape[1]:
        return None
    weights = np.linalg.pinv(columns)
    return weights @ weights.T


def i_value(model: Model, region: Region) -> float | None:
    """The average variance of prediction, or None if the runs cannot estimate the whole model."""
    covariance = _covariance(model)
    return None if covariance is None else float(np.vdot(covariance, moments(model, region)))


def sorted_variances(model: Model, region: Region) -> Floats | None:
    """The variances of prediction at many settings that are spread evenly over the region."""
    if (covariance := _covariance(model)) is None:
        return None
    effects = model.effects_at(evenly_spread(region, _SETTINGS)).columns[:, _kept_columns(model)]
    rows = np.hstack([np.eye(1, model.nuisance.shape[1]).repeat(_SETTINGS, axis=0), effects])
    return np.sort(np.einsum("ij,ij->i", rows @ covariance, rows))
