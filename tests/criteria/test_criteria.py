import numpy as np
import pytest
from scipy import stats

import screendoe as sd
from screendoe.criteria.power import Precision
from screendoe.criteria.rlof import rlof
from screendoe.experiment.groups import Groups
from tests import naive
from tests.simulated import frame, random_design
from validation.cases import REFERENCE, stored_design


@pytest.mark.parametrize("name", REFERENCE["designs"])
def test_reference_designs(name):
    expected = REFERENCE["designs"][name]
    found = sd.evaluate(stored_design(name), alpha=expected["alpha"], rlof_size=expected["rlof_size"]).to_dict()
    assert found["rlof_exact"]
    for key, value in expected.items():
        ours = list(found[key].values()) if isinstance(value, list) else found[key]
        assert ours == pytest.approx(value, abs=1e-6), key


@pytest.mark.parametrize(("name", "printed"), [("bayes-d", 0.97), ("edma", 0.92), ("eci", 0.90), ("nrffd", 1.0)])
def test_the_papers_d_efficiencies(name, printed):
    assert sd.evaluate(stored_design(f"reactor-{name}")).d_efficiency == pytest.approx(printed, abs=0.005)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("runs", "count", "levels"), [(11, 4, 3), (30, 4, 3), (12, 5, 2), (9, 3, 3), (14, 4, 2)])
def test_random_blocked_designs_match_the_twins(runs, count, levels, seed):
    coded = random_design(np.random.default_rng(seed), runs, count, np.linspace(-1, 1, levels), repeats=2)
    blocks = (np.arange(runs) % 4 == 3) * (seed % 2)
    first, second, _ = naive.matrices(coded, blocks)
    for size in range(5):
        found = sd.evaluate(frame(coded).assign(Block=blocks), rlof_size=size)
        assert found.rlof == pytest.approx(naive.rlof(first, second, size), abs=1e-7)
    assert (found.eci or np.inf) == pytest.approx(naive.eci(first, second, count, 0.05))
    assert found.pure_error_df == naive.pure_error_df(first)
    inverse = np.linalg.inv(first.T @ first)
    np.testing.assert_allclose(found.alias_matrix, (inverse @ first.T @ second)[-count:], atol=1e-9)
    assert found.a_efficiency == pytest.approx(count / runs / np.trace(inverse[-count:, -count:]))


def test_past_the_limit_rlof_is_a_marked_upper_bound_that_finds_the_worst_model():
    first, second, _ = naive.matrices(stored_design("k7n24-paper").to_numpy(float))
    value, exact = rlof(Groups.singles(naive.left_over(second, first)), 12, 6, max_models=1000)
    assert not exact and value == pytest.approx(5.58534822)


def test_enumeration_on_threads_matches_one_thread(monkeypatch):
    monkeypatch.setattr("screendoe.criteria.rlof._THREADS_FROM", 0)
    assert sd.evaluate(stored_design("k7n24-paper")).rlof == pytest.approx(5.58534822)


def test_power_is_that_of_the_noncentral_t():
    critical = stats.t.isf(0.025, 3)
    assert Precision(0.25, 3).power(1, 0.05) == pytest.approx(
        stats.nct.sf(critical, 3, 4) + stats.nct.cdf(-critical, 3, 4)
    )
    assert Precision(0.25, 3).power(Precision(0.25, 3).detectable(0.05), 0.05) == pytest.approx(0.8, abs=1e-5)
    assert Precision(0.01, 30).power(1e3, 0.05) == 1


def test_without_error_df_eci_is_undefined_and_the_rest_is_shown():
    found = sd.evaluate(stored_design("reactor-nrffd"))
    assert found.eci is None and set(found.to_dict()["power"].values()) == {None}
    assert "undefined" in str(found) and "0.816" in str(found)


def test_a_comparison_uses_one_size():
    found = sd.evaluate({"paper": stored_design("k7n24-paper"), "ADSD": stored_design("k7n24-adsd")})
    assert [design.rlof_size for design in found] == [6, 6]
    assert found["ADSD"].rlof == pytest.approx(2.85941817)
    assert "Best at finding main effects: ADSD" in str(found)


def test_decimal_levels_fake_no_rank():
    coded = stored_design("k6n17-adsd")
    real = coded.replace({-1: 1000.1, 0: 1000.2, 1: 1000.3})
    assert sd.evaluate(real).eci == sd.evaluate(coded).eci
