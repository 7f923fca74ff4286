"""Studies of several rounds. All responses are simulated."""

import json
import shlex
from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.followup.picking import Information, Pick
from tests.simulated import says

RANGES = {"Temp": (50, 70), "pH": (5, 8), "Time": (10, 30)}
SLOPE = "Temp/2 - 3*(pH - 7)**2"


def run(sheet, formula, seed=0, sigma=0.5):
    """Results for the runs that have none."""
    return sheet.assign(
        y=sheet.y.fillna(sheet.eval(formula) + np.random.default_rng(seed).normal(0, sigma, len(sheet)))
    )


def new_rows(plan):
    return plan.run_sheet().iloc[plan.runs_done :]


@pytest.fixture(scope="module")
def first():
    return run(sd.box_behnken(RANGES, seed=1).run_sheet(), SLOPE)


def test_a_gain_is_the_fall_in_the_targets_variances():
    rng = np.random.default_rng(0)
    rows, root, targets = rng.normal(size=(7, 4)), rng.normal(size=(4, 4)), rng.normal(size=(3, 4))
    criterion, picks = Information(rows, root @ root.T, targets, 2.0, 0.7), [Pick(1, 0), Pick(4, 1), Pick(4, 1)]

    def worth(some):
        x, groups = rows[[each.row for each in some]], np.array([each.group for each in some])
        errors = np.eye(len(x)) + 2 + 0.7 * (groups[:, None] == groups)
        return np.trace(targets @ x.T @ np.linalg.inv(x @ root @ root.T @ x.T + errors) @ x @ targets.T)

    assert criterion.gains(picks, 1) == pytest.approx(
        [worth([*picks, Pick(row, 1)]) - worth(picks) for row in range(7)]
    )
    assert criterion.learnt(picks).sum() == pytest.approx(worth(picks))


def test_a_design_of_resolution_three_gets_its_foldover():
    plan = sd.fractional_factorial(7, 8, seed=1)
    more = sd.augment(plan, 8, seed=1)
    assert set(map(tuple, more.coded[8:].to_numpy())) == set(map(tuple, -plan.coded.to_numpy()))
    assert "foldover" in more.method and max(more.evaluation.aliasing.values()) == 0
    assert sd.augment(plan, 10, seed=1).evaluation.error_df == 2


def test_runs_aim_at_the_doubts_of_every_response():
    table = pd.concat([sd.fractional_factorial(6, 16, seed=1).coded] * 2, ignore_index=True)
    noise = np.random.default_rng(0).normal(size=(2, 32))
    table = table.assign(p=table.eval("5*A + 5*B + 4*A*B") + noise[0], q=table.eval("5*C + 5*D + 4*C*D") + noise[1])
    more = sd.augment(table, 6, response=["p", "q"], seed=1)
    assert {"A:B", "C:D"} <= set(more.aimed_at) and more.worthwhile
    for term in ("A:B", "C:D"):
        assert not any(term in group for group in sd.analyze(more.run_sheet().fillna(0), "p", ignore="q").aliases)


def test_one_seed_gives_one_answer_and_each_run_has_a_purpose(first):
    one, two = (sd.augment(first, 12, optimize="max", seed=5) for _ in range(2))
    assert one.to_dict() == two.to_dict() and len(one.purposes) == 12 and "confirms" in one.purposes
    assert len(new_rows(sd.augment(first, 1, optimize="max", seed=1))) == 1 and one.study.goals["y"].aim == "max"


def test_a_range_moves_by_steps_and_leaves_the_first_round_as_it_was(first, tmp_path):
    more = sd.augment(first, 5, optimize="max", ranges={"Temp": (65, 200)}, fixed={"Time": 12.5}, seed=1)
    new = new_rows(more)
    assert new.Temp.between(65, 90).all() and new.Temp.max() == 90 and (new.Time == 12.5).all()
    before, after = sd.analyze(first), sd.analyze(path := more.save(tmp_path / "two.csv"))
    assert (after.verdicts, after.coefficients) == (before.verdicts, pytest.approx(before.coefficients))
    assert not [text for text in after.warnings if "study" in text]

    run(pd.read_csv(path), SLOPE, 1).to_csv(path, index=False)
    assert sd.optimize(sd.analyze(path)).settings["Temp"] == 90 and "from 50 to 90" in sd.analyze(path).conclusion
    third = new_rows(sd.augment(path, 5, optimize=True, seed=1))
    assert third.Temp.between(65, 130).all() and third.Temp.max() > 100 and set(third.Block) == {3}


def test_rounds_too_far_apart_keep_the_first_ones_verdicts(first):
    far = run(first.assign(y=np.nan, Temp=first.Temp + 100), "20 + 15*sin(Time/2.5)*(pH - 6.5)*(Temp - 160)/10", 1)
    fit = sd.analyze([first.drop(columns="Run"), far.drop(columns="Run")], study={})
    assert fit.verdicts == sd.analyze(first).verdicts and len(fit.verdict_runs) == len(first)
    assert f"rest on the {len(first)} runs of Block 1" in fit.conclusion


