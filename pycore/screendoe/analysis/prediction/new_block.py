"""How far a new block may lie from the average of those that were run."""

import numpy as np
from scipy import special

from screendoe.linalg import Floats, Ints

# Two or three blocks say little of their variance, so it has a prior: their σ over that of a run is a half-Cauchy.
_TYPICAL_RATIO = 1.5
_RATIOS = np.geomspace(0.02, 1e7, 400)
_COUNT = 200


def shift_spreads(blocks: Ints, residuals: Floats, sigma: float) -> Floats:
    """Equally likely values of the shift's standard deviation, or a single zero if there is one block.

    The `residuals` still hold the blocks' shifts.
    """
    _, places, sizes = np.unique(blocks, return_inverse=True, return_counts=True)
    if len(sizes) == 1 or not sigma > 0:
        return np.zeros(1)
    means = np.bincount(places, residuals / sigma) / sizes
    weights = 1 / (_RATIOS[:, None] ** 2 + 1 / sizes)
    departures = means - (weights @ means / weights.sum(axis=1))[:, None]
    likelihood = (np.log(weights).sum(axis=1) - np.log(weights.sum(axis=1)) - (weights * departures**2).sum(axis=1)) / 2
    prior = np.log(_RATIOS / (1 + (_RATIOS / _TYPICAL_RATIO) ** 2))
    chances = special.softmax(likelihood + prior)
    ratios = np.interp((np.arange(_COUNT) + 0.5) / _COUNT, np.cumsum(chances) - chances / 2, _RATIOS)
    return sigma * ratios * np.sqrt(1 + 1 / len(sizes))
