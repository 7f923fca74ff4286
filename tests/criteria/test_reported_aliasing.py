import numpy as np
import pandas as pd
import pytest

import screendoe as sd
from tests import naive
from tests.simulated import frame, random_design, says


@pytest.mark.parametrize("model", ["main", "interaction"])
def test_aliasing_counts_the_terms_that_the_model_leaves_out_and_eci_does_not(model):
    coded = random_design(np.random.default_rng(1), 14, 3)
    first, second, _ = naive.matrices(coded)
    expected = np.linalg.lstsq(first, second, rcond=None)[0][1:]
    found = sd.evaluate(frame(coded), model=model)
    np.testing.assert_allclose(found.alias_matrix, expected, atol=1e-9)
    assert list(found.aliasing.values()) == pytest.approx(np.linalg.norm(expected, axis=1))
    assumed = second[:, : 3 * (model == "interaction")]
    assert found.eci == pytest.approx(naive.eci(first, assumed, 3, 0.05))
    assert says(found, "are aliased with second-order terms") and says(found, "ECI and the error df assume")
    assert not says(sd.evaluate(frame(coded)), "ECI and the error df assume")
    assert found.plot_correlations().axes[0].images[0].get_array().shape == (9, 9)


@pytest.mark.parametrize(("factors", "runs", "centers"), [(7, 12, None), (4, 11, 2)])
def test_a_design_for_main_effects_reports_the_aliasing_of_its_sheet(factors, runs, centers, tmp_path):
    plan = sd.design(factors, runs, model="main", criterion="d", centers=centers, starts=2, seed=1)
    sheet = sd.evaluate(plan.save(tmp_path / "plan.csv"))
    assert max(sheet.aliasing.values()) > 0.1
    assert plan.to_dict()["aliasing"] == pytest.approx(sheet.aliasing)
    pd.testing.assert_frame_equal(plan.evaluation.alias_matrix, sheet.alias_matrix)
