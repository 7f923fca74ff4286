"""Predictions that allow for doubt about the model and σ."""

import numpy as np
from scipy import special

from screendoe.analysis.averaging.posterior import Posterior
from screendoe.linalg import Floats
from screendoe.model import Model

_CHUNK = 2000  # settings at a time, which bounds the memory


def predict(posterior: Posterior, model: Model, coded: Floats, nuisance: Floats, level: float) -> Floats:
    """A row for each setting: the mean, the ends of its interval, and those of a new run's."""
    coefficients, draws = np.hstack([posterior.nuisance, posterior.coefficients]).T, len(posterior.sigmas)
    noise = posterior.sigmas * np.random.default_rng(2).permutation(special.ndtri((np.arange(draws) + 0.5) / draws))
    lower = int((1 - level) / 2 * draws)
    ends, rows = [lower, draws - 1 - lower], [np.empty((0, 5))]
    for start in range(0, len(coded), _CHUNK):
        part = slice(start, start + _CHUNK)
        means = np.hstack([nuisance[part], model.effects_at(coded[part]).columns]) @ coefficients
        intervals = [np.sort(values, axis=1)[:, ends] for values in (means, means + noise)]
        rows.append(np.column_stack([means.mean(axis=1), *intervals]))
    return np.vstack(rows)
