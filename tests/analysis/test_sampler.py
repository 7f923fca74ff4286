"""The sampler against a sum over every model, under a prior with few enough sizes and scales for that."""

import math
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy import stats

from screendoe.analysis.averaging import chains, counting, prior, problem
from screendoe.analysis.averaging.posterior import average
from screendoe.analysis.averaging.problem import sampler_input
from screendoe.analysis.choice import Forced
from screendoe.analysis.options import Options
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import PARENTS_NEEDED
from tests import naive
from tests.simulated import random_design

RUNS, LONG = 9, ((100, 0.0),)
SHARES = {"involved": prior.INVOLVED_SHARE, "nothing": prior.NOTHING_ACTIVE, "bad": prior.Share(0.05, 40)}
BLOCK_SIZES = (1.5, 6)
CURVED, FLAT = ((0, 1), (0, 0), (1, 1)), ((0, 1), (0, 2), (1, 2))


@pytest.fixture
def small_prior(monkeypatch):
    def use(count):
        """`count` sizes and two scales."""
        for name, value in {
            "REAL": prior.REAL._replace(sizes=((0.8, 0.3, 0.7), (0, 3, 0.3))[:count]),
            "TEXTBOOK": prior.TEXTBOOK._replace(sizes=((2, 0.8, 0.6), (4, 1, 0.4))[:count], scale=1),
            "UNSCALED": ((0, 4, 0.5), (0, 9, 0.5))[:count],
            "BAD_RUN_SHARE": SHARES["bad"],
            "_SCALES": 2,
        }.items():
            monkeypatch.setattr(prior, name, value)
        monkeypatch.setattr(problem, "_BLOCK_SIZES", BLOCK_SIZES[:count])
        prior.tabulated.cache_clear()

    yield use
    prior.tabulated.cache_clear()


def worlds(heredity, forced=()):
    def sizes(regime, scale, effect):
        if not isinstance(effect, tuple) or effect in forced:
            return prior.UNSCALED
        scale *= regime.kinds[0 if len(effect) == 1 else 1 + (effect[0] == effect[1])]
        return [(scale * mean, scale * deviation, weight) for mean, deviation, weight in regime.sizes]

    scales = 2 / math.sqrt(RUNS) * np.array([1, math.sqrt(2)])
    return [
        (regime, regime.weight * weight / density.sum(), partial(sizes, regime, scale))
        for regime in prior.regimes_under(heredity)
        for density in [stats.t.pdf(np.log(scales / regime.scale) / regime.spread, 3)]
        for scale, weight in zip(scales, density, strict=True)
    ]


def chances(models, effects):
    return [sum(chance for (model, _), chance in models.items() if effect in model) for effect in effects]


