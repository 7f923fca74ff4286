"""Every criterion with every structure. `python -m validation structures` also crosses each pair of structures."""

import pytest

from screendoe.api.searching import CRITERIA
from validation.structures import STRUCTURES, faults


@pytest.mark.parametrize("name", STRUCTURES)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_each_design_is_sound_or_is_refused_as_the_manual_says(criterion, name):
    assert not faults(criterion, STRUCTURES[name], seed=2, effort=0.02)
