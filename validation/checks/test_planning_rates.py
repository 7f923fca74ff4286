"""Whether planned runs do what they promise, on simulated responses."""

import numpy as np
import pytest

import screendoe as sd
from tests.followup.test_rounds import RANGES, SLOPE, run
from tests.recovery.test_recovery import QUICK
from tests.simulated import says
from validation.checks.rates import in_most_draws


def test_the_default_beats_the_papers_choice_on_fresh_experiments():
    ours, papers = (sd.design(5, 18, criterion=name, **QUICK) for name in ("recovery", "rlof"))
    own, other = sd.simulate([ours, papers], typical=True, reps=600, seed=2)
    assert own.f1 > other.f1 + 2 * other.paired_standard_errors["f1"]
    assert [each.design for each in ours.recovery] == ["This design", "The ADSD", "The paper's choice"]
    assert "Why this design" in str(ours) and not papers.recovery
    assert ours.front.equals(papers.front) and ours.pick(1).coded.equals(papers.pick(1).coded)


@in_most_draws(8, 10)
def test_it_says_when_to_stop(seed=None):
    first = run(sd.box_behnken(RANGES, seed=1).run_sheet(), SLOPE, seed)
    settled = sd.augment(
        run(first.assign(y=np.nan), "-((Temp - 60)/3)**2 - 3*(pH - 7)**2", seed, sigma=0.1), optimize="max", seed=1
    )
    assert not settled.worthwhile and 0 <= settled.expected_gain < 0.1 and says(settled, "stop here")
    onward = sd.augment(first, optimize="max", ranges={"Temp": (50, 90)}, seed=1)
    assert onward.worthwhile and onward.expected_gain == pytest.approx(10, abs=2.5)