@pytest.mark.parametrize("goal", [None, "max"])
def test_a_held_factor_is_freed_and_a_new_one_added(goal, first, tmp_path):
    ranges = {"Stir": (300, 700), "Salt": ["none", "some"]}
    more = sd.augment(first.assign(Stir=500), 8, optimize=goal, ranges=ranges, so_far={"Salt": "none"}, seed=1)
    sheet = pd.read_csv(path := more.save(tmp_path / "two.csv"))
    assert set(zip(sheet.Stir[: len(first)], sheet.Salt[: len(first)], strict=True)) == {(500, "none")}
    run(sheet, f"{SLOPE} + Stir/10", 1).to_csv(path, index=False)
    fit = sd.analyze(path)
    assert set(fit.factors) == {*RANGES, *ranges} and sd.optimize(fit, "max").settings["Stir"] > 500


def test_candidates_come_back_unrounded_everywhere(first):
    rng = np.random.default_rng(0)
    offered = pd.DataFrame({name: rng.uniform(*ends, 300) for name, ends in RANGES.items()})
    offered.loc[0, "Temp"] = 99  # The study does not allow it, good as it would be.
    chosen = [new_rows(sd.augment(first, 5, optimize=goal, candidates=offered, seed=1)) for goal in (None, "max")]
    chosen.append(pd.DataFrame([sd.optimize(sd.analyze(first), "max", candidates=offered).settings]))
    chosen.append(sd.design(RANGES, 14, candidates=offered, seed=1).run_sheet())
    for rows in chosen:
        assert len(rows[list(RANGES)].merge(offered)) == len(rows) and rows.Temp.max() <= 70
    assert chosen[2].eval(SLOPE)[0] > offered[1:].eval(SLOPE).max() - 0.5


def test_a_design_takes_its_factors_from_the_candidates_and_a_later_round_tries_new_labels():
    offered = pd.DataFrame(product("abcd", (1, 2, 4), (10, 20)), columns=["Ligand", "Dose", "Heat"])
    plan = sd.design(runs=14, candidates=offered.query("Ligand != 'd'"), seed=1)
    assert plan.evaluation.error_df >= 2 and plan.evaluation.factors == tuple(offered)
    more = sd.augment(run(plan.run_sheet(), "Dose + 3*(Ligand == 'b')"), 4, optimize="max", candidates=offered, seed=1)
    assert "d" in set(new_rows(more).Ligand)
    assert sd.optimize(sd.analyze(run(more.run_sheet(), "Dose + 9*(Ligand == 'd')"))).settings["Ligand"] == "d"


def test_a_failed_run_is_offered_again(first):
    more = sd.augment(first.assign(y=first.y.mask(first.Run == 4)), 4, seed=1)
    again = new_rows(more)[[purpose == "repeats a failed run" for purpose in more.purposes]]
    assert again[list(RANGES)].to_numpy().tolist() == first[3:4][list(RANGES)].to_numpy().tolist()
    assert says(more, "no result for run 4")


@pytest.mark.parametrize("goal", [None, "max"])
def test_a_split_plot_gets_whole_plots(goal):
    table = pd.DataFrame(product(range(1, 7), (-1, 1), (-1, 1)), columns=["WholePlot", "B", "C"])
    table.insert(1, "Oven", table.WholePlot % 3 * 50 + 100)
    more = sd.augment(run(table.assign(y=np.nan), "Oven/50 + B + B*C/4 + sin(9*WholePlot)"), 12, optimize=goal, seed=1)
    plots = new_rows(more).groupby("WholePlot").Oven.agg(["nunique", "size"])
    assert list(plots.index) == [7, 8, 9] and plots.to_numpy().tolist() == [[1, 4]] * 3
    assert sd.analyze(run(more.run_sheet(), "Oven/50 + B")).whole_plots == more.evaluation.whole_plots == 9


def test_several_sheets_are_blocks(first, tmp_path):
    second = run(first.assign(y=np.nan), f"{SLOPE} + 5", 1)
    first.to_csv(tmp_path / "one.csv", index=False)
    second.rename(columns=str.upper).iloc[:, ::-1].to_excel(tmp_path / "two.xlsx", index=False)
    fit = sd.analyze([tmp_path / "one.csv", tmp_path / "two.xlsx"])
    assert fit.p_values == pytest.approx(
        sd.analyze(pd.concat([first.assign(Block=1), second.assign(Block=2)])).p_values
    )
    with pytest.raises(sd.InputError, match="would count twice"):
        sd.analyze([first, run(sd.augment(first, seed=1).run_sheet(), SLOPE)])
    with pytest.raises(sd.InputError, match="row 3 of table 2"):
        sd.analyze([first, second.assign(pH=second.pH.mask(second.Run == 3))])


