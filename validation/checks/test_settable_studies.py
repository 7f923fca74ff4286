"""No run and no optimum breaks a step or a limit, over many random studies."""

import pytest

from tests.settable import breaches_in_a_study


@pytest.mark.parametrize("seed", range(2, 60))
def test_nothing_breaks_a_step_or_a_limit(seed):
    assert breaches_in_a_study(seed) == []
