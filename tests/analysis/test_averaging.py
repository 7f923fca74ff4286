"""Averaging as a user meets it, on simulated responses."""

import json

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.analysis import evidence
from screendoe.analysis.averaging import chains
from screendoe.experiment.factors import default_names
from tests.simulated import adsd_study
from validation.cases import stored_design
from validation.traps import TRAPS

TRUE = ("A", "B", "C", "A:B", "C^2")


def selected(fit):
    return fit.active_factors + fit.second_order_terms


def noisy(table, formula, seed=1):
    return table.assign(y=table.eval(formula) + np.random.default_rng(seed).normal(size=len(table)))


def test_a_factor_that_is_only_a_parent_is_not_listed_unless_heredity_is_named():
    table = TRAPS["centred optimum"].draw(1)
    assert selected(sd.analyze(table, method="averaged")) == ("A", "B", "C^2")
    strong = sd.analyze(table, method="averaged", heredity="strong")
    assert selected(strong) == ("A", "B", "C", "C^2") and strong.options.heredity == "strong"
    assert (strong.verdicts["C"], strong.verdicts["C^2"]) == ("possible", "found")


def test_the_result_does_not_depend_on_row_order_or_units():
    table = noisy(TRAPS["clean"].design(), "50 + 2*A + B + A*B - 2*C*C")
    fit = sd.analyze(table, method="averaged")
    changed = table.assign(y=1e3 - 1e-3 * table.y, A=175 + 25 * table.A, B=0.2 + 0.1 * table.B).sample(
        frac=1, random_state=1
    )
    other = sd.analyze(changed, method="averaged")
    assert other.inclusion_probabilities == pytest.approx(fit.inclusion_probabilities, abs=1e-6)
    assert (selected(other), other.verdicts) == (selected(fit), fit.verdicts)
    assert 0 < fit.monte_carlo_error < 0.05 and fit.exact


def test_the_result_does_not_depend_on_the_number_of_threads(command, tmp_path):
    noisy(sd.dsd(10, fake=2, seed=1).coded, "2*A + B + A*B - 2*C*C").to_csv(tmp_path / "runs.csv", index=False)
    runs = (command("analyze", "runs.csv", "--json", OPENBLAS_NUM_THREADS=n, NUMBA_NUM_THREADS=n) for n in "12")
    one, two = (json.loads(done.stdout)[0] for done in runs)
    assert one["probabilities"] == pytest.approx(two["probabilities"], abs=1e-9)
    assert one["conclusion"] == two["conclusion"]


def test_aliased_terms_share_their_probability():
    table = noisy(pd.concat([sd.fractional_factorial(4, 8, seed=1).coded] * 2), "5*A + 5*B + 5*C + 5*D + 4*A*B")
    fit = sd.analyze(table, method="averaged")
    chances = fit.inclusion_probabilities
    assert (
        chances["A:B"] == pytest.approx(chances["C:D"], abs=4 * fit.monte_carlo_error) and 0.45 < chances["A:B"] < 0.7
    )
    assert fit.tied_models == (("A:B",), ("C:D",))


def test_a_main_effect_that_passed_by_chance_is_dropped():
    fits = (sd.analyze(adsd_study(seed), alpha=0.10) for seed in range(30))
    lucky = [fit for fit in fits if len(fit.active_factors) > 3]
    assert len(lucky) >= 3
    assert sum(fit.averaged_selection.effects == TRUE for fit in lucky) > 0.7 * len(lucky)


@pytest.mark.parametrize("formula", ["1000*(6*A - 5*B + 4*C + 4*A*B + 6*C*C)", "300*A - 3*B + 3*C + 3*A*B + 5*C*C"])
def test_huge_effects_neither_bring_in_nor_hide_others(formula):
    assert selected(sd.analyze(adsd_study(formula=formula), method="averaged")) == TRUE


def test_a_known_sigma_settles_what_two_df_leave_open():
    table = sd.reactor_example()
    unknown, known = (sd.analyze(table, sigma=sigma).verdicts["D:E"] for sigma in (None, 2))
    assert (unknown, known) == ("possible", "found")


def test_it_needs_no_error_df():
    fit = sd.analyze(noisy(sd.dsd(6, seed=1).coded, "6*A - 5*B + 5*A*B"), method="averaged")
    assert (fit.method, selected(fit), fit.sigma) == ("averaged", ("A", "B", "A:B"), None)
    assert set(fit.selections) == {"overall", "averaged"} and fit.aicc >= fit.best_models[0].score - 1e-9


def test_blocks_are_not_effects():
    plan = sd.dsd(6, fake=4, blocks=2, seed=1)
    table = noisy(plan.coded.assign(Block=plan.run_sheet().Block), "40*Block + 5*A - 5*B + 4*A*B")
    fit = sd.analyze(table, method="averaged")
    assert selected(fit) == ("A", "B", "A:B") and not fit.outliers
    means = fit.prediction({"A": [1, 1], "B": [1, 1], "Block": [1, 2]})["mean"]
    assert means.tolist() == pytest.approx([44, 84], abs=1.5)