def test_the_command_that_follows_an_edge_runs_as_printed(first, invoke, tmp_path):
    first.rename(columns={"y": "Yield (g)", "Temp": "Bath temp"}).to_csv(tmp_path / "my runs.csv", index=False)
    options = ["--maximize", "Yield (g)=30:", "--exclude", "2", "--fixed", "Time=20", "--constraint", "pH <= 7.5"]
    (best,) = json.loads(invoke("optimize", "my runs.csv", *options, "--json").stdout)
    assert invoke(*shlex.split(best["next_command"])[1:]).status == 0
    new = pd.read_csv(tmp_path / "my runs-round2.csv")[len(first) :]
    assert new["Bath temp"].max() == 90 and (new.Time == 20).all() and new.pH.max() <= 7.5
    call = sd.optimize(sd.analyze(first), "max").next_command
    assert new_rows(eval(call, {"sd": sd, "table": first})).Temp.max() == 90


def test_windows_hold_together_and_keep_to_the_rules():
    table = pd.DataFrame(list(product((-1, 0, 1), (-1, 0, 1), (-1, 1), "pqr")), columns=["A", "B", "C", "Lot"])
    formula = "90 - 10*A*A - 10*(B - 0.2)**2 - 20*(Lot == 'r') - (Lot == 'q')/2"
    fit = sd.analyze(run(table.assign(y=np.nan), formula, sigma=0.2))
    windows = sd.optimize(fit, ("max", 85), constraints="A + B <= 0.9").windows
    corners = pd.DataFrame(product(*windows.values()), columns=list(windows))
    assert (windows["Lot"], windows["C"]) == (["p", "q"], (-1, 1)) and corners.eval("A + B").max() <= 0.9
    assert 85 <= corners.eval(formula).min() < 86.5
    top = sd.optimize(fit, "max")
    tight = sd.optimize(fit, ("max", top.predictions["y"]["mean"] - 0.01))
    assert top.windows is None and tight.windows is None and "no window" in tight.conclusion


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": {"Tempp": (1, 2)}}, "Did you mean 'Temp'"),
        ({"ranges": {"Salt": (1, 2)}}, "so_far="),
        ({"ranges": {"Temp": (70, 90)}, "constraints": "Temp <= 60"}, "No run is left"),
        ({"fixed": {"Temp": 500}}, "its range is 50 to 70"),
        ({"optimize": True}, "Give a goal"),
        ({"optimize": "max", "runs": 51}, "runs"),
        ({"optimize": "max", "goal": "error"}, "Leave one out"),
        ({"candidates": {"Temp": [60], "pH": [6]}}, "no column Time"),
        ({"whole_plots": 2}, "not a split plot"),
    ],
)
def test_bad_requests(options, message, first):
    with pytest.raises(sd.InputError, match=message):
        sd.augment(first, **options)


def test_later_rounds_show_no_limits_and_break_no_later_rule(first):
    sheet = first.copy()
    sheet.attrs.clear()
    for turn in range(2):
        sheet = run(sd.augment(sheet, 5, optimize="max", widen=True, seed=turn).run_sheet(), SLOPE, turn)
    assert sd.optimize(sd.analyze(sheet), "max").assumptions == ()
    limited = run(sd.augment(first, 4, constraints="Time <= 25", seed=1).run_sheet(), SLOPE)
    assert "is broken" not in str(sd.analyze(limited).warnings)


def test_a_label_that_was_just_added_is_tried_before_stopping():
    table = pd.DataFrame(product(["a", "b", "c"], [10, 20, 30], range(2)), columns=["Resin", "Temp", "y"])
    table = run(table.assign(y=np.nan), "50 - (Temp - 20)**2/10 + 20*(Resin == 'a')", sigma=0.1)
    more = sd.augment(table, 4, optimize="max", ranges={"Resin": ["a", "b", "c", "d"]}, seed=1)
    assert "d" in set(new_rows(more).Resin) and more.worthwhile and not says(more, "stop here")
    assert not [warning for warning in more.warnings if "is not used" in warning]


def test_a_gain_beyond_the_runs_is_called_an_extrapolation(first):
    assert "extrapolation" in str(sd.augment(first, 3, optimize="max", ranges={"Temp": (50, 90)}, seed=1))
    assert "extrapolation" not in str(sd.augment(first, 3, optimize="max", seed=1))


def test_a_large_shift_between_rounds_without_a_shared_setting_is_doubted(first):
    later = run(pd.DataFrame({"Temp": [55, 65, 58], "pH": [6, 7, 7.5], "Time": 22, "y": np.nan}), f"{SLOPE} + 15")
    assert "taken for a shift" in " ".join(sd.analyze([first, later]).warnings)
    again = run(first[:3].assign(y=np.nan), f"{SLOPE} + 15")
    assert "taken for a shift" not in " ".join(sd.analyze([first, again]).warnings)
