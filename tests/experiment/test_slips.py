"""Honest slips in a study or a table must not lift a limit, lose a run or hide a factor. All data are simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd


def cakes():
    table = pd.DataFrame(product("abc", (170, 190, 210, 230), (1, 2)), columns=["Recipe", "Temp", "n"])
    y = table.Temp / 5 + 6 * (table.Recipe == "a") + np.random.default_rng(0).normal(0, 0.3, 24)
    return table.drop(columns="n").assign(Rise=y.round(2))


def saved(folder, table, **study):
    table.to_csv(folder / "runs.csv", index=False)
    sd.Study(responses={"Rise": {"goal": ["max", 30, 60]}}, **study).save(folder / "runs.study.toml")
    return folder / "runs.csv"


def test_a_misspelt_level_or_a_wrong_unit_leaves_the_rules_in_force(tmp_path):
    factors = {"Recipe": {"levels": ["a", "b", "cc"]}, "Temp": {"range": [443, 503]}}
    path = saved(tmp_path, cakes(), factors=factors, constraints=["Temp <= 200"], forbidden=[{"Recipe": "a"}])
    best = sd.optimize(sd.analyze(path))
    assert best.settings["Recipe"] != "a" and best.settings["Temp"] == pytest.approx(200)


def test_a_rule_that_cannot_be_applied_is_named(tmp_path):
    path = saved(tmp_path, cakes(), factors={"Time": {"range": [1, 2]}}, constraints=["Temp + Time <= 200"])
    assert any("'Temp + Time <= 200' cannot be applied" in text for text in sd.analyze(path).warnings)


def test_confirm_names_blank_runs_and_a_second_goal(tmp_path):
    fit = sd.analyze(saved(tmp_path, cakes()))
    sheet = sd.optimize(fit, {"Rise": ("max", 50, 60)}).run_sheet().assign(Rise=[52, np.nan, 52.1])
    said = " ".join(sd.confirm(fit, sheet).warnings)
    assert "no result in 1 new run of 3" in said and "wants Rise above 30" in said and "wants Rise above 50" in said


def test_a_goal_is_judged_on_the_plain_mean_of_runs_near_one_setting():
    fit = sd.analyze(cakes(), "Rise", transform="log")
    new = {"Recipe": ["b"] * 3, "Temp": [200, 200.2, 199.9], "Rise": [20, 40, 80]}
    (check,) = sd.confirm(fit, new, goals={"Rise": ("min", 45)}).checks
    assert (check.observed, check.meets_goal, check.within_noise) == (pytest.approx(40), False, False)
    assert "within the noise" in sd.confirm(fit, new | {"Rise": [40] * 3}, goals={"Rise": ("min", 40.1)}).conclusion


def test_named_subjects_are_whole_plots_and_not_a_factor():
    table = pd.DataFrame(product("pq", "uvwx", (1, 2, 3)), columns=["Feed", "Pig", "Week"])
    table = table.assign(Pig=table.Feed + table.Pig, y=np.random.default_rng(0).normal(size=24))
    assert sd.study(table).whole_plot == ("Pig",)
    with pytest.raises(sd.InputError, match='whole_plot="Pig"'):
        sd.analyze(table, factors=["Feed", "Pig", "Week"])
    study = {"factors": {"Pig": {"levels": sorted(set(table.Pig))}}}
    assert sd.analyze(table, study=study, whole_plot="Pig").factors == ("Feed", "Week")


@pytest.mark.parametrize(
    ("dates", "is_asked"), [(["Never", "Early", "Middle", "Late"], True), (["Mon", "Tue", "Wed", "Thu"], False)]
)
def test_a_date_with_the_labels_of_a_treatment_draws_a_question(dates, is_asked):
    table = pd.DataFrame(product("abc", dates, (5, 8)), columns=["Variety", "Date", "Dose"])
    table["y"] = np.random.default_rng(0).normal(size=24)
    assert ("whether Date is a factor" in " ".join(sd.study(table).comments.values())) == is_asked


def test_study_finds_a_response_that_comes_first():
    assert list(sd.study(cakes()[["Rise", "Recipe", "Temp"]]).responses) == ["Rise"]


def test_the_helicopters_largest_interactions_are_found(field_data):
    verdicts = sd.analyze(field_data / "experiments" / "ccd_helicopter.csv", "ave", ignore="logSD").verdicts
    for term in ("wing_area:body_width", "length_ratio:body_width", "wing_area:body_length"):
        assert verdicts[term] == "found"
