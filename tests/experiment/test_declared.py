"""What was declared stays, or its absence is said."""

import json
import os
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.experiment.study import as_study
from tests.simulated import says

EXAMPLE = Path(__file__).parents[2] / "docs" / "example"
QUICK = {"goal": "error", "seed": 1}
NO_STUDY = "No study was used. If you declared limits in a study, give it with"


@pytest.fixture
def results():
    return pd.read_csv(EXAMPLE / "results.csv")


@pytest.fixture(scope="module")
def plan():
    return sd.design({"A": (0, 1), "B": (0, 1)}, 12, constraints="A + B <= 1.5", effort=0.02, seed=1)


def filled(sheet, name, values):
    return sheet.assign(**{name: sheet[name].fillna(pd.Series(values, sheet.index))})


@pytest.mark.parametrize("how", ["merge", "join", "concat"])
def test_answers_say_that_pandas_dropped_the_study(how, plan):
    sheet = plan.run_sheet().drop(columns="y")
    measured = pd.DataFrame({"Run": sheet.Run.tolist(), "y": (sheet.A + sheet.B + np.sin(sheet.Run) / 50).tolist()})
    table = {
        "merge": sheet.merge(measured),
        "join": sheet.join(measured[["y"]]),
        "concat": pd.concat([sheet, measured[["y"]]], axis=1),
    }[how]
    assert says(str(sd.optimize(sd.analyze(table), "max"))[:600], NO_STUDY + " `study=`")
    assert says(str(sd.augment(table, 2, **QUICK))[:600], NO_STUDY)
    best = sd.optimize(sd.analyze(table, study=plan.study), "max")
    assert "The study used is the one given." in best.conclusion and sum(best.settings.values()) == pytest.approx(1.5)


def test_answers_name_their_study_in_json_too(invoke):
    named = f"The study used is {EXAMPLE / 'results.study.toml'}."
    assert named in json.loads(invoke("optimize", EXAMPLE / "results.csv", "--json").stdout)[0]["conclusion"]
    assert named in sd.augment(EXAMPLE / "results.csv", 2, **QUICK).to_dict()["advice"]


def test_a_renamed_sheet_is_told_which_study_fits_it(invoke, tmp_path):
    shutil.copy(EXAMPLE / "results.csv", "results filled.csv")
    shutil.copy(EXAMPLE / "results.study.toml", tmp_path)
    sd.dsd(["Temp", "pH", "Flow", "Load"]).save("other.csv")
    hint = "has the factors of results.study.toml. If those limits and goals are meant for it, use --study results."
    assert hint in invoke("optimize", "results filled.csv").message
    done = invoke("optimize", "results filled.csv", "--maximize", "Yield")
    assert hint in done.stderr and says(done.stdout, NO_STUDY + " --study.")
    assert "has the factors" not in invoke("analyze", "results filled.csv", "--study", "none").stderr


def test_the_limits_of_every_sheet_hold(results, tmp_path):
    for name, rows, limit in (("one", results[:12], "Temp <= 190"), ("two", results[12:], "Time <= 25")):
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
        sd.Study(constraints=[limit], used_candidates=[{"Temp": len(rows)}]).save(tmp_path / f"{name}.study.toml")
    fit = sd.analyze([tmp_path / "one.csv", tmp_path / "two.csv"], "Yield")
    assert sd.optimize(fit, "max").constraints == ("Temp <= 190", "Time <= 25")
    assert fit.study.used_candidates == ({"Temp": 12}, {"Temp": 5})


@pytest.mark.parametrize("has_labels", [True, False])
def test_an_excluded_run_stays_out_of_later_rounds(has_labels, results, tmp_path):
    results.loc[6, "Yield"] = 5.0
    table = results if has_labels else results.drop(columns="Run")
    sd.augment(table, 3, response="Yield", exclude=7, **QUICK).save(tmp_path / "next.csv")
    assert as_study(tmp_path / "next.study.toml").exclude == ("7",)
    grown = filled(pd.read_csv(tmp_path / "next.csv"), "Yield", 75.0).sort_values("Temp")
    grown.to_csv(tmp_path / "next.csv", index=False)
    fit = sd.analyze(tmp_path / "next.csv", exclude=2)
    assert fit.runs == 18 and fit.sample.observed.min() > 5 and "Left out by the study's exclude: run 7." in str(fit)


