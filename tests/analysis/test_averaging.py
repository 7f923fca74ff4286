import json
from collections import Counter

import numpy as np
import pytest

import screendoe as sd
from screendoe.analysis import model_sum
from screendoe.analysis.prior import Prior
from screendoe.terms import PARENTS_NEEDED, term_name
from tests import naive
from tests.simulated import adsd_study, frame, random_design

NAMES = "ABCDEFGH"


def study(seed, runs=14, count=3, levels=(-1, 0, 1)):
    rng = np.random.default_rng(seed)
    coded = random_design(rng, runs, count, levels, repeats=2)
    size = rng.choice([0.5, 2, 8])
    return coded, size * (coded[:, 0] - coded[:, 1] + 0.7 * coded[:, 0] * coded[:, 1]) + rng.normal(size=runs)


def by_name(models):
    return {
        (*(NAMES[j] for j in mains), *(term_name(pair, NAMES) for pair in pairs)): chance
        for (mains, pairs), chance in models.items()
    }


def largest_error(fit, models):
    return max(
        abs(probability - sum(chance for model, chance in models.items() if name in model))
        for name, probability in fit.inclusion_probabilities.items()
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_sum_is_that_over_every_model(seed):
    heredity, (coded, y) = list(PARENTS_NEEDED)[seed % 3], study(seed)
    blocks, sigma, cap = np.arange(14) % 2 if seed % 2 else None, 1.2 if seed % 4 == 0 else None, (None, 2)[seed > 8]
    table = frame(coded, y) if blocks is None else frame(coded, y).assign(Block=blocks + 1)
    fit = sd.analyze(table, method="averaged", heredity=heredity, sigma=sigma, max_size=cap)
    models = by_name(naive.posterior(coded, y, range(3), PARENTS_NEEDED[heredity], Prior(), blocks, sigma, cap))
    assert fit.exact
    assert largest_error(fit, models) < 1e-3
    sets = Counter()
    for model, chance in models.items():
        sets[tuple(name for name in model if name in NAMES)] += chance
    assert fit.active_factors == max(sets, key=sets.get)
    within = [model for model in models if tuple(name for name in model if name in NAMES) == fit.active_factors]
    assert fit.active_factors + fit.second_order_terms == max(within, key=models.get)
    assert fit.model_probability == pytest.approx(max(map(models.get, within)), abs=1e-3)
    for model in fit.probable_models:
        assert model.probability == pytest.approx(models[model.factors + model.terms], abs=1e-3)


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_bound_covers_what_a_small_budget_leaves_out(seed, monkeypatch):
    for name, value in {"_GLANCE": 5, "_OPENING_MODELS": 20, "_MOST_MODELS": 150, "_KEPT_BY_SEARCH": 40}.items():
        monkeypatch.setattr(model_sum, name, value)
    coded, y = study(seed, runs=18, count=4)
    fit = sd.analyze(frame(coded, y), method="averaged")
    models = by_name(naive.posterior(coded, y, range(4), 2, Prior()))
    best = fit.probable_models[0]
    left_out = 1 - models[best.factors + best.terms] / best.probability
    assert 1e-4 < left_out <= fit.omitted_probability
    assert largest_error(fit, models) <= fit.omitted_probability
    assert any("too many models" in warning for warning in fit.warnings) == (fit.omitted_probability > 0.01)


def test_aliased_terms_share_their_probability():
    table = sd.fractional_factorial(4, 8).coded
    table = table.iloc[[*range(8), *range(8)]].reset_index(drop=True)
    table["y"] = table.eval("5*A + 5*B + 5*C + 5*D + 4*A*B") + np.random.default_rng(1).normal(size=16)
    fit = sd.analyze(table, method="averaged")
    assert fit.inclusion_probabilities["A:B"] == pytest.approx(fit.inclusion_probabilities["C:D"])
    assert fit.inclusion_probabilities["A:B"] == pytest.approx(0.5, abs=0.01)
    assert fit.tied_models == (("A:B",), ("C:D",))


def test_a_main_effect_that_passed_by_chance_is_dropped():
    fits = (sd.analyze(adsd_study(seed), alpha=0.10, method="averaged") for seed in range(30))
    lucky = [fit for fit in fits if len(fit.selections["mbic"].active_factors) > 3]
    assert len(lucky) >= 3
    assert sum(fit.active_factors == ("A", "B", "C") for fit in lucky) > 0.7 * len(lucky)


def test_many_active_factors_do_not_lose_to_the_empty_model():
    table = sd.dsd(4, fake=2, seed=1).coded
    signal = table.eval("3*A + 3*B - 3*C + 3*D + 3*A*B + 3*C**2 - 3*D**2")
    noises = np.random.default_rng(1).normal(size=(20, 13))
    fits = [sd.analyze(table.assign(y=signal + noise), method="averaged") for noise in noises]
    spread = [fit for fit in fits if not fit.probable_models[0].factors]
    assert len(spread) >= 3
    assert sum(len(fit.active_factors) == 4 for fit in spread) > len(spread) / 2


def test_a_known_sigma_settles_what_two_df_leave_open():
    table = sd.reactor_example()
    unknown, known = (sd.analyze(table, method="averaged", sigma=sigma).inclusion_probabilities for sigma in (None, 1))
    assert unknown["D:E"] < known["D:E"] - 0.01


def test_units_row_order_and_forced_terms():
    table = adsd_study()
    fit = sd.analyze(table, method="averaged", include="D:E")
    other = sd.analyze(table.assign(y=1e6 - 1e-3 * table.y).iloc[::-1], method="averaged", include="D:E")
    assert other.inclusion_probabilities == pytest.approx(fit.inclusion_probabilities, abs=1e-5)
    assert [fit.inclusion_probabilities[name] for name in ("D", "E", "D:E")] == pytest.approx([1, 1, 1])
    assert 0 < fit.inclusion_probabilities["F"] < 0.1
    assert json.loads(json.dumps(fit.to_dict()))["probable_models"][0]["terms"] == ["A:B", "D:E", "C^2"]


def test_noise_alone_and_a_main_effects_model():
    table = adsd_study(3, "0*A")
    assert sd.analyze(table, method="averaged").active_factors == ()
    fit = sd.analyze(adsd_study(formula="6*A"), method="averaged", model="main")
    assert (fit.active_factors, set(fit.inclusion_probabilities)) == (("A",), set("ABCDEF"))


def test_without_error_df_the_overall_search_runs_instead():
    table = sd.dsd(6).coded
    fit = sd.analyze(table.assign(y=5 * table.A + np.random.default_rng(1).normal(size=13)), method="averaged")
    assert (fit.method, fit.inclusion_probabilities) == ("overall", None)
