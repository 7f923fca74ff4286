"""How large each effect is, or could be, by least squares beside the effects that averaging selects."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.linalg import RANK_TOLERANCE, Floats, independent_columns, residuals, span, sum_of_squares
from screendoe.terms import Model


class Sizes(NamedTuple):
    """Coded coefficients, of the main effects and then the second-order terms."""

    centre: float
    estimates: Floats  # NaN for an effect that the base spans
    limits: Floats  # For one outside the base, the far end of its 95% interval; inf if there is none.


def sizes(model: Model, y: Floats, base: Sequence[int], bad_runs: Sequence[int], sigma: float | None) -> Sizes:
    """The `base` effects are fitted together, without the bad runs. Each of the others then joins them alone."""
    whole, mean = np.hstack([model.coded, model.second_order]), float(y.mean())
    fixed = np.hstack([model.nuisance, np.arange(model.runs)[:, None] == list(bad_runs)])
    columns = np.hstack([fixed, whole[:, list(base)]])
    kept, coefficients = independent_columns(columns), np.full(columns.shape[1], np.nan)
    coefficients[kept] = np.linalg.lstsq(columns[:, kept], y - mean, rcond=None)[0]

    basis = span(columns)
    others, left, df = residuals(whole, basis), residuals(y - mean, basis), model.runs - basis.shape[1]
    lengths = np.linalg.norm(others, axis=0)
    lengths[lengths <= RANK_TOLERANCE * np.linalg.norm(whole, axis=0)] = np.nan
    estimates = left @ others / lengths**2
    if sigma:
        margin = sigma * special.ndtri(0.975)
    else:
        margin = math.sqrt(sum_of_squares(left) / df) * special.stdtrit(df, 0.975) if df else math.inf
    limits = np.where(np.isnan(lengths), math.inf, np.abs(estimates) + margin / lengths)
    estimates[list(base)] = coefficients[fixed.shape[1] :]
    return Sizes(mean + coefficients[0], estimates, limits)
