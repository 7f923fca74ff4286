"""How often the parts of a formulation are judged rightly, on simulated responses."""

import pandas as pd
import pytest

import screendoe as sd
from tests.analysis.test_mixtures import lattice, measured
from validation.checks.rates import in_most_draws


def test_parts_that_blend_alike_are_not_found():
    tables = (measured(lattice(3), "10 + 6*Wax", seed) for seed in range(10))
    verdicts = pd.DataFrame(sd.analyze(table).verdicts for table in tables)
    assert (verdicts.Wax == "found").all() and (verdicts.Oil == "found").sum() <= 2


def test_a_part_that_blends_like_the_rest_together_is_seldom_found():
    tables = (measured(lattice(3), "10*Wax + 15*Oil + 20*Water", seed) for seed in range(10))
    verdicts = pd.DataFrame(sd.analyze(table).verdicts for table in tables)
    assert (verdicts.Wax == "found").all() and (verdicts.Oil == "found").sum() <= 2


@in_most_draws()
def test_a_clear_special_cubic_joins_the_model(seed=None):
    found = sd.analyze(measured(lattice(4), "10*Wax + 12*Oil + 9*Water + 200*Wax*Oil*Water", seed))
    assert found.scheffe["Wax:Oil:Water"] == pytest.approx(200, abs=20) and "special cubic" in found.conclusion
    assert found.prediction({"Wax": 1 / 3, "Oil": 1 / 3})["mean"][0] == pytest.approx(31 / 3 + 200 / 27, abs=0.6)
