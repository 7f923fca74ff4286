"""What every such likelihood answers, and Newton's method, which maximises any of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.analysis.variances import Errors, Variance
from screendoe.experiment.strata import Strata
from screendoe.linalg import Floats

_MOST_STEPS = 60
_MOST_HALVINGS = 30
_CONVERGED = 1e-11  # the gain in log likelihood that a further step would bring
_BOUNDLESS = 1e3  # A fitted value whose standard error is so many times a run's is on its way to infinity.
# Where the likelihood has no maximum, each result at a limit also counts as an exact one, with this weight for each
# coefficient, shared among the runs. That is like a normal prior three times as wide as a run's error.
_FAINT = 1 / 9


class Maximum(NamedTuple):
    coefficients: Floats
    covariance: Floats  # without any extra dispersion
    sigma: float  # of one run, on the scale of the link
    log_likelihood: float  # the most that it can be, even if no finite coefficients reach that
    faint: float = 0.0  # the weight that made the coefficients finite, if they needed any


class Linearised(NamedTuple):
    """A likelihood near a fit, as a problem of least squares. Each run's row is to be multiplied by its root."""

    y: Floats  # already multiplied
    roots: Floats  # of the runs' weights


class Likelihood(ABC):
    """Each run has a mean on the scale of the link, and its result tells something of that."""

    y: Floats  # a rough value of each mean, from its own result alone
    at_a_limit: NDArray[np.bool_]  # the runs that would fit ever better if their means went to infinity
    can_have_bad_runs: bool = False  # whether a lone wrong result could be told from the runs' own scatter

    def maximum(self, columns: Floats) -> Maximum:
        """The fit of some columns of full rank. Under separation it is a penalised one."""
        best = self._maximum(columns, 0.0)
        variances = np.einsum("ij,ij->i", columns @ best.covariance, columns)
        if np.all(np.abs(variances) <= (_BOUNDLESS * best.sigma) ** 2):
            return best
        penalised = self._maximum(columns, _FAINT * columns.shape[1] / len(columns))
        return penalised._replace(log_likelihood=best.log_likelihood)

    def can_test(self, column_count: int) -> bool:
        """Whether a model of so many columns leaves anything to tell the size of the noise by."""
        return True

    def reported_maximum(self, columns: Floats) -> Maximum:
        """The same through statsmodels, where that has the model."""
        return self.maximum(columns)

    def linearised(self, columns: Floats, fit: Maximum) -> Linearised:
        means = columns @ fit.coefficients
        scores, informations = self._slopes(means, fit)
        roots = np.sqrt(np.maximum(informations * fit.sigma**2, 1e-12))
        return Linearised(roots * means + scores * fit.sigma**2 / roots, roots)

    def quantile_residuals(self, means: Floats, sigma: float) -> Floats:
        """Dunn and Smyth's randomised ones, which are standard normal if the model is right."""
        below, up_to = self._chances_around(means, sigma)
        chances = below + np.random.default_rng(0).random(len(means)) * (up_to - below)
        return special.ndtri(np.clip(chances, 1e-15, 1 - 1e-15))

    @abstractmethod
    def _chances_around(self, means: Floats, sigma: float) -> tuple[Floats, Floats]:
        """For each run, the chance of a lower result than its own, and that of one no higher."""

    @abstractmethod
    def _maximum(self, columns: Floats, faint: float) -> Maximum: ...

    @abstractmethod
    def _slopes(self, means: Floats, fit: Maximum) -> tuple[Floats, Floats]:
        """For each run, the first derivative of its log likelihood by its mean, and minus the second."""

    @abstractmethod
    def worth(self, problem: Linearised) -> Floats:
        """How nearly each run is as good as one with an exact normal result, from 0 to 1."""

    @abstractmethod
    def cautious_errors(self, problem: Linearised, basis: Floats, strata: Strata) -> Errors:
        """The errors beyond a weighted orthonormal basis, with no more df than the runs really give."""

    @abstractmethod
    def reported_variance(self, problem: Linearised, basis: Floats, fit: Maximum) -> Variance:
        """The variance of one run as R's `glm` or `survreg` has it."""

    @abstractmethod
    def explained(self, fit: Maximum, null: Maximum) -> float:
        """What stands for R², given the fit of the mean alone."""


# A concave function's value, its gradient, and minus its Hessian.
Concave = Callable[[Floats], tuple[float, Floats, Floats]]


def newton(function: Concave, start: Floats) -> tuple[Floats, float, Floats]:
    """The highest point, the value there, and the inverse of the information."""
    point = start
    value, gradient, information = function(point)
    for _ in range(_MOST_STEPS):
        step = _inverse(information) @ gradient
        if not gradient @ step > _CONVERGED:
            break
        for _ in range(_MOST_HALVINGS):
            tried = function(point + step)
            if tried[0] >= value:
                break
            step = step / 2
        else:
            break
        point = point + step
        value, gradient, information = tried
    return point, value, _inverse(information)


def _inverse(information: Floats) -> Floats:
    """Under separation the information is all but singular, so it gets the least ridge that rounding leaves."""
    return np.linalg.inv(information + np.diag(1e-14 * information.diagonal() + 1e-100)).astype(float)
