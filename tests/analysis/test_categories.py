"""Factors with several labels, and covariates. All data are simulated, but for the field data."""

import json
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import screendoe as sd
from screendoe.analysis.checks.r_check import check_in_r

SHIFTS = {"w": 0, "x": 6, "y": -4, "z": 2}


def study(seed=0, lost=3):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(product([-1, 0, 1], [-1, 1], SHIFTS, ["Ni", "Pd", "Pt"]), columns=["A", "B", "Lot", "Cat"])
    table = table.sample(len(table) - lost, random_state=seed, ignore_index=True)
    signal = 3 * table.A + table.Lot.map(SHIFTS) + 2 * table.A * (table.Lot == "x")
    return table.assign(y=50 + signal + rng.normal(size=len(table)))


def test_a_term_is_tested_and_selected_whole():
    fit = sd.analyze(table := study())
    assert fit.active_factors == ("A", "Lot") and fit.second_order_terms == ("A:Lot",)
    assert [name for name, verdict in fit.verdicts.items() if verdict == "found"] == ["A", "Lot", "A:Lot"]
    assert "highest with Lot = x" in fit.conclusion and json.dumps(fit.to_dict(), allow_nan=False)
    ordinary = smf.ols("y ~ A * C(Lot, Sum)", table).fit()
    pd.testing.assert_series_equal(fit.predict(table), ordinary.fittedvalues, check_names=False)
    assert fit.coefficients["A:Lot[x]"] == pytest.approx(ordinary.params["A:C(Lot, Sum)[S.x]"])
    tests = ordinary.wald_test_terms(scalar=True).table.pvalue
    assert fit.final_model["A:Lot"].p_value == pytest.approx(tests["A:C(Lot, Sum)"])
    everything = smf.ols("y ~ A * Lot + B + Cat", table).fit()
    assert fit.mbic == pytest.approx(everything.ssr / fit.pooled_sigma**2 + 11 * np.log(69))


def test_tests_agree_with_rs_anova(r):
    table = study()
    fit, codes = sd.analyze(table), table.assign(Lot=pd.factorize(table.Lot)[0], Cat=pd.factorize(table.Cat)[0])
    theirs = r.call(
        """function(x) {
            d <- data.frame(A = x[, 1], B = x[, 2], Lot = factor(x[, 3]), Cat = factor(x[, 4]), y = x[, 5])
            full <- lm(y ~ (A + B + Lot + Cat)^2 + I(A^2), d)
            mains <- lm(y ~ A + B + Lot + Cat, d)
            c(anova(update(mains, ~ . - Cat), mains, full)[2, "Pr(>F)"], drop1(full, test = "F")["Lot:Cat", "Pr(>F)"])
        }""",
        60,
        x=codes.to_numpy(float),
    )
    assert [fit.p_values["Cat"], fit.term_tests["Lot:Cat"].p_value] == pytest.approx(theirs)


@pytest.mark.parametrize(
    "options",
    [{}, {"heredity": "none", "max_size": 2}, {"method": "overall"}, {"method": "guided"}, {"include": "B:Cat"}],
)
def test_the_r_check_covers_labels_and_covariates(options, engine, r):
    table = study().assign(Damp=np.random.default_rng(1).normal(40, 5, 69))
    check = check_in_r(sd.analyze(table, covariates="Damp", **options), r, engine, 60)
    assert check.verdict == "agree", check.details


def test_the_r_script_repeats_it(r):
    script = sd.analyze(study().assign(Damp=np.arange(69.0) % 7.5), covariates="Damp").to_r_script()
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    assert "Second-order terms: A:Lot" in done.stdout and "Damp" in done.stdout and not done.returncode, done.stderr


def test_no_result_depends_on_the_labels_or_their_order():
    table, names = study(), {"w": "q", "x": "Ä", "y": "none", "z": "b"}
    other = table.assign(Lot=table.Lot.map(names), Cat=pd.Categorical(table.Cat, ["Pt", "Ni", "Pd"]))
    first, second = sd.analyze(table), sd.analyze(other)
    for key in ("p_values", "probabilities", "unseen_limits", "mbic"):
        assert getattr(first, key) == pytest.approx(getattr(second, key))
    np.testing.assert_allclose(first.prediction(table), second.prediction(other))
    designs = sd.evaluate(table[:45], rlof_size=4), sd.evaluate(other[:45], rlof_size=4)
    assert designs[0].rlof > 0
    for key in ("eci", "rlof", "aliasing", "d_efficiency", "power"):
        assert getattr(designs[0], key) == pytest.approx(getattr(designs[1], key))


