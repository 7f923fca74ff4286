"""The answer beside a textbook's: Holm's correction, small terms, true sizes, and one model on the page."""

import re
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.multitest import multipletests

import screendoe as sd
from screendoe.analysis.full_model import clear_after_holm
from screendoe.followup import aiming
from screendoe.reports.numbers import about
from tests.simulated import adsd_study, frame, noisy, says

COMPOSITE = sd.central_composite(3, seed=1).coded
CORNERS = frame(np.array(list(product((-1, 1), repeat=5)), float))
TERMS = {f"{a}^2" if a == b else f"{a}:{b}": f"I({a} * {b})" for a, b in combinations_with_replacement("ABC", 2)}


def least_squares(table):
    return smf.ols(f"y ~ A + B + C + {' + '.join(TERMS.values())}", table).fit()


def change(fit, name):
    settings = pd.DataFrame(0.0, index=[0, 1], columns=fit.factors).assign(**{name: [-1, 1]})
    return np.diff(fit.prediction(settings)["mean"])[0]


@pytest.fixture(scope="module")
def small_beside_huge():
    """Beside so large an effect, averaging alone takes the small ones for noise."""
    errors = least_squares(noisy(COMPOSITE, "0*A"))  # Its residuals leave the estimates exactly at the truth.
    truth = COMPOSITE.eval("900 + 90*A + 30*B + 20*C + 1.4*A*B + 0.3*B*C")
    table = COMPOSITE.assign(y=truth + errors.resid / errors.scale**0.5)
    return table, sd.analyze(table, transform="none")


def test_what_holm_finds_is_found(small_beside_huge):
    table, fit = small_beside_huge
    is_clear = multipletests(least_squares(table).pvalues[1:], method="holm")[0]
    clear = [name for name, own in zip(["A", "B", "C", *TERMS], is_clear, strict=True) if own]
    assert {fit.verdicts[name] for name in clear} == {"found"}
    assert min(fit.probabilities[name] for name in clear) < 0.85


def test_holms_correction_is_that_of_statsmodels():
    rng = np.random.default_rng(0)
    for count in rng.integers(1, 12, 12):
        p_values = rng.uniform(0, 0.03, count).round(3)
        is_clear = multipletests(p_values, method="holm")[0]
        ours = clear_after_holm({(place,): p for place, p in enumerate(p_values)})
        assert ours == {(place,) for place in np.flatnonzero(is_clear)}
    assert clear_after_holm({}) == set()


def test_small_terms_are_shrunk_and_not_thrown_away(small_beside_huge):
    table, fit = small_beside_huge
    corners = pd.DataFrame({"A": 0, "B": [1, 1, -1, -1], "C": [1, -1, 1, -1]})
    ours = fit.prediction(corners)["mean"] @ [1, -1, -1, 1] / 4
    assert fit.probabilities["B:C"] < 0.05 and 0.2 < ours / least_squares(table).params["I(B * C)"] < 1


def test_a_factor_of_which_nothing_is_seen_gets_no_small_terms():
    fit = sd.analyze(noisy(COMPOSITE, "500 + 20*A + 10*B"))
    assert fit.factor_probabilities["C"] < 0.05 and abs(change(fit, "C")) < 0.02


def test_curvature_is_tested_as_one_beside_centre_runs():
    runs = pd.concat([CORNERS[::2][list("ABCD")], frame(np.zeros((4, 4)))], ignore_index=True)
    fit = sd.analyze(noisy(runs, "900 + 80*A + 3*B*B"), transform="none")
    assert fit.verdicts["B^2"] == "aliased"


def test_published_and_recorded_cases(field_data):
    dome = sd.analyze(field_data / "lab" / "dome.csv", "Activity")
    assert {dome.verdicts[f"{name}^2"] for name in "ABCD"} == {"found"}
    candy = sd.analyze(field_data / "recorded" / "mixture_polvoron.csv")
    assert (candy.verdicts["x1:x2"], candy.verdicts["x1:x3"]) == ("found", "found")
    ceramic = sd.analyze(field_data / "recorded" / "full_ceramic.csv", "Y")
    assert [change(ceramic, name) for name in ("X4", "X5", "X3")] == pytest.approx([-198.5, -64.9, -39.8], rel=0.01)
    assert "falls by about 199 as X4" in ceramic.conclusion


def test_a_flexible_surface_does_not_overstate_two_level_effects():
    table = noisy(CORNERS, "100 + 9*A - 5*B + 3*C + 4*A*B*C")
    fit = sd.analyze(table, transform="none")
    assert fit.answer.is_flexible
    for name in "ABC":
        assert change(fit, name) == pytest.approx(2 * np.mean(table[name] * table.y), rel=0.03)
    low, high = map(float, re.search(r"as A goes from -1 to 1 \((\S+) to (\S+)\)", fit.conclusion).groups())
    size = fit.to_dict()["effect_sizes"]["A"]
    assert (low, high) == pytest.approx((2 * size["lower"], 2 * size["upper"]), abs=0.3)


