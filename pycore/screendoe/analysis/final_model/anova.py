"""The analysis of variance of the final model."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.inference import f_test_of_sum
from screendoe.analysis.likelihoods.events import Events
from screendoe.analysis.likelihoods.regression import LikelihoodRatios
from screendoe.analysis.variances import Variance
from screendoe.linalg import Floats, sum_of_squares

LINEAR_BLENDING = "Linear blending"


class AnovaRow(NamedTuple):
    """What is undefined is NaN. In a split plot that includes each term's sum of squares.

    For results that are not exact and normal, the sum of squares is the likelihood ratio's χ², or the deviance.
    """

    source: str
    df: int
    sum_of_squares: float
    mean_square: float = math.nan
    f: float = math.nan
    error_df: float = math.nan
    p_value: float = math.nan


class AnovaTable(NamedTuple):
    nuisance: list[AnovaRow]  # the blocks and the covariates
    model: list[AnovaRow]  # all the terms together, if there are any
    terms: list[AnovaRow]
    errors: list[AnovaRow]  # the residual, its parts, and the total

    @property
    def rows(self) -> tuple[AnovaRow, ...]:
        return (*self.nuisance, *self.model, *self.terms, *self.errors)


def anova_table(final: Refit) -> AnovaTable:
    """Each source is adjusted for all the others (type III, with sum-to-zero contrasts and coded factors).

    A mixture's linear terms are one source, which tests whether their coefficients in Scheffé's model are equal.
    """
    terms = _term_contrasts(final)
    whole = {"Model": np.vstack(list(terms.values()))} if terms else {}
    tested = [[_row(final, *source) for source in each.items()] for each in (_nuisance_contrasts(final), whole, terms)]
    if not final.sample.is_normal:
        return AnovaTable(tested[0], tested[1], tested[2], [_deviance_row(final)])
    total = AnovaRow("Total", final.model.runs - 1, sum_of_squares(final.sample.centred))
    return AnovaTable(tested[0], tested[1], tested[2], [*_error_rows(final), total])


def _nuisance_contrasts(final: Refit) -> dict[str, Floats]:
    runs, contrasts = final.sample.runs, final.reported.contrasts
    sources = {}
    if blocks := [contrasts[name] for name in final.sample.nuisance_names if name not in runs.covariates]:
        sources[str(runs.block_name)] = np.vstack(blocks)
    return sources | {name: contrasts[name] for name in runs.covariates}


def _term_contrasts(final: Refit) -> dict[str, Floats]:
    reported = final.reported
    terms = {name: rows for name, rows in reported.contrasts.items() if name not in reported.nuisance}
    if not final.model.blend:
        return terms
    linear = np.vstack([terms.pop(name) for name in final.model.blend.names])
    return {LINEAR_BLENDING: np.diff(linear, axis=0)} | terms


def _row(final: Refit, source: str, contrasts: Floats) -> AnovaRow:
    regression, df = final.reported.regression, len(contrasts)
    squares = regression.sum_of_squares(contrasts) if not final.model.strata.is_split else math.nan
    [(_, test)] = regression.tests([contrasts], final.alpha)
    if test is None:
        return AnovaRow(source, df, squares, squares / df)
    return AnovaRow(source, df, squares, squares / df, test.f, test.error_df, test.p_value)


def _deviance_row(final: Refit) -> AnovaRow:
    regression = final.reported.regression
    if isinstance(regression, LikelihoodRatios) and isinstance(regression.likelihood, Events):
        return AnovaRow("Residual", final.df, regression.likelihood.deviance(regression.maximum))
    return AnovaRow("Residual", final.df, math.nan)


def _error_rows(final: Refit) -> Iterator[AnovaRow]:
    """Pure error comes from runs that are alike in every factor, whether or not the model holds it."""
    errors, y = final.regression.errors, final.sample.centred
    if between := errors.between.df:
        yield AnovaRow("Whole-plot error", int(between), between * errors.mean_square, errors.mean_square)
    residual = errors.within.value * final.df
    yield AnovaRow("Residual", final.df, residual, errors.within.value)

    groups, pure_df = final.model.replicate_groups, final.model.pure_error_df
    if not 0 < pure_df < final.df:
        return
    pure = sum_of_squares(y - (np.bincount(groups, y) / np.bincount(groups))[groups])
    squares, df = max(residual - pure, 0.0), final.df - pure_df
    lack_of_fit = AnovaRow("Lack of fit", df, squares, squares / df)
    if pure > 1e-12 * residual:
        test = f_test_of_sum(squares, df, Variance(pure / pure_df, pure_df))
        lack_of_fit = lack_of_fit._replace(f=test.f, error_df=test.error_df, p_value=test.p_value)
    yield lack_of_fit
    yield AnovaRow("Pure error", pure_df, pure, pure / pure_df)
