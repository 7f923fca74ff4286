"""How often a bad run or a wrong scale is recognised, on simulated responses."""

import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests.analysis.test_checks import SCALES, linear_on_another_scale
from validation.checks.rates import in_most_draws
from validation.traps import TRAPS


@in_most_draws(9, 10)
def test_a_slipped_decimal_point_is_a_bad_run_and_not_a_scale(seed=None):
    table = TRAPS["clean"].draw(seed)
    fit = sd.analyze(table.assign(y=table.y * np.where(table.index == seed, 10, 1)))
    assert [outlier.position for outlier in fit.outliers] == [seed] and fit.suggested_transform is None


@pytest.mark.parametrize(("transform", "_", "backward"), SCALES)
@in_most_draws(9, 10)
def test_each_transform_is_suggested(transform, _, backward, seed=None):
    assert sd.analyze(linear_on_another_scale(backward, seed)).suggested_transform == transform


@in_most_draws(9, 10)
def test_a_needless_transform_draws_a_warning(seed=None):
    table = TRAPS["clean"].design()
    y = table.eval("25 + 10*A + 7*B - 6*C") + np.random.default_rng(seed).normal(0, 0.3, 21)
    fit = sd.analyze(table.assign(y=y), transform="log")
    assert fit.suggested_transform is None and any('Use `transform="none"`' in each for each in fit.warnings)


@in_most_draws(9, 10)
def test_counts_with_zeros_can_only_take_a_root(seed=None):
    table = pd.concat([TRAPS["clean"].design()] * 2, ignore_index=True)
    counts = np.random.default_rng(seed).poisson(table.eval("(6 + 3*A + 2*B - C)**2"))
    assert counts.min() == 0 and sd.analyze(table.assign(y=counts)).suggested_transform == "sqrt"
