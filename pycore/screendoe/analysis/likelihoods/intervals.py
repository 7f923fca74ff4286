"""Normal results that are known only to lie in intervals: censored ones, and rounded ones."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.analysis.likelihoods.likelihood import Likelihood, Linearised, Maximum, newton
from screendoe.analysis.variances import Errors, Variance, errors_beyond
from screendoe.experiment.strata import Strata
from screendoe.linalg import Floats

# The least σ, as a share of the results' spread: at all, and where a model can pass through every exact result.
_LEAST_SHARE, _LEAST_SHARE_UNTESTED = 1e-6, 0.05
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class Terms(NamedTuple):
    """Each run's log likelihood, its derivatives by its two standardised ends, and minus its second derivatives."""

    values: Floats
    by_a: Floats
    by_b: Floats
    aa: Floats
    bb: Floats
    ab: Floats


class Intervals(Likelihood):
    """Each result lies from `lower` to `upper`. Those are equal for an exact one, and one is infinite if censored."""

    def __init__(self, y: Floats, lower: Floats, upper: Floats, least_sigma: float, can_have_bad_runs: bool) -> None:
        self.y = y
        self.can_have_bad_runs = can_have_bad_runs
        self.lower = lower
        self.upper = upper
        self.is_exact = lower == upper
        self.at_a_limit = np.isinf(upper - lower)
        self.spread = max(float(y.std()), least_sigma) or 1.0
        self.least_sigma = max(least_sigma, _LEAST_SHARE * self.spread)

    def _maximum(self, columns: Floats, faint: float) -> Maximum:
        """The parameters are Olsen's, β/σ and then 1/σ, in which the log likelihood is concave."""
        least = self.least_sigma
        if not self.can_test(columns.shape[1]):
            least = max(least, _LEAST_SHARE_UNTESTED * self.spread)
        # It is solved for the departures from least squares, which keeps the digits of a large mean.
        rough = np.linalg.lstsq(columns, self.y, rcond=None)[0]
        offsets = columns @ rough
        function = partial(self._log_likelihood, columns, offsets, faint)
        start = np.append(np.zeros(len(rough)), 1 / max(float(np.std(self.y - offsets)), least))
        point, value, covariance = newton(function, start)
        if point[-1] > 1 / least:

            def at_least_sigma(scaled: Floats) -> tuple[float, Floats, Floats]:
                own, gradient, information = function(np.append(scaled, 1 / least))
                return own, gradient[:-1], information[:-1, :-1]

            scaled, value, covariance = newton(at_least_sigma, start[:-1])
            point, covariance = np.append(scaled, 1 / least), np.pad(covariance, (0, 1))
        sigma = 1 / float(point[-1])
        departures = sigma * point[:-1]
        jacobian = sigma * np.column_stack([np.eye(len(rough)), -departures])
        return Maximum(rough + departures, jacobian @ covariance @ jacobian.T, sigma, value, faint)

    def _log_likelihood(
        self, columns: Floats, offsets: Floats, faint: float, point: Floats
    ) -> tuple[float, Floats, Floats]:
        """A run's part depends on its standardised ends, a and b, and each of those is linear in the `point`."""
        precision = point[-1]
        if not precision > 0:
            return -math.inf, point, np.eye(len(point))
        lower, upper, means = self.lower - offsets, self.upper - offsets, columns @ point[:-1]
        values, by_a, by_b, aa, bb, ab = self._terms(precision * lower - means, precision * upper - means, faint)
        lower, upper = (np.where(np.isfinite(end), end, 0) for end in (lower, upper))
        exact = int(self.is_exact.sum())

        gradient = np.append(-(by_a + by_b) @ columns, by_a @ lower + by_b @ upper + exact / precision)
        information = np.empty((len(point), len(point)))
        information[:-1, :-1] = columns.T @ ((aa + bb + 2 * ab)[:, None] * columns)
        information[-1, :-1] = information[:-1, -1] = -((aa + ab) * lower + (bb + ab) * upper) @ columns
        information[-1, -1] = aa @ lower**2 + bb @ upper**2 + 2 * ab @ (lower * upper) + exact / precision**2
        return float(values.sum()) + exact * math.log(precision), gradient, information

    def _terms(self, a: Floats, b: Floats, faint: float) -> Terms:
        terms = Terms(*np.zeros((len(Terms._fields), len(a))))
        exact, rest = self.is_exact, ~self.is_exact
        terms.values[exact] = -(a[exact] ** 2) / 2 - _LOG_ROOT_TWO_PI
        terms.by_a[exact] = -a[exact]
        terms.aa[exact] = 1

        logs = log_chances_between(a[rest], b[rest])
        at_a, at_b = (np.exp(-(end[rest] ** 2) / 2 - _LOG_ROOT_TWO_PI - logs) for end in (a, b))
        faint_a, faint_b = faint * np.isinf(b[rest]), faint * np.isinf(a[rest])  # A censored run's limit gets these.
        a, b = (np.where(np.isfinite(end), end, 0)[rest] for end in (a, b))
        terms.values[rest] = logs - (faint_a * a**2 + faint_b * b**2) / 2
        terms.by_a[rest] = -at_a - faint_a * a
        terms.by_b[rest] = at_b - faint_b * b
        terms.aa[rest] = at_a * (at_a - a) + faint_a
        terms.bb[rest] = at_b * (at_b + b) + faint_b
        terms.ab[rest] = -at_a * at_b
        return terms

    def can_test(self, column_count: int) -> bool:
        return bool(np.sum(~self.at_a_limit) > column_count)

    def _slopes(self, means: Floats, fit: Maximum) -> tuple[Floats, Floats]:
        a, b = (self.lower - means) / fit.sigma, (self.upper - means) / fit.sigma
        _, by_a, by_b, aa, bb, ab = self._terms(a, b, fit.faint)
        return -(by_a + by_b) / fit.sigma, (aa + bb + 2 * ab) / fit.sigma**2

    def _chances_around(self, means: Floats, sigma: float) -> tuple[Floats, Floats]:
        return special.ndtr((self.lower - means) / sigma), special.ndtr((self.upper - means) / sigma)

    def worth(self, problem: Linearised) -> Floats:
        return np.where(self.at_a_limit, np.minimum(problem.roots**2, 1), 1.0)

    def cautious_errors(self, problem: Linearised, basis: Floats, strata: Strata) -> Errors:
        """A censored run gives only as much of a df as it has weight."""
        errors = errors_beyond(problem.y, basis, strata)
        if not errors.within.df and not strata.is_split:
            return errors
        lost = float(np.sum(1 - self.worth(problem)))
        df = max(errors.within.df - lost, 1.0)
        inflation = errors.within.df / df
        variance = float(np.fmax(errors.within.value * inflation, self.least_sigma**2))
        return replace(errors, within=Variance(variance, df), mean_square=errors.mean_square * max(inflation, 1))

    def reported_variance(self, problem: Linearised, basis: Floats, fit: Maximum) -> Variance:
        return Variance(fit.sigma**2, math.inf)

    def explained(self, fit: Maximum, null: Maximum) -> float:
        """Cox and Snell's, which is R² itself if every result is exact."""
        return -math.expm1(-2 * (fit.log_likelihood - null.log_likelihood) / len(self.y))


def log_chances_between(a: Floats, b: Floats) -> Floats:
    """The log of the chance that a standard normal lies from a to b. It is worked out in the lower tail, for digits."""
    is_upper = a > -b
    low, high = special.log_ndtr(np.where(is_upper, -b, a)), special.log_ndtr(np.where(is_upper, -a, b))
    return high + np.log(np.maximum(-np.expm1(low - high), 1e-300))


def hazards(z: Floats) -> Floats:
    """The mean of a standard normal, given that it is above z."""
    return math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))


def normals_between(a: Floats, b: Floats, uniforms: Floats) -> Floats:
    """Standard normal draws, each cut off to lie from a to b."""
    signs = np.where(a > -b, -1.0, 1.0)
    low, high = np.minimum(signs * a, signs * b), np.maximum(signs * a, signs * b)
    below = special.ndtr(low)
    chances = below + uniforms * (special.ndtr(high) - below)
    return signs * np.clip(special.ndtri(np.maximum(chances, 1e-300)), low, high)