def test_sizes_and_their_intervals_are_those_of_the_conclusions_model():
    table = adsd_study()
    fit = sd.analyze(table)
    own = sd.analyze(table, terms=fit.conclusion_terms)
    for name in fit.conclusion_terms:
        estimate = own.final_model[name]
        assert fit.effect_sizes[name] == pytest.approx((estimate.estimate, estimate.lower, estimate.upper))
    assert "95% intervals" in fit.conclusion


def test_the_page_has_the_model_and_the_scale_of_the_conclusion():
    table = noisy(COMPOSITE, "20 + 9*A + 7*B")
    fit = sd.analyze(table.assign(y=np.exp(table.y / 10)))
    page = fit.summary()
    assert (fit.transform, fit.prediction_transform, fit.conclusion_terms) == (None, "log", ("A", "B"))
    assert says(page, "The conclusion's model of log(y): analysis of variance") and says(page, "log(y) = ")
    assert page.index("The paper's two stages") < page.index("mBIC's model of y") and "A:B" in fit.equation
    labels = [fit.plot_residuals(**model).axes[0].get_xlabel() for model in ({}, {"model": "conclusion"})]
    assert labels == ["Predicted y", "Predicted log(y)"]
    with pytest.raises(sd.InputError, match="conclusion"):
        fit.plot_pareto("best")


def test_the_conclusions_model_leaves_out_a_bad_run():
    table = noisy(COMPOSITE, "50 + 6*A + 4*B")
    fit = sd.analyze(table.assign(y=table.y + 25 * (table.index == 3)), transform="none")
    assert says(fit.summary(), "It leaves out run 4.") and fit.answer.model.sigma < 1.5 < fit.residual_sigma


def test_the_table_has_only_the_terms_that_deserve_a_thought():
    fit = sd.analyze(noisy(sd.dsd(10, 2, seed=1).coded, "50 + 3*A + 3*B + 3*C + 2*A*B + 2*C*C + A*C + B*B"), max_size=3)
    page = str(fit.summary())
    rows = [line.split() for line in page[page.index("Verdicts on") : page.index("The conclusion's")].splitlines()]
    shown = [row[0] for row in rows if row[1:2] == ["possible"]]
    possible = [name for name, verdict in fit.verdicts.items() if verdict == "possible"]
    assert len(shown) < len(possible) and all(fit.probabilities[name] >= 0.05 for name in shown)
    assert all(fit.factor_probabilities[name] >= fit.probabilities[name] for name in fit.factors)


def test_a_significant_interaction_of_labels_is_on_the_first_page():
    cells = pd.DataFrame(list(product("ab", "LMH")) * 9, columns=["Wool", "Tension"])
    y = 100 + 6 * (cells.Tension == "L") + 1.6 * ((cells.Tension == "M") & (cells.Wool == "a"))
    errors = pd.Series(np.random.default_rng(1).normal(size=54))
    errors -= errors.groupby([cells.Wool, cells.Tension]).transform("mean")
    fit = sd.analyze(cells.assign(y=y + errors / errors.std()), average=False)
    assert 0.025 < fit.term_tests["Wool:Tension"].p_value < 0.05 and "interaction" in fit.conclusion


def test_heredity_is_a_warning_only_if_it_keeps_out_what_is_found():
    doubted = sd.analyze("docs/example/results.csv")
    assert not doubted.warnings and says(doubted.summary(), "Those that it leaves out carry signal")
    assert f"whether pH matters ({doubted.factor_probabilities['pH']:.0%}), by its curvature" in doubted.conclusion
    assert "heredity" in str(sd.analyze(noisy(COMPOSITE, "50 + 5*A + 6*B*C")).warnings)


def mixed_labels():
    cells = pd.DataFrame(list(product("pqr", "wxyz", (-1, 0, 1))), columns=["Lot", "Line", "A"])
    return noisy(cells, "50 + A + 2*(Lot == 'q') + 2*((Lot == 'p') & (Line == 'x'))")


@pytest.mark.parametrize(
    "table", [adsd_study(formula="50 + A + A*B - C*C"), noisy(COMPOSITE, "9 + A + B*C"), mixed_labels()]
)
def test_the_order_of_the_columns_changes_nothing(table):
    fit, other = sd.analyze(table), sd.analyze(table[table.columns[::-1]])
    for name in ("probabilities", "factor_probabilities", "verdicts"):
        first, second = ({frozenset(k.split(":")): v for k, v in getattr(each, name).items()} for each in (fit, other))
        assert first == pytest.approx(second, abs=1e-9)
    assert other.prediction(table).to_numpy() == pytest.approx(fit.prediction(table).to_numpy(), abs=1e-3)


