"""Split plots. All data are simulated, but for the field data."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd


def study(seed=0, plots=8, formula="3*B", spread=3):
    rng = np.random.default_rng(seed)
    rows = [
        (p + 1, (-1, 1)[p % 2], *run) for p in range(plots) for run in rng.permutation([*product([-1, 1], [-1, 1])])
    ]
    table = pd.DataFrame(rows, columns=["WholePlot", "Oven", "A", "B"])
    noise = spread * rng.normal(size=plots)[table.WholePlot - 1] + rng.normal(size=len(table))
    return table.assign(y=50 + table.eval(formula) + noise)


def test_a_balanced_one_agrees_with_lmer(r):
    table = study().assign(Oven=lambda t: (t.WholePlot - 1) % 3)
    fit = sd.analyze(table, categorical="Oven")
    theirs = r.call(
        """function(x) {
            d <- data.frame(plot = factor(x[, 1]), Oven = factor(x[, 2]), A = x[, 3], B = x[, 4], y = x[, 5])
            fit <- lmerTest::lmer(y ~ (Oven + A + B)^2 + (1 | plot), d)
            tests <- anova(fit, type = 1, ddf = "Kenward-Roger")[c("Oven", "A", "Oven:B"), ]
            c(tests[["Pr(>F)"]], tests$DenDF, as.data.frame(lme4::VarCorr(fit))$sdcor)
        }""",
        120,
        x=table.to_numpy(float),
    )
    tests = [fit.term_tests[name] for name in ("Oven", "A", "Oven:B")]
    ours = [*(each.p_value for each in tests), *(each.error_df for each in tests), fit.whole_plot_sigma, fit.sigma]
    assert ours == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("name", ["Whole Plots", "WP", "Group", "WholePlot"])
def test_the_column_is_found_by_itself(name):
    fit = sd.analyze(table := study().rename(columns={"WholePlot": name}))
    assert (fit.whole_plot_factors, fit.whole_plot_df, fit.error_df, fit.active_factors) == (("Oven",), 6, 19, ("B",))
    assert fit.verdicts["Oven"] != "found" and json.dumps(fit.to_dict(), allow_nan=False)
    assert sd.analyze(table, factors=[name, "A", "B"]).whole_plots is None


def test_a_factor_called_group_is_still_a_factor():
    table = study().drop(columns="WholePlot").rename(columns={"A": "Group"})
    assert sd.analyze(table).factors == ("Oven", "Group", "B")


def test_intervals_allow_for_the_plots():
    table, at = study(plots=12), {"Oven": 1, "A": 0, "B": 0}
    fit = sd.analyze(table, include="Oven")
    band = fit.prediction(at).iloc[0]
    total = np.hypot(fit.whole_plot_sigma, fit.sigma)
    assert band.obs_ci_upper - band.obs_ci_lower == pytest.approx(2 * 2.23 * total * (1 + 1 / 6) ** 0.5, rel=0.2)
    means = table.groupby("WholePlot").mean()
    assert band.mean_ci_upper - band.mean_ci_lower > 3 * means.y[means.Oven > 0].sem()
    assert fit.final_model["Oven"].p_value == pytest.approx(fit.p_values["Oven"])


def test_without_error_df_between_plots_their_factors_are_not_tested(tmp_path):
    table = study(plots=4, formula="9*Oven + 3*B + 3*Oven*B").assign(WholePlot=lambda t: t.Oven)
    fit = sd.analyze(table)
    assert fit.p_values["Oven"] is None and fit.whole_plot_sigma is None and fit.p_values["B"] < 0.001
    assert "Oven cannot be tested" in fit.conclusion and fit.verdicts["Oven"] == "possible"
    assert fit.second_order_terms == ("Oven:B",) and ">nan<" not in fit.report(tmp_path / "r.html").read_text("utf-8")


def test_a_factor_that_hardly_changes_draws_a_warning_unless_the_order_is_standard():
    def warned(table):
        return any("split plot" in each for each in sd.analyze(table, ignore="WholePlot").warnings)

    assert warned(study())
    assert not warned(study().sort_values(["Oven", "B", "A"])) and not warned(study().sample(frac=1, random_state=1))
    assert not warned(study().sort_values(["WholePlot", "B", "A"]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: sd.analyze(t, sigma=1), "two variances"),
        (lambda t: sd.analyze(t, check_r=True), "independent"),
        (lambda t: sd.analyze(t).to_r_script(), "independent"),
        (lambda t: sd.analyze(t.assign(Subplots=np.arange(32) // 2)), "split-split"),
        (
            lambda t: sd.analyze(
                t[:8].query("A * B == 1 or index == 99").pipe(lambda s: pd.concat([s, t[:8].query("A > B")]))
            ),
            "no error degrees",
        ),
        (lambda t: sd.design(3, 12, hard_to_change="A", whole_plots=2), "from 3 to 6"),
        (lambda t: sd.design(3, 16, hard_to_change="A", criterion="qb"), "cannot plan a split plot"),
        (lambda t: sd.design(3, 16, whole_plots=4), "Name the factors that are set once"),
    ],
)
def test_what_is_not_supported_is_refused(call, message):
    with pytest.raises(sd.InputError, match=message):
        call(study())


def test_power_between_plots_is_what_simulation_gives():
    design = study().drop(columns="y")
    expected = sd.evaluate(design, snr=2, variance_ratio=4).power["Oven"]
    rates = sd.simulate(design, effects={"Oven": 2}, variance_ratio=4, reps=400, seed=1)
    assert rates.tpr_factors == pytest.approx(expected, abs=0.07) and rates.fpr_factors < 0.08


def test_field_data(field_data):
    tests = sd.analyze(field_data / "field" / "splitplot_corrosion.csv", "resistance", whole_plot="run").term_tests
    assert [tests[name][:3] for name in ("heats", "coating", "heats:coating")] == [
        pytest.approx(each, rel=2e-4) for each in [(2.755, 2, 3), (11.48, 3, 9), (4.376, 6, 9)]
    ]
    fit = sd.analyze(field_data / "field" / "splitplot_sausage.csv", "ys")
    assert (fit.whole_plot_df, fit.error_df) == (3, 17)
    assert list(fit.p_values.values()) == pytest.approx([0.0154, 0.3166, 0.0022, 0.199], rel=0.02)
