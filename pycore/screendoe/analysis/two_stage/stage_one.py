"""Stage 1: t-tests of the main effects on a variance that no selection has touched."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.inference import Estimate, FTest, Variance, f_test_of_sum, residual_variance, t_tests
from screendoe.analysis.options import Options
from screendoe.linalg import Floats, residuals, span, sum_of_squares
from screendoe.terms import Model


@dataclass(frozen=True)
class StageOne:
    variance: Variance
    effects: list[Estimate]
    active: tuple[int, ...]
    pooled: Variance


def preselection_variance(model: Model, y: Floats, sigma: float | None) -> Variance:
    if sigma is not None:
        return Variance(float(sigma) ** 2, math.inf)
    return residual_variance(y, np.hstack([model.first_basis, model.second_basis]))


def screen_main_effects(
    model: Model, y: Floats, variance: Variance, options: Options, forced: Collection[int]
) -> StageOne:
    effects = t_tests(y, model.first_order, variance, options.alpha)[-model.factor_count :]
    active = tuple(j for j, effect in enumerate(effects) if effect.p_value < options.alpha or j in forced)
    pooled = pool(variance, inactive_basis(model, active).T @ y) if options.pool else variance
    return StageOne(variance, effects, active, pooled)


def inactive_basis(model: Model, active: Collection[int]) -> Floats:
    """What the inactive main effects add to the blocks and the active ones."""
    inactive = [j for j in range(model.factor_count) if j not in active]
    return span(model.coded[:, inactive], span(np.hstack([model.nuisance, model.coded[:, list(active)]])))


def pool(variance: Variance, inactive_contrasts: Floats) -> Variance:
    if variance.df == math.inf:
        return variance
    df = variance.df + len(inactive_contrasts)
    return Variance((variance.value * variance.df + sum_of_squares(inactive_contrasts)) / df, df)


def lack_of_fit_test(model: Model, y: Floats) -> FTest | None:
    """The full model against pure error, where the design has both kinds of error."""
    if not (model.pure_error_df and model.lack_of_fit_df):
        return None
    groups = model.replicate_groups
    means = (np.bincount(groups, y) / np.bincount(groups))[groups]
    pure = Variance(sum_of_squares(y - means) / model.pure_error_df, model.pure_error_df)
    misfit = residuals(means, np.hstack([model.first_basis, model.second_basis]))
    if pure.value <= 1e-24 * sum_of_squares(y):
        return None
    return f_test_of_sum(sum_of_squares(misfit), model.lack_of_fit_df, pure)
