"""Every reported t-test, F-test and refit, through statsmodels. It is large, so only those import it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from screendoe.analysis.variances import Errors, Variance
from screendoe.linalg import Floats, span, sum_of_squares


class Estimate(NamedTuple):
    """An estimate with its test and interval. A term of several columns has only a p-value."""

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


class Regression:
    """Generalised least squares on columns of full rank, with errors that may have been estimated elsewhere."""

    def __init__(self, y: Floats, columns: Floats, errors: Errors) -> None:
        from statsmodels.regression.linear_model import OLS

        self.errors, self._y = errors, errors.whiten(y)
        model = OLS(self._y, errors.whiten(columns))
        self.coefficients: Floats = model.fit().params
        self._columns, self._weights = model.exog, model.pinv_wexog.T
        self.spreads = errors.spreads(self._weights, self._columns)

    def whiten(self, columns: Floats) -> Floats:
        """Some other columns, as it has its own."""
        return self.errors.whiten(columns)

    @property
    def residuals(self) -> Floats:
        """Whitened, so that they all have the variance of a run within its whole plot."""
        return self._y - self._columns @ self.coefficients

    def variances(self, rows: Floats, new: float = 0) -> tuple[Floats, Floats]:
        """The variances of ``rows @ coefficients`` plus `new` times that of a run in a new plot, with their df."""
        within, between = (((rows @ each) * rows).sum(axis=1) for each in self.spreads)
        return self.errors.variances(within + new, between + new * (self.errors.strata.is_split))

    def covariance(self, rows: Floats) -> Floats:
        """The covariance of the estimates ``rows @ coefficients``. Its diagonal is that of `variances`."""
        within, between = (rows @ each @ rows.T for each in self.spreads)
        plain = within + self.errors.ratio * between
        scales = np.sqrt(self.variances(rows)[0] / np.maximum(plain.diagonal(), 1e-300))
        return plain * np.outer(scales, scales)

    def estimates(self, rows: Floats, alpha: float) -> list[Estimate]:
        """Two-sided tests and intervals."""
        from statsmodels.stats.contrast import ContrastResults

        values, (variances, dfs) = rows @ self.coefficients, self.variances(rows)
        errors = np.sqrt(variances)
        with np.errstate(divide="ignore", invalid="ignore"):
            test = ContrastResults(t=values / errors, sd=errors, effect=values, df_denom=np.where(dfs, dfs, np.nan))
        table = np.column_stack([values, errors, test.tvalue, np.ravel(test.pvalue), test.conf_int(alpha)])
        return [Estimate(*row) for row in table.tolist()]

    def sum_of_squares(self, contrasts: Floats) -> float:
        """How much the residual sum of squares would grow if these contrasts of the coefficients were zero."""
        return sum_of_squares(span(self._weights @ contrasts.T).T @ self._y)

    def tests(self, contrasts: Sequence[Floats], alpha: float) -> list[tuple[Estimate, FTest | None]]:
        """Test each of some sets of contrasts, which are rows over the coefficients."""
        firsts = np.array([rows[0] for rows in contrasts])
        results: list[tuple[Estimate, FTest | None]] = []
        for rows, own, df in zip(contrasts, self.estimates(firsts, alpha), self.variances(firsts)[1], strict=True):
            if len(rows) == 1:
                results.append((own, None if math.isnan(own.t) else FTest(own.t**2, 1, float(df), own.p_value)))
            else:
                basis = span(self._weights @ rows.T)
                test = f_test(self._y, basis, self.errors.along(basis, self._columns))
                results.append((_UNDEFINED._replace(p_value=test.p_value if test else math.nan), test))
        return results


_UNDEFINED = Estimate(*[math.nan] * 6)


def f_test(y: Floats, basis: Floats, variance: Variance) -> FTest | None:
    """Whether y has any signal in the span of an orthonormal basis. None if the span is empty, or there is no error."""
    testable = basis.size and variance.value > 0
    return f_test_of_sum(sum_of_squares(basis.T @ y), basis.shape[1], variance) if testable else None


def f_test_of_added(y: Floats, added: Floats, beyond: Floats, errors: Errors) -> FTest | None:
    """The test of what one orthonormal basis adds to another."""
    if errors.strata.is_split:
        added = span(errors.whiten(added), span(errors.whiten(beyond)))
    return f_test(errors.whiten(y), added, errors.along(added))


def f_test_of_sum(squares: float, df: int, variance: Variance) -> FTest:
    """A sum of squares against a variance that may come from elsewhere."""
    from statsmodels.stats.contrast import ContrastResults

    f = squares / df / variance.value
    if variance.df == math.inf:
        test = ContrastResults(statistic=f * df, df_denom=df, distribution="chi2", dist_args=(df,))
    else:
        test = ContrastResults(F=f, df_num=df, df_denom=variance.df)
    return FTest(f, df, variance.df, float(test.pvalue))
