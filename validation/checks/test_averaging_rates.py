"""How often averaging selects the true model, on simulated responses."""

import json

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.analysis import evidence
from screendoe.analysis.options import Options
from screendoe.experiment.factors import default_names
from screendoe.simulation.choices import choices_for
from screendoe.simulation.running import Scenario
from screendoe.simulation.truth import Drawn
from tests.analysis.test_averaging import selected
from tests.simulated import adsd_study, noisy
from tests.simulation.test_simulate import ADSD
from validation.cases import stored_design
from validation.checks.rates import in_most_draws
from validation.traps import TRAPS

TRUE = ("A", "B", "C", "A:B", "C^2")


@in_most_draws()
def test_a_factor_that_is_only_a_parent_is_not_listed_unless_heredity_is_named(seed=None):
    table = TRAPS["centred optimum"].draw(seed)
    soft, strong = (sd.analyze(table, method="averaged", heredity=rule) for rule in (None, "strong"))
    assert {"C", "C^2"} & set(selected(soft)) == {"C^2"} and {"C", "C^2"} <= set(selected(strong))
    assert strong.options.heredity == "strong" and strong.verdicts["C"] == "possible"
    assert soft.verdicts["C^2"] == "found"


@pytest.mark.parametrize("formula", ["1000*(6*A - 5*B + 4*C + 4*A*B + 6*C*C)", "300*A - 3*B + 3*C + 3*A*B + 5*C*C"])
@in_most_draws()
def test_huge_effects_neither_bring_in_nor_hide_others(formula, seed=None):
    assert selected(sd.analyze(adsd_study(seed, formula), method="averaged")) == TRUE


@in_most_draws()
def test_it_needs_no_error_df(seed=None):
    fit = sd.analyze(noisy(sd.dsd(6, seed=1).coded, "6*A - 5*B + 5*A*B", seed), method="averaged")
    assert (fit.method, selected(fit), fit.sigma) == ("averaged", ("A", "B", "A:B"), None)
    assert set(fit.selections) == {"overall", "averaged"} and fit.aicc >= fit.best_models[0].score - 1e-9


@in_most_draws()
def test_blocks_are_not_effects(seed=None):
    plan = sd.dsd(6, fake=4, blocks=2, seed=1)
    table = noisy(plan.coded.assign(Block=plan.run_sheet().Block), "40*Block + 5*A - 5*B + 4*A*B", seed)
    fit = sd.analyze(table, method="averaged")
    assert selected(fit) == ("A", "B", "A:B") and not fit.outliers
    means = fit.prediction({"A": [1, 1], "B": [1, 1], "Block": [1, 2]})["mean"]
    assert means.tolist() == pytest.approx([44, 84], abs=1.5)


@in_most_draws(5, 6)
def test_many_runs_show_small_effects_and_a_bad_run(seed=None):
    rng = np.random.default_rng([seed, 1])
    table = noisy(pd.DataFrame(rng.integers(-1, 2, (3000, 6)), columns=default_names(6)), "3*A + 0.2*B + 0.2*A*B", seed)
    table.loc[1234, "y"] += 12
    fit = sd.analyze(table, method="averaged")
    assert selected(fit) == ("A", "B", "A:B") and [outlier.position for outlier in fit.outliers] == [1234]


@in_most_draws()
def test_a_main_effects_model(seed=None):
    fit = sd.analyze(adsd_study(seed, "6*A"), method="averaged", model="main")
    assert (fit.active_factors, set(fit.inclusion_probabilities)) == (("A",), set("ABCDEF"))


def test_a_main_effect_that_passed_by_chance_is_dropped():
    fits = (sd.analyze(adsd_study(seed), alpha=0.10) for seed in range(30))
    lucky = [fit for fit in fits if len(fit.active_factors) > 3]
    assert len(lucky) >= 3
    assert sum(fit.averaged_selection.effects == TRUE for fit in lucky) > 0.7 * len(lucky)


def test_in_noise_it_seldom_selects_anything():
    """The rate is about 0.17, so more than 16 in 60 would have a chance of 2%."""
    assert sum(bool(selected(sd.analyze(adsd_study(seed, "0*A"), method="averaged"))) for seed in range(60)) <= 16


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


@pytest.mark.parametrize("table", [ADSD, sd.dsd(6, seed=1).coded], ids=["error df", "none"])
def test_shorter_chains_seldom_change_what_averaging_selects(table):
    model, settings = sd.evaluate(table).matrices, Options(method="averaged")
    scenario = Scenario({"": model}, [settings], Drawn((3, 1, 0), (3, 3, 3)), 5)
    responses = scenario.responses(model, scenario.effects(0), 0)[:10]
    fits = [sd.analyze(table.assign(y=y), method="averaged") for y in responses]
    choices = choices_for(model, responses, settings)
    assert sum(choice.best[:2] == fit.choice.best[:2] for choice, fit in zip(choices, fits, strict=True)) >= 9
    assert sd.simulate(table, method="averaged", reps=1).method == "averaged"


def test_fifty_factors(monkeypatch):
    monkeypatch.setattr(evidence.average, "__defaults__", (((5, 1.0),), *evidence.average.__defaults__[1:]))
    fit = sd.analyze(noisy(sd.dsd(50, fake=2, seed=1).coded, "3*A - 3*AB + 2*A*AB"), method="averaged", max_size=2)
    assert selected(fit) == ("A", "AB", "A:AB")


def test_the_result_does_not_depend_on_the_number_of_threads(command, tmp_path):
    noisy(sd.dsd(10, fake=2, seed=1).coded, "2*A + B + A*B - 2*C*C").to_csv(tmp_path / "runs.csv", index=False)
    runs = (command("analyze", "runs.csv", "--json", OPENBLAS_NUM_THREADS=n, NUMBA_NUM_THREADS=n) for n in "12")
    one, two = (json.loads(done.stdout)[0] for done in runs)
    assert one["probabilities"] == pytest.approx(two["probabilities"], abs=1e-9)
    assert one["conclusion"] == two["conclusion"]
