"""The paper's two stages, on arrays. An analysis runs them on one response, and a simulation on thousands."""

import math
from functools import cache, cached_property

import numpy as np
from scipy import special

from screendoe.advice import option
from screendoe.analysis.choice import NOTHING_FORCED, Choice, Forced
from screendoe.analysis.mixtures import in_any_order
from screendoe.analysis.options import Options
from screendoe.analysis.two_stage.guided import select_guided
from screendoe.analysis.two_stage.overall import select_overall
from screendoe.analysis.two_stage.stage_one import (
    Screening,
    inactive_basis,
    main_effect_tests,
    pool,
    preselection_errors,
)
from screendoe.analysis.two_stage.stage_two import TermSpace, select_by_mbic
from screendoe.analysis.variances import Errors
from screendoe.errors import InputError
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, span


class TwoStages:
    """It keeps what depends only on the active factors, since a simulation meets the same few sets again and again."""

    def __init__(self, model: Model, options: Options, forced: Forced = NOTHING_FORCED) -> None:
        _check_strata(model, options)
        self.model = model
        self.options = options
        self.forced = forced
        self._inactive_basis = cache(lambda active: inactive_basis(model, active))
        self._space = cache(lambda active: TermSpace(model, active, options.heredity, forced.terms))

    def screen(self, y: Floats) -> Screening | None:
        """Stage 1, or None if there is no error to test against.

        With whole plots nothing is pooled, since a main effect's sum of squares may hold some of each error.
        """
        model, options = self.model, self.options
        if model.error_df == 0 and options.sigma is None:
            return None
        errors = preselection_errors(model, y, options.sigma)
        p_values = self._p_values(y, errors)
        active = tuple(j for j, p in enumerate(p_values) if p < options.alpha or j in self.forced.factors)
        untested = tuple(j for j, p in enumerate(p_values) if math.isnan(p))
        pooled = errors.within
        if options.pool and not model.strata.is_split:
            pooled = pool(errors.within, y @ self._inactive_basis(active))
        return Screening(errors, active, untested, pooled)

    def term_space(self, screening: Screening) -> TermSpace:
        """The terms that stage 2 may select, whitened for any whole plots."""
        if not self.model.strata.is_split:
            return self._space(screening.active)
        model = self.model.at_ratio(screening.errors.ratio)
        return TermSpace(model, screening.active, self.options.heredity, self.forced.terms, screening.untested)

    def select(self, y: Floats, screening: Screening | None, method: str) -> Choice:
        """Stage 2 by "mbic" or "guided", or the "overall" search, which is all there is without a screening."""
        model, options = self.model, self.options
        if screening is None:
            return in_any_order(model, select_overall(model, y, None, options, self.forced))
        errors = screening.errors
        if method == "overall":
            choice = select_overall(model.at_ratio(errors.ratio), errors.whiten(y), errors.within, options, self.forced)
        else:
            search = select_guided if method == "guided" else select_by_mbic
            space = self.term_space(screening)
            choice = search(space, errors.whiten(y), screening.pooled, options, options.deadline(method))
        return in_any_order(model, choice)

    def _p_values(self, y: Floats, errors: Errors) -> list[float]:
        """Those of `main_effect_tests`. With one variance there is a faster way: a projection that responses share."""
        if self.model.strata.is_split:
            tests = main_effect_tests(self.model, y, errors, self.options.alpha)
            return [estimate.p_value for estimate, _ in tests]
        mains = self.model.mains
        variance, df = errors.within
        with np.errstate(divide="ignore", invalid="ignore"):  # A perfect fit has no variance.
            f = mains.means((y @ self._main_bases) ** 2) / variance
        if df == math.inf:
            return special.chdtrc(mains.widths, f * mains.widths).tolist()
        return special.fdtrc(mains.widths, df, f).tolist()

    @cached_property
    def _main_bases(self) -> Floats:
        """For each factor, an orthonormal basis of the contrasts that estimate its main effect."""
        weights, mains = self.model.main_effect_weights, self.model.mains
        return np.hstack([span(weights[mains.part(j)].T) for j in range(len(mains))])


def _check_strata(model: Model, options: Options) -> None:
    """What would take the runs of a split plot for independent is refused."""
    if model.strata.is_split and options.sigma is not None:
        raise InputError(
            "A split plot has two variances, so one σ cannot stand for its error. Leave out " + option("sigma") + "."
        )
    if model.strata.is_split and model.error_df == 0:
        fix = (
            "Add runs within the plots"
            if options.model == "main"
            else "Use " + option("model", "main") + ", or add runs"
        )
        raise InputError(
            f"The {options.model} model leaves no error degrees of freedom within the whole plots, so the two "
            "variances cannot be told apart. " + fix + "."
        )
