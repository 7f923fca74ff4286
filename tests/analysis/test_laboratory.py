"""Simulated experiments as they come back: blocks, failed runs, warnings, bad input and prediction."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import screendoe as sd
from screendoe.analysis.options import Options
from screendoe.runtime import clock
from tests.simulated import adsd_study, frame
from validation.cases import stored_design


def warned(fit, phrase):
    return [warning for warning in fit.warnings if phrase in warning]


def factorial(count, copies=1, centres=0):
    return frame(np.array([*product([-1.0, 1.0], repeat=count)] * copies + [[0.0] * count] * centres))


def with_noise(table, formula, sd=0.5):
    return table.assign(y=table.eval(formula) + np.random.default_rng(0).normal(0, sd, len(table)))


def test_a_clean_experiment_gets_no_warning_and_plain_json():
    fit = sd.analyze(adsd_study())
    assert fit.warnings == () and json.loads(json.dumps(fit.to_dict(), allow_nan=False)) == fit.to_dict()
    assert str(fit).startswith("Analysis of y: 17 runs of 6 factors\n\nConclusion\n  - Found: y depends on A, B and C.")
    with pytest.raises(AttributeError):
        fit.sigma = 1


def test_prediction_in_real_units_matches_an_ordinary_fit():
    plan = sd.dsd({"Temp": (150, 200), "pH": (5, 8), "Time": (10, 30), "Cat": ["Pd", "Pt"]}, 4, blocks=2, seed=1)
    coded = with_noise(plan.coded, "9*Temp + 7*pH + 6*Cat + 5*Temp*Cat + 8*pH*pH")
    table = plan.run_sheet().assign(y=lambda sheet: coded.y + 20 * sheet.Block)
    fit = sd.analyze(table, max_size=2, alpha=0.01)
    assert set(fit.second_order_terms) == {"Temp:Cat", "pH^2"}
    ordinary = smf.ols("y ~ C(Block) + Temp*Cat + pH + I(pH**2)", table).fit()
    new = pd.DataFrame({"Temp": [160, 160], "pH": [7.5, 7.5], "Cat": ["Pt", "Pt"], "Block": [1, 2]}, index=[4, 9])
    pd.testing.assert_series_equal(fit.predict(new), ordinary.predict(new), check_names=False)
    assert fit.predict({"Temp": 160, "pH": 7.5, "Cat": "Pt"})[0] == pytest.approx(ordinary.predict(new).mean())
    assert fit.final_model["pH^2"].p_value == pytest.approx(ordinary.pvalues["I(pH ** 2)"])
    for changes, message in [
        ({"Cat": "Ni"}, "level of Cat"),
        ({"Block": 7}, "no block"),
        ({"pH": None}, "no setting"),
    ]:
        with pytest.raises(sd.InputError, match=message):
            fit.predict(new.assign(**changes))


def test_a_failed_run_is_left_out_for_that_response_only():
    table = adsd_study().assign(z=lambda t: t.y.where(t.index != 4))
    whole, short = sd.analyze(table, ["y", "z"])
    assert (whole.runs, short.runs, whole.warnings) == (17, 16, ())
    assert short.p_values == pytest.approx(sd.analyze(adsd_study().drop(index=4)).p_values)
    assert warned(short, "missing for run 5") and warned(short, "went from 2 to 1") and warned(short, "from 0.00 to")
    assert warned(short, "1 error degree of freedom") and warned(short, "Main effects are aliased")


def test_aliased_quadratics_are_all_reported():
    fit = sd.analyze(with_noise(factorial(3, centres=4), "5*A + 5*B + 6*A*A"))
    assert fit.tied_models == (("A^2",), ("B^2",)) and warned(fit, "tie for best")


def test_signal_outside_heredity():
    table = with_noise(factorial(5), "5*A + 4*C*D")
    assert warned(sd.analyze(table), 'heredity="weak"')
    assert "C:D" in sd.analyze(table, heredity="none").second_order_terms


def test_lack_of_fit_against_pure_error():
    fit = sd.analyze(table := with_noise(factorial(3, copies=2), "5*A + 2*A*B*C"))
    reduced, full = (smf.ols(formula, table).fit() for formula in ("y ~ (A + B + C)**2", "y ~ A*B*C"))
    assert warned(fit, "lack of fit against pure error")
    assert fit.f_tests["lack_of_fit"].p_value == pytest.approx(full.compare_f_test(reduced)[1])


def test_repeated_measurements_are_noticed_and_can_be_averaged():
    table = adsd_study()
    repeated = table.loc[table.index.repeat(3)].assign(y=lambda t: t.y + np.tile([-0.01, 0, 0.01], 17))
    assert warned(sd.analyze(repeated), "average=True")
    assert sd.analyze(repeated, average=True).p_values == pytest.approx(sd.analyze(table).p_values)
    assert not warned(sd.analyze(with_noise(factorial(3, copies=2), "5*A")), "average=True")


def test_settings_off_target_are_used_as_given_and_make_no_quadratic():
    table = with_noise(factorial(4), "5*A + 3*B")
    table["A"] += np.random.default_rng(1).normal(0, 0.01, 16)
    fit = sd.analyze(table)
    slope = smf.ols("y ~ A + B + C + D", table).fit().params["A"]
    assert fit.main_effects["A"].estimate == pytest.approx(slope * np.ptp(table.A) / 2)
    assert fit.error_df == 5 and warned(fit, "used as given")


def test_a_declared_range_sets_the_coding():
    table = with_noise(factorial(4), "5*A")
    wide = sd.analyze(table, factors={"A": (-2, 2), "B": (-1, 1), "C": (-1, 1), "D": (-1, 1)})
    assert wide.coefficients["A"] == pytest.approx(2 * sd.analyze(table).coefficients["A"])


def test_a_time_limit_is_reported():
    table = sd.dsd(20, fake=4, seed=1).coded
    y = table.sum(axis=1) * 9 + table.eval("A*B + C*D + E*F + G*H + J*K + L*M + N*O + P*Q + A*C + B*D + E*G + A*A") * 5
    fit = sd.analyze(table.assign(y=y + np.random.default_rng(0).normal(size=49)), time_limit=0.2)
    assert not fit.exact and fit.proven_size >= 2 and warned(fit, "time limit")


def test_the_set_up_counts_towards_the_time_limit(monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: 100.0)
    options = Options(time_limit=10)
    deadlines = [options.timed(spent).deadline(method) for spent, method in [(7, "mbic"), (12, None), (0, "guided")]]
    assert deadlines == [103, 101, 101]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(C=1), {}, "C is constant"),
        (lambda t: t.assign(C=-2 * t.A), {}, "C duplicates A"),
        (lambda t: t.assign(C=t.A + t.B), {"factors": list("ABC")}, "C is a combination of A and B"),
        (lambda t: t.assign(Block=t.A), {}, "A changes only between blocks"),
        (lambda t: t.assign(y=["broke", *t.y[1:]]), {}, "'broke' in row 1"),
        (lambda t: t.assign(y=[np.inf, *t.y[1:]]), {}, "not a number"),
        (lambda t: t.assign(y=3.0), {}, "y is constant"),
        (lambda t: t.assign(y=np.nan), {}, "y is empty"),
        (
            lambda t: t.assign(y=1e6 + t.A * 0.1 + t.B * t.C),
            {"study": {"responses": {"y": {"family": "normal"}}}},
            "perfectly",
        ),
        (lambda t: t.assign(y=t.y.where(t.index > 11)), {}, "missing for 12 runs.*Too few runs"),
        (lambda t: t.assign(A=t.A.where(t.index != 2)), {}, "A has no setting in row 3"),
        (lambda t: t.assign(A=[f"lot {n % 13}" for n in range(17)]), {"categorical": "A"}, "13 levels.*block"),
        (lambda t: t.rename(columns={"C": "A:B"}), {}, "both a factor and a term"),
        (lambda t: t.iloc[:0], {}, "no runs"),
        (lambda t: t, {"alpha": 5}, "between 0 and 1"),
        (lambda t: t, {"response": "yy"}, "Did you mean 'y'"),
        (lambda t: t, {"heredity": "strng"}, "Did you mean 'strong'"),
        (lambda t: t, {"include": "A*B"}, "Did you mean 'A:B'"),
        (lambda t: t, {"factors": ["A", "y"]}, "named twice"),
    ],
)
def test_bad_input_names_the_cause(change, options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.analyze(change(adsd_study()), **options)


def test_aliased_terms_cannot_be_forced_together():
    with pytest.raises(sd.InputError, match="aliased"):
        sd.analyze(stored_design("reactor-eci"), include=["A:B", "A:C", "A:D", "A:E", "B:C"])
