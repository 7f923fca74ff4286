import itertools

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from screendoe.construction.engine.search import DesignSearch
from screendoe.construction.optimal import choosing as optimal
from screendoe.construction.outcome import Point
from screendoe.construction.two_stage import annealing
from screendoe.construction.two_stage.pool import better_bargain
from screendoe.criteria.rlof import Rlof
from tests import naive

MIXED = {
    "Temp": (150, 200),
    "pH": (5, 8),
    "Dose": [1, 2, 5, 10],
    "Catalyst": ["Pd", "Pt"],
    "Speed": [100, 300],
}
QUICK = {"effort": 0.05, "seed": 1}


def test_the_default_search_reaches_the_adsd_and_keeps_a_front():
    plan = sd.design(6, runs=17, alpha=0.10, max_eci=0.70, **QUICK)
    assert plan.evaluation.eci <= 0.70 and plan.evaluation.rlof >= 3.389 and plan.evaluation.curvature_estimable
    assert len(plan.front) > 1 and plan.front.eci.is_monotonic_increasing and plan.front.rlof.is_monotonic_increasing
    for point, row in plan.front.iterrows():
        picked = sd.evaluate(plan.pick(point).coded, alpha=0.10, rlof_size=4)
        assert (picked.eci, picked.rlof) == pytest.approx((row.eci, row.rlof))
    with pytest.raises(sd.InputError, match="no point 99"):
        plan.pick(99)


@pytest.mark.parametrize("search", ["exchange", "auto"])
def test_one_seed_gives_one_design_whatever_the_workers(search):
    one, other, third = (
        sd.design(MIXED, runs=16, search=search, effort=0.05, seed=seed, jobs=jobs).run_sheet()
        for seed, jobs in [(3, 1), (3, 3), (4, 1)]
    )
    pd.testing.assert_frame_equal(one, other)
    assert not one.equals(third)


@pytest.mark.parametrize("search", ["exchange", "auto"])
def test_mixed_factors_blocks_constraints_and_error_df_are_all_honoured(search):
    limits = ["Temp + 10*pH <= 270", "2*Dose - Speed/50 >= -3"]
    plan = sd.design(MIXED, runs=23, blocks=3, constraints=limits, pure_error=2, lack_of_fit=1, search=search, **QUICK)
    sheet = plan.run_sheet()
    assert list(sheet.columns) == ["Run", "Block", *MIXED, "y"] and sheet.y.isna().all()
    assert sheet.Block.tolist() == [1] * 8 + [2] * 8 + [3] * 7
    assert set(sheet.Temp) <= {150, 175, 200} and set(sheet.Dose) <= {1, 2, 5, 10} and set(sheet.Speed) == {100, 300}
    assert all(sheet.eval(limit).all() for limit in limits)
    assert plan.evaluation.pure_error_df >= 2 and plan.evaluation.lack_of_fit_df >= 1
    np.testing.assert_allclose(plan.coded.Temp * 25 + 175, sheet.Temp)


@pytest.mark.parametrize(
    ("count", "runs", "model"),
    [(1, 4, "quadratic"), (2, 4, "main"), (3, 40, "quadratic"), (9, 11, "interaction")],
)
def test_odd_sizes_give_an_estimable_design(count, runs, model):
    plan = sd.design(count, runs, model=model, **QUICK)
    assert naive.rank(np.column_stack([np.ones(runs), plan.coded])) == count + 1 and plan.evaluation.error_df >= 1


def test_alpha_is_relaxed_as_in_the_paper_and_then_a_run_count_is_named():
    relaxed = sd.design(5, runs=12, model="interaction", criterion="rlof", seed=1)
    assert relaxed.evaluation.alpha == 0.10 and "α = 0.10 was used" in relaxed.warnings[0]
    hopeless = sd.design(5, runs=8, model="interaction", criterion="rlof", **QUICK)
    assert hopeless.evaluation.eci > 1 and "12 runs would do" in hopeless.warnings[1]


@pytest.mark.parametrize("criterion", ["eci", *optimal.CRITERIA])
def test_every_criterion_takes_blocks_and_constraints(criterion):
    plan = sd.design(4, runs=14, criterion=criterion, blocks=2, constraints="A + B < 2", **QUICK)
    assert plan.coded.eval("A + B < 2").all() and plan.evaluation.blocks == 2
    assert plan.evaluation.pure_error_df >= criterion.startswith("pure-error")


