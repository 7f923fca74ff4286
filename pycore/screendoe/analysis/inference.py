"""Every reported t-test, F-test and refit, through statsmodels."""

import math
from typing import NamedTuple

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.contrast import ContrastResults

from screendoe.linalg import Floats, residuals, sum_of_squares


class Variance(NamedTuple):
    value: float
    df: float  # inf for a variance that the user supplied


class Estimate(NamedTuple):
    estimate: float
    standard_error: float
    t: float
    p_value: float
    lower: float
    upper: float


class FTest(NamedTuple):
    f: float
    df: int
    error_df: float
    p_value: float


def residual_variance(y: Floats, basis: Floats) -> Variance:
    """Outside the span of an orthonormal basis."""
    df = len(y) - basis.shape[1]
    return Variance(sum_of_squares(residuals(y, basis)) / df if df else math.nan, float(df))


def t_tests(y: Floats, columns: Floats, variance: Variance, alpha: float) -> list[Estimate]:
    """Two-sided tests and intervals for the coefficients, on a variance that may come from elsewhere."""
    model, estimated = OLS(y, columns), variance.df < math.inf
    model.df_resid = variance.df if estimated else len(y)
    fit = model.fit(cov_type="fixed scale", cov_kwds={"scale": variance.value}, use_t=estimated)
    table = np.column_stack([fit.params, fit.bse, fit.tvalues, fit.pvalues, fit.conf_int(alpha)])
    return [Estimate(*row) for row in table.tolist()]


def f_test(y: Floats, basis: Floats, variance: Variance) -> FTest | None:
    """Whether y has any signal in the span of an orthonormal basis. None if the span is empty."""
    return f_test_of_sum(sum_of_squares(basis.T @ y), basis.shape[1], variance) if basis.size else None


def f_test_of_sum(squares: float, df: int, variance: Variance) -> FTest:
    """A sum of squares against a variance that may come from elsewhere."""
    f = squares / df / variance.value
    if variance.df == math.inf:
        test = ContrastResults(statistic=f * df, df_denom=df, distribution="chi2", dist_args=(df,))
    else:
        test = ContrastResults(F=f, df_num=df, df_denom=variance.df)
    return FTest(f, df, variance.df, float(test.pvalue))
