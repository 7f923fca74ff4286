"""Rounds as laboratories run them: runs under way, runs that failed, and batches. All results are simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.experiment.impossible.learning import learnt_rules
from screendoe.experiment.region import Region
from screendoe.followup.picking import Information, Pick
from tests.simulated import noisy, says
from validation import laboratory

NAMES = list("ABC")


def new_rows(plan):
    return plan.run_sheet().iloc[plan.runs_done :]


@pytest.fixture(scope="module")
def rising():
    return laboratory.rising(np.random.default_rng(0))


@pytest.mark.parametrize("case", list(laboratory.CASES)[-3:])
def test_the_laboratorys_rounds(case):
    assert laboratory.CASES[case](np.random.default_rng(0))


def test_runs_under_way_count_as_if_they_had_been_picked():
    rng = np.random.default_rng(0)
    rows, root, targets = rng.normal(size=(7, 4)), rng.normal(size=(4, 4)), rng.normal(size=(3, 4))
    criterion = Information(rows, root @ root.T, targets, 0.0, 1.0)
    expected = criterion.gains([Pick(5, 1), Pick(6, 1), Pick(2, 0)], 0)
    assert criterion.after(rows[5:]).gains([Pick(2, 0)], 0) == pytest.approx(expected)


@pytest.mark.parametrize("goal", [None, "max"])
def test_runs_under_way_are_not_proposed_again(goal):
    first = noisy(sd.dsd(5, seed=1).run_sheet(), "3*A + 2*B - 2*B*B + C + A*D")
    second = sd.augment(first, 3, optimize=goal, seed=1)
    third = sd.augment(second.run_sheet(), 3, optimize=goal, pending=list(new_rows(second).Run), seed=1)
    assert new_rows(third)[list("ABCDE")].merge(new_rows(second)).empty and set(new_rows(third).Block) == {3}
    assert third.evaluation.runs == len(first) + 6 and not says(third, "no result") and not says(third, "is missing")
    assert not goal or third.expected_gain < second.expected_gain


def test_a_blank_result_asks_which_it_is(rising):
    (question,) = [text for text in sd.augment(rising, 2, seed=1).warnings if "no result for runs 7 and 8" in text]
    assert "pending=" in question and "impossible=" in question


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pending": [99]}, "no run '99' to call pending"),
        ({"impossible": [99]}, "no run '99' to call impossible"),
        ({"pending": [7], "impossible": [7]}, "cannot be under way"),
        ({"hard_to_change": "Q"}, "no factor"),
        ({"hard_to_change": "A", "runs": 4, "whole_plots": 3}, "a block of one run"),
        ({"ranges": {"A": [1]}}, "To hold it at one"),
    ],
)
def test_bad_requests(options, message, rising):
    with pytest.raises(sd.InputError, match=message):
        sd.augment(rising, **options)


def test_a_pending_run_that_has_its_result_keeps_it(rising):
    more = sd.augment(rising, 2, pending=[1, 7, 8], seed=1)
    assert says(more, "every result of run 1") and more.evaluation.runs == 19


def test_the_study_remembers_impossible_runs_for_every_command(rising, invoke, tmp_path):
    rising.assign(Yield=rising.Yield.astype(object).fillna("boiled over")).to_csv(tmp_path / "one.csv", index=False)
    options = ["--runs", "4", "--maximize", "Yield", "--impossible", "7,8", "--seed", "1", "-o", "two.csv"]
    assert invoke("augment", "one.csv", *options).status == 0
    sheet = pd.read_csv(path := tmp_path / "two.csv")
    assert sheet.Yield[6] == "boiled over"
    sheet.loc[17:, "Yield"] = sheet[17:].eval("60 + 6*A + 4*B + 3*C").astype(str)
    sheet.to_csv(path, index=False)
    more = sd.augment(path, 3, optimize=True, seed=1)
    assert (more.study.impossible, more.study.exclude) == (("7", "8"), ()) and new_rows(more).eval("A + B").max() < 1.8
    best = sd.optimize(sd.analyze(path), widen=True)
    assert 1 <= best.settings["A"] + best.settings["B"] <= sheet[17:].eval("A + B").max() + 0.2
    assert says(best, "held back by where runs could not be made")


@pytest.mark.parametrize("seed", range(8))
def test_learnt_rules_allow_every_made_run_and_no_impossible_one(seed):
    """The failures are at random, so some lie inside the others, and some at a label or beyond every other run."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"T": rng.uniform(100, 200, 24), "P": rng.choice([0.01, 0.1, 1], 24), "L": list("xyz") * 8})
    failed = rng.choice(24, seed % 4 + 1, replace=False)
    runs = sd.analyze(noisy(table, "T/50"), factors=list(table), impossible=failed + 1, method="mbic").sample.runs
    coded = np.column_stack([factor.code(table[factor.name]) for factor in runs.factors])
    for for_the_best in (False, True):
        allowed = Region(runs.factors, tuple(learnt_rules(runs, for_the_best=for_the_best))).allows(coded)
        assert np.flatnonzero(~allowed).tolist() == sorted(failed)


