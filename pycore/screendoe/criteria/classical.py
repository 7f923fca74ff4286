"""Efficiencies of the main effects, adjusted for the intercept and blocks. An orthogonal ±1 design has 1."""

import numpy as np

from screendoe.experiment.model import Model


def d_efficiency(model: Model) -> float:
    """det(V)^(−1/k) / n"""
    variances = model.main_effect_weights @ model.main_effect_weights.T
    values = np.linalg.eigvalsh(variances)[bool(model.blend) :]  # A mixture's effects have one df less than parts.
    return float(np.exp(-np.log(values).mean()) / model.runs)


def a_efficiency(model: Model) -> float:
    """k / (n tr V)"""
    return float(1 / (model.runs * np.mean(model.standard_errors[model.mains.owners] ** 2)))