def test_confirm_leaves_out_what_optimize_did(invoke, results):
    results.loc[6, "Yield"] = 5.0
    results.to_csv("runs.csv", index=False)
    invoke("optimize", "runs.csv", "--maximize", "Yield", "--exclude", 7, "-o", "check.csv")
    pd.read_csv("check.csv").assign(Yield=[80, 81, 82]).to_csv("check.csv", index=False)
    checks = [
        json.loads(invoke("confirm", "runs.csv", "check.csv", "--json", *more).stdout)[0]["checks"]
        for more in (["--exclude", 7], [], ["--study", "check.study.toml"])
    ]
    assert checks[0] == checks[1] == checks[2] and checks[0][0]["runs"] == 3


def test_a_candidate_is_used_once_over_all_rounds():
    pool = pd.DataFrame(product([1, 2, 3], [10, 20, 30], ["a", "b"]), columns=["Salt", "Heat", "Resin"])
    sheet = sd.design(candidates=pool, runs=10, model="main", seed=1).run_sheet()
    for _ in range(2):
        sheet = filled(sheet, "y", sheet.Salt + np.sin(sheet.Run))
        sheet = sd.augment(sheet, 4, candidates=pool, model="main", **QUICK).run_sheet()
    assert len(sheet.drop_duplicates(list(pool))) == len(pool) == 18
    with pytest.raises(sd.InputError, match="have used 18 of the 18 candidates"):
        sd.augment(sheet, 2, candidates=pool, model="main", **QUICK)
    assert any("give the table again" in each for each in sd.augment(sheet, 2, model="main", **QUICK).warnings)


def test_a_retyped_header_keeps_its_limit(results):
    fit = sd.analyze(results.rename(columns={"Temp": "temp"}), study=EXAMPLE / "results.study.toml")
    best = sd.optimize(fit, "min", fixed={"pH": 8}, constraints="temp >= 180")
    assert best.constraints == ("Temp + 10*pH <= 265", "temp >= 180") and 180 <= best.settings["temp"] <= 185
    with pytest.raises(sd.InputError, match="No setting"):
        sd.optimize(fit, "max", fixed={"pH": 8}, constraints="temp >= 186")
    new = sd.augment(results.rename(columns=str.upper), 3, study=EXAMPLE / "results.study.toml", **QUICK).run_sheet()
    assert (new.TEMP + 10 * new.PH).max() <= 265


def test_the_confirmation_sheet_asks_for_the_covariates(results):
    damp = np.random.default_rng(1).uniform(30, 70, len(results)).round()
    fit = sd.analyze(results.assign(Damp=damp, Yield=results.Yield + damp), "Yield", covariates="Damp")
    best = sd.optimize(fit, "max")
    sheet = best.run_sheet()
    assert list(sheet)[-2:] == ["Damp", "Yield"] and sheet.Damp.isna().all()
    made = sheet.assign(Yield=best.predictions["Yield"]["mean"] + 20 + np.array([-0.5, 0, 0.5]))
    assert sd.confirm(fit, made.assign(Damp=damp.mean() + 20)).agrees
    blank = sd.confirm(fit, made)
    assert not blank.agrees and any(each.startswith("Damp is blank in 3 new rows") for each in blank.warnings)


def test_a_setting_that_is_held_outside_its_range_is_pointed_out(results):
    said = "pH is held at 9, which is outside its range in this experiment, 5 to 8."
    fit = sd.analyze(EXAMPLE / "results.csv")
    for result in (
        sd.optimize(fit, "max", fixed={"pH": 9}),
        sd.augment(results, 2, fixed={"pH": 9}, widen=True, **QUICK),
    ):
        assert any(warning.startswith(said) for warning in result.warnings)
    assert not any("is held at" in warning for warning in sd.optimize(fit, "max", fixed={"pH": 8}).warnings)


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ",")])
def test_runs_that_are_typed_with_decimals_are_numbered_on(separator, decimal, results, tmp_path):
    results.astype(float).to_csv(tmp_path / "runs.csv", index=False, sep=separator, decimal=decimal)
    path = sd.augment(tmp_path / "runs.csv", 2, exclude=3, **QUICK).save(tmp_path / "next.csv")
    assert pd.read_csv(path, sep=separator, decimal=decimal).Run.tolist() == list(range(1, 20))