def test_the_order_of_the_columns_does_not_choose_among_aliases():
    table = noisy(pd.concat([sd.fractional_factorial(4, 8, seed=1).coded] * 2), "50 + 4*A + 4*B + 4*C + 4*D + 3*A*B")
    for fit in (sd.analyze(table), sd.analyze(table[["D", "C", "B", "A", "y"]])):
        assert set(fit.conclusion_terms[-1]) == set(fit.averaged_selection.second_order_terms[0]) == set("A:B")


@pytest.mark.parametrize("doses", ["LMH", (1, 2, 3, 4)])
def test_an_interval_averaged_over_labels_is_about_that_of_least_squares(doses):
    cells = pd.DataFrame(list(product("ab", doses)) * 6, columns=["Feed", "Dose"])
    step = cells.Dose.map(dict(zip(doses, [0, 9, 15, 13], strict=False)))
    table = noisy(cells.assign(step=step), "50 + step + 4*(Feed == 'a')*(step < 10)").drop(columns="step")
    fit = sd.analyze(table, average=False, transform="none")
    widths = [float(high) - float(low) for low, high in re.findall(r"\((-?[\d.]+) to ([\d.]+)\)", fit.conclusion)]
    assert widths and max(widths) < 4


def test_a_covariates_slope_is_that_of_the_model_on_the_page():
    runs = COMPOSITE.assign(Humidity=np.random.default_rng(1).uniform(30, 70, len(COMPOSITE)))
    table = noisy(runs, "500 + 20*A + 15*A*A + 0.5*Humidity")
    fit = sd.analyze(table, factors=list("ABC"), covariates=["Humidity"], transform="none")
    slope = smf.ols("y ~ A + I(A * A) + Humidity", table).fit().params["Humidity"]
    assert set(fit.conclusion_terms) == {"A", "A^2"}
    assert about(fit.covariate_effects["Humidity"].estimate) != about(slope)  # That is stage 1's.
    assert f"whose slope is {about(slope)} " in fit.conclusion


def test_an_optimum_does_not_chase_one_small_p_value():
    errors = least_squares(noisy(COMPOSITE, "0*A"))
    truth = COMPOSITE.eval("500 + 20*A + 10*B - 30*A*A - 20*B*B + 0.75*C")
    table = COMPOSITE.assign(y=truth + errors.resid / errors.scale**0.5)
    fit = sd.analyze(table, transform="none")
    assert least_squares(table).pvalues["C"] < 0.05 and fit.verdicts["C"] == "possible" and change(fit, "C") > 0.3
    assert sd.optimize(fit, "max").settings["C"] == 0


def passes_over_the_full_model(answer):
    assert answer.all_runs.full_model
    averaged = answer.all_runs.posterior.coefficients.mean(axis=0)
    return np.allclose(answer.predictor.coefficients[-len(averaged) :], averaged)


@pytest.mark.parametrize("shift", [0, 4])
def test_the_full_model_does_not_predict_along_a_trail_of_rounds(shift):
    later = COMPOSITE[:6].assign(A=COMPOSITE.A + shift, Block=2)
    table = noisy(pd.concat([COMPOSITE.assign(Block=1), later], ignore_index=True), "500 + 20*A + 10*B + 10*C")
    answer = sd.analyze(table, factors=list("ABC"), transform="none").answer
    assert passes_over_the_full_model(answer) == bool(shift)


@pytest.mark.parametrize(
    ("where", "goes_beyond"),
    [
        ({}, False),
        ({"ranges": {"A": (0, 1)}}, False),
        ({"ranges": {"A": (0, 4)}}, True),
        ({"fixed": {"A": 1.5}}, True),
        ({"candidates": COMPOSITE / 2}, False),
        ({"candidates": COMPOSITE.assign(A=COMPOSITE.A + 1)}, True),
    ],
)
def test_the_full_model_does_not_guide_runs_beyond_the_old(monkeypatch, where, goes_beyond):
    answers, towards_goals = [], aiming.towards_goals

    def watched(batch, fits, goals):
        answers.append(fits[0].answer)
        return towards_goals(batch, fits, goals)

    monkeypatch.setattr(aiming, "towards_goals", watched)
    sd.augment(noisy(COMPOSITE, "500 + 20*A + 10*B + 10*C"), 2, optimize={"y": "max"}, seed=1, **where)
    assert passes_over_the_full_model(answers[0]) == goes_beyond
