"""How large each effect is, or could be, by least squares beside the effects that averaging selects."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.experiment.model import Model
from screendoe.linalg import RANK_TOLERANCE, Floats, independent_columns, residuals, span, sum_of_squares


class Sizes(NamedTuple):
    """The sizes of the effects, in coded units.

    The size of an effect of several columns is the root mean square of its levels' departures.
    """

    centre: float
    coefficients: Floats  # by column; NaN for one that the base spans
    estimates: Floats  # by effect
    limits: Floats  # For an effect outside the base, the far end of its 95% interval; inf if there is none.


def sizes(model: Model, y: Floats, base: Sequence[int], bad_runs: Sequence[int], sigma: float | None) -> Sizes:
    """The `base` effects are fitted together, without the bad runs. Each of the others then joins them alone."""
    effects, mean = model.effects, float(y.mean())
    fixed = np.hstack([model.nuisance, model.whiten((np.arange(model.runs)[:, None] == list(bad_runs)) + 0.0)])
    columns, y = np.hstack([fixed, effects.of(base)]), model.whiten(y - mean)
    kept, fitted = independent_columns(columns), np.full(columns.shape[1], np.nan)
    fitted[kept] = np.linalg.lstsq(columns[:, kept], y, rcond=None)[0]

    basis = span(columns)
    others, left, df = residuals(effects.columns, basis), residuals(y, basis), model.runs - basis.shape[1]
    lengths = np.linalg.norm(others, axis=0)
    lengths[lengths <= RANK_TOLERANCE * np.linalg.norm(effects.columns, axis=0)] = np.nan
    coefficients, weakest = left @ others / lengths**2, lengths[effects.starts[:-1]]
    for effect in np.flatnonzero(effects.widths > 1).tolist():
        part = effects.part(effect)
        coefficients[part], _, _, singular_values = np.linalg.lstsq(others[:, part], left, rcond=None)
        weakest[effect] = singular_values[-1] if singular_values[-1] > 1e-6 else np.nan
        coefficients[part] *= weakest[effect] / weakest[effect]

    if sigma:
        margins = sigma * np.sqrt(special.chdtri(effects.widths, 0.05))
    else:
        dfs = np.full(len(effects), df) if not model.strata.is_split else model.effect_dfs
        margins = np.sqrt(sum_of_squares(left) / max(df, 1) * effects.widths * special.fdtri(effects.widths, dfs, 0.95))
    limits = np.nan_to_num(np.sqrt(effects.sums(coefficients**2)) + margins / weakest, nan=math.inf, posinf=math.inf)
    coefficients[effects.places(base)] = fitted[fixed.shape[1] :]
    for own in model.part_sets:
        if model.blend and set(own) <= set(base):  # Only their differences are known, so they become Cox's effects.
            places = np.reshape(effects.places(own), (len(own), -1))
            coefficients[places] = model.blend.cox_effects @ np.nan_to_num(coefficients[places])
    estimates = np.where(effects.widths > 1, np.sqrt(effects.sums(coefficients**2)), effects.sums(coefficients))
    return Sizes(mean + fitted[0], coefficients, estimates, limits)
