"""The power of the stage-1 t-tests, for a main effect that is not biased by aliasing."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from screendoe.criteria.eci import critical_t
from screendoe.linalg import Floats


def power(snr: ArrayLike, standard_errors: ArrayLike, error_df: int, alpha: float) -> Floats:
    """The chance of finding a coded coefficient of `snr` × σ."""
    noncentrality = (np.asarray(snr) / np.asarray(standard_errors)) ** 2
    missed = special.ncfdtr(1, error_df, noncentrality, critical_t(alpha, error_df) ** 2)
    return 1 - np.nan_to_num(missed)  # scipy gives NaN where the chance of a miss underflows.


def detectable_effect(standard_error: float, error_df: int, alpha: float, chance: float = 0.8) -> float:
    """The coded coefficient, in units of σ, that is found with the given chance."""
    if alpha >= chance:
        return 0.0
    noncentrality = special.ncfdtrinc(1, error_df, 1 - chance, critical_t(alpha, error_df) ** 2)
    return float(standard_error * np.sqrt(noncentrality))
