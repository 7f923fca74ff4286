"""The two exact algorithms, set against each other on simulated problems."""

import numpy as np
import pytest

import screendoe as sd
from screendoe.subsets import search


@pytest.mark.parametrize("seed", range(8))
def test_the_two_algorithms_agree_on_problems_too_large_for_brute_force(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rng.integers(24, 40), 26))
    x[:, 25] = x[:, 24] - x[:, 0] * (seed % 2)
    y = x[:, :8] @ rng.normal(size=8) + rng.normal(size=len(x))
    results = []
    monkeypatch.setattr(search, "_GREEDY_FROM", 1e-6)
    monkeypatch.setattr(search, "_NODES_AT_ONCE", 10)
    for drops in (True, False):
        monkeypatch.setattr(search._Search, "dropping_is_faster", lambda self, largest, drops=drops: drops)
        results.append(sd.best_subsets(x, y, np.ones(len(x)), keep=4))
    assert [model.columns for model in results[0].models] == [model.columns for model in results[1].models]
