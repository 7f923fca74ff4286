"""Split plots, limits and candidates, under the one search. `validation/structures.py` has the whole sweep."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from validation.prediction_designs import Problem
from validation.structures import STRUCTURES, faults

QUICK = {"effort": 0.05, "seed": 1}
DOSED = {"Dose": (0, 10), "B": (0, 1), "C": (0, 1)}


@pytest.mark.parametrize(
    ("criterion", "first", "second"),
    [
        ("rlof", "whole plots", "limits"),
        ("i", "whole plots", "mixture"),
        ("pure-error-a", "candidates", "blocks"),
        ("eci", "candidates", "labels"),
        ("d", "mixture", "error df"),
        ("edma", "whole plots", "runs made"),
    ],
)
def test_structures_that_meet_are_both_kept(criterion, first, second):
    assert faults(criterion, STRUCTURES[first] | STRUCTURES[second], seed=1, effort=0.01) == []


def test_the_default_split_plot_spreads_its_runs_and_keeps_both_errors():
    factors = dict.fromkeys("ABCDEFGHJ", (-1, 1)) | {"K": ["a", "b"]}
    plan = sd.design(factors, 24, hard_to_change="A", whole_plots=6, **QUICK)
    assert np.linalg.det(plan.run_sheet()[list("ABCDEFGHJ")].cov()) ** (1 / 9) >= 0.6
    assert plan.evaluation.error_df and plan.evaluation.whole_plot_df and plan.evaluation.whole_plot_factors == ("A",)


def test_an_i_optimal_split_plot_is_as_good_as_any_symmetric_one():
    problem = Problem(20, [(-1.0, 1.0)] * 2)
    plan = sd.design(study=problem.study, runs=20, criterion="i", hard_to_change="x1", whole_plots=4, seed=1)
    sheet = plan.run_sheet()
    moments, plots = problem.moments(), np.repeat(range(4), 5)
    ours = problem.i_value(problem.settings(sheet), moments, sheet.WholePlot.to_numpy())
    within = product(([-1, 0, 0, 0, 1], [-1, -1, 0, 1, 1]), repeat=4)
    symmetric = [np.column_stack([np.repeat([-1, 0, 0, 1], 5), np.ravel(each)]) for each in within]
    assert plan.evaluation.i_value == pytest.approx(ours, rel=0.005)
    assert ours <= 1.001 * min(problem.i_value(each, moments, plots) for each in symmetric)


def test_a_whole_blend_may_be_hard_to_change_but_not_one_part():
    study = {"mixture": {"parts": list("abc"), "total": 1}, "factors": {"T": {"range": [1, 2]}}}
    sheet = sd.design(study=study, runs=24, hard_to_change=list("abc"), whole_plots=8, **QUICK).run_sheet()
    assert len(sheet[["WholePlot", *"abc"]].drop_duplicates()) == 8 and sheet["T"].nunique() >= 3
    with pytest.raises(sd.InputError, match="name all of a, b and c"):
        sd.design(study=study, runs=24, hard_to_change="a")


@pytest.mark.parametrize("options", [{}, {"criterion": "d", "model": "interaction"}, {"criterion": "rlof"}])
def test_a_design_goes_as_far_as_a_limit_allows(options):
    plan = sd.design(DOSED, 16, constraints="Dose + 3*B <= 8", **options, **QUICK)
    sheet = plan.run_sheet()
    assert (sheet.Dose.min(), sheet.Dose.max()) == (0, 8) and sheet.eval("Dose + 3*B <= 8").all()
    assert plan.study.factors["Dose"].range == (0, 10)


def test_a_limit_on_a_product_leaves_its_interaction_estimable():
    plan = sd.design({"Cat": (1, 10), "Time": (10, 60), "C": (0, 1)}, 16, constraints="Cat*Time <= 100", **QUICK)
    x = plan.coded
    assert np.linalg.matrix_rank(np.column_stack([np.ones(16), x.Cat, x.Time, x.Cat * x.Time])) == 4
    assert plan.run_sheet().eval("Cat * Time").max() <= 100


def test_a_range_whose_middle_is_out_of_reach_is_narrowed():
    plan = sd.design(DOSED, 14, constraints="Dose <= 4", criterion="rlof", **QUICK)
    assert set(plan.run_sheet().Dose) == {0, 2, 4} and plan.study.factors["Dose"].range == (0, 4)
    assert "leave Dose only 0 to 4" in plan.warnings[0] and plan.evaluation.eci <= 1


def test_each_candidate_is_used_once_while_others_are_left():
    table = pd.DataFrame(np.random.default_rng(0).uniform(size=(14, 2)).round(3), columns=["A", "B"])
    sheet = sd.design(candidates=table, runs=12, criterion="d", **QUICK).run_sheet()
    assert len(sheet.merge(table)) == 12 and not sheet.duplicated(["A", "B"]).any()


def test_a_column_that_numbers_the_candidates_draws_a_warning():
    table = pd.DataFrame(np.random.default_rng(0).uniform(size=(20, 2)), columns=["A", "B"]).assign(Compound=range(20))
    guessed, named = (sd.design(own, 8, candidates=table, criterion="d", **QUICK) for own in (None, ["A", "B"]))
    assert "Compound seems only to number" in guessed.warnings[0] and "Compound" not in str(named)


def test_a_design_for_named_terms_is_judged_as_its_sheet_is():
    plan = sd.design(3, 12, criterion="d", terms=["A:B", "A^2"], **QUICK)
    again = sd.evaluate(plan.run_sheet())
    assert plan.run_sheet().B.nunique() == 2 and plan.evaluation.curvature_estimable
    assert plan.evaluation.rlof == pytest.approx(again.rlof)


def test_a_design_whose_last_columns_are_repeated_recipes_is_a_mixture():
    recipes = pd.DataFrame(np.random.default_rng(0).dirichlet([1, 1, 1], 12))
    table = pd.DataFrame({"z": [-1, 1]}).merge(recipes.set_axis(["p", "q", "r"], axis=1), how="cross")
    assert sd.evaluate(table).factors == ("z", "p", "q", "r")
