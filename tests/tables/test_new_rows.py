"""Simulated confirmation runs and settings, typed as people type them."""

import json

import numpy as np
import pandas as pd
import pytest

import screendoe as sd


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    runs = pd.MultiIndex.from_product([[150, 175, 200], [30, 45, 60], ["Pd", "Pt"]], names=["Temp", "Time", "Metal"])
    runs = runs.to_frame(index=False).assign(Damp=rng.normal(50, 5, 18).round(1))
    return runs.assign(Yield=(0.2 * runs.Temp + 0.3 * runs.Time + runs.Damp + rng.normal(0, 0.5, 18)).round(2))


@pytest.fixture(scope="module")
def fit(table):
    return sd.analyze(table, "Yield", covariates="Damp", terms=["Temp", "Time", "Metal"])


def written(tmp_path, text, name="new.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize("more", [1, 2, 5, 30])
@pytest.mark.parametrize("numbered", [False, True])
def test_a_setting_that_is_typed_once_holds_for_the_rows_below(fit, tmp_path, more, numbered):
    rows = ["Temp,Time,Metal,Yield", "200,60,Pd,108", *(f",,,{70 + n % 3}" for n in range(more))]
    if numbered:
        rows = [f"{number or 'Run'},{row}" for number, row in enumerate(rows)]
    path = written(tmp_path, "\n".join(rows))
    for source in (path, pd.read_csv(path)):
        result = sd.confirm(fit, source)
        assert [check.runs for check in result.checks] == [more + 1] and not result.agrees
        assert "blanks in Temp, Time and Metal were read as the value above" in result.warnings[0]


def test_each_of_two_settings_is_typed_once(fit, tmp_path):
    path = written(tmp_path, "Temp,Time,Metal,Yield\n200,60,Pd,108\n,,,107\n150,30,Pt,89\n,,,88\n,,,90\n")
    assert [(check.settings["Temp"], check.runs) for check in sd.confirm(fit, path).checks] == [(200, 2), (150, 3)]


def test_a_gap_among_settings_that_are_all_typed_is_refused(fit, tmp_path):
    path = written(tmp_path, "Temp,Time,Metal,Yield\n200,60,Pd,108\n150,,Pd,99\n150,30,Pt,89\n")
    with pytest.raises(sd.InputError, match="Time has no setting in row 3"):
        sd.confirm(fit, path)


def test_a_mean_under_the_new_runs_is_left_out_with_a_warning(fit, tmp_path):
    rows = "".join(f"200,60,Pd,{y}\n" for y in (108.1, 107.2, 108.9, 107.6))
    result = sd.confirm(fit, written(tmp_path, f"Temp,Time,Metal,Yield\n{rows},,,107.95\n"))
    assert result.checks[0].runs == 4 and "row 6" in result.warnings[0]


def test_headers_are_found_in_any_case(fit, tmp_path):
    path = written(tmp_path, "TEMP,time,METAL,damp,YIELD\n200,60,Pd,40,98\n")
    expected = fit.prediction({"Temp": 200, "Time": 60, "Metal": "Pd", "Damp": 40})["mean"][0]
    assert expected == pytest.approx(98, abs=1)
    assert sd.confirm(fit, path).checks[0].predicted == pytest.approx(expected)
    assert fit.prediction(path)["mean"][0] == pytest.approx(expected)


def test_predict_keeps_rows_whose_other_settings_are_typed_once(table, invoke, tmp_path):
    table.to_csv(tmp_path / "runs.csv", index=False)
    at = written(tmp_path, "Temp,Time,Metal\n150,60,Pd\n175,,\n200,,\n")
    printed = invoke("predict", tmp_path / "runs.csv", "--response=Yield", "--covariates=Damp", "--at", at, "--json")
    assert json.loads(printed.stdout)[0]["settings"] == [
        {"Temp": t, "Time": 60, "Metal": "Pd"} for t in (150, 175, 200)
    ]


@pytest.mark.parametrize("time", ["45", "45 min", "45min", "0.75 h"])
def test_amounts_and_labels_are_read_as_in_the_first_table(table, time):
    first = sd.analyze(table.assign(Time=table.Time.map("{} min".format)), "Yield", covariates="Damp", terms="Time")
    (check,) = sd.confirm(first, {"Temp": "200 °C", "Time": time, "Metal": "PD", "Yield": 100}).checks
    assert check.settings == {"Temp": 200, "Time": 45, "Metal": "Pd"}
    with pytest.raises(sd.InputError, match="where a number of min belongs"):
        sd.confirm(first, {"Temp": 200, "Time": "45 g", "Metal": "Pd", "Yield": 100})


def test_the_options_for_reading_reach_the_second_file(table, invoke, tmp_path):
    table.to_csv(tmp_path / "runs.csv", index=False)
    new = pd.DataFrame({"Temp": [200], "Time": [45], "Metal": ["Pd"], "Yield": [104]})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        table.to_excel(book, sheet_name="First", index=False)
        pd.concat([new] * 3).to_excel(book, sheet_name="Then", index=False)
    marked = written(tmp_path, "Temp\tTime\tMetal\tYield\n200\t45,000\tPd\t104\n")
    common = ["--response=Yield", "--covariates=Damp", "--terms=Temp,Time", "--json"]
    for first, second, *more in (
        ["runs.csv", "book.xlsx", "--sheet=Then"],
        ["book.xlsx", "book.xlsx", "--sheet=First", "--new-sheet=Then"],
        ["runs.csv", marked, "--decimal=,"],
    ):
        (confirmed,) = json.loads(invoke("confirm", first, second, *common, *more).stdout)
        (predicted,) = json.loads(invoke("predict", first, "--at", second, *common, *more).stdout)
        assert (
            confirmed["checks"][0]["settings"] == predicted["settings"][0] == {"Temp": 200, "Time": 45, "Metal": "Pd"}
        )


def test_confirmation_opens_with_the_goals(fit):
    new = {"Temp": [200] * 3, "Time": [60] * 3, "Metal": ["Pd"] * 3, "Damp": [50] * 3, "Yield": [107.6, 108.4, 108]}
    missed, met, none = (sd.confirm(fit, new, goals=goal) for goal in (("max", 115, 120), ("max", 107.8), "max"))
    assert [each.meets_goals for each in (missed, met, none)] == [False, True, None] and missed.agrees
    assert missed.conclusion.startswith("The goals were not met: Yield is 108.0, and should be above 115.")
    assert met.conclusion.startswith("The goals were met") and "Yield in 1 of 3" in met.conclusion


def test_goals_and_options_go_from_optimize_to_confirm(table, invoke, tmp_path):
    table.to_csv(tmp_path / "runs.csv", index=False)
    invoke("optimize", "runs.csv", "--maximize=Yield=100:120", "--covariates=Damp", "--transform=log", "-o", "new.csv")
    pd.read_csv("new.csv").assign(Yield=[90, 91, 92]).to_csv("new.csv", index=False)
    done = invoke("confirm", "runs.csv", "new.csv", "--json")
    (result,) = json.loads(done.stdout)
    assert result["meets_goals"] is False and "Covariates: Damp" in done.stderr
    assert result["checks"][0]["observed"] == pytest.approx((90 * 91 * 92) ** (1 / 3))
