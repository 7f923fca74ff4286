"""Stage 1: tests of the main effects on a variance that no selection has touched."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.inference import Estimate, FTest, Regression, f_test_of_sum
from screendoe.analysis.options import Options
from screendoe.analysis.strata import Errors, Variance, errors_beyond
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, residuals, span, sum_of_squares


@dataclass(frozen=True)
class StageOne:
    errors: Errors
    effects: list[Estimate]
    tests: list[FTest | None]  # None for a factor whose stratum has no error df
    active: tuple[int, ...]
    pooled: Variance

    @property
    def variance(self) -> Variance:
        return self.errors.within

    @property
    def untested(self) -> tuple[int, ...]:
        return tuple(j for j, test in enumerate(self.tests) if test is None)


def preselection_errors(model: Model, y: Floats, sigma: float | None) -> Errors:
    if sigma is not None:
        return Errors(Variance(float(sigma) ** 2, math.inf))
    return errors_beyond(y, model.full_basis, model.plots)


def screen_main_effects(model: Model, y: Floats, errors: Errors, options: Options, forced: Collection[int]) -> StageOne:
    """With whole plots nothing is pooled, since a main effect's sum of squares may hold some of each error."""
    contrasts = [model.main_rows[model.mains.part(j)] for j in range(model.factor_count)]
    effects, tests = zip(*Regression(y, model.first_order, errors).tests(contrasts, options.alpha), strict=True)
    active = tuple(j for j, effect in enumerate(effects) if effect.p_value < options.alpha or j in forced)
    pooling = options.pool and model.plots is None
    pooled = pool(errors.within, inactive_basis(model, active).T @ y) if pooling else errors.within
    return StageOne(errors, list(effects), list(tests), active, pooled)


def inactive_basis(model: Model, active: Collection[int]) -> Floats:
    """What the inactive main effects add to the blocks and the active ones. A mixture's parts are never pooled."""
    active = sorted({*active, *model.parts})
    inactive = [j for j in range(model.factor_count) if j not in active]
    return span(model.mains.of(inactive), span(np.hstack([model.nuisance, model.mains.of(list(active))])))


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
    misfit = residuals(means, np.hstack([model.full_basis, model.plot_basis]))
    if pure.value <= 1e-24 * sum_of_squares(y):
        return None
    return f_test_of_sum(sum_of_squares(misfit), model.lack_of_fit_df, pure)
