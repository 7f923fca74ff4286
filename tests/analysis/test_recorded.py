"""Results that are not one exact number: each is analysed as what it is, from the table to the confirmation."""

import html
import json

import numpy as np
import pandas as pd
import pytest
from scipy import special

import screendoe as sd
from screendoe.analysis.averaging import chains, posterior
from screendoe.experiment.responses import ResponseEntry
from screendoe.simulation.results import planned_results
from validation import laboratory as lab
from validation.laboratory import found

CUBE = pd.DataFrame([(a, b, c) for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)], columns=list("ABC"))
TWICE = pd.concat([CUBE] * 2, ignore_index=True)


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    """These truths are clear, so a few rounds do."""
    monkeypatch.setattr(posterior, "sample", lambda own, _, deadline: chains.sample(own, ((4, 1.0),), deadline))


def rng():
    return np.random.default_rng(1)


def declared(table, **entry):
    return sd.analyze(table, study={"responses": {"y": entry}})


def test_results_below_a_limit_need_no_option_and_are_shown_as_typed(tmp_path):
    fit = sd.analyze(lab.below_limit(rng()), "Impurity")
    assert (fit.family, fit.method, found(fit)) == ("censored", "averaged", {"A", "B"})
    assert fit.effect_sizes["A"].lower < 1.6 < fit.effect_sizes["A"].upper
    assert fit.prediction({"A": -1, "B": -1}).mean_ci_upper[0] < 0.5
    assert "<1 |" in html.unescape(fit.report(tmp_path / "a.md").read_text())
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["family"] == "censored"

    at = {"A": [-1, -1], "B": [-1, -1], "C": [0, 0], "Impurity": ["<1", "<1"]}
    assert (sd.confirm(fit, at, goals=("min", 1)).meets_goals, sd.confirm(fit, at).agrees) == (True, True)
    assert sd.confirm(fit, at, goals=("min", 0.5)).meets_goals is None
    assert not sd.confirm(fit, at | {"A": [1, 1], "B": [1, 1]}).agrees
    assert not sd.confirm(fit, at | {"Impurity": ["<1", "9"]}).agrees


def test_censored_results_with_no_df_to_spare_get_no_tests():
    table = CUBE.assign(D=CUBE.A * CUBE.B, E=CUBE.A * CUBE.C, F=CUBE.B * CUBE.C, G=CUBE.prod(axis=1))
    fit = sd.analyze(table.assign(y=["<9.2", 10.3, 9.6, 11.4, 10.1, 9.3, 10.9, 9.9]), model="main")
    assert (set(fit.p_values.values()), fit.sigma, found(fit)) == ({None}, None, set())
    assert "Nothing is found" in str(fit)


def test_a_life_test_asks_and_then_counts_its_survivors():
    table = lab.still_running(rng())
    with pytest.raises(sd.InputError, match=r'censored = { Status = "running" }') as error:
        sd.analyze(table, "Hours")
    assert "exclude" not in str(error.value)
    assert "Keep them" in sd.analyze(table, "Hours", ["Load", "Grease"], terms="Load").warnings[0]
    fit = sd.analyze(table, study=sd.study(table, "Hours"))
    band = fit.prediction({"Load": 10, "Grease": "b"}).iloc[0]
    assert 1200 < band.mean_ci_lower < 2440 < band.mean_ci_upper

    with pytest.raises(sd.InputError, match="unknown status 'alive' in row 1"):
        sd.confirm(fit, {"Load": 10, "Grease": "b", "Hours": 200, "Status": "alive"})

    grouped = table.groupby(list(table), as_index=False).size()
    same = sd.analyze(grouped, study=lab.LIFE_TEST | {"frequency": "size"})
    assert len(grouped) < same.runs == 48
    assert same.probabilities == pytest.approx(fit.probabilities)


def test_no_advice_goes_against_an_open_question_about_survivors():
    runs = pd.concat([CUBE] * 3, ignore_index=True)
    table = runs.assign(Hours=100 + 10 * runs.A + rng().normal(0, 1, 24), Status="failed")
    table.loc[[2, 13], ["Hours", "Status"]] = 500, "running"
    said = " ".join(sd.analyze(table, "Hours", list("ABC"), transform="none").warnings)
    assert "looks wrong" in said
    assert "exclude" not in said
    assert "block" not in said


