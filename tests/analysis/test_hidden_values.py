"""The chains with hidden values, against the exact likelihood averaged over draws from the prior."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from screendoe.analysis.averaging import event_chains, prior
from screendoe.analysis.averaging.posterior import average
from screendoe.analysis.choice import Forced
from screendoe.analysis.likelihoods.events import Counts, Passes
from screendoe.analysis.likelihoods.intervals import Intervals, normals_between
from screendoe.analysis.options import Options
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from tests import naive
from tests.analysis.test_sampler import RUNS, SHARES, small_prior, worlds

__all__ = ["small_prior"]

CODED = np.array(list(product([-1.0, 0, 1], repeat=2)))
MODEL = Model(CODED, Strata.one_block(RUNS), ())
EFFECTS = [(0,), (1,)]
EFFORT, DRAWS = ((24, 0.0),), 6000


def exact_chances(likelihood_of):
    """`likelihood_of` takes the effects' part of the means and the intercept, in σ, with a row for each draw."""
    rng, weights = np.random.default_rng(0), Counter()
    for signs, (regime, weight, sizes) in product(product((0, 1, -1), repeat=2), worlds(None)[:2]):
        held = {effect: sign for effect, sign in zip(EFFECTS, signs, strict=True) if sign}
        means, chance = np.zeros((DRAWS, RUNS)), naive.model_prior(held, EFFECTS, RUNS, regime, SHARES)
        for effect, sign in held.items():
            [(mean, deviation, share)] = sizes(effect)
            chance *= share
            means += np.outer(rng.normal(sign * mean, deviation, DRAWS), CODED[:, effect[0]])
        # The intercept's prior is wide, so its draws come from a narrower normal, and are weighed.
        intercepts = rng.normal(0, 0.7, (DRAWS, 1))
        ratios = np.exp(intercepts[:, 0] ** 2 * (1 / 0.7**2 - 1 / 4**2) / 2)
        weights[signs] += weight * chance * np.mean(ratios * likelihood_of(means + intercepts, rng))
    return [sum(own for signs, own in weights.items() if signs[j]) / sum(weights.values()) for j in range(2)]


def check(results, likelihood_of, within):
    exact = np.array(exact_chances(likelihood_of))
    assert ((exact > 0.15) & (exact < 0.85)).any()
    assert average(MODEL, results.y, Options(), Forced(), EFFORT, likelihood=results).chances == pytest.approx(
        exact, abs=within
    )


@pytest.mark.parametrize("step", [0, 1])
def test_censored_and_rounded_results(step, small_prior):
    small_prior(1)
    y = np.array([0.0, 0, 1, 0, 2, 1, 3, 1, 2])
    lower, upper = np.where(y == 0, -np.inf, y - step / 2), np.where(y == 0, 0, y + step / 2)

    def likelihood_of(means, rng):
        sigmas = np.exp(rng.uniform(np.log(0.3), np.log(5), (DRAWS, 1)))
        a, b = ((end - y.mean()) / sigmas - means for end in (lower, upper))
        each = np.where(a == b, np.exp(-(b**2) / 2) / sigmas, special.ndtr(b) - special.ndtr(a))
        return sigmas[:, 0] * each.prod(axis=1)  # The intercept takes one df.

    check(Intervals(y, lower, upper, 0.3, can_have_bad_runs=False), likelihood_of, 0.04)


@pytest.mark.parametrize(
    "results",
    [
        Passes(np.array([0.0, 2, 1, 3, 1, 4, 2, 6, 3]), np.array([6.0, 6, 6, 12, 6, 6, 6, 6, 6])),
        Counts(np.array([0.0, 3, 1, 2, 9, 3, 4, 2, 7]), np.array([1.0, 1, 1, 1, 2, 1, 1, 1, 1])),
    ],
    ids=["passes", "counts"],
)
def test_events_with_extra_dispersion(results, small_prior, monkeypatch):
    """These chains match two moments and are not exact, so they get more room."""
    small_prior(1)
    monkeypatch.setattr(prior, "_LARGEST_UNIT", np.inf)
    monkeypatch.setattr(prior, "_LARGEST_SIZE", np.inf)
    monkeypatch.setattr(event_chains, "_LEVELS", 3)
    chances = np.exp([event_chains.log_prior_of(level) for level in range(3)])
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)

    def likelihood_of(means, rng):
        dispersions = 1.5 ** rng.choice(3, (DRAWS, 1), p=chances / chances.sum())
        centres = results.y.mean() + results.sampling_error * np.sqrt(dispersions) * means
        links = centres + np.multiply.outer(nodes, results.sampling_error * np.sqrt(dispersions - 1))
        total = np.log1p(np.exp(links)) if isinstance(results, Passes) else np.exp(links)
        each = np.tensordot(weights, np.exp(results.events * links - results.sizes * total), 1)
        return np.sqrt(dispersions[:, 0]) * each.prod(axis=1)

    check(results, likelihood_of, 0.06)


def test_cut_off_normals_have_the_right_quantiles():
    rng = np.random.default_rng(1)
    a = np.append(rng.normal(0, 8, 200), [-np.inf, 30])
    b, uniforms = np.append(a[:-2] + rng.exponential(size=200), [-30, np.inf]), rng.random(202)
    expected = stats.truncnorm.ppf(np.where(a > -b, 1 - uniforms, uniforms), a, b)
    assert normals_between(a, b, uniforms) == pytest.approx(expected, abs=1e-6)