@pytest.mark.parametrize(
    ("neighbour", "place"), [((0.722, 8.01), 1), ((0.93, 8.01), None), ((0.722, 7.0), None), ((0.85, 7.6), None)]
)
def test_a_neighbour_with_a_much_lower_eci_is_pointed_out(neighbour, place):
    front = [Point(None, eci, Rlof(rlof, True)) for eci, rlof in [(0.5, 3.0), neighbour, (0.961, 8.38)]]
    assert better_bargain(front, front[-1]) == place


@pytest.mark.parametrize(
    ("count", "runs", "options"),
    [
        (5, 7, {"criterion": "pure-error-d"}),
        (6, 8, {"criterion": "pure-error-bayes-d"}),
        (3, 11, {"criterion": "pure-error-d", "terms": "all"}),
        (1, 5, {"criterion": "d", "blocks": 2, "pure_error": 1, "lack_of_fit": 1}),
    ],
)
def test_a_design_with_just_room_for_a_replicate_has_one(count, runs, options):
    assert sd.design(count, runs, **options, **QUICK).evaluation.pure_error_df == 1


def test_plain_exchange_plans_a_split_plot_from_many_starts():
    plan = sd.design(3, 12, hard_to_change="A", search="exchange", starts=205, seed=1)
    assert plan.evaluation.whole_plot_df and plan.evaluation.error_df


def test_ctrl_c_keeps_the_chains_that_are_finished(monkeypatch):
    calls, run = itertools.count(), DesignSearch._run

    def interrupted(*given):
        if next(calls):
            raise KeyboardInterrupt
        return run(*given)

    monkeypatch.setattr(DesignSearch, "_run", interrupted)
    assert "interrupted" in sd.design(4, 12, criterion="d", jobs=1, **QUICK).warnings[0]


def test_a_signal_to_noise_ratio_gives_a_recommended_run_count():
    plan = sd.design(4, snr=1.5, **QUICK)
    counts, runs = plan.run_counts.set_index("runs"), plan.evaluation.runs
    assert min(plan.evaluation.power.values()) >= 0.8 and plan.evaluation.alpha == 0.05
    assert counts.power[runs] >= 0.8 > counts.power[runs - 1] and "recommended" in str(plan)


def test_ctrl_c_keeps_the_best_design_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(annealing, "anneal_on_rlof", interrupt)
    plan = sd.design(6, runs=17, criterion="rlof", alpha=0.10, **QUICK)
    assert plan.evaluation.rlof >= 3.389 and "interrupted" in plan.warnings[0]


@pytest.mark.parametrize(
    ("factors", "options", "message"),
    [
        (6, {"runs": 7}, "at least 8 runs"),
        (6, {"runs": 10, "pure_error": 3, "lack_of_fit": 2}, "runs=12"),
        (3, {"runs": 9, "blocks": 5}, "blocks=4"),
        (3, {"runs": 10**9}, "at most 500"),
        (3, {}, "`snr`"),
        (3, {"snr": 0.01}, "smallest that can be planned"),
        (3, {"runs": 12.5}, "whole number"),
        (3, {"runs": 12, "alpha": 0}, "between 0 and 1"),
        (3, {"runs": 12, "criterion": "rlfo"}, "Did you mean 'rlof'"),
        (3, {"runs": 12, "model": "cubic"}, "no model"),
        (3, {"runs": 12, "constraints": "A + B >= 3"}, "no run at all"),
        (3, {"runs": 12, "constraints": "A >= 1"}, "A cannot vary"),
        (3, {"runs": 12, "constraints": "A * B <= 0"}, "positive bound"),
        (3, {"runs": 12, "constraints": "A + B"}, "Cannot read"),
        (MIXED, {"runs": 16, "constraints": "Tmep <= 180"}, "Did you mean 'Temp'"),
        (MIXED, {"runs": 16, "constraints": "Catalyst <= 0"}, "categorical"),
        ({"T": (5, 5)}, {"runs": 8}, "T is constant"),
        ({"T": list("abcdefghijklm")}, {"runs": 8}, "block"),
        (["A", "A"], {"runs": 8}, "twice"),
        (["A", "Block"], {"runs": 8}, "bookkeeping"),
        (51, {"runs": 200}, "limit of 50"),
    ],
)
def test_an_impossible_request_is_refused_before_any_search(factors, options, message, monkeypatch):
    monkeypatch.delattr(DesignSearch, "race")
    with pytest.raises(sd.InputError, match=message):
        sd.design(factors, **options)
