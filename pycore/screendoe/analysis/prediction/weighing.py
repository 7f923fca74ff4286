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
# Aimed rounds crowd near the best setting, which a quadratic for the whole region follows poorly.
_WEIGHT_IF_AIMED = 0.7
_CLEAR_LEAD = 16.0  # from which a quadratic is said not to fit. The usual weight has then risen to 0.8.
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
    ignored: list[int]  # those of them that the process and any local part leave out
    is_aimed: bool = False  # whether later rounds went after high or low results
    leads_clearly: bool = False


def lead_needed(has_full_model: bool, lack_of_fit: float | None, is_aimed: bool) -> float:
    """The lead below which the process gets no weight, since the runs can test the quadratic and find it sound.

    `lack_of_fit` is the p-value against pure error, or None if there is no such test. After rounds that are
    aimed, only such a test shows the quadratic to be sound.
    """
    if not has_full_model or (lack_of_fit is not None and lack_of_fit < adequacy.CLEAR):
        return -math.inf
    has_passed = lack_of_fit is not None and lack_of_fit >= adequacy.SIGN_OF_MISFIT
    if has_passed:
        return _BAND[1]
    return -math.inf if is_aimed else _TELLING_LEAD


def weigh(
    model: Model, y: Floats, posterior: Posterior, suspects: Sequence[int], least_lead: float, aim: int
) -> Weighing:
    """The `suspects` are the runs that the quadratic takes for bad. They may only show that it has the wrong shape.

    The `aim` is the `direction_of_aim`. A bad run that falls short of it is still followed, since it may mark a cliff:
    to keep away from a slip costs little, and to recommend a cliff costs much.
    """
    every, bad = np.arange(model.runs), list(suspects)
    effects = posterior.coefficients.mean(axis=0)

    def process_without(rows: list[int]) -> Process | None:
        return fit_process(model, y, posterior.plot_ratio, np.delete(every, rows), effects)

    quadratic = _quadratic_left_out(model, y, posterior, np.delete(every, bad)).sum()
    process = process_without([])
    lead = process.left_out - quadratic - _slips(_misses(model, y, posterior, bad)) if process else -math.inf
    if lead > _BAND[1]:
        bad = []
    elif bad:
        process = process_without(bad)
        lead = process.left_out - quadratic if process else -math.inf
    ignored = [row for row, miss in zip(bad, _misses(model, y, posterior, bad), strict=True) if aim * miss >= 0]

    usual = _WEIGHT_IF_AIMED if aim else _USUAL_WEIGHT
    weight = float(special.expit(special.logit(usual) + _RATE * (lead - np.clip(lead, *_BAND))))
    if lead <= least_lead or not weight > _NEGLIGIBLE:
        return Weighing(None, 0.0, bad, ignored, is_aimed=aim != 0)
    if ignored != bad:
        process = process_without(ignored) or process
    weight = 1.0 if weight > 1 - _NEGLIGIBLE else weight
    return Weighing(process, weight, bad, ignored, is_aimed=aim != 0, leads_clearly=lead >= _CLEAR_LEAD)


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


def _misses(model: Model, y: Floats, posterior: Posterior, rows: list[int]) -> Floats:
    """By how much some runs lie above the quadratic."""
    fitted = model.nuisance[rows] @ posterior.nuisance.mean(axis=0)
    fitted += model.effects.columns[rows] @ posterior.coefficients.mean(axis=0)
    return y[rows] - fitted


def _slips(misses: Floats) -> float:
    """The log density of some runs as bad ones, each from a normal about as wide as its miss."""
    return float(np.log(BAD_RUN_SHARE.mean / (math.sqrt(2 * math.pi * math.e) * np.abs(misses))).sum())