def test_a_failure_with_one_label_spares_the_others():
    table = noisy(pd.DataFrame(product("xyz", (10, 20, 30), (1, 2)), columns=["L", "T", "V"]), "T + 3*(L == 'z')")
    best = sd.optimize(sd.analyze(table, impossible=[17, 18]), "max").settings
    assert best["T"] == 30 and best["L"] != "z"


def test_a_setting_that_was_also_made_is_not_ruled_out(rising):
    more = sd.augment(rising.drop([6, 7]), 2, impossible=[15], seed=1)
    assert says(more, "not ruled out") and not says(more, "learnt from")


def test_a_repeat_says_why_and_is_rare_while_new_settings_are_left():
    labels = pd.DataFrame(list(product("ab", "xyz")) * 2, columns=["P", "Q"])
    more = sd.augment(noisy(labels, "3*(P == 'a') + 3*(Q != 'x')"), 4, optimize="max", seed=1)
    assert set(zip(new_rows(more).P, new_rows(more).Q, strict=True)) == {("a", "y"), ("a", "z")}
    assert says(more, "4 new runs repeat a setting, since")
    sure = sd.augment(noisy(sd.box_behnken(3, seed=1).coded, "9*A + 9*B + 9*C"), 6, optimize="max", seed=1)
    assert len(new_rows(sure).drop_duplicates(NAMES)) >= 5


def test_picked_runs_beat_the_foldover_where_it_clears_nothing():
    half = sd.fractional_factorial(4, 8, seed=1).coded
    more = sd.augment(noisy(pd.concat([half] * 2, ignore_index=True), "5*A + 5*B + 5*C + 5*D + 4*C*D"), 8, seed=1)
    assert not says(more, "frees the main effects") and new_rows(more).eval("A*B*C*D").min() == -1


@pytest.mark.parametrize(("goal", "plots"), [(None, None), ("max", 1), ("max", 2)])
def test_a_hard_factor_has_one_setting_in_each_plot(goal, plots, rising):
    more = sd.augment(rising.dropna(), 6, optimize=goal, hard_to_change=["a"], whole_plots=plots, seed=1)
    by_block = new_rows(more).groupby("Block").A.agg(["nunique", "size"])
    assert by_block.to_numpy().tolist() == [[1, 6 // (plots or 1)]] * (plots or 1)
    assert more.evaluation.blocks == 1 + (plots or 1) and len(new_rows(more).drop_duplicates(NAMES)) >= 4


def test_a_plot_of_candidates_takes_each_once(rising):
    offered = pd.DataFrame([(1, 1, 1), *product([0.5], (-1, 0, 1), (0.5, 1))], columns=NAMES)
    options = {"optimize": "max", "hard_to_change": "A", "candidates": offered, "seed": 1}
    new = new_rows(sd.augment(rising.dropna(), 4, **options))
    assert set(new.A) == {0.5} and not new.duplicated(NAMES).any()
    with pytest.raises(sd.InputError, match="Too few candidates share"):
        sd.augment(rising.dropna(), 7, **options)


def test_a_split_plot_repeats_candidates_that_cannot_fill_its_plots():
    rows = [(plot, (-1) ** plot, b, c) for plot in range(1, 7) for b, c in product((-1, 1), repeat=2)]
    table = noisy(pd.DataFrame(rows, columns=["WholePlot", *NAMES]), "3*A + 2*B")
    offered = pd.DataFrame([(a, b, b) for a in (-1, 0, 1) for b in (-1, 1)], columns=NAMES)
    new = new_rows(sd.augment(table, 6, candidates=offered, model="interaction", seed=1))
    assert len(new.merge(offered)) == 6 and new.duplicated(NAMES).any()
    assert (new.groupby("WholePlot").A.nunique() == 1).all()


def test_a_mirror_image_that_leaves_labels_as_they_are_is_not_called_the_foldover():
    table = pd.DataFrame(np.random.default_rng(3).choice([-1, 1], (12, 4)), columns=list("ABCD")).assign(
        L=list("xyz") * 4
    )
    assert "as the foldover" not in sd.augment(table, 12, seed=1).method


def test_an_edge_that_no_step_can_near_is_no_reason_to_go_on():
    table = noisy(pd.DataFrame(list(product((60, 70, 80), (1, 2, 3))) * 2, columns=["T", "V"]), "3*T + 20*V")
    failed = (table.index[table["T"] == 80] + 1).tolist()
    for step, is_worth_it in ((10, False), (1, True)):
        study = {"factors": {"T": {"range": [60, 80], "step": step}, "V": {"levels": [1, 2, 3]}}}
        assert sd.augment(table, 2, study=study, optimize="max", impossible=failed, seed=1).worthwhile == is_worth_it


def test_a_whole_design_may_be_under_way():
    plan = sd.full_factorial(2, levels=3, seed=1).run_sheet()
    assert new_rows(sd.augment(plan, 3, pending=list(plan.Run), seed=1))[["A", "B"]].merge(plan).empty


def test_it_is_too_soon_to_stop_while_nothing_is_found():
    more = sd.augment(noisy(sd.full_factorial(3, seed=1).coded, "0*A"), 3, optimize="max", seed=1)
    assert more.worthwhile and not says(more, "stop here")
