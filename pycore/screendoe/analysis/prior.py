"""The prior of the averaged method, and the evidence for a model under it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from screendoe.linalg import Floats

LOWEST_LOG_RSS = -30.0
_LOG_RSS = np.linspace(LOWEST_LOG_RSS, 0, 3001)


class Prior(NamedTuple):
    """Beta priors on the shares of factors and of allowed terms that are active, and a mixture of g-priors.

    Given g, the coefficients have Zellner's prior. g/n is `scale` over a χ² on one df, as in Zellner and Siow (1980).
    The data therefore set the penalty: a term must clear a high bar among large effects, and a low one among small.
    """

    factors: tuple[float, float] = (3.0, 3.0)
    terms: tuple[float, float] = (6.0, 4.0)
    scale: float = 1.0


def log_prior_of_one(chosen: ArrayLike, available: ArrayLike, shape: tuple[float, float]) -> Floats:
    """Of one particular choice of `chosen` among `available`. −inf if there are not that many."""
    left = np.subtract(available, chosen)
    value = special.betaln(np.add(chosen, shape[0]), np.maximum(left, 0) + shape[1]) - special.betaln(*shape)
    return np.where(left >= 0, value, -np.inf)


@lru_cache(maxsize=16)
def log_evidence(runs: int, df: int, most_columns: int, scale: float, total_over_variance: float | None) -> Floats:
    """The log Bayes factor against the empty model, by number of columns and on the grid of log(RSS/TSS).

    σ is integrated out, on `df` degrees of freedom, unless TSS/σ² is given.
    """
    log_ratios = np.arange(-3.5, 30, 0.25)  # of g to n × scale
    log_weights = -log_ratios / 2 - np.exp(-log_ratios) / 2
    g = runs * scale * np.exp(log_ratios)
    unexplained = (1 + np.outer(np.exp(_LOG_RSS), g)) / (1 + g)
    fit = -df / 2 * np.log(unexplained) if total_over_variance is None else total_over_variance / 2 * (1 - unexplained)
    fit += log_weights - special.logsumexp(log_weights)
    table = np.empty((most_columns + 1, len(_LOG_RSS)))
    for columns in range(most_columns + 1):
        terms = fit - columns / 2 * np.log1p(g)
        highest = terms.max(axis=1)
        table[columns] = highest + np.log(np.exp(terms - highest[:, None]).sum(axis=1))
    return table


def look_up(table: Floats, columns: ArrayLike, rss: ArrayLike) -> Floats:
    """The table at any RSS/TSS, by linear interpolation."""
    at = np.clip(1 - np.log(np.maximum(rss, 1e-300)) / LOWEST_LOG_RSS, 0, 1) * (len(_LOG_RSS) - 1)
    point = np.minimum(at.astype(int), len(_LOG_RSS) - 2)
    row = np.minimum(columns, len(table) - 1)
    return table[row, point] + (at - point) * (table[row, point + 1] - table[row, point])
