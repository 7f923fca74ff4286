"""The power of the test of an effect that is not biased by aliasing.

An effect's size is its coded coefficient. With several labels, it is the coefficient that two of them would have as a
factor's only levels, so they differ by twice the size. The pair and the other labels are the least favourable.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from screendoe.criteria.eci import critical_t
from screendoe.experiment.model import Model
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats


class Precision(NamedTuple):
    """What an effect's test has to go on."""

    standard_error: float  # of the coefficient, or of that of the least favourable labels
    error_df: int
    df: int = 1

    def _critical(self, alpha: float) -> float:
        if self.df == 1:
            return float(critical_t(alpha, self.error_df)) ** 2
        return float(special.fdtri(self.df, self.error_df, 1 - alpha))

    def power(self, snr: ArrayLike, alpha: float) -> Floats:
        """The chance of finding an effect of `snr` × σ."""
        noncentrality = (np.asarray(snr) / self.standard_error) ** 2
        missed = special.ncfdtr(self.df, self.error_df, noncentrality, self._critical(alpha))
        return 1 - np.nan_to_num(missed)  # scipy gives NaN where the chance of a miss underflows.

    def detectable(self, alpha: float, chance: float = 0.8) -> float:
        """The effect, in units of σ, that is found with the given chance."""
        if alpha >= chance:
            return 0.0
        noncentrality = special.ncfdtrinc(self.df, self.error_df, 1 - chance, self._critical(alpha))
        return float(self.standard_error * np.sqrt(noncentrality))


def power_of(precision: Precision | None, snr: float, alpha: float) -> float | None:
    """None where there is no test."""
    return float(precision.power(snr, alpha)) if precision and precision.error_df else None


def hardest_standard_error(model: Model, factors: Term, covariance: Floats) -> float:
    """The largest standard error of an effect's coefficient, over the pairs of labels of each of its `factors`.

    Among coefficients β with d′β = δ, the least noncentrality β′V⁻¹β is δ² / d′Vd. So an F-test has at worst the
    noncentrality of the t-test of its least precise pair.
    """
    covariances = covariance[None]
    for labels in (model.contrasts[j] for j in factors if j in model.contrasts):
        first, second = np.triu_indices(len(labels), 1)
        half_differences = (labels[first] - labels[second]) / 2
        width = labels.shape[1]
        rest = covariances.shape[1] // width
        by_factor = covariances.reshape(-1, width, rest, width, rest)
        by_pair = np.einsum("pi,mirjs,pj->mprs", half_differences, by_factor, half_differences)
        covariances = by_pair.reshape(-1, rest, rest)
    return float(np.sqrt(covariances.max()))


def precisions(model: Model) -> list[Precision]:
    """Those of the main effects in stage 1."""
    error_dfs = model.effect_dfs.tolist()
    found = []
    for j in range(model.factor_count):
        weights = model.main_effect_weights[model.mains.part(j)]
        found.append(Precision(hardest_standard_error(model, (j,), weights @ weights.T), error_dfs[j], len(weights)))
    return found


def least_power(model: Model, snr: float, alpha: float) -> float:
    return min(float(each.power(snr, alpha)) for each in precisions(model))
