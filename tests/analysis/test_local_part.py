"""The predictor's local part, after rounds that were aimed. All results are simulated."""

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests.simulated import aimed_rounds, says

NAMES = list("ABC")


@pytest.fixture(scope="module")
def table():
    return aimed_rounds()


@pytest.fixture(scope="module")
def fit(table):
    return sd.analyze(table)


def test_the_best_run_is_recommended_and_its_interval_allows_for_luck(table, fit):
    run = table.loc[[table.y.idxmax()]]
    best, band = sd.optimize(fit, "max"), fit.prediction(run[NAMES]).iloc[0]
    smooth = fit.predictor.smooth_mean(run[NAMES].to_numpy())[0]
    assert best.settings == pytest.approx(run[NAMES].iloc[0].to_dict(), abs=0.1)
    assert band.mean_ci_lower < smooth + 0.5 and smooth + 1 < band["mean"] < run.y.iloc[0] < band.mean_ci_upper
    assert says(best, "If that was luck, expect about")


def test_all_kinds_of_draws_agree_with_the_mean_and_its_variance(table, fit):
    predictor, coded = fit.predictor, table[NAMES].to_numpy()[-6:]
    sds, surfaces = np.sqrt(predictor.mean_variances(coded)), predictor.drawn()
    for draws in (predictor.draws(coded), surfaces.at(coded)):
        assert np.abs((draws.mean(axis=0) - predictor.mean(coded)) / sds).max() < 0.2
        assert draws.std(axis=0) == pytest.approx(sds, rel=0.2)
    own = surfaces.each_at(np.arange(20), np.tile(coded, (20, 1, 1)))
    assert own == pytest.approx(surfaces.at(coded)[:20], abs=1e-3)


def test_repeats_that_differ_show_that_it_was_luck(table):
    repeats = table[-4:].assign(y=table.y[-4:] + np.array([3, -3, -3, 3]), Block=4)
    assert sd.analyze(pd.concat([table, repeats], ignore_index=True)).predictor.local is None


def test_a_first_design_has_none_and_nor_has_a_round_that_was_not_aimed(table):
    first = table[table.Block == 1]
    spread_out = first[::3].assign(Block=2, A=first.A[::3] / 2)
    assert sd.analyze(first.drop(columns="Block")).predictor.local is None
    assert (
        sd.analyze(pd.concat([first, spread_out.assign(y=first.y.mean())], ignore_index=True)).predictor.local is None
    )


def test_a_large_shift_of_a_round_is_not_taken_for_a_gain(table):
    shifted = sd.analyze(table.assign(y=table.y + 60 * (table.Block == 2)))
    bumps = shifted.predictor.local.at(table[NAMES].to_numpy())
    assert abs(bumps[table.Block == 2].mean() - bumps[table.Block == 3].mean()) < 3


@pytest.mark.parametrize(("slip", "is_followed"), [(-25, True), (25, False)])
def test_a_bad_run_is_followed_only_if_it_may_mark_a_cliff(slip, is_followed, table):
    with_slip = sd.analyze(table.assign(y=table.y + slip * (table.index == 21)), transform="none")
    moved = with_slip.prediction(table.loc[[21], NAMES])["mean"].iloc[0] - table.y[21]
    assert [each.run for each in with_slip.outliers] == ["22"]
    assert (abs(moved) > 10) == is_followed == says(with_slip, "may mark a cliff")
