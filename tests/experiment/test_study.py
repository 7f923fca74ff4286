"""A study as a dictionary and as a file, and what is said when it is malformed or disagrees with its table."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.experiment.study import as_study

WHOLE = """
format_version = 1
constraints = ["Temp + 10*pH <= 255"]
forbidden = [{ Resin = "c", Cure = "uv" }, { Resin = ["a", "b"], Temp = [190, 200] }]
mixture = { parts = ["Oil", "Wax", "Water"], total = 100 }
block = "Day"
whole_plot = ["Day", "Resin"]
covariates = ["Damp"]
ignore = ["Who"]

[factors]
Temp = { range = [150, 200], unit = "°C" }
Dose = { range = [0.1, 10], scale = "log" }
Passes = { levels = [1, 2, 3, 4] }
Resin = { levels = ["a", "b", "c"] }
"Feed \\"rate\\" (g/s)" = {}

[responses]
Yield = { bounds = [0, 100], goal = ["max", 85, 95], weight = 2 }
Impurity = { transform = "log", bounds = [0, ""], goal = ["min", "", 2] }
Gloss = { goal = "max" }
"""


def test_a_file_round_trips(tmp_path):
    content = tomllib.loads(WHOLE)
    study = sd.Study(**content)
    assert study.to_dict() == content == json.loads(json.dumps(study.to_dict(), allow_nan=False))
    assert as_study(study.save(tmp_path / "s.toml")) == study


def test_saving_keeps_another_file(tmp_path):
    (path := tmp_path / "s.toml").write_text("# mine\n" + WHOLE, "utf-8")
    as_study(path).save(path)
    with pytest.raises(sd.InputError, match="already exists"):
        sd.Study().save(path)
    assert path.read_text("utf-8").startswith("# mine")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor(encoding, tmp_path):
    (tmp_path / "s.toml").write_bytes(WHOLE.replace("\n", "\r\n").encode(encoding))
    assert as_study(tmp_path / "s.toml").to_dict() == tomllib.loads(WHOLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("constraint = []", "Did you mean 'constraints'"),
        ("[factor]\nA = {}", "Did you mean 'factors'"),
        ("[factors]\nA = { rnage = [1, 2] }", "Did you mean 'range'"),
        ("[responses]\ny = { gaol = 'max' }", "Did you mean 'goal'"),
        ("[responses]\ny = { transform = 'ln' }", "no transform of y called 'ln'"),
        ("[responses]\ny = { goal = ['max', 9, 5] }", "must rise"),
        ("[responses]\ny = { goal = 5 }", "Cannot read the goal"),
        ("[factors]\nA = [1, 2]", "must be a table"),
        ("[factors]\nA = { range = [2, 1] }", "from low to high"),
        ("[factors]\nA = { range = [1] }", "two numbers"),
        ("[factors]\nA = { range = ['a', 'b'] }", "finite number"),
        ("[factors]\nA = { range = [0, inf] }", "finite number"),
        ("[factors]\nA = { levels = [1] }", "constant"),
        ("[factors]\nA = { levels = [[1], [2]] }", "finite number"),
        ("[factors]\nA = { range = [0, 1], scale = 'log' }", "above 0"),
        ("[factors]\nA = { range = [0, 1], levels = [0, 1] }", "both"),
        ("ignore = 'A'\n[factors]\nA = {}", "two roles"),
        ("mixture = { parts = ['A'], total = 1 }", "two parts"),
        ("forbidden = ['A']", "must be a table"),
        ("[responses]\ny = {}\nforbidden = [{ A = 1 }]", "Move it above"),
        ("block = 3", "text in quotes"),
        ("format_version = 2\nnew = 1", "Upgrade"),
        ("A = ", "not valid TOML"),
        ("constraints = ['A + Q <= 1']", "no factor 'Q'"),
        ("constraints = ['A * B + A <= 1']", "Cannot read the constraint"),
        ("constraints = ['A * B <= 1']", "A and B can be negative"),
        ("forbidden = [{ A = 'hot' }]", "is numeric"),
        ("[factors]\nAa = {}", "no column for the factor 'Aa'. Did you mean 'A'"),
        ("block = 'Day'", "no column for the block 'Day'"),
        ("[factors]\nA = { levels = ['1', 'x'] }", "A is '-1' in row"),
    ],
)
def test_a_malformed_study_gets_one_plain_message(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(sd.InputError, match=message):
        sd.analyze(sd.reactor_example(), study=tmp_path / "s.toml")


@pytest.fixture
def filled():
    plan = sd.dsd(
        {"Temp": (150, 200), "pH": (5, 8), "Time": (1, 3), "Metal": ["Pt", "Pd"]}, 4, seed=1, response="Yield"
    )
    sheet = plan.run_sheet()
    sheet["Yield"] = (sheet.Temp / 5 + 3 * sheet.pH + np.random.default_rng(0).normal(size=len(sheet))).round(2)
    return plan, sheet


def test_the_study_is_found_by_name_and_says_so(filled, invoke, tmp_path):
    plan, sheet = filled
    plan.save("plan.csv")
    sheet.rename(columns=str.upper).to_csv("plan.csv", index=False)
    assert "Study: plan.study.toml" in invoke("analyze", "plan.csv").stdout
    assert "Study: plan.study.toml" in invoke("evaluate", "plan.csv", "--json").stderr
    assert sd.analyze("plan.csv").study.to_dict()["factors"]["METAL"] == {"levels": ["Pt", "Pd"]}
    assert "Study:" not in invoke("analyze", "plan.csv", "--study", "none", "--response", "YIELD").stdout


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda t: t.rename(columns={"Temp": "Heat"}), "no column for the factor 'Temp'"),
        (lambda t: t.assign(Temp=(t.Temp - 175) / 25), "Temp goes from -1 to 1 in the table"),
        (lambda t: t.assign(Metal=t.Metal.replace("Pd", "Ni")), "Metal is 'Ni' in row"),
    ],
)
def test_a_study_that_only_came_with_the_table_gives_way_to_it(filled, change, said):
    fit = sd.analyze(change(filled[1]))
    assert said in fit.warnings[0] and len(fit.factors) == 4
    assert fit.p_values == pytest.approx(sd.analyze(change(filled[1]), study={}).p_values)


def test_runs_that_break_the_study_are_named_and_kept(filled):
    study = {
        "factors": {"Temp": {"range": [150, 180]}},
        "constraints": ["pH + Time <= 10"],
        "responses": {"Yield": {"bounds": [0, 60]}},
    }
    fit = sd.analyze(filled[1], study=study)
    for what in ("Temp is outside its range", "'pH + Time <= 10' is broken", "Yield is outside its bounds"):
        assert any(what in warning and " in run " in warning for warning in fit.warnings)
    assert fit.runs == len(filled[1]) and sd.optimize(fit, "max").settings["Temp"] == 180
    again = filled[1].assign(Yield=filled[1].Yield + 1)
    assert "outside what the study allows" in sd.confirm(fit, again).warnings[-1]


def test_an_argument_overrides_the_study(filled):
    study = {"constraints": ["Temp + 10*pH <= 255"], "responses": {"Yield": {"transform": "log", "goal": ["max", 40]}}}
    assert sd.analyze(filled[1], study=study).transform == "log"
    fit = sd.analyze(filled[1], study=study, transform="none")
    assert fit.transform is None

    def reached(**more):
        settings = sd.optimize(fit, **more).settings
        return settings["Temp"] + 10 * settings["pH"]

    assert reached() == pytest.approx(255) == reached(widen=True) == reached(constraints="Time <= 2")
    assert reached(constraints="2*Temp + 20*pH <= 540") == pytest.approx(270)
    assert "Yield above 40, and that is not heeded" in sd.optimize(fit, "min").warnings[0]


def test_a_sheet_never_takes_over_the_users_study(invoke, tmp_path):
    words = ["dsd", "--factors", 4, "-o", "plan.csv"]
    assert "Wrote plan.study.toml" in invoke(*words).stderr
    (tmp_path / "plan.csv").unlink()
    assert invoke("dsd", "--factors", 5, "-o", "plan.csv").status == 0  # Nobody has edited that study.
    (tmp_path / "plan.csv").unlink()
    (own := tmp_path / "plan.study.toml").write_text(text := own.read_text().replace("y = {}", 'y = { goal = "max" }'))
    assert "plan.study.toml already exists" in invoke(*words).message and not (tmp_path / "plan.csv").exists()
    assert invoke("dsd", "--study", own, "-o", "plan.csv").status == 0 and own.read_text() == text


def test_two_sheets_of_one_name_keep_their_own_studies(tmp_path):
    paths = [sd.dsd(count).save(tmp_path / name) for count, name in ((4, "plan.csv"), (6, "plan.xlsx"))]
    assert [len(sd.study(path).factors) for path in paths] == [4, 6]
    assert not any("does not fit" in warning for path in paths for warning in sd.evaluate(path).warnings)


def test_a_named_design_is_held_against_the_study():
    study = {"factors": {name: {"range": [0, 1]} for name in "ABC"}}
    with pytest.raises(sd.InputError, match=r"break 'A \+ B <= 1\.5'"):
        sd.box_behnken(study=study | {"constraints": ["A + B <= 1.5"]})
    with pytest.raises(sd.InputError, match="other than its levels"):
        sd.central_composite({"D": (1, 2)}, "rotatable", study={"factors": {"C": {"levels": [1, 2, 3]}}})


def test_any_table_has_a_study_that_gives_the_same_analysis(field_data, tmp_path):
    paths = [path for folder in ("field", "faults", "advice") for path in sorted((field_data / folder).glob("*.csv"))]
    paths = [path for path in paths if path.stem != "block_shift_new"]  # three runs at one setting
    assert len(paths) > 50
    for path in paths:
        study = sd.study(path)
        assert "Guessed" in repr(study) and as_study(study.save(tmp_path / "s.toml", force=True)) == study, path
        assert sd.study(path, study=study).to_dict() == study.to_dict(), path


def test_polars_frames(filled):
    polars = pytest.importorskip("polars")
    sheet = pd.DataFrame(filled[1].to_dict("list"))
    frame = polars.DataFrame(sheet.to_dict("list"))
    fit, expected = sd.analyze(frame.lazy()), sd.analyze(sheet)
    assert fit.to_dict() == expected.to_dict()
    assert fit.predict(frame).tolist() == expected.predict(sheet).tolist()
    assert fit.ols.predict(frame).tolist() == pytest.approx(expected.predict(sheet).tolist())
    assert sd.confirm(fit, frame[:2]).to_dict() == sd.confirm(fit, sheet[:2]).to_dict()
    assert len(sd.evaluate({"a": frame, "b": sheet})) == 2


def test_runs_that_differ_in_a_factor_that_is_left_out_are_not_averaged():
    sheet = sd.full_factorial(4, seed=1).run_sheet()
    twice = sheet.loc[sheet.index.repeat(2)].drop(columns="Run").assign(y=np.random.default_rng(1).normal(size=32))
    assert sd.analyze(twice, factors=["A", "B"], terms="all", average=True).runs == 16
    warnings = sd.analyze(sheet.assign(y=np.arange(16) % 5), factors=["A", "B"]).warnings
    assert not [text for text in warnings if "repeated measurements" in text]


@pytest.mark.parametrize(
    "rules",
    [
        {"constraints": ["A + B >= 3"]},
        {"constraints": ["A >= 0.9", "A + B <= -0.5"]},
        {"forbidden": [{"A": [-1, 0]}, {"A": [0, 1]}]},
    ],
)
def test_an_empty_region_gets_one_plain_message(rules):
    study = {"factors": {name: {"range": [-1, 1]} for name in "ABCDE"}} | rules
    with pytest.raises(sd.InputError, match="leave no run at all"):
        sd.design(study=study, runs=16)
    with pytest.raises(sd.InputError, match="No setting within the ranges"):
        sd.optimize(sd.analyze(sd.reactor_example(), study=study), "max")
