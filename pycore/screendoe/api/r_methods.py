"""What R's generics ask of a result. Each function's value goes to R as JSON."""

import base64
import math
from dataclasses import replace
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.prediction.ordinary import Ordinary
from screendoe.analysis.prediction.predictor import with_ends_in_order
from screendoe.api.analysis import Analysis
from screendoe.api.result import Result
from screendoe.api.settings import settings_for
from screendoe.errors import InputError
from screendoe.linalg import Floats
from screendoe.reports.analysis import r_model

_ONE_SIGMA = 0.6827  # the level of an interval of ± one standard error


def predictions(
    fit: Analysis, settings: Any, model: str, level: float, means_only: bool, transformed: bool
) -> dict[str, Any]:
    """The predictions of the "final" model or the "averaged" predictor.

    They are in the response's own units, or if `transformed` on the scale of the final model.
    """
    level = arguments.probability("level", level)
    if model == "final" and means_only and not transformed:
        return {"fit": fit.predict(settings).to_numpy()}
    is_final = model == "final" and fit.method != "known"
    predictor = Ordinary(_as_reported(fit.refit)) if is_final else fit.predictor
    at = settings_for(fit, settings, final=is_final).warned()
    scaling = fit.sample.scaling

    def band_at(level: float) -> Floats:
        if not transformed:
            return at.band(predictor, level)
        if predictor.scaling.transform != scaling.transform:
            return with_ends_in_order(scaling.forward(predictor.band(at.coded, at.nuisance, level)))
        offsets = np.log(at.in_user_units(np.ones((len(at.coded), 1))))
        return predictor.transformed_band(at.coded, at.nuisance, level) + offsets

    band = band_at(level)
    if isinstance(predictor, Ordinary):
        rows = fit.refit.rows(at.coded, at.nuisance)
        errors = np.sqrt(predictor.regression.variances(rows)[0])
        if scaling.transform and not transformed:  # by the delta method
            slopes = scaling.slopes(scaling.backward(rows @ predictor.regression.coefficients))
            errors = at.in_user_units(errors / slopes)
    else:
        errors = np.ptp(band_at(_ONE_SIGMA)[:, 1:3], axis=1) / 2
    glm = r_model.glm_of(fit)
    return {
        "fit": band[:, 0],
        "confidence": {"lwr": band[:, 1], "upr": band[:, 2]},
        "prediction": {"lwr": band[:, 3], "upr": band[:, 4]},
        "se": errors,
        "sigma": math.sqrt(glm.dispersion) if glm else predictor.sigma,
    }


def _as_reported(refit: Refit) -> Refit:
    """With the errors that `glm` or `survreg` would give, so that R's predictions agree with its `vcov`."""
    sample = refit.sample
    if not sample.likelihood:
        return refit
    columns = refit.rows(sample.model.coded, sample.model.nuisance)
    return replace(refit, regression=sample.family.reported(sample.recorded, columns, sample.model.strata))


def estimates(fit: Analysis, level: float) -> dict[str, Any]:
    """A test and an interval for each of the coefficients, and their covariance."""
    combinations, tests = fit.refit.combinations, fit.refit.coefficient_tests(1 - arguments.probability("level", level))
    return {
        "tests": {each.name: {"of": each.term, **tests[each.name]._asdict()} for each in combinations},
        "covariance": fit.refit.reported.regression.covariance(np.array([each.row for each in combinations])).ravel(),
    }


def final_model(fit: Analysis) -> dict[str, Any]:
    """The runs as they were analysed, in the user's order, and how the final model codes them."""
    sample = fit.sample
    order = r_model.users_order(fit)
    right = r_model.right_side(fit)
    return right._asdict() | {
        "data": right.data | {fit.response: sample.observed[order]},
        "rows": sample.runs.positions[order] + 1,
        "links": fit.refit.fitted[order],
        "residuals": (sample.y - fit.refit.fitted)[order],
        "ends": sample.scaling.ends if fit.transform == "logit" else None,
        "glm": r_model.glm_of(fit),
        "survreg": r_model.survreg_of(fit),
        "is_separated": fit.refit.is_separated,
        # Plain numbers, of which nothing was declared. R code may well expect them to have an lm.
        "looks_normal": fit.family in ("binomial", "rounded") and sample.recorded.family is None,
    }


def plot_method(result: Result, which: str | None) -> Any:
    kinds = [name.removeprefix("plot_") for name in dir(result) if name.startswith("plot_")]
    if not kinds:
        raise InputError("This result has no plot. Print it instead.")
    which = which or next((kind for kind in ("effects", "power") if kind in kinds), kinds[0])
    return getattr(result, f"plot_{arguments.choice('plot', which, kinds)}")


def as_png(figure: Any) -> str:
    """A figure as a PNG in base 64."""
    from screendoe.reports.plots.canvas import image

    return base64.b64encode(image(figure, "png")).decode()