def test_names_and_labels_may_hold_an_equals_sign(invoke):
    factors = ["--factor", "T (t=0)=10:20", "--factor", "Mode=a=1,b=2", "--factor", "x=y=0:1"]
    words = ["--runs", 12, "--response", "Gain=g", "--effort", 0.02, "--seed", 1, "-o", "plan.csv"]
    assert invoke("design", *factors, "--forbid", "Mode=a=1,x=y=0.9:1", *words).status == 0
    sheet = pd.read_csv("plan.csv")
    assert list(sheet) == ["Run", "T (t=0)", "Mode", "x=y", "Gain=g"] and set(sheet.Mode) == {"a=1", "b=2"}
    assert sheet["x=y"][sheet.Mode == "a=1"].max() < 0.9
    sheet.assign(**{"Gain=g": sheet["T (t=0)"] + 5 * sheet["x=y"] + np.sin(sheet.Run) / 9}).to_csv(
        "plan.csv", index=False
    )
    goal = ["--maximize", "Gain=g", "--weight", "Gain=g=2", "--transform", "Gain=g=none"]
    done = invoke("optimize", "plan.csv", *goal, "--fixed", "Mode=b=2", "--constraint", "T (t=0) <= 15", "--json")
    assert json.loads(done.stdout)[0]["settings"] == pytest.approx({"T (t=0)": 15, "Mode": "b=2", "x=y": 1})
    assert invoke("predict", "plan.csv", "--at", "T (t=0)=12,Mode=a=1,x=y=0").status == 0
    assert invoke("full-factorial", "--factor", '"a=b"=c,d', "--factor", "e=f=g,h", "-o", "other.csv").status == 0
    assert list(pd.read_csv("other.csv"))[1:3] == ["a=b", "e"]
    coded = sd.fractional_factorial(["A", "B", "C=c"], generators=["C=c = A:B"]).coded
    assert (coded["C=c"] == coded.A * coded.B).all()


def test_the_study_can_say_what_repeated_rows_are():
    table = pd.DataFrame(product((-1, 1), (-1, 1), (-1, 1), range(3)), columns=list("ABCy"))
    table["y"] = table.A + np.random.default_rng(0).normal(size=24)

    def outcome(**study):
        fit = sd.analyze(table, study=study)
        return fit.runs, any('write repeats = "replicates"' in warning for warning in fit.warnings)

    assert [outcome(), outcome(repeats="replicates"), outcome(repeats="readings")] == [
        (24, True),
        (24, False),
        (8, False),
    ]
    assert sd.analyze(table, study={"repeats": "readings"}, average=False).runs == 24
    plans = [sd.design(2, 16, study=study, criterion="bayes-d", effort=0.02) for study in ({}, {"repeats": "readings"})]
    assert [plan.study.repeats for plan in plans] == ["replicates", "readings"]
    with pytest.raises(sd.InputError, match="replicates"):
        outcome(repeats="replicate")


def test_confirmation_runs_alone_are_too_few_to_follow():
    sheet = sd.optimize(sd.analyze(EXAMPLE / "results.csv")).run_sheet()
    with pytest.raises(sd.InputError, match="Too few runs"):
        sd.augment(sheet.assign(Yield=[81.0, 82.5, 83.0]), 12, **QUICK)


@pytest.mark.parametrize("exclude", [None, 3])
def test_readings_stay_readings_in_the_next_round(exclude):
    table = pd.DataFrame(product((1, 2, 3), (1, 2, 3), range(2)), columns=list("ABy"))
    table["y"] = table.A + np.random.default_rng(0).normal(size=18)
    how = {"study": {"repeats": "readings"}, "exclude": exclude}
    grown = sd.augment(table, 3, **how, **QUICK).run_sheet().sort_values("y")
    assert sd.analyze(grown).p_values == pytest.approx(sd.analyze(table, **how).p_values)
    assert sd.analyze(filled(grown, "y", 2.0)).runs == 12


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="this system does not name its pipes")
@pytest.mark.parametrize("words", [["analyze", "--response", "Yield"], ["optimize", "--maximize", "Yield"]])
def test_looking_for_a_study_does_not_use_up_a_pipe(words, invoke):
    reading_end, writing_end = os.pipe()
    with os.fdopen(reading_end, "rb"):
        with os.fdopen(writing_end, "wb") as stream:
            stream.write((EXAMPLE / "results.csv").read_bytes())
        done = invoke(*words, f"/dev/fd/{reading_end}")
    assert done.status == 0 and "17 runs of 4 factors" in done.stdout
