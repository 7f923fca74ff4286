"""What is taken from a bare table."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.experiment.allowed import assumed_rules
from screendoe.experiment.factors import looks_logarithmic
from validation.regions import shown_region


def test_the_corners_that_a_screening_design_skips_stay_allowed():
    plans = [sd.dsd(count, fake) for count, fake in product((4, 5, 6), (0, 2))]
    plans += [sd.plackett_burman(count, 12) for count in (4, 7, 11)]
    plans += [sd.fractional_factorial(count, runs) for count, runs in ((3, 4), (4, 8), (5, 8), (6, 16))]
    for plan in plans:
        assert assumed_rules(sd.evaluate(plan.run_sheet(), study={}, rlof_size=1).layout) == []


def test_an_excluded_or_failed_corner_is_not_taken_for_a_limit():
    table = pd.DataFrame(product((-1, 1), repeat=3), columns=list("ABC")).assign(y=[0.1, 3, 3.2, 6, 2.9, 6.1, 5.8, 9])
    for fit in (sd.analyze(table, exclude=8, model="main"), sd.analyze(table.replace(9, np.nan), model="main")):
        assert sd.optimize(fit, "max").settings == {"A": 1, "B": 1, "C": 1}


def test_an_untried_pair_cannot_be_estimated_under_all_terms(field_data):
    fit = sd.analyze(field_data / "advice" / "untried_pair.csv", "Bond", terms="all")
    with pytest.warns(UserWarning) as said:
        means = fit.prediction({"Resin": ["c", "c"], "Cure": ["uv", "oven"]})["mean"]
    assert means.isna().tolist() == [True, False] and "cannot be estimated" in str(said[-1].message)


@pytest.mark.parametrize(
    ("levels", "is_log"),
    [([0.1, 1, 10], True), ([1, 3, 10, 30], True), ([1, 2, 5], False), ([5, 50, 100], False), ([1, 100], False)],
)
def test_which_levels_are_on_a_log_scale(levels, is_log):
    assert looks_logarithmic(np.repeat(levels, 2).astype(float)) == is_log


def test_published_analyses(field_data):
    fit = sd.analyze(field_data / "field" / "blocked_ccd_reaction.csv", "Yield", terms="all")
    published = {"Time": 0.9325, "Temp": 0.5777, "Time^2": -1.3086, "Temp^2": -0.9334, "Time:Temp": 0.125}
    assert {name: fit.coefficients[name] for name in published} == pytest.approx(published, abs=1e-4)
    assert 2 * fit.coefficients["Block[B1]"] == pytest.approx(4.46, abs=0.005)

    tests = sd.analyze(
        field_data / "field" / "splitplot_oats.csv", "Y", whole_plot=["B", "V"], categorical="N"
    ).term_tests
    assert [(round(t.f, 2), t.df, t.error_df) for t in (tests["V"], tests["N"])] == [(1.49, 2, 10), (37.69, 3, 45)]


def test_haphazard_runs_are_seldom_given_a_limit():
    rng = np.random.default_rng(0)
    sizes = list(product((3, 4, 5, 6), (14, 17, 21))) * 5
    assert np.mean([bool(shown_region(rng.integers(3, size=(runs, count)) * 1.0).rules) for count, runs in sizes]) < 0.1


def test_a_table_that_was_planned_under_a_limit_is_given_it(field_data):
    fit = sd.analyze(field_data / "advice" / "limited.csv", "Yield")
    settings = sd.optimize(fit, "max").settings
    assert settings["Temp"] + 10 * settings["pH"] == pytest.approx(255)
    widened = sd.optimize(fit, "max", widen=True).settings
    assert widened["Temp"] + 10 * widened["pH"] > 260


def test_factors_of_four_levels_make_no_composite_design(field_data):
    found = sd.study(field_data / "recorded" / "array_router_bit.csv")
    assert (found.factors["D"].range, found.factors["E"].range, list(found.responses)) == ((0, 3), (0, 3), ["y"])


def test_nor_do_those_of_a_simulated_array():
    table = pd.DataFrame(product(range(4), range(4), (-1, 1)), columns=list("ABC"))
    found = sd.study(table.assign(y=np.random.default_rng(0).integers(6, size=32)))
    assert (found.factors["A"].range, found.factors["B"].range, list(found.responses)) == ((0, 3), (0, 3), ["y"])
