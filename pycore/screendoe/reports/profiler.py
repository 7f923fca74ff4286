"""What the profiler of a page needs to repeat `Predictor.band` in a browser. Its script is templates/profiler.js."""

import base64
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from screendoe.analysis.predicting import Averaged, Ordinary
from screendoe.experiment.factors import Factor
from screendoe.experiment.goals import Goal
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Forbidden, Limit, Sphere
from screendoe.experiment.terms import main_columns
from screendoe.linalg import Floats
from screendoe.optimisation.surfaces import Surfaces
from screendoe.reports.document import Section


def profiler_section(
    make: Callable[[], Surfaces], point: Floats | None = None, level: float = 0.95, goals: Sequence[Goal] = ()
) -> Section:
    """Nothing is worked out until a page is written."""

    def content() -> dict[str, Any]:
        surfaces = make()
        settings = surfaces.settings(surfaces.point({}) if point is None else point)
        return {
            "level": level,
            "factors": [_factor(factor, settings[factor.name]) for factor in surfaces.factors],
            "rules": [_rule(surfaces.region, place) for place in range(len(surfaces.region.rules))],
            "responses": [_response(surfaces, r, level) for r in range(len(surfaces.fits))],
            "goals": [
                {"best": g.best, "ends": [e for e in (g.low, g.high) if e is not None], "weight": g.weight}
                for g in goals
            ],
        }

    reading = (
        "Drag a slider, use the arrow keys or type a value. Each curve shows one factor with the others as they are "
        "set, and its band is the interval for the mean. It averages over all models, unless you gave the terms. "
        "Grey is outside the region."
    )
    return Section("Profiler", reading=reading, in_text=False, profiler=content)


def _factor(factor: Factor, start: Any) -> dict[str, Any]:
    content = {"name": factor.name, "labels": factor.categorical, "ends": factor.ends, "start": start}
    return content | {"title": factor.title, "log": factor.log, "levels": factor.levels if factor.discrete else None}


def _rule(region: Region, place: int) -> dict[str, Any]:
    """It is broken where its parts sum to more than its bound."""
    rule, parts = region.rules[place], []
    for j in region.places[place]:
        factor, part = region.factors[j], dict[str, Any](place=j)
        if isinstance(rule, Limit):
            part["weight"] = rule.weights[factor.name]
        elif isinstance(rule, Sphere):
            part["cube"] = rule.cube[factor.name].ends
        elif isinstance(rule, Forbidden) and factor.categorical:
            part["labels"] = rule.part(factor, factor.coded_levels).tolist()
        elif isinstance(rule, Forbidden):
            part["interval"] = rule.intervals[factor.name]
        parts.append(part)
    return {"why": rule.assumption or rule.text, "bound": rule.bound + 1e-6 * region.scales[place], "parts": parts}


def _response(surfaces: Surfaces, place: int, level: float) -> dict[str, Any]:
    fit = surfaces.fits[place]
    predictor, contrasts = fit.predictor, fit.sample.model.contrasts
    # For each of its factors: the place on the page, and its main columns at the two ends or at each label.
    mains = [
        [j, main_columns(ends[:, None], {0: contrasts[own]} if own in contrasts else {}).columns.tolist()]
        for own, (j, ends) in enumerate(surfaces.codings[place])
    ]
    content = {
        "name": fit.response,
        "transform": fit.transform,
        "range": [float(fit.sample.observed.min()), float(fit.sample.observed.max())],
        "mains": mains,
        "pairs": predictor.pairs.tolist(),
        "coefficients": predictor.coefficients[predictor.paired].tolist(),
        "sigma": predictor.sigma,
    }
    if isinstance(predictor, Averaged):
        return content | {"draws": _draws(predictor, level)}
    assert isinstance(predictor, Ordinary)
    return content | {"ordinary": _ordinary(predictor, level)}


def _draws(predictor: Averaged, level: float) -> dict[str, Any]:
    """In units of σ, and without their zeros. The intercept is taken from its mean, to keep its digits."""
    draws = predictor.draws[:, predictor.paired].T / predictor.sigma
    draws[0] -= draws[0].mean()
    columns, rows = np.nonzero(draws)
    return {
        "counts": np.bincount(columns, minlength=len(draws)).tolist(),
        "rows": _packed(rows, "<u2"),
        "values": _packed(draws[columns, rows], "<f4"),
        "noise": _packed(predictor.noise / predictor.sigma, "<f4"),
        "ends": predictor.ends(level),
    }


def _ordinary(predictor: Ordinary, level: float) -> dict[str, Any] | None:
    """In a split plot the df vary a little with the setting. Those of the centre stand for all."""
    regression, centre = predictor.regression, np.eye(1, len(predictor.coefficients))
    errors, used = regression.errors, np.isin(predictor.kept, predictor.paired)
    covariance = regression.spreads[0] * errors.within.value + regression.spreads[1] * np.nan_to_num(
        errors.between.value
    )
    quantiles = [float(special.stdtrit(predictor.spread(centre, share)[1][0], (1 + level) / 2)) for share in (0, 1)]
    if not np.isfinite(quantiles).all():
        return None
    columns = np.searchsorted(predictor.paired, predictor.kept[used]).tolist()
    return {"columns": columns, "covariance": covariance[used][:, used].tolist(), "quantiles": quantiles}


def _packed(values: Any, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
