"""What R's generics ask of a result. Each function's value goes to R as JSON."""

import base64
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.analysis.prediction.ordinary import Ordinary
from screendoe.analysis.prediction.predictor import with_ends_in_order
from screendoe.api.analysis import Analysis
from screendoe.api.result import Result
from screendoe.api.settings import settings_for
from screendoe.errors import InputError
from screendoe.experiment.runs import INTERCEPT
from screendoe.linalg import Floats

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
    predictor = Ordinary(fit.refit) if model == "final" else fit.predictor
    at = settings_for(fit, settings, final=model == "final").warned()
    scaling = fit.sample.scaling

    def band_at(level: float) -> Floats:
        if not transformed:
            return predictor.band(at.coded, at.nuisance, level)
        if predictor.scaling.transform == scaling.transform:
            return predictor.transformed_band(at.coded, at.nuisance, level)
        return with_ends_in_order(scaling.forward(predictor.band(at.coded, at.nuisance, level)))

    band = band_at(level)
    if isinstance(predictor, Ordinary):
        rows = fit.refit.rows(at.coded, at.nuisance)
        errors = np.sqrt(predictor.regression.variances(rows)[0])
        if scaling.transform and not transformed:  # by the delta method
            errors /= scaling.slopes(scaling.backward(rows @ predictor.regression.coefficients))
    else:
        errors = np.ptp(band_at(_ONE_SIGMA)[:, 1:3], axis=1) / 2
    return {
        "fit": band[:, 0],
        "confidence": {"lwr": band[:, 1], "upr": band[:, 2]},
        "prediction": {"lwr": band[:, 3], "upr": band[:, 4]},
        "se": errors,
        "sigma": predictor.sigma,
    }


def estimates(fit: Analysis, level: float) -> dict[str, Any]:
    """A test and an interval for each of the coefficients, and their covariance."""
    combinations, tests = fit.refit.combinations, fit.refit.coefficient_tests(1 - arguments.probability("level", level))
    return {
        "tests": {each.name: {"of": each.term, **tests[each.name]._asdict()} for each in combinations},
        "covariance": fit.refit.reported.regression.covariance(np.array([each.row for each in combinations])).ravel(),
    }


def final_model(fit: Analysis) -> dict[str, Any]:
    """The runs as they were analysed, in the user's order, and how the final model codes them."""
    runs, order = fit.sample.runs, np.argsort(fit.sample.runs.positions)
    data = {factor.name: factor.decode(x[order]) for factor, x in zip(runs.factors, runs.coded.T, strict=True)}
    coding: dict[str, dict[str, Any]] = {f.name: {"ends" if f.width == 1 else "labels": f.ends} for f in runs.factors}
    for factor in runs.factors:
        if factor.log:
            coding[factor.name]["log"] = True
        if factor.total:  # This codes a share as its part of the total.
            coding[factor.name] = {"ends": (-factor.total, factor.total)}
    effects, nuisance = fit.refit.reported.effects, fit.refit.reported.nuisance
    terms: list[list[str]] = []
    if runs.block_name and len(blocks := np.unique(runs.strata.blocks)) > 1:
        data[runs.block_name] = [runs.block_labels[block] for block in runs.strata.blocks[order]]
        coding[runs.block_name] = {"labels": tuple(runs.block_labels[block] for block in blocks)}
        terms.append([runs.block_name])
    for name, values in runs.covariates.items():
        data[name], coding[name] = values[order].tolist(), {"ends": (values.mean() - 1, values.mean() + 1)}
        terms.append([name])
    terms += [[runs.names[j] for j in fit.refit.model.parents[effect]] for effect in effects]
    return {
        "data": data | {fit.response: fit.sample.observed[order]},
        "rows": runs.positions[order] + 1,
        "residuals": (fit.sample.y - fit.refit.fitted)[order],
        "coding": coding,
        "terms": terms,
        "nuisance": [*filter(None, [runs.block_name]), *runs.covariates],
        "intercept": INTERCEPT in nuisance,
        "ends": fit.sample.scaling.ends if fit.transform == "logit" else None,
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