def test_level_means_of_a_balanced_design_are_the_plain_means():
    fit = sd.analyze(table := study(lost=0))
    own = fit.level_means["Lot"]["x"]
    assert (own.mean, own.runs) == (pytest.approx(table.y[table.Lot == "x"].mean()), 18)
    assert own.upper - own.mean == pytest.approx(stats.t.isf(0.025, fit.error_df) * fit.sigma / 18**0.5)


def test_numbers_that_are_codes():
    table = study().assign(Lot=lambda t: t.Lot.map({"w": 1, "x": 2, "y": 3, "z": 4}))
    expected = pytest.approx(sd.analyze(study()).p_values)
    assert 'categorical="Lot"' in sd.analyze(table).warnings[0]
    assert (fit := sd.analyze(table, categorical="lot")).p_values == expected and not fit.warnings
    assert fit.predict({"A": 0, "Lot": 2})[0] == pytest.approx(56, abs=1)
    assert sd.analyze(table.astype({"Lot": "category"})).p_values == expected
    assert not sd.analyze(table.assign(y=lambda t: t.y - study().Lot.map(SHIFTS) + 2 * t.Lot)).warnings


def test_a_misspelt_label_does_not_become_a_level():
    table = study()
    table.loc[5, "Cat"] = "Pdd"
    with pytest.raises(sd.InputError, match="'Pdd' only once, in row 6"):
        sd.analyze(table)


def test_a_level_whose_runs_all_failed_is_left_out():
    fit = sd.analyze(study().assign(y=lambda t: t.y.where(t.Lot != "w")))
    assert list(fit.level_means["Lot"]) == ["x", "y", "z"] and "Lot" in fit.active_factors


def test_a_covariate_is_always_in_and_has_its_own_test():
    table = study().assign(Damp=np.random.default_rng(1).normal(40, 5, 69)).assign(y=lambda t: t.y + 0.5 * t.Damp)
    fit, full = sd.analyze(table, covariates="Damp"), smf.ols("y ~ (A+B+Lot+Cat)**2 + I(A**2) + Damp", table).fit()
    assert fit.covariate_effects["Damp"][:2] == pytest.approx((full.params["Damp"], full.bse["Damp"]))
    assert fit.error_df == full.df_resid and "Damp" not in fit.verdicts
    final = smf.ols("y ~ A * Lot + Damp", table).fit()
    assert fit.predict(table).tolist() == pytest.approx(final.fittedvalues.tolist())
    at_mean = final.predict(table.assign(Damp=table.Damp.mean()))
    assert fit.predict(table.drop(columns="Damp")).tolist() == pytest.approx(at_mean.tolist())
    with pytest.raises(sd.InputError, match="covariate Damp has no value in row 3"):
        sd.analyze(table.assign(Damp=table.Damp.where(table.index != 2)), covariates="Damp")


def test_from_a_design_to_a_report_and_more_runs(tmp_path):
    plan = sd.design({"A": (1, 2), "B": (1, 2), "C": (1, 2), "Lot": ["a", "b", "c"]}, 24, effort=0.1, seed=1)
    sheet = pd.read_csv(plan.save(tmp_path / "plan.csv"))
    assert sheet.Lot.value_counts().min() >= 6 and sd.evaluate(sheet).eci == pytest.approx(plan.evaluation.eci)
    sheet["y"] = 8 * sheet.A + 6 * (sheet.Lot == "b") + np.random.default_rng(1).normal(size=24)
    fit = sd.analyze(sheet)
    assert {"A", "Lot"} <= set(fit.active_factors) and "by level" in fit.report(tmp_path / "r.html").read_text("utf-8")
    assert set(sd.augment(sheet, 3, seed=1).run_sheet().Lot) == {"a", "b", "c"} and plan.report(tmp_path / "d.html")
    rates = sd.simulate(plan, effects={"Lot": 0.8}, reps=1000, seed=1)
    # Three labels at -snr, 0 and snr have a root mean square of snr × √(2/3).
    assert rates.tpr_factors == pytest.approx(sd.evaluate(plan, snr=0.8 * 1.5**0.5).power["Lot"], abs=0.05)


def test_field_data(field_data):
    path = field_data / "field" / "categorical_geraniol.csv"
    tests = sd.analyze(path, "Yield", ignore=["Biomass", "Content"], model="main").term_tests
    expected = {"Sugar": (189.48, 2), "InocSize": (28.78, 1), "FilledVol": (14.71, 2), "CDs": (1.06, 3)}
    assert {name: (round(tests[name].f, 2), tests[name].df) for name in expected} == expected
    assert tests["Light"][:3] == (pytest.approx(13.23, abs=0.005), 1, 60)
    factors = ["Material", "InjPress", "InjTemp", "CoolTemp"]
    fit = sd.analyze(field_data / "as-saved" / "minitab_insulation.csv", "Strength", factors, covariates="MeasTemp")
    assert fit.error_df == 4 and fit.p_values["MeasTemp"] > 0.05
