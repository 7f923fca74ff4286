"""Each method against a direct transcription of its definition, on simulated data."""

import numpy as np
import pytest
from scipy import stats

import screendoe as sd
from screendoe.subsets import hierarchy
from tests import naive
from tests.simulated import adsd_study, frame, random_design
from validation.cases import stored_design

NEEDED = {"strong": 2, "weak": 1, "none": 0}


def study(seed, runs=14, repeats=3):
    rng = np.random.default_rng(seed)
    half = random_design(rng, (runs - repeats) // 2, 4, (-1, 0, 1))
    coded = np.vstack([half, -half, np.zeros((runs - 2 * len(half), 4))])
    a, b, c, d = coded.T
    return coded, 6 * a + 5 * b + (seed % 3) * 3 * c + 2 * a * b + 2 * a * a + (seed % 2) * 2 * b * d + rng.normal(
        size=runs
    )


def names(pairs, terms):
    return tuple(f"{'ABCD'[i]}^2" if i == j else f"{'ABCD'[i]}:{'ABCD'[j]}" for i, j in (pairs[t] for t in terms))


def second_stage(coded, y, fit):
    """The RSS of each model that heredity allows, with the rank of their space and of the whole."""
    first, second, pairs = naive.matrices(coded)
    active = ["ABCD".index(name) for name in fit.active_factors]
    allowed = [t for t, (i, j) in enumerate(pairs) if (i in active) + (j in active) >= NEEDED[fit.options.heredity]]
    subsets = naive.all_subsets(second[:, allowed], y, first)
    models = {names(pairs, [allowed[c] for c in subset]): rss for subset, rss in subsets.items()}
    spaces = {"heredity": np.hstack([first, second[:, allowed]]), "whole": np.hstack([first, second])}
    return models, {name: (naive.rss(y, columns), naive.rank(columns) - 5) for name, columns in spaces.items()}


@pytest.mark.parametrize("heredity", NEEDED)
@pytest.mark.parametrize("seed", range(6))
def test_mbic_with_a_cap_and_the_best_few(seed, heredity):
    coded, y = study(seed)
    cap = [None, 1][seed % 2]
    fit = sd.analyze(frame(coded, y), heredity=heredity, max_size=cap)
    models, _ = second_stage(coded, y, fit)
    scores = {
        m: rss / fit.pooled_sigma**2 + np.log(14) * (5 + len(m)) for m, rss in models.items() if len(m) <= (cap or 99)
    }
    lowest, ties = naive.tied_best(scores)
    assert fit.mbic == pytest.approx(lowest) and set(fit.tied_models) == set(ties)
    assert [model.score for model in fit.best_models[:5]] == pytest.approx(sorted(scores.values())[:5])


@pytest.mark.parametrize("seed", range(8))
def test_the_penalty_and_gate_of_the_papers_simulations(seed):
    coded, y = study(seed)
    y = y if seed < 5 else 6 * coded[:, 0] + np.random.default_rng(seed).normal(size=14)
    fit = sd.analyze(frame(coded, y), penalty="log-rank", gate=0.2)
    models, spaces = second_stage(coded, y, fit)
    passed = (fit.overall_f_p_value or 1) < 0.2
    scores = {
        m: rss / fit.pooled_sigma**2 + np.log(spaces["whole"][1]) * len(m)
        for m, rss in models.items()
        if bool(m) == passed
    }
    assert set(fit.tied_models) == set(naive.tied_best(scores)[1])


@pytest.mark.parametrize("variant", [{}, {"guided_cap": "rank-1"}, {"guided_space": "whole"}, {"guided_union": True}])
@pytest.mark.parametrize("seed", range(8))
def test_guided_subsets(seed, variant):
    coded, y = study(seed, runs=17)
    fit = sd.analyze(frame(coded, y), method="guided", heredity=["strong", "weak"][seed % 2], **variant)
    models, spaces = second_stage(coded, y, fit)
    (floor, rank), whole = spaces[variant.get("guided_space", "heredity")], spaces["whole"][1]
    for size in range(min(spaces["heredity"][1], whole - 1 if "guided_cap" in variant else whole // 2) + 1):
        of_size = {model: rss for model, rss in models.items() if len(model) == size}
        limit = (
            stats.f.isf(0.2, rank - size, fit.pooled_df) * (rank - size) * fit.pooled_sigma**2
            if size < rank
            else np.inf
        )
        if passing := [model for model, rss in of_size.items() if rss - floor <= limit]:
            break
    if passing and "guided_union" in variant:
        assert set(fit.second_order_terms) == set().union(*passing)
    else:
        assert set(fit.tied_models) == set(naive.tied_best(of_size)[1])
    assert ("Lack of fit remains" in str(fit)) == (not passing)


@pytest.mark.parametrize("heredity", NEEDED)
@pytest.mark.parametrize("seed", range(6))
def test_the_overall_search_by_aicc_and_by_mbic(seed, heredity):
    rng = np.random.default_rng(seed)
    coded = random_design(rng, 9, 4, repeats=2 * (seed % 2))
    y = 3 * coded[:, 0] + 2 * coded[:, 1] + 3 * coded[:, 0] * coded[:, 2] + rng.normal(0, 0.5, 9)
    fit = sd.analyze(frame(coded, y), method="overall", heredity=heredity, max_size=4, keep=3)
    _, second, pairs = naive.matrices(coded)
    scores = []
    for factors, terms in naive.hereditary_models(4, pairs, NEEDED[heredity], 4):
        columns = np.column_stack([np.ones(9), coded[:, factors], second[:, terms]])
        if naive.rank(columns) == columns.shape[1]:
            mbic = fit.sigma and naive.rss(y, columns) / fit.sigma**2 + np.log(9) * columns.shape[1]
            scores.append(mbic or naive.aicc(y, columns))
    assert fit.exact and (fit.mbic or fit.aicc) == pytest.approx(min(scores))
    assert [model.score for model in fit.best_models[:3]] == pytest.approx(sorted(scores)[:3])


def test_without_error_df_the_overall_search_runs_and_says_so():
    table = sd.dsd(6, seed=1).coded
    fit = sd.analyze(table.assign(y=table.eval("5*A + 4*B + 3*A*B") + np.random.default_rng(2).normal(0, 0.3, 13)))
    assert (fit.method, fit.sigma, fit.mbic) == ("overall", None, None)
    assert {"A", "B", "A:B"} <= set(fit.coefficients) and "AICc" in fit.warnings[0]


def test_a_supplied_sigma_gives_z_tests():
    table = stored_design("reactor-nrffd")
    fit = sd.analyze(table, sigma=3.0)
    z = table.B @ table.y / 12 / (3 / 12**0.5)
    assert fit.method == "mbic" and fit.p_values["B"] == pytest.approx(2 * stats.norm.sf(z))
    assert (fit.pooled_sigma, fit.pooled_df) == (3.0, None)
    test = fit.f_tests["overall"]
    assert test.p_value == pytest.approx(stats.chi2.sf(test.f * test.df, test.df))


def test_pooling_can_be_turned_off():
    fit = sd.analyze(adsd_study(), pool=False)
    assert (fit.pooled_sigma, fit.pooled_df) == (fit.sigma, 2)


@pytest.mark.parametrize("method", ["mbic", "guided", "overall"])
def test_forced_factors_and_terms_stay_in(method):
    fit = sd.analyze(adsd_study(), include=["D", "F:E"], method=method)
    assert set("ABCDEF") == set(fit.active_factors) and "E:F" in fit.second_order_terms


@pytest.mark.parametrize("method", ["mbic", "guided", "overall"])
@pytest.mark.parametrize("seed", range(5))
def test_row_order_units_and_a_large_mean_change_no_selection(seed, method):
    coded, y = study(seed)
    rng = np.random.default_rng(seed)
    moved = frame(coded * [0.1, 1e4, 3, 1e-3] + [0.2, 0, 1e5, 7], y + 1e6).iloc[rng.permutation(len(y))]
    one, other = (sd.analyze(table, method=method, heredity="weak") for table in (frame(coded, y), moved))
    assert (one.active_factors, one.tied_models) == (other.active_factors, other.tied_models)
    assert one.p_values == pytest.approx(other.p_values, rel=1e-6)


@pytest.mark.parametrize("heredity", ["strong", "weak"])
@pytest.mark.parametrize("seed", range(5))
def test_the_bound_on_sets_of_main_effects_loses_no_model_of_a_foldover(seed, heredity):
    """The main effects are correlated, so that the bound is not simply exact."""
    rng = np.random.default_rng(seed)
    half = random_design(rng, 7, 4)
    coded = np.vstack([half, -half])
    y = coded @ rng.normal(0, 2, 4) + 2 * coded[:, 0] * coded[:, 1] + rng.normal(size=14)
    fit = sd.analyze(frame(coded, y), method="overall", heredity=heredity, sigma=1.0, max_size=5, keep=4)
    _, second, pairs = naive.matrices(coded)
    scores = []
    for factors, terms in naive.hereditary_models(4, pairs, NEEDED[heredity], 5):
        columns = np.column_stack([np.ones(14), coded[:, factors], second[:, terms]])
        if naive.rank(columns) == columns.shape[1]:
            scores.append(naive.rss(y, columns) + np.log(14) * columns.shape[1])
    assert [model.score for model in fit.best_models[:4]] == pytest.approx(sorted(scores)[:4])


def test_a_proof_that_is_out_of_reach_is_given_up_unless_there_is_a_time_limit(monkeypatch):
    table = sd.dsd(10, seed=1).coded
    table = table.assign(y=table.eval("5*A + 4*B + 3*A*B") + np.random.default_rng(2).normal(size=21))
    proven = sd.analyze(table)
    monkeypatch.setattr(hierarchy, "_WHOLE_PROOF", 1e-3)
    monkeypatch.setattr(hierarchy, "_PARTIAL_PROOF", 1e-3)
    early, patient = sd.analyze(table), sd.analyze(table, time_limit=600)
    assert proven.exact and patient.exact and patient.aicc == pytest.approx(proven.aicc)
    assert not early.exact and early.aicc >= proven.aicc - 1e-9 and {"A", "B", "A:B"} <= set(early.coefficients)
    assert any("could not finish" in text and "`time_limit`" in text for text in early.warnings)
