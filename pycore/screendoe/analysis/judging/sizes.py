"""How large each effect is, or could be, by least squares in or beside the model of the conclusion."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.analysis.final_model.refit import Refit
from screendoe.experiment.groups import Groups
from screendoe.linalg import RANK_TOLERANCE, Floats, residuals, span

_TAIL = 0.05  # The intervals are of 95%.


class Sizes(NamedTuple):
    """By effect, in coded units. NaN stands for what the runs cannot tell.

    The size of an effect of several columns is the root mean square of its levels' departures.
    """

    estimates: Floats
    margins: Floats  # half the width of each interval
    has_sign: NDArray[np.bool_]  # False for an effect of several columns

    @property
    def lower(self) -> Floats:
        ends = self.estimates - self.margins
        return np.where(self.has_sign, ends, np.maximum(ends, 0))

    @property
    def upper(self) -> Floats:
        return self.estimates + self.margins

    @property
    def limits(self) -> Floats:
        """The far end of each interval from zero, or inf if there is none."""
        return np.nan_to_num(np.abs(self.estimates) + self.margins, nan=math.inf, posinf=math.inf)


def sizes(final: Refit, sigma: float | None) -> Sizes:
    """The model's own effects are fitted together. Each of the others then joins them alone."""
    effects = final.model.effects
    coefficients, errors, dfs = _each_joining(final, sigma)
    for effect, rows in _rows_of_own_effects(final).items():
        coefficients[effects.part(effect)] = rows @ final.regression.coefficients
        if sigma:
            covariance = sigma**2 * rows @ final.regression.spreads[0] @ rows.T
        else:
            covariance = final.regression.covariance(rows)
            dfs[effect] = final.regression.variances(rows)[1].min()
        errors[effect] = np.sqrt(np.linalg.eigvalsh(covariance)[-1]) if np.isfinite(covariance).all() else np.nan

    # For several columns this is Scheffé's bound, which holds in every direction.
    widths = effects.widths
    multiples = widths * special.fdtri(widths, dfs, 1 - _TAIL)
    multiples = np.where(np.isinf(dfs) | bool(sigma), special.chdtri(widths, _TAIL), multiples)
    estimates = np.where(widths > 1, np.sqrt(effects.sums(coefficients**2)), effects.sums(coefficients))
    return Sizes(estimates, errors * np.sqrt(multiples), widths == 1)


def _each_joining(final: Refit, sigma: float | None) -> tuple[Floats, Floats, Floats]:
    """The coefficients by column; and by effect, the standard error in its weakest direction and the error df.

    In a split plot or under a likelihood, the errors stay those of the model without the effect, which errs wide.
    """
    model, regression = final.model, final.regression
    effects = Groups(regression.whiten(model.effects.columns), model.effects.widths)
    basis = span(np.hstack([regression.whiten(model.nuisance), effects.of(final.effects)]))
    left = residuals(regression.residuals, basis)
    adjusted = residuals(effects.columns, basis)
    lengths = np.linalg.norm(adjusted, axis=0)
    lengths[lengths <= RANK_TOLERANCE * np.linalg.norm(effects.columns, axis=0)] = np.nan
    coefficients = left @ adjusted / lengths**2
    weakest = lengths[effects.starts[:-1]]
    for effect in np.flatnonzero(effects.widths > 1).tolist():
        part = effects.part(effect)
        coefficients[part], _, _, singular_values = np.linalg.lstsq(adjusted[:, part], left, rcond=None)
        weakest[effect] = singular_values[-1]
        if weakest[effect] <= RANK_TOLERANCE * np.linalg.norm(effects.columns[:, part]):
            coefficients[part] = weakest[effect] = np.nan
    if sigma or model.strata.is_split:
        return coefficients, (sigma or final.sigma) / weakest, model.effect_dfs.astype(float)
    if not final.sample.is_normal:
        variance, df = regression.errors.within
        return coefficients, math.sqrt(variance) / weakest, np.full(len(effects), df)
    dfs = np.where(final.df > effects.widths, final.df - effects.widths, np.nan)
    gains = effects.sums(coefficients * (left @ adjusted))
    return coefficients, np.sqrt(np.maximum(left @ left - gains, 0) / dfs) / weakest, dfs


def _rows_of_own_effects(final: Refit) -> dict[int, Floats]:
    """For each effect of the model, the rows that take the regression's coefficients to those of its columns."""
    model = final.model
    own = model.effects.take(final.effects)
    fixed = model.nuisance.shape[1]
    picks = np.eye(fixed + len(own.owners))[fixed:, final.kept]
    rows = {effect: picks[own.part(place)] for place, effect in enumerate(final.effects)}
    for parts in model.part_sets:
        if model.blend and set(parts) <= set(rows):  # Only their differences are known, so they become Cox's effects.
            slopes = np.tensordot(model.blend.cox_effects, np.array([rows[effect] for effect in parts]), 1)
            rows |= dict(zip(parts, slopes, strict=True))
    return {effect: each for effect, each in rows.items() if each.any(axis=1).all()}
