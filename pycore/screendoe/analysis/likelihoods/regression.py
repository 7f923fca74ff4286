"""One model under a likelihood, with the interface of least squares.

At its maximum, a likelihood is a weighted regression of a working response. Whole plots are then allowed for as they
are for normal results, which gives the estimating equations of a marginal model.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from screendoe.analysis.inference import Estimate, FTest, Regression, f_test_of_sum
from screendoe.analysis.likelihoods.likelihood import Likelihood, Maximum
from screendoe.analysis.variances import Errors
from screendoe.experiment.strata import Strata
from screendoe.linalg import Floats, span


class WeightedRegression(Regression):
    """Its tests are Wald's, on errors that allow for how little the runs say of their own variance."""

    def __init__(self, likelihood: Likelihood, columns: Floats, strata: Strata) -> None:
        self.likelihood = likelihood
        self.maximum = self._fitted(columns)
        self.problem = likelihood.linearised(columns, self.maximum)
        weighted = self.problem.roots[:, None] * columns
        super().__init__(self.problem.y, weighted, self._errors(span(weighted), strata.weighted(self.problem.roots)))

    def _fitted(self, columns: Floats) -> Maximum:
        return self.likelihood.maximum(columns)

    def _errors(self, basis: Floats, strata: Strata) -> Errors:
        return self.likelihood.cautious_errors(self.problem, basis, strata)

    def whiten(self, columns: Floats) -> Floats:
        return self.errors.whiten(self.problem.roots[:, None] * columns)

    @property
    def spare_runs(self) -> float:
        """How many runs' worth of information it has beyond its coefficients. Under separation it has none."""
        return 0.0 if self.maximum.faint else float(self.likelihood.worth(self.problem).sum()) - len(self.coefficients)

    @property
    def is_firm(self) -> bool:
        """Whether it knows each run's mean about as well as least squares would, or better."""
        rows = self._columns / self.problem.roots[:, None]
        return bool(np.einsum("ij,ij->i", rows @ self.spreads[0], rows).max() <= 1)

    @property
    def r_squared(self) -> float:
        null = self.likelihood.maximum(np.ones((len(self.problem.y), 1)))
        return self.likelihood.explained(self.maximum, null)


class LikelihoodRatios(WeightedRegression):
    """The fit as R's `glm` or `survreg` gives it, with tests by likelihood ratio. It is not for split plots."""

    def __init__(self, likelihood: Likelihood, columns: Floats, strata: Strata) -> None:
        super().__init__(likelihood, columns, strata)
        self._unweighted = columns
        self._ratios: dict[bytes, float] = {}
        self.coefficients = self.maximum.coefficients
        self.spreads = self.maximum.covariance / self.maximum.sigma**2, self.spreads[1]

    def _fitted(self, columns: Floats) -> Maximum:
        return self.likelihood.reported_maximum(columns)

    def _errors(self, basis: Floats, strata: Strata) -> Errors:
        return Errors(self.likelihood.reported_variance(self.problem, basis, self.maximum), strata)

    @property
    def dispersion(self) -> float:
        """What the likelihood ratios are divided by. It is 1 unless a quasi-likelihood is used."""
        return self.errors.within.value / self.maximum.sigma**2

    def sum_of_squares(self, contrasts: Floats) -> float:
        """Twice the log of the likelihood ratio against these contrasts being zero."""
        if (key := contrasts.tobytes()) not in self._ratios:
            smaller = self._fitted(self._unweighted @ linalg.null_space(contrasts))
            self._ratios[key] = max(2 * (self.maximum.log_likelihood - smaller.log_likelihood), 0.0)
        return self._ratios[key]

    def tests(self, contrasts: Sequence[Floats], alpha: float) -> list[tuple[Estimate, FTest | None]]:
        """The standard errors and the intervals stay Wald's."""
        dispersion = self.errors.within._replace(value=self.dispersion)
        results: list[tuple[Estimate, FTest | None]] = []
        for rows, (estimate, _) in zip(contrasts, super().tests(contrasts, alpha), strict=True):
            test = f_test_of_sum(self.sum_of_squares(rows), len(rows), dispersion)
            results.append((estimate._replace(p_value=test.p_value), test))
        return results