@pytest.mark.parametrize(
    ("seed", "terms", "case"),
    [
        (1, CURVED, {}),
        (2, CURVED, {"heredity": "strong", "blocks": 2}),
        (3, FLAT, {"heredity": "weak", "sigma": 1.3, "max_size": 1}),
        (4, FLAT, {"heredity": "none", "forced": Forced((0,), (2,)), "blocks": 2}),
        (5, CURVED[:1], {"sizes": 2, "versions": 2}),
    ],
)
def test_the_chains_give_the_sum_over_every_model(seed, terms, case, small_prior):
    small_prior(case.get("sizes", 1))
    rng, count, heredity = np.random.default_rng(seed), max(map(max, terms)) + 1, case.get("heredity")
    model = Model(random_design(rng, RUNS, count), Strata(np.arange(RUNS) % case.get("blocks", 1)), terms)
    y = model.coded[:, 0] + 1.5 * model.second_order[:, 1 % len(terms)] + rng.normal(size=RUNS) + 3 * np.eye(RUNS)[2]
    versions = [(y, 0.7), (y + 0.05 * y**2, 0.3)][: case.get("versions", 1)]
    forced, cap, sigma = case.get("forced", Forced()), case.get("max_size"), case.get("sigma")
    options = Options(sigma=sigma, max_size=cap).under(heredity)
    responses, weights = zip(*versions, strict=True)
    # One bad run at most keeps the sum short.
    model.__dict__["second_basis"] = np.empty((RUNS, RUNS - model.first_order.shape[1] - 1))
    sampled = average(model, np.column_stack(responses), options, forced, LONG, weights)

    effects = [*((j,) for j in range(count)), *terms]
    columns = {term: model.coded[:, term].prod(axis=1)[:, None] for term in effects}
    columns |= {run: np.eye(RUNS)[:, [run]] for run in range(RUNS)}

    def allowed(chosen):
        second = [term for term in terms if term in chosen]
        return (
            sum(run in chosen for run in range(RUNS)) <= 1
            and all(effects[effect] in chosen for effect in forced.effects(count))
            and all(sum((j,) in chosen for j in term) >= PARENTS_NEEDED[heredity or "none"] for term in second)
            and len(second) <= (len(terms) if cap is None else cap)
            and len(chosen) <= RUNS - 1 - 2 * (sigma is None)
        )

    priors = worlds(heredity, [effects[effect] for effect in forced.effects(count)])
    shifts = [(BLOCK_SIZES[0] ** 2 * (model.strata.blocks[:, None] == model.strata.blocks), 1)]
    models, mean_sigma = naive.posterior(columns, np.ones((RUNS, 1)), versions, priors, SHARES, allowed, sigma, shifts)
    exact = np.array(chances(models, effects))
    assert ((exact > 0.1) & (exact < 0.9)).any()
    assert sampled.chances == pytest.approx(exact, abs=0.015)
    assert np.all(np.abs(sampled.chances - exact) <= 6 * sampled.errors + 1e-3)
    assert sampled.included.mean(axis=0) == pytest.approx(exact, abs=0.04)
    assert sampled.bad_runs == pytest.approx(chances(models, range(RUNS)), abs=0.015)
    assert sampled.versions[0] == pytest.approx(sum(p for (_, v), p in models.items() if v == 0), abs=0.04)
    assert sampled.sigmas.mean() == pytest.approx(mean_sigma, rel=0.03)


def test_an_effect_of_several_columns_enters_and_leaves_whole(small_prior):
    small_prior(2)
    rng = np.random.default_rng(6)
    model = Model(random_design(rng, RUNS, 4), Strata.one_block(RUNS), ())
    y = model.coded @ [0.7, 0.6, 0.6, 0.3] + rng.normal(size=RUNS)
    inputs = sampler_input(model, y[:, None], [1.0], None, Forced(), None)
    effects, tally = inputs.effects[:2].copy(), inputs.tally.copy()
    effects[1, counting.COUNT], tally[counting.FACTORS] = 3, 2
    grouped = replace(
        inputs, products=inputs.products._replace(term_at=np.full((2, 2), -1)), effects=effects, tally=tally
    )
    record = chains.sample(chains.Chains(grouped, prior.tabulated(None, 2, RUNS)), LONG, math.inf).record

    columns = {(0,): model.coded[:, :1], (1,): model.coded[:, 1:]}
    models, _ = naive.posterior(columns, model.nuisance, [(y, 1)], worlds(None), SHARES, lambda chosen: True)
    assert 0.1 < chances(models, [(1,)])[0] < 0.9
    assert record.chances == pytest.approx(chances(models, columns), abs=0.015)
    assert np.array_equal(record.coefficients[:, 1:4] != 0, record.included[:, [1, 1, 1]])


def test_where_the_data_settle_a_model_its_draws_are_those_of_least_squares():
    rng, coded = np.random.default_rng(7), np.array(list(product([-1.0, 0, 1], repeat=3)) * 8)
    model = Model(coded, Strata(np.arange(len(coded)) % 2), ((0, 1), (2, 2)))
    y = 7 + 2 * model.strata.blocks + coded @ [3, -2, 2] + model.second_order @ [2, -3] + rng.normal(size=len(coded))
    sampled, columns = average(model, -10 * y, Options(), Forced()), np.hstack([model.first_order, model.second_order])
    draws, (estimates, rss, *_) = np.hstack([sampled.nuisance, sampled.coefficients]), np.linalg.lstsq(columns, -10 * y)
    errors = np.sqrt(np.linalg.inv(columns.T @ columns).diagonal() * rss / (len(y) - 7))
    assert (draws.mean(axis=0) - estimates) / errors == pytest.approx(np.zeros(7), abs=0.35)
    assert draws.std(axis=0) == pytest.approx(errors, rel=0.12)
