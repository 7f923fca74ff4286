"""The final model in R's terms, for the R package and the exported script alike. Runs are in the user's order."""

from typing import Any, NamedTuple

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.analysis.likelihoods.events import Events
from screendoe.analysis.likelihoods.intervals import Intervals
from screendoe.analysis.likelihoods.regression import LikelihoodRatios
from screendoe.experiment.runs import INTERCEPT
from screendoe.linalg import Floats, Ints


class RightSide(NamedTuple):
    data: dict[str, Any]  # the factors, the block and the covariates, in real units
    coding: dict[str, dict[str, Any]]  # for each of those, its "ends" at -1 and +1 or its "labels", and any "log"
    terms: list[list[str]]  # the variables whose product each is
    nuisance: list[str]
    intercept: bool


class Glm(NamedTuple):
    family: str
    events: Floats
    sizes: Floats  # the trials or the exposures
    dispersion: float


class Survreg(NamedTuple):
    """The ends are in the response's own units if it is lognormal, and otherwise on the scale of the analysis."""

    dist: str
    lower: Floats  # NaN where an end is open
    upper: Floats
    least_scale: float
    is_at_least_scale: bool


def users_order(fit: Fit) -> Ints:
    return np.argsort(fit.sample.runs.positions, kind="stable")


def right_side(fit: Fit) -> RightSide:
    runs = fit.sample.runs
    order = users_order(fit)
    data: dict[str, Any] = {f.name: f.decode(x[order]) for f, x in zip(runs.factors, runs.coded.T, strict=True)}
    coding: dict[str, dict[str, Any]] = {f.name: {"ends" if f.width == 1 else "labels": f.ends} for f in runs.factors}
    for factor in runs.factors:
        if factor.log:
            coding[factor.name]["log"] = True
        if factor.total:  # This codes a share as its part of the total.
            coding[factor.name] = {"ends": (-factor.total, factor.total)}
    terms: list[list[str]] = []
    if runs.block_name and len(blocks := np.unique(runs.strata.blocks)) > 1:
        data[runs.block_name] = [runs.block_labels[block] for block in runs.strata.blocks[order]]
        coding[runs.block_name] = {"labels": tuple(runs.block_labels[block] for block in blocks)}
        terms.append([runs.block_name])
    for name, values in runs.covariates.items():
        data[name] = values[order].tolist()
        coding[name] = {"ends": (values.mean() - 1, values.mean() + 1)}
        terms.append([name])
    reported = fit.refit.reported
    terms += [[runs.names[j] for j in fit.refit.model.parents[effect]] for effect in reported.effects]
    nuisance = [*filter(None, [runs.block_name]), *runs.covariates]
    return RightSide(data, coding, terms, nuisance, INTERCEPT in reported.nuisance)


def glm_of(fit: Fit) -> Glm | None:
    """None unless the results are passes or counts."""
    likelihood = fit.sample.likelihood
    if not isinstance(likelihood, Events):
        return None
    variance = fit.refit.reported.regression.errors.within
    dispersion = variance.value / likelihood.sampling_error**2
    family = f"quasi{fit.family}" if dispersion > 1 else fit.family
    order = users_order(fit)
    return Glm(family, likelihood.events[order], likelihood.sizes[order], dispersion)


def survreg_of(fit: Fit) -> Survreg | None:
    """None unless the results are intervals."""
    likelihood = fit.sample.likelihood
    if not isinstance(likelihood, Intervals):
        return None
    ends = np.array([likelihood.lower, likelihood.upper])[:, users_order(fit)]
    ends[np.isinf(ends)] = np.nan
    if fit.transform == "log":  # The rounding undoes that of the logarithm.
        ends = np.array([[float(f"{value:.14g}") for value in row] for row in np.exp(ends)])
    regression = fit.refit.reported.regression
    is_held = isinstance(regression, LikelihoodRatios) and bool(
        np.isclose(regression.maximum.sigma, likelihood.least_sigma, atol=0)
    )
    dist = "lognormal" if fit.transform == "log" else "gaussian"
    return Survreg(dist, ends[0], ends[1], likelihood.least_sigma, is_held)
