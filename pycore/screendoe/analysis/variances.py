"""The error of an experiment: one variance, or one within whole plots and one between them.

Both come from the residuals of one model M. With Z the plots, what [M Z] leaves is the error within, and what Z adds
to M is the error between (Henderson's third method).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from screendoe.experiment.strata import Strata
from screendoe.linalg import Floats, residuals, span, sum_of_squares

# With no estimate of their variance, plots are given so large a one that only comparisons within them count.
_UNKNOWN_RATIO = 1e5
MOST_DF = 1e9  # stands for infinity where that cannot be used


class Variance(NamedTuple):
    value: float
    df: float  # inf for a variance that the user supplied


@dataclass(frozen=True, eq=False)
class Errors:
    within: Variance
    strata: Strata
    mean_square: float = math.nan  # between plots
    loadings: tuple[float, ...] = ()  # For each df of that, the multiple of the plots' variance that it holds.

    @cached_property
    def between(self) -> Variance:
        """The variance of whole plots, cut off at zero."""
        if not self.loadings:
            return Variance(math.nan, 0)
        excess = max(self.mean_square - self.within.value, 0.0)
        return Variance(excess / float(np.mean(self.loadings)), len(self.loadings))

    @cached_property
    def ratio(self) -> float:
        if not self.strata.is_split:
            return 0.0
        return self.between.value / self.within.value if self.loadings and self.within.value > 0 else _UNKNOWN_RATIO

    @cached_property
    def mean_square_df(self) -> float:
        """Satterthwaite's, which is below the count of the `loadings` where those differ."""
        scales = 1 + self.ratio * np.array(self.loadings)
        return float(scales.sum() ** 2 / sum_of_squares(scales)) if self.loadings else 0.0

    def whiten(self, values: Floats) -> Floats:
        return self.strata.at_ratio(self.ratio).whiten(values)

    def spreads(self, weights: Floats, fitted: Floats | None = None) -> tuple[Floats, Floats]:
        """The covariance, for each unit of each error, of the estimates that `weights` make from whitened data.

        Given the model's whitened columns, it includes Kenward and Roger's allowance for the estimated ratio,
        unless that was cut off at zero, where the allowance makes tests too cautious.
        """
        raw = self.whiten(weights)
        if not self.strata.is_split:
            return raw.T @ raw, np.zeros((raw.shape[1],) * 2)
        totals, allowance = self.strata.plot_columns.T @ raw, 0.0
        if self.loadings and self.ratio > 0 and fitted is not None:
            slopes = residuals(self.whiten(self.strata.plot_columns), span(fitted)) @ totals
            doubt = (self.ratio + 1 / np.mean(self.loadings)) ** 2 * (2 / self.between.df + 2 / self.within.df)
            allowance = 2 * doubt * slopes.T @ slopes
        return raw.T @ raw + allowance, totals.T @ totals

    def variances(self, within: Floats, between: Floats) -> tuple[Floats, Floats]:
        """The variances of estimates that hold these multiples of the two errors, and Satterthwaite's df for them.

        The cut at zero is left out here, since it would make tests between plots far too cautious.
        """
        if not self.loadings:
            unknown = between * self.ratio > 0.01 * within
            return np.where(unknown, np.nan, within * self.within.value), np.where(unknown, 0, self.within.df)
        share = between / np.mean(self.loadings)
        share = np.minimum(share, within) if self.ratio == 0 else share
        upper, lower = share * self.mean_square, (within - share) * self.within.value
        df, lower_part = self.mean_square_df, np.maximum(lower, 0)
        dfs = (upper + lower_part) ** 2 / np.maximum(upper**2 / df + lower_part**2 / self.within.df, 1e-300)
        return upper + lower, np.round(dfs, 8)

    def along(self, basis: Floats, fitted: Floats | None = None) -> Variance:
        """The variance to test against in the span of a whitened orthonormal basis."""
        if not self.strata.is_split or not basis.size:
            return self.within
        value, df = self.variances(*(each.diagonal().mean(keepdims=True) for each in self.spreads(basis, fitted)))
        return Variance(float(value[0]), float(df[0]))


def errors_beyond(y: Floats, basis: Floats, strata: Strata) -> Errors:
    """Estimate the errors from what an orthonormal basis leaves of y."""
    added = span(strata.plot_columns, basis) if strata.is_split else basis[:, :0]
    left, df = residuals(residuals(y, basis), added), len(y) - basis.shape[1] - added.shape[1]
    within = Variance(sum_of_squares(left) / df if df else math.nan, float(df))
    if not added.size:
        return Errors(within, strata)
    loadings = np.linalg.svd(strata.plot_columns.T @ added, compute_uv=False) ** 2
    return Errors(within, strata, sum_of_squares(y @ added) / added.shape[1], tuple(loadings.tolist()))