def test_a_response_that_still_halves_has_not_levelled_off():
    x = np.tile(np.linspace(-1, 1, 5), 4)
    table = pd.DataFrame({"x": x, "y": np.exp(5 - 2.5 * x + 0.3 * x**2 + rng().normal(0, 0.03, 20))})
    fit = sd.analyze(table, transform="log")
    assert fit.verdicts["x^2"] == "found"
    assert "levels off" not in fit.conclusion


def test_censored_results_move_to_a_better_scale():
    table = lab.below_limit(rng())[list("ABC")]
    y = np.exp(1 + 1.2 * table.A + table.B + rng().normal(0, 0.15, 27))
    fit = sd.analyze(table.assign(y=[f"{value:.2f}" if value > 1 else "<1" for value in y]))
    assert (fit.prediction_transform, found(fit)) == ("log", {"A", "B"})


@pytest.mark.parametrize("words", [(0, 1), ("leak", "ok"), (False, True)])
def test_complete_separation_gives_finite_shares(words):
    table = TWICE.assign(y=[words[a > 0] for a in TWICE.A])
    fit = sd.analyze(table)
    band = fit.prediction({"A": [-1, 1]})
    assert (fit.family, found(fit), fit.outliers) == ("binomial", {"A"}, ())
    assert band["mean"][0] < 0.2 < 0.5 < band.mean_ci_lower[1] < 0.9 < band.mean_ci_upper[1] < 1
    assert 2 < fit.coefficients["A"] < 6
    assert next(row for row in fit.anova if row.source == "A").sum_of_squares == pytest.approx(32 * np.log(2))


def test_the_old_reading_of_noughts_and_ones_is_still_there():
    table = lab.pass_or_fail(rng()).assign(y=lambda t: (t.Seal == "ok") + 0).drop(columns="Seal")
    old, asked = declared(table, family="normal"), sd.analyze(table, method="guided")
    assert (
        old.main_effects["A"].estimate == pytest.approx(np.mean(table.y * table.A)) == asked.main_effects["A"].estimate
    )
    assert (old.method, asked.method) == ("mbic", "guided")
    assert any("as pass or fail" in warning for warning in asked.warnings)


def test_trials_are_asked_for_and_may_be_written_in_four_ways():
    table = lab.out_of_trials(rng())
    assert 'trials = "Sown"' in sd.analyze(table, "Grown").warnings[0]
    fit = sd.analyze(table, study=lab.SOWN)
    assert (fit.factors, found(fit)) == (("A", "B", "C"), {"A", "B"})

    settings = table[list("ABC")]
    worded = settings.assign(y=[f"{k} of {n}" for k, n in zip(table.Grown, table.Sown, strict=True)])
    tallied = pd.concat([settings.assign(y="ok", n=table.Grown), settings.assign(y="no", n=table.Sown - table.Grown)])
    beside = declared(settings.assign(y=table.Grown, Lost=table.Sown - table.Grown), fails="Lost")
    for other in (beside, sd.analyze(worded), sd.analyze(tallied, study={"frequency": "n"})):
        assert other.probabilities == pytest.approx(fit.probabilities)

    best = sd.optimize(fit, {"Grown": "max"})
    assert best.predictions["Grown"]["mean"] == pytest.approx(special.expit(0.2), abs=0.08)
    sheet = best.run_sheet().assign(Sown=50)
    assert sd.confirm(fit, sheet.assign(Grown=[27, 30, 25])).agrees
    assert not sd.confirm(fit, sheet.assign(Grown=[7, 10, 5])).agrees


def test_counts_follow_their_exposure_and_report_extra_dispersion():
    table = pd.concat([TWICE] * 2, ignore_index=True).assign(Area=np.tile([1, 4, 2], 11)[:32])
    means = 20 * table.Area * np.exp(0.7 * table.A)
    plain, wild = (
        declared(table.assign(y=rng().poisson(means * noise)), exposure="Area")
        for noise in (1, rng().gamma(5, 1 / 5, 32))
    )
    assert (found(plain), found(wild)) == ({"A"}, {"A"})
    assert plain.dispersion.estimate < 1.5 < 3 < wild.dispersion.lower
    assert "times that of sampling" in wild.conclusion
    rate, count = (plain.prediction(at)["mean"][0] for at in ({"A": 1}, {"A": 1, "Area": 3}))
    assert count == pytest.approx(3 * rate) == pytest.approx(60 * np.exp(0.7), rel=0.1)
    with pytest.raises(sd.InputError, match="Setting 2 has no exposure"):
        plain.prediction({"A": [1, 1], "Area": [3, None]})
    assert wild.final_model["A"].standard_error > 2 * plain.final_model["A"].standard_error


