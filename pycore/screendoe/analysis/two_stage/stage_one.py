"""Stage 1: tests of the main effects on a variance that no selection has touched."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.inference import Estimate, FTest, Regression, f_test_of_sum
from screendoe.analysis.variances import Errors, Variance, errors_beyond
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, residuals, span, sum_of_squares


@dataclass(frozen=True)
class Screening:
    """What stage 1 hands to stage 2."""

    errors: Errors  # of the full model
    active: tuple[int, ...]
    untested: tuple[int, ...]  # the factors whose stratum has no error df
    pooled: Variance


@dataclass(frozen=True)
class StageOne(Screening):
    """A screening, with the tests that report it."""

    effects: list[Estimate]
    tests: list[FTest | None]

    @property
    def variance(self) -> Variance:
        return self.errors.within


def preselection_errors(model: Model, y: Floats, sigma: float | None) -> Errors:
    if sigma is not None:
        return Errors(Variance(float(sigma) ** 2, math.inf), model.strata)
    return errors_beyond(y, model.full_basis, model.strata)


def main_effect_tests(model: Model, y: Floats, errors: Errors, alpha: float) -> list[tuple[Estimate, FTest | None]]:
    contrasts = [model.main_rows[model.mains.part(j)] for j in range(model.factor_count)]
    return Regression(y, model.first_order, errors).tests(contrasts, alpha)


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
