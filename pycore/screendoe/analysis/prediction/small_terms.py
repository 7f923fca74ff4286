"""The terms that averaging leaves out are seldom zero. Where the runs can estimate them all, they are shrunk instead.

Beside a drawn model, every coefficient of the full model gets a small part, normal with g times the covariance of its
estimate (Zellner's prior). Given g, the draw then moves towards least squares by the share g / (1 + g). Each draw has
its own g, so one that misses a real effect moves nearly all the way. That is the mean of one Gibbs step. Noise then
gives the draws about the variance of least squares. They are no exact sample of a posterior.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import special

from screendoe.analysis.averaging.by_name import sorted_by_name
from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.averaging.problem import response_sign
from screendoe.analysis.full_model import FullModel, Group
from screendoe.analysis.likelihoods.regression import WeightedRegression
from screendoe.linalg import Floats

_TYPICAL_SIZE = 3.0  # of a small part, in standard errors. The size √g has a half-Cauchy prior with this median.
_SIZES = _TYPICAL_SIZE * np.tan(np.pi / 2 * (np.arange(32) + 0.5) / 32)  # all equally likely
# A draw keeps 1 − share of its own scatter, and noise makes up the rest of the variance of least squares. A term that
# it left out has no scatter, so only this much of what it keeps is counted.
_TRUST = 0.5


def with_small_terms(posterior: Posterior, whole: FullModel, factors: Collection[int]) -> Posterior:
    """The posterior with small parts in its coefficients, and the full model's σ. Its probabilities stay.

    Only the effects of some `factors` get small parts.
    """
    full = whole.among(factors)
    model = full.sample.model
    if model.strata.is_split:  # Its two errors would each need a g.
        return posterior
    if isinstance(full.regression, WeightedRegression) and not full.regression.is_firm:
        return posterior  # Where every result is at a limit, the full model is wild.
    rng = np.random.default_rng(0)
    draws = np.hstack([posterior.nuisance, posterior.coefficients])
    whitened = full.regression.whiten(full.columns)
    information = whitened.T @ whitened
    covariance = np.linalg.inv(information).astype(float)
    to_full_model = covariance @ (
        whitened.T @ full.regression.whiten(np.hstack([model.nuisance, model.effects.columns]))
    )
    gaps = full.regression.coefficients - draws @ to_full_model.T
    misfits = np.einsum("ij,ij->i", gaps @ information, gaps)

    g = _draw_sizes(misfits, full, rng)
    sigmas = _sigmas_of_least_squares(full, len(draws), rng)
    # A draw that lacks a term which is clear in the full model gives way to least squares altogether.
    gives_way = np.zeros(len(draws), bool)
    for group in whole.clear:
        gives_way |= ~posterior.included[:, list(group)].any(axis=1)
    shares = np.where(gives_way, 1, g / (1 + g))

    noise_scales = sigmas * np.sqrt(1 - _TRUST * (1 - shares) ** 2)
    noise = noise_scales[:, None] * _errors_of_estimates(full, covariance, len(draws), rng)
    moves = shares[:, None] * gaps
    moves += _pull_back((gaps - moves).mean(axis=0), full, whole.clear)
    draws += moves @ full.to_all_columns.T + noise - noise.mean(axis=0)
    fixed = model.nuisance.shape[1]
    sigmas = sigmas if full.sample.is_normal else posterior.sigmas  # Only those keep to what the family allows.
    return replace(posterior, nuisance=draws[:, :fixed], coefficients=draws[:, fixed:], sigmas=sigmas)


def _pull_back(gap: Floats, full: FullModel, clear: Collection[Group]) -> Floats:
    """The prior pushes a term away from zero. This takes each clear one that it overstates back to least squares.

    The `gap` is from the draws' mean to least squares.
    """
    is_overstated = gap * full.regression.coefficients < 0
    places = [place for place in full.places_of(clear) if is_overstated[place]]
    free = [*range(full.sample.model.nuisance.shape[1]), *places]
    move = np.zeros(len(gap))
    move[free] = np.linalg.lstsq(full.columns[:, free], full.columns @ gap, rcond=None)[0]
    return move


def _draw_sizes(misfits: Floats, full: FullModel, rng: np.random.Generator) -> Floats:
    """g for each draw. Its misfit is (1 + g)σ² times a χ², and the full model's residual σ² times another."""
    count = full.columns.shape[1]
    variance, df = full.regression.errors.within
    scaled = misfits[:, None] / (1 + _SIZES**2)
    log_likelihoods = -scaled / (2 * variance)  # if σ is known
    if df < math.inf:
        log_likelihoods = -(count + df) / 2 * np.log(variance * df + scaled)
    chances = special.softmax(log_likelihoods - count / 2 * np.log1p(_SIZES**2), axis=1)
    places = (chances.cumsum(axis=1)[:, :-1] < rng.random((len(misfits), 1))).sum(axis=1)
    return _SIZES[places] ** 2


def _errors_of_estimates(full: FullModel, covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Errors of least squares for σ = 1, by column. They follow the factors' names and the response's sign."""
    model = full.sample.model
    fixed = model.nuisance.shape[1]
    values, vectors = np.linalg.eigh(full.to_all_columns @ covariance @ full.to_all_columns.T)
    values[: -len(covariance)] = 0  # Beyond the full model's rank there is only rounding.
    root = (vectors * np.sqrt(np.abs(values))) @ vectors.T
    by_name = sorted_by_name(model)
    places = [*range(fixed), *(fixed + column for column in by_name.columns)]
    sign = response_sign(by_name.model, full.sample.centred)
    return sign * rng.normal(size=(count, len(root)))[:, places] @ root


def _sigmas_of_least_squares(full: FullModel, count: int, rng: np.random.Generator) -> Floats:
    variance, df = full.regression.errors.within
    if df == math.inf:
        return np.full(count, math.sqrt(variance))
    return np.sqrt(variance * df / rng.chisquare(df, count))
