"""Numbers of events: passes among trials, on the logit scale, and counts in an exposure, on the log scale."""

import math
import warnings
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from screendoe.analysis.likelihoods.likelihood import Likelihood, Linearised, Maximum, newton
from screendoe.analysis.variances import Errors, Variance, errors_beyond
from screendoe.experiment.strata import Strata
from screendoe.linalg import Floats, residuals, sum_of_squares

SHOWS_DISPERSION = 0.05  # the p-value of Pearson's χ² below which a reported fit allows for extra dispersion
_LARGEST_LOG = 60.0  # of a rate
_LOGISTIC_SHARE = 0.346  # A normal of variance v flattens a logistic curve by √(1 + 0.346 v) (Zeger and others, 1988).


class Events(Likelihood):
    """A run's *size* is its trials or its exposure, and its *rate* is its events over that."""

    def __init__(self, events: Floats, sizes: Floats) -> None:
        self.events = events
        self.sizes = sizes
        self.y = self.rough_links(events, sizes)
        self.at_a_limit = self.variance_of(events / sizes) == 0
        self.overall = float(self.rough_links(events.sum(), sizes.sum()))  # the link of all the runs together
        self.typical_size = float(np.quantile(sizes, 0.5, method="lower"))
        # The standard error of a typical run on the scale of the link.
        self.sampling_error = float(self.typical_size * self.variance_of(self.rates(np.array(self.overall)))) ** -0.5

    # The distribution

    @staticmethod
    @abstractmethod
    def rates(links: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def rough_links(events: Floats, sizes: Floats) -> Floats:
        """With half an event more, so that they are finite."""

    @staticmethod
    @abstractmethod
    def variance_of(rates: Floats) -> Floats:
        """That of the events in a run of size 1."""

    @staticmethod
    @abstractmethod
    def steadied(rates: Floats) -> Floats:
        """On the scale where a run's observed rate has a variance of about 1 over its size."""

    @staticmethod
    @abstractmethod
    def unsteadied(values: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def chance_up_to(events: Floats | float, size: Floats | float, rates: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def over_all_runs(variances: Floats) -> tuple[Floats, Floats]:
        """The stretch and the shift from the link of a typical run to that of the mean, where runs' links vary."""

    @abstractmethod
    def log_likelihood(self, links: Floats) -> float:
        """Without the terms that do not depend on the links."""

    @abstractmethod
    def statsmodels_glm(self, columns: Floats) -> Any: ...

    @property
    def can_be_dispersed(self) -> bool:
        return True

    # One model

    def slopes(self, links: Floats) -> tuple[Floats, Floats]:
        """For each run, the first derivative of its log likelihood by its link, and minus the second."""
        rates = self.rates(links)
        return self.events - self.sizes * rates, self.sizes * self.variance_of(rates)

    def _slopes(self, means: Floats, fit: Maximum) -> tuple[Floats, Floats]:
        scores, informations = self.slopes(means)
        weights = fit.faint * self.at_a_limit
        return scores + weights * (self.y - means), informations + weights

    def _maximum(self, columns: Floats, faint: float) -> Maximum:
        weights = faint * self.at_a_limit

        def function(coefficients: Floats) -> tuple[float, Floats, Floats]:
            links = columns @ coefficients
            scores, informations = self.slopes(links)
            value = self.log_likelihood(links) - float(weights @ (self.y - links) ** 2) / 2
            gradient = (scores + weights * (self.y - links)) @ columns
            return value, gradient, columns.T @ ((informations + weights)[:, None] * columns)

        start = np.linalg.lstsq(columns, self.y, rcond=None)[0].astype(float)
        coefficients, value, covariance = newton(function, start)
        return Maximum(coefficients, covariance, self.sampling_error, value, faint)

    def reported_maximum(self, columns: Floats) -> Maximum:
        own = self.maximum(columns)
        if own.faint or not columns.size:
            return own
        with warnings.catch_warnings(action="ignore"):  # of a saturated model, which has no df left
            fit = self.statsmodels_glm(columns).fit(start_params=own.coefficients, scale=1.0, wls_method="qr")
        return Maximum(
            fit.params, fit.normalized_cov_params, self.sampling_error, self.log_likelihood(columns @ fit.params)
        )

    def _chances_around(self, means: Floats, sigma: float) -> tuple[Floats, Floats]:
        rates = self.rates(means)
        return self.chance_up_to(self.events - 1, self.sizes, rates), self.chance_up_to(self.events, self.sizes, rates)

    def worth(self, problem: Linearised) -> Floats:
        """A run counts in full once the variance of its events is 1."""
        return np.minimum((problem.roots / self.sampling_error) ** 2, 1)

    def cautious_errors(self, problem: Linearised, basis: Floats, strata: Strata) -> Errors:
        """The variance is never below that of sampling alone, however well the runs happen to fit."""
        errors = errors_beyond(problem.y, basis, strata)
        variance, df = errors.within
        if not (df and self.can_be_dispersed):
            return replace(errors, within=Variance(self.sampling_error**2, math.inf))
        return replace(errors, within=Variance(max(variance, self.sampling_error**2), df))

    def reported_variance(self, problem: Linearised, basis: Floats, fit: Maximum) -> Variance:
        """It is that of a quasi-likelihood if Pearson's χ² shows extra dispersion."""
        df = len(basis) - basis.shape[1]
        squares = sum_of_squares(residuals(problem.y, basis))
        if self.can_be_dispersed and df and special.chdtrc(df, squares / self.sampling_error**2) < SHOWS_DISPERSION:
            return Variance(squares / df, df)
        return Variance(self.sampling_error**2, math.inf)

    def explained(self, fit: Maximum, null: Maximum) -> float:
        """The share of the deviance."""
        return 1 - self.deviance(fit) / max(self.deviance(null), 1e-300)

    def deviance(self, fit: Maximum) -> float:
        return max(2 * (self._saturated - fit.log_likelihood), 0.0)

    @property
    @abstractmethod
    def _saturated(self) -> float:
        """The log likelihood if each run had its own rate."""


class Passes(Events):
    @staticmethod
    def rates(links: Floats) -> Floats:
        return special.expit(links)

    @staticmethod
    def rough_links(events: Floats, sizes: Floats) -> Floats:
        return np.log((events + 0.5) / (sizes - events + 0.5))

    @staticmethod
    def variance_of(rates: Floats) -> Floats:
        return rates * (1 - rates)

    @staticmethod
    def steadied(rates: Floats) -> Floats:
        return 2 * np.arcsin(np.sqrt(rates))

    @staticmethod
    def unsteadied(values: Floats) -> Floats:
        return np.sin(np.clip(values, 0, np.pi) / 2) ** 2

    @staticmethod
    def chance_up_to(events: Floats | float, size: Floats | float, rates: Floats) -> Floats:
        chances = special.betainc(np.maximum(size - events, 1), np.maximum(events + 1, 1), 1 - rates)
        return np.select([events < 0, events >= size], [0.0, 1.0], chances)

    @staticmethod
    def over_all_runs(variances: Floats) -> tuple[Floats, Floats]:
        return (1 + _LOGISTIC_SHARE * variances) ** -0.5, np.zeros_like(variances)

    def log_likelihood(self, links: Floats) -> float:
        return -float(self.events @ np.logaddexp(0, -links) + (self.sizes - self.events) @ np.logaddexp(0, links))

    def statsmodels_glm(self, columns: Floats) -> Any:
        from statsmodels.genmod import families, generalized_linear_model

        both = np.column_stack([self.events, self.sizes - self.events])
        return generalized_linear_model.GLM(both, columns, families.Binomial())

    @property
    def can_be_dispersed(self) -> bool:
        """One trial cannot vary more than its chance says."""
        return bool(self.sizes.max() > 1)

    @cached_property
    def _saturated(self) -> float:
        fails = self.sizes - self.events
        return float(
            np.sum(special.xlogy(self.events, self.events / self.sizes) + special.xlogy(fails, fails / self.sizes))
        )


class Counts(Events):
    @staticmethod
    def rates(links: Floats) -> Floats:
        return np.exp(np.minimum(links, _LARGEST_LOG))

    @staticmethod
    def rough_links(events: Floats, sizes: Floats) -> Floats:
        return np.log((events + 0.5) / sizes)

    @staticmethod
    def variance_of(rates: Floats) -> Floats:
        return rates

    @staticmethod
    def steadied(rates: Floats) -> Floats:
        return 2 * np.sqrt(rates)

    @staticmethod
    def unsteadied(values: Floats) -> Floats:
        return (np.maximum(values, 0) / 2) ** 2

    @staticmethod
    def chance_up_to(events: Floats | float, size: Floats | float, rates: Floats) -> Floats:
        return np.where(events < 0, 0.0, special.pdtr(np.maximum(events, 0), size * rates))

    @staticmethod
    def over_all_runs(variances: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(variances), variances / 2

    def log_likelihood(self, links: Floats) -> float:
        return float(self.events @ np.minimum(links, _LARGEST_LOG) - self.sizes @ self.rates(links))

    def statsmodels_glm(self, columns: Floats) -> Any:
        from statsmodels.genmod import families, generalized_linear_model

        return generalized_linear_model.GLM(self.events, columns, families.Poisson(), exposure=self.sizes)

    @cached_property
    def _saturated(self) -> float:
        return float(np.sum(special.xlogy(self.events, self.events / self.sizes) - self.events))