@pytest.mark.parametrize("noise", [0.3, 0])
def test_rounded_results_claim_no_more_than_their_step(noise):
    table = lab.whole_numbers(rng())
    if not noise:
        table["Score"] = 50 + 2 * table.A + table.B
    fit = sd.analyze(table, "Score")
    band = fit.prediction(table)
    assert (fit.family, found(fit), fit.outliers) == ("rounded", {"A", "B"}, ())
    assert 0.55 < np.median(band.obs_ci_upper - band["mean"]) < 1
    assert min(fit.unseen_limits.values()) > 0.1


@pytest.mark.parametrize("transform", ["none", "log"])
def test_readings_give_one_result_in_either_layout_and_show_their_spread(transform):
    readings = 20 + 3 * TWICE.A.to_numpy() + np.where(TWICE.B > 0, 2, 0.2) * rng().normal(size=(4, 16))
    readings[:, 0] = 17
    wide = TWICE.assign(Run=range(1, 17), **{f"L{n}": own.round(2) for n, own in enumerate(readings)})
    names = ["L0", "L1", "L2", "L3"]
    long = wide.melt(["Run", "A", "B", "C"], names, value_name="L").drop(columns="variable")
    side_by_side = sd.analyze(wide, "L", readings=names, transform=transform)
    in_rows = sd.analyze(long, "L", average=True, transform=transform)
    assert side_by_side.coefficients == pytest.approx(in_rows.coefficients)
    assert side_by_side.spread.probabilities == pytest.approx(in_rows.spread.probabilities)
    assert "B" in found(in_rows.spread) and "spread of the readings depends on" in in_rows.conclusion
    assert in_rows.spread.sample.recorded.is_censored.sum() == 1

    new = pd.DataFrame({"Run": [21, 22], "A": 1, "B": -1, "C": 0} | {name: [23.1, 22.9] for name in names})
    new["L3"] += 0.3
    stacked = new.melt(["Run", "A", "B", "C"], names, value_name="L").drop(columns="variable")
    (first, spread), (second,) = (
        sd.confirm([side_by_side, side_by_side.spread], new).checks,
        sd.confirm(in_rows, stacked).checks,
    )
    assert (first.runs, first.observed) == (second.runs, pytest.approx(second.observed))
    assert spread.observed == pytest.approx(0.15 * 1.2 / (23.1 if transform == "log" else 1), rel=0.02)


def test_a_censored_reading_pulls_its_run_below_the_limit():
    readings = 3 + 2 * TWICE.A.to_numpy() + rng().normal(0, 0.5, (5, 16))
    table = TWICE.assign(**{f"y{n}": [f"{x:.3f}" if x > 1 else "<1" for x in own] for n, own in enumerate(readings)})
    fit = sd.analyze(table, readings=[f"y{n}" for n in range(5)], terms="A")
    assert fit.prediction({"A": -1})["mean"][0] == pytest.approx(readings[:, TWICE.A < 0].mean(), abs=0.06)
    assert np.maximum(readings, 1)[:, TWICE.A < 0].mean() > readings[:, TWICE.A < 0].mean() + 0.12


def test_a_known_response_is_used_as_exact():
    table = lab.cost(rng())
    goals = {"Purity": ("max", 91, 92), "Cost": ("min", 30, 60)}
    study = {"responses": {"Purity": {}, "Cost": {"formula": "20 + 7*Catalyst + Time^2/100"}}}
    exact, by_formula = sd.analyze(table, ["Purity", "Cost"]), sd.analyze(table.drop(columns="Cost"), study=study)
    assert "Cost = 20 + 7 × Catalyst + 0.4 × Time" in exact[1].conclusion
    for fits, at_20 in ((exact, 8), (by_formula, 4)):
        best = sd.optimize(fits, goals)
        assert best.settings["Time"] == 20
        assert set(np.round(list(best.predictions["Cost"].values()), 6)) == {
            round(20 + 7 * best.settings["Catalyst"] + at_20, 6)
        }
    assert "Cost" not in best.run_sheet()
    assert sd.confirm(by_formula, best.run_sheet().assign(Purity=[92.1, 91.8, 92.4])).meets_goals


