"""The expected confidence interval criterion of Stallrich and McKibben."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from screendoe.experiment.model import Model
from screendoe.linalg import Floats


def critical_t(alpha: float, df: ArrayLike) -> Floats:
    """The two-sided critical value."""
    return -special.stdtrit(df, alpha / 2)


def margin_factors(alpha: float, most_df: int) -> Floats:
    """c(α, g) = E(σ̂/σ) × t for g = 0, 1, …, `most_df`. It is infinite at g = 0."""
    df = np.arange(1.0, most_df + 1)
    expected_sigma = np.sqrt(2 / df) * np.exp(special.gammaln((df + 1) / 2) - special.gammaln(df / 2))
    return np.concatenate([[np.inf], expected_sigma * critical_t(alpha, df)])


def bias_factor(tau2: float) -> float:
    """E|Aβ₂|/σ for each unit of aliasing."""
    return math.sqrt(2 * tau2 / math.pi)


def eci(model: Model, alpha: float, tau2: float) -> float | None:
    """The mean of √(2τ²AA'/π) + c(α, g)√v over the main effects, each with the g of its stratum. Undefined at 0."""
    dfs = model.effect_dfs[: model.factor_count]
    if not dfs.all():
        return None
    margins = margin_factors(alpha, dfs.max())[dfs] * model.standard_errors
    return float(np.mean(bias_factor(tau2) * model.aliasing + margins))
