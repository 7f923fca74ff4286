"""How often a second sheet is taken for a copy. All results are simulated, and the effects have a spread of about 5."""

import numpy as np
import pytest

import screendoe as sd
from screendoe.tables.same_runs import Records, copies_in

PLAN = sd.dsd(6, fake=2, seed=1).layout
LABELS = [str(run) for run in range(len(PLAN.coded))]
DRAWS = 500


def outcomes(sigma, decimals, copied):
    """The shares of draws that are refused, and that are refused or warned of. Both sheets number their runs alike."""
    rng, found = np.random.default_rng(0), []
    for _ in range(DRAWS):
        means = 60 + PLAN.coded @ rng.normal(0, 2.3, 6)
        first, second = (means + rng.normal(0, sigma, (2, len(means)))).round(decimals)
        second[:copied] = first[:copied]
        found.append(copies_in(*(Records(PLAN.factors, PLAN.coded, y[:, None], LABELS) for y in (second, first))))
    return np.mean([each.are_sure for each in found]), np.mean([bool(each.rows) for each in found])


@pytest.mark.parametrize(("sigma", "decimals"), [(0.1, 1), (0.3, 1), (1, 1), (1, 3), (1, 0), (3, 0)])
def test_a_true_replicate_is_hardly_ever_refused(sigma, decimals):
    refused, named = outcomes(sigma, decimals, copied=0)
    assert refused <= 0.004 and named <= 0.1


@pytest.mark.parametrize(("decimals", "copied"), [(0, 17), (1, 17), (1, 9), (3, 3)])
def test_copies_are_nearly_always_refused(decimals, copied):
    assert outcomes(1, decimals, copied)[0] >= 0.95
