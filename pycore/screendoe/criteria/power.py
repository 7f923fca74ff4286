"""The power of the stage-1 tests, for a main effect that is not biased by aliasing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from screendoe.criteria.eci import critical_t
from screendoe.experiment.model import Model
from screendoe.linalg import Floats


class Precision(NamedTuple):
    """What a main effect's test has to go on."""

    standard_error: float
    error_df: int
    df: int = 1

    def _critical(self, alpha: float) -> float:
        if self.df == 1:
            return float(critical_t(alpha, self.error_df)) ** 2
        return float(special.fdtri(self.df, self.error_df, 1 - alpha))

    def power(self, snr: ArrayLike, alpha: float) -> Floats:
        """The chance of finding a coded coefficient of `snr` × σ, or levels that differ from their mean by that much
        in root mean square."""
        noncentrality = (np.asarray(snr) / self.standard_error) ** 2
        missed = special.ncfdtr(self.df, self.error_df, noncentrality, self._critical(alpha))
        return 1 - np.nan_to_num(missed)  # scipy gives NaN where the chance of a miss underflows.

    def detectable(self, alpha: float, chance: float = 0.8) -> float:
        """The effect, in units of σ, that is found with the given chance."""
        if alpha >= chance:
            return 0.0
        noncentrality = special.ncfdtrinc(self.df, self.error_df, 1 - chance, self._critical(alpha))
        return float(self.standard_error * np.sqrt(noncentrality))


def precisions(model: Model) -> list[Precision]:
    columns = (model.standard_errors, model.effect_dfs, model.mains.widths)
    return [Precision(*each) for each in zip(*(column.tolist() for column in columns), strict=False)]


def least_power(model: Model, snr: float, alpha: float) -> float:
    return min(float(each.power(snr, alpha)) for each in precisions(model))
