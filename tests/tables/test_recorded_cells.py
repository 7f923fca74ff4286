"""Cells that are not plain numbers: how they are read, what is asked, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.formulas import read_formula
from screendoe.experiment.study import as_study
from screendoe.tables.cells.table import Reading
from screendoe.tables.reading import read_experiment
from screendoe.tables.roles.request import Request

RUNS = pd.DataFrame({"A": [-1, 1] * 4, "B": [-1, -1, 1, 1] * 2})
COUNTS = [3, 8, 0, 12, 4, 9, 1, 15]


def read(table, study=None, **entry):
    study = as_study((study or {}) | {"responses": {"y": entry}})
    return read_experiment(table, Request(("y",)), Reading(), study).responses["y"]


@pytest.mark.parametrize(
    ("cell", "value", "side"),
    [
        ("<1", 1, -1),
        ("< 0,25", 0.25, -1),
        ("≤-2", -2, -1),
        ("less than 3", 3, -1),
        (">9", 9, 1),
        ("1200+", 1200, 1),
        ("ND", 0.2, -1),
        ("<LOQ", 0.2, -1),
    ],
)
def test_each_cell_has_its_own_limit(cell, value, side):
    results = read(RUNS.assign(y=[cell, "<2", *COUNTS[2:]]), detection_limit=0.2)
    assert (results.values[:3].tolist(), results.sides[:3, 0].tolist()) == ([value, 2, 0], [side, -1, 0])
    assert results.typed[0, 0] == cell


@pytest.mark.parametrize("limit", ["<0.5", "<0.5 mg"])
def test_a_limit_may_stand_among_units(limit):
    assert read(RUNS.assign(y=[limit, *(f"{n} mg" for n in COUNTS[1:])])).values[:2].tolist() == [0.5, 8]


@pytest.mark.parametrize(
    ("columns", "entry", "message"),
    [
        ({"n": 10}, {"trials": "n"}, r"'12' in row 4, which is more successes than trials \(10\)"),
        ({"y": [3, -8, *COUNTS[2:]]}, {"family": "poisson"}, "row 2, but a count cannot be negative"),
        ({"y": [3, 8, 0.5, *COUNTS[3:]]}, {"trials": 20}, "row 3, but a number of passes is a whole number"),
        ({"y": ["<1", *COUNTS[1:]]}, {"family": "poisson"}, "row 1, but a count cannot be censored"),
        ({"n": [20, None, *[20] * 6]}, {"trials": "n"}, "row 2, but the trials of y must be a whole number"),
        ({"n": [0, *[2] * 7]}, {"exposure": "n"}, "row 1, but the exposure of y must be a number above 0"),
        ({}, {"trials": "Sown"}, "no column .*'Sown'"),
        ({"S": ["up", "down"] * 3 + ["down", "dwon"]}, {"censored": {"S": "up"}}, "unknown status 'dwon' in row 8"),
        ({"S": "up"}, {"censored": {"S": "up"}}, "Every result of y is censored"),
        ({"y": ["TNTC", *COUNTS[1:]]}, {}, "row 1, above the measuring range.*keep them"),
        ({"y": ["still running", *COUNTS[1:]]}, {}, "row 1, which is not a number.*>1200"),
        ({"y": ["clear", "cloudy"] * 4}, {}, 'success = "clear"'),
        ({"y": ["good", "leak"] * 3 + ["godd", "leak"]}, {"success": "good"}, "'godd' in row 7"),
        ({"y": ["3/10", "7-Oct", *["4/10"] * 6]}, {}, "'7-Oct' in row 2, where the others are passes"),
        ({"y": "ok"}, {"success": "ok"}, "same share in every run"),
        ({}, {"trials": 20, "exposure": 2}, "both trials and exposure"),
        ({}, {"trials": 20, "transform": "sqrt"}, "on the logit scale"),
        ({}, {"formula": "1/(A + 1)"}, "no value at A = -1"),
    ],
)
def test_bad_input_names_the_row_and_the_fix(columns, entry, message):
    with pytest.raises(sd.InputError, match=message):
        sd.analyze(RUNS.assign(**{"y": COUNTS} | columns), study={"responses": {"y": entry}})


def test_a_frequency_must_count_units():
    with pytest.raises(sd.InputError, match=r"'1\.5' in row 1, where a whole number"):
        read(RUNS.assign(y=COUNTS, n=1.5), {"frequency": "n"})


def test_what_looks_like_another_kind_gets_a_question_until_it_is_declared():
    table = pd.concat([RUNS] * 2, ignore_index=True)
    capped = table.assign(y=np.minimum(np.linspace(1.03, 9.11, 16), 6.5).round(2))
    counts = table.assign(y=[0, 1, 7, 2, 0, 3, 1, 12] * 2)
    assert "type >6.5" in read(capped).question
    assert 'family = "poisson"' in read(counts).question
    assert read(counts, family="normal").question == read(table.assign(y=np.arange(40, 56))).question == ""


@pytest.mark.parametrize(
    ("response", "columns", "advice"),
    [
        ("Hours", {"status": [1, 1, 0, 1, 1, 0, 1, 1]}, 'censored = { status = "0" }'),
        ("y", {"censored": [1, 1, 0, 1, 1, 0, 1, 1]}, 'censored = { censored = "1" }'),
        ("y", {"cens": [1, 0, 1, 0, 1, 1, 1, 0]}, 'censored = { cens = "0" }'),
        ("y", {"cens": [0, 1, 0, 1, 0, 0, 0, 1]}, "if '1' is a failure, put '0' in its place"),
        ("futime", {"fustat": [2, 2, 1, 2, 2, 1, 2, 2]}, 'censored = { fustat = "1" }'),
        ("y", {"y": [0, 1, 1, 0, 1, 0, 0, 1], "Freq": COUNTS}, 'frequency = "Freq"'),
        ("y", {"y": [9, 9, 2, 9, 4, 9, 5, 9], "state": list("aabababa")}, 'censored = { state = "a" }'),
        ("Killed", {"Alive": [17, 9, 22, 8, 15, 11, 20, 3]}, 'fails = "Alive"'),
        ("Defects", {"Area": [2.5, 9, 1, 10, 4, 7.5, 1.2, 14]}, 'exposure = "Area"'),
    ],
)
def test_another_column_may_say_what_a_result_is(response, columns, advice):
    request = Request((response,), factors=("A", "B"))
    experiment = read_experiment(RUNS.assign(**{response: COUNTS} | columns), request, Reading())
    assert advice in experiment.responses[response].question


@pytest.mark.parametrize("study", [{}, {"factors": {"A": {"range": [-1, 1]}}}])
def test_a_status_among_the_factors_is_asked_about_but_stays_a_factor(study):
    table = RUNS.assign(Status=[0] * 4 + [1] * 4, Hours=np.add(COUNTS, 1.5))
    experiment = read_experiment(table, Request(("Hours",)), Reading(), as_study(study))
    assert experiment.roles.factors == ("A", "B", "Status")
    assert "Status seems to mark" in experiment.responses["Hours"].question


def test_a_column_that_is_ignored_is_not_taken_for_frequencies():
    table = RUNS.assign(y=[0, 1, 1, 0, 1, 0, 0, 1], Freq=COUNTS)
    assert not read_experiment(table, Request(("y",), ignore=("Freq",)), Reading()).responses["y"].question


def test_units_are_pooled_by_setting_unless_they_are_replicates():
    table = RUNS.assign(y=[0] * 4 + [1] * 4, n=np.add(COUNTS, 1))
    pooled = read(table, {"frequency": "n"}).by_run()
    assert sorted(pooled.total_sizes) == [3, 9, 19, 29]
    assert len(read(table, {"frequency": "n", "repeats": "replicates"}).expanded_rows) == table.n.sum()


def test_a_study_keeps_these_keys_and_its_sheet_has_their_columns(tmp_path):
    responses = {
        "Grown": {"trials": "Sown"},
        "Seal": {"success": "ok"},
        "Hours": {"censored": {"Status": "running"}},
        "L": {"readings": ["L1", "L2"]},
        "Cost": {"formula": "2*A"},
    }
    plan = sd.full_factorial(study={"factors": {n: {"range": [-1, 1]} for n in "AB"}, "responses": responses}, seed=1)
    assert list(plan.run_sheet())[3:] == ["Grown", "Sown", "Seal", "Hours", "Status", "L1", "L2"]
    assert as_study(plan.study.save(tmp_path / "s.toml")).to_dict()["responses"] == responses


FACTORS = declared_factors({"Temp": (1, 3), "Temp (K)": (10, 30), "Lot": ["a", "b"]}, 2)


@pytest.mark.parametrize(
    ("text", "value"),
    [("2 + temp*4 - 6/3/2", 13), ("-Temp^2 + 2**3^2", 503), ("Temp (K) / (Temp + 2)", 6), ("1e1 × sqrt(Temp+1)", 20)],
)
def test_a_formula_is_arithmetic(text, value):
    assert read_formula("y", text, FACTORS).at(FACTORS, np.ones((1, 3))) == pytest.approx([value])


@pytest.mark.parametrize("text", ["__import__('os')", "Temp.real", "Lot + 1", "2 Temp", "(Temp", "Temp +", "(" * 500])
def test_a_formula_is_nothing_else(text):
    with pytest.raises(sd.InputError, match="Cannot read the formula of y"):
        read_formula("y", text, FACTORS)
