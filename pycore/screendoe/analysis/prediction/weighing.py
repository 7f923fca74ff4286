"""How much to trust the averaged quadratic, and how much the process, by how well each predicts runs left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.averaging.prior import BAD_RUN_SHARE
from screendoe.analysis.checks import adequacy
from screendoe.analysis.prediction.process import Process, fit_process, left_out_densities, replicates_among
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, Ints

# The *lead* is the process's sum of log densities of runs left out, less the quadratic's. In a small experiment it is
# mostly noise, and a plain mix does best. So the weight stays put while the lead is within a band, and only then moves.
_USUAL_WEIGHT = 0.4
_BAND = (-3.0, 10.0)
_RATE = 0.3  # of the weight's log odds, for each unit of lead beyond the band
_TELLING_LEAD = 5.0  # Where the truth is a quadratic, the process seldom leads by more.
_NEGLIGIBLE = 0.03  # a weight
_MODELS, _MODELS_FOR_MANY, _MANY = 100, 20, 300  # of the posterior's draws; among many runs they hardly differ


@dataclass(frozen=True)
class Weighing:
    process: Process | None  # None if it has no weight
    weight: float  # of the process
    bad_runs: list[int]  # the suspects that the process cannot explain either


def lead_needed(has_full_model: bool, lack_of_fit: float | None) -> float:
    """The lead below which the process gets no weight, since the runs can test the quadratic and find it sound.

    `lack_of_fit` is the p-value against pure error, or None if there is no such test.
    """
    if not has_full_model or (lack_of_fit is not None and lack_of_fit < adequacy.CLEAR):
        return -math.inf
    has_passed = lack_of_fit is not None and lack_of_fit >= adequacy.SIGN_OF_MISFIT
    return _BAND[1] if has_passed else _TELLING_LEAD


def weigh(model: Model, y: Floats, posterior: Posterior, suspects: Sequence[int], least_lead: float) -> Weighing:
    """The `suspects` are the runs that the quadratic takes for bad. They may only show that it has the wrong shape."""
    every, good = np.arange(model.runs), np.delete(np.arange(model.runs), list(suspects))
    quadratic = _quadratic_left_out(model, y, posterior, good).sum()
    effects = posterior.coefficients.mean(axis=0)
    process = fit_process(model, y, posterior.plot_ratio, every, effects)
    lead = process.left_out - quadratic - _slips(model, y, posterior, suspects) if process else -math.inf
    if suspects and lead > _BAND[1]:
        suspects = []
    elif suspects:
        process = fit_process(model, y, posterior.plot_ratio, good, effects)
        lead = process.left_out - quadratic if process else -math.inf

    if lead <= least_lead:
        return Weighing(None, 0.0, list(suspects))
    weight = float(special.expit(special.logit(_USUAL_WEIGHT) + _RATE * (lead - np.clip(lead, *_BAND))))
    if not weight > _NEGLIGIBLE:
        return Weighing(None, 0.0, list(suspects))
    return Weighing(process, 1.0 if weight > 1 - _NEGLIGIBLE else weight, list(suspects))


def _quadratic_left_out(model: Model, y: Floats, posterior: Posterior, used: Ints) -> Floats:
    """The log density of each setting's runs given the others: its harmonic mean over some drawn models.

    Within a model, a normal prior as wide as its drawn coefficients stands in for the real one.
    """
    strata = model.strata.take(used).at_ratio(posterior.plot_ratio)
    fixed = model.nuisance.shape[1]
    columns = strata.whiten(np.hstack([model.nuisance, model.effects.columns])[used])
    values = strata.whiten(y[used] - y[used].mean())
    blocks = model.strata.block_count - 1
    densities, df, replicates = [], len(used) - fixed + blocks, replicates_among(model, used)
    count = _MODELS if len(used) < _MANY else _MODELS_FOR_MANY
    for draw in np.linspace(0, len(posterior.sigmas) - 1, count).astype(int):
        held = np.flatnonzero(posterior.included[draw][model.effects.owners])
        x = columns[:, np.r_[:fixed, fixed + held]]
        variance = float(posterior.sigmas[draw]) ** 2 / (1 + posterior.plot_ratio)
        precisions = np.full(x.shape[1], 1e-10)
        precisions[1 : 1 + blocks] = _precision(posterior.nuisance[draw, 1 : 1 + blocks], variance)
        precisions[fixed:] = _precision(posterior.coefficients[draw, held], variance)
        weights = x @ np.linalg.inv(x.T @ x + np.diag(precisions))
        residuals, leverages = values - weights @ (x.T @ values), np.einsum("ij,ij->i", weights, x)
        densities.append(left_out_densities(values, residuals, leverages, df, replicates))
    return math.log(count) - special.logsumexp(-np.array(densities), axis=0)


def _precision(coefficients: Floats, variance: float) -> float:
    """The precision of a normal prior as wide as some coefficients, relative to that of a run."""
    return max(len(coefficients) * variance / max(float(coefficients @ coefficients), 1e-6 * variance), 1e-10)


def _slips(model: Model, y: Floats, posterior: Posterior, suspects: Sequence[int]) -> float:
    """The log density of the suspects as bad runs, each from a normal about as wide as its miss."""
    rows = list(suspects)
    fitted = model.nuisance[rows] @ posterior.nuisance.mean(axis=0)
    fitted += model.effects.columns[rows] @ posterior.coefficients.mean(axis=0)
    return float(np.log(BAD_RUN_SHARE.mean / (math.sqrt(2 * math.pi * math.e) * np.abs(y[rows] - fitted))).sum())