def test_blocks_plots_labels_and_mixtures_carry_over():
    plots = pd.DataFrame(
        {"Block": np.repeat([1, 2], 18), "WholePlot": np.repeat(range(12), 3), "Lot": list("abc") * 12}
    )
    plots["Oven"] = np.where(plots.WholePlot % 2, 1, -1)
    links = 2 + 0.9 * (plots.Lot == "b") + 0.5 * plots.Block + rng().normal(0, 0.4, 12)[plots.WholePlot]
    fit = declared(plots.assign(y=rng().poisson(np.exp(links))), family="poisson")
    assert (found(fit), fit.term_tests["Oven"].error_df < 12) == ({"Lot"}, True)

    shares = np.vstack([np.eye(3), (1 - np.eye(3)) / 2] * 2)
    blend = pd.DataFrame(shares, columns=list("PQR")).assign(y=rng().binomial(80, special.expit(shares @ [2, -1, 0])))
    fit = declared(blend, trials=80)
    assert sd.optimize(fit, "max").settings["P"] > 0.95
    assert [fit.scheffe[part] for part in "PQR"] == pytest.approx([2, -1, 0], abs=0.5)


def test_a_round_keeps_the_cells_as_typed(tmp_path):
    lab.below_limit(rng()).to_csv(path := tmp_path / "first.csv", index=False)
    more = sd.augment(path, 2, optimize={"Impurity": ("target", 2, 3, 4)}, seed=1)
    assert (more.run_sheet().Impurity == "<1").sum() == path.read_text().count("<1") > 0


def test_a_simulation_shows_what_more_parts_bring():
    few, many = (sd.simulate(CUBE, effects={"A": 0.5}, trials=n, baseline=0.7, reps=6, seed=1) for n in (2, 200))
    assert few.f1 < 0.7 < many.f1
    assert (many.method, "tests 200 parts" in many.truth) == ("averaged", True)


@pytest.mark.parametrize(("entry", "rate", "variance"), [({"family": "poisson"}, 1, 1), ({"trials": 20}, 0.95, 0.95)])
def test_simulated_events_have_the_mean_and_the_dispersion_asked_for(entry, rate, variance):
    results = planned_results(ResponseEntry(**entry), 1, None, rate, 4, None)
    counts = results.counts(np.full(50_000, rate), rng())
    assert (counts.mean(), counts.var()) == pytest.approx((rate * results.size, 4 * variance), rel=0.06)


def test_published_results(field_data):
    folder = field_data / "recorded"
    study = {"frequency": "count", "responses": {"kilocycles": {"censored": {"event": "Suspended"}}}}
    springs = sd.analyze(folder / "censored_springs.csv", study=study, terms=["centimeters", "fahrenheit", "method"])
    assert np.abs(list(springs.coefficients.values())) == pytest.approx([7.930, 0.949, 0.245, 0.675], abs=1e-3)
    assert (springs.residual_sigma, springs.final_model["fahrenheit"].p_value) == pytest.approx(
        (0.752, 0.0023), rel=0.02
    )
    assert springs.predict({"centimeters": 50, "fahrenheit": 500, "method": "New"})[0] == pytest.approx(18_038, abs=1)

    study = {"responses": {"signup": {"trials": "visitors"}}}
    web = sd.analyze(folder / "binomial_web.csv", study=study, categorical=list("ABCD"))
    assert web.p_values == pytest.approx({"A": 0.0051, "B": 0.030, "C": 0.084, "D": 0.032}, rel=0.02)

    spread = sd.analyze(folder / "spread_layer_growth.csv", average=True).spread
    assert (found(spread), 2 * spread.coefficients["A"]) == ({"A"}, pytest.approx(2.106, abs=1e-3))