def test_fifty_factors(monkeypatch):
    monkeypatch.setattr(evidence.average, "__defaults__", (((5, 1.0),), (1.0,)))
    fit = sd.analyze(noisy(sd.dsd(50, fake=2, seed=1).coded, "3*A - 3*AB + 2*A*AB"), method="averaged", max_size=2)
    assert selected(fit) == ("A", "AB", "A:AB")


def test_many_runs_show_small_effects_and_a_bad_run():
    rng = np.random.default_rng(1)
    table = noisy(pd.DataFrame(rng.integers(-1, 2, (3000, 6)), columns=default_names(6)), "3*A + 0.2*B + 0.2*A*B")
    table.loc[1234, "y"] += 12
    fit = sd.analyze(table, method="averaged")
    assert selected(fit) == ("A", "B", "A:B") and [outlier.position for outlier in fit.outliers] == [1234]


def test_forced_terms_and_a_cap_bind_the_selection_but_not_the_verdicts():
    fit = sd.analyze(adsd_study(), method="averaged", include="D:E")
    assert [fit.inclusion_probabilities[name] for name in ("D", "E", "D:E")] == [1, 1, 1]
    assert fit.second_order_terms == ("A:B", "D:E", "C^2") == fit.probable_models[0].terms
    assert fit.verdicts["D:E"] == "not seen" and "holds D, E and D:E only because of `include`" in " ".join(
        fit.summary().split()
    )
    capped = sd.analyze(adsd_study(), method="averaged", max_size=1)
    assert len(capped.second_order_terms) <= 1 and capped.verdicts["A:B"] == capped.verdicts["C^2"] == "found"


def test_in_noise_it_seldom_selects_anything():
    """The rate is about 0.17, so more than 16 in 60 would have a chance of 2%. It was once 0.6."""
    assert sum(bool(selected(sd.analyze(adsd_study(seed, "0*A"), method="averaged"))) for seed in range(60)) <= 16


def test_a_main_effects_model():
    fit = sd.analyze(adsd_study(formula="6*A"), method="averaged", model="main")
    assert (fit.active_factors, set(fit.inclusion_probabilities)) == (("A",), set("ABCDEF"))


def test_mbic_runs_the_sampler_only_when_asked_and_only_once(monkeypatch):
    calls, real = [], evidence.average
    monkeypatch.setattr(evidence, "average", lambda *given: calls.append(given) or real(*given))
    fit = sd.analyze(adsd_study())
    assert fit.coefficients and fit.ols.rsquared and fit.aliases == () and not calls
    assert fit.verdicts["A"] == "found" and fit.to_dict() and str(fit) and len(calls) == 1


def test_a_time_limit_is_reported():
    fit = sd.analyze(adsd_study(), method="averaged", time_limit=1e-6)
    assert not fit.exact and any("Averaging reached its time limit" in warning for warning in fit.warnings)
    assert "In 3 replicates" in sd.simulate(sd.dsd(6, 2), method="averaged", time_limit=1e-6, reps=3).warnings[0]


def test_chains_that_disagree_are_reported(monkeypatch):
    monkeypatch.setattr(evidence.average, "__defaults__", (((2, 1.0),), (1.0,)))
    monkeypatch.setattr(chains, "_SWEEPS", 1)
    table = noisy(stored_design("k7n24-paper"), "30*(A + B + C + D + E + A*B - A*C + B*D + D*E + A*A - C*C + E*E)")
    fit = sd.analyze(table, method="averaged")
    assert fit.monte_carlo_error > 0.1 and not fit.exact
    assert any("chains of averaging disagree" in warning for warning in fit.warnings)


def test_predictions_have_nested_intervals_that_cover_the_truth():
    formula, covered = "50 + 4*A - 3*B + 2*A*B - 3*C*C", []
    settings = pd.DataFrame(
        np.random.default_rng(0).uniform(-1, 1, (100, 6)), columns=list("ABCDEF"), index=range(5, 105)
    )
    for seed in range(8):
        band = sd.analyze(noisy(stored_design("k6n17-adsd"), formula, seed)).prediction(settings)
        ordered = band[["obs_ci_lower", "mean_ci_lower", "mean", "mean_ci_upper", "obs_ci_upper"]]
        assert (ordered.diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
        covered.append(settings.eval(formula).between(band.mean_ci_lower, band.mean_ci_upper).mean())
    assert np.mean(covered) > 0.88 and (band.mean_ci_upper - band.mean_ci_lower).median() < 5


def test_strong_heredity_does_not_trap_the_chains_in_the_empty_model():
    """Its terms are far larger than its main effects, so that those alone look like noise."""
    found = sd.simulate(
        stored_design("k7n24-paper"), 5, 4, 3, main_offset=1.5, heredity="strong", method="averaged", reps=20, seed=1
    )
    assert found.tpr_factors > 0.97
