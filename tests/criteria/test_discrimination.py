from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import screendoe as sd
from screendoe.criteria.diagnostics import DISCRIMINATION
from screendoe.criteria.discrimination import discrimination
from tests import naive
from tests.simulated import frame, random_design, says
from validation.cases import stored_design


def by_every_pair(first, terms, size, most_changed=None):
    """The three criteria from hat matrices. Each of the `terms` is a matrix of columns."""
    models = {each: np.hstack([first, *(terms[t] for t in each)]) for each in combinations(range(len(terms)), size)}
    hats = {each: x @ np.linalg.pinv(x) for each, x in models.items() if naive.rank(x) == x.shape[1]}
    values = []
    for one, other in combinations(hats, 2):
        if len(set(one) - set(other)) <= (most_changed or size):
            difference = hats[one] - hats[other]
            is_as_wide = models[one].shape == models[other].shape
            angle = linalg.subspace_angles(models[one], models[other]).max() if is_as_wide else np.pi / 2
            values.append([angle, np.linalg.norm(difference, 2), np.sum(difference**2) / len(first)])
    return np.min(values, axis=0) if values else [None] * 3


def criteria_of(found):
    return [getattr(found, name) for name in DISCRIMINATION]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("runs", "count", "levels", "size"), [(10, 3, 3, 3), (16, 3, 3, 1), (12, 4, 2, 4), (14, 4, 3, 2)]
)
def test_random_blocked_designs_match_the_twin(runs, count, levels, size, seed):
    coded = random_design(np.random.default_rng(seed), runs, count, np.linspace(-1, 1, levels))
    blocks = (np.arange(runs) % 4 == 3) * (seed % 2)
    first, second, _ = naive.matrices(coded, blocks)
    found = sd.evaluate(frame(coded).assign(Block=blocks), rlof_size=size)
    assert criteria_of(found) == pytest.approx(by_every_pair(first, list(second.T[:, :, None]), size), abs=1e-6)
    assert found.discrimination_exact


def test_the_closest_models_may_differ_in_more_than_one_term():
    coded = random_design(np.random.default_rng(83), 8, 3, (-1, -0.5, 0, 0.5, 1))
    first, second, _ = naive.matrices(coded)
    terms = list(second.T[:, :, None])
    expected = by_every_pair(first, terms, 2)
    assert expected[0] < 0.95 * by_every_pair(first, terms, 2, most_changed=1)[0]
    assert criteria_of(sd.evaluate(frame(coded), list("ABC"), rlof_size=2)) == pytest.approx(expected)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_terms_of_several_columns_match_the_twin(size):
    rng = np.random.default_rng(size)
    coded = random_design(rng, 17, 3, (-1, 1))
    labels = rng.permutation(np.resize(list("abc"), 17))
    lots = pd.get_dummies(labels).to_numpy(float)[:, 1:]
    first, second, _ = naive.matrices(coded)
    terms = [*second.T[:, :, None], *(lots * column[:, None] for column in coded.T)]
    found = sd.evaluate(frame(coded).assign(Lot=labels), rlof_size=size)
    assert criteria_of(found) == pytest.approx(by_every_pair(np.hstack([first, lots]), terms, size), abs=1e-6)


def test_orthogonal_terms_are_at_a_right_angle_and_aliased_ones_at_none():
    assert criteria_of(sd.evaluate(sd.full_factorial(4))) == pytest.approx([np.pi / 2, 1, 2 / 16])
    assert criteria_of(sd.evaluate(sd.fractional_factorial(4, 8))) == [0, 0, 0]


def test_without_two_estimable_models_there_is_no_value():
    for size in (0, 4, 7):
        assert criteria_of(sd.evaluate(sd.fractional_factorial(4, 8), rlof_size=size)) == [None] * 3


def test_the_keys_are_on_demand_and_follow_the_named_terms():
    design = stored_design("reactor-bayes-d").drop(columns="y")
    assert [sd.evaluate(design).to_dict()[name] for name in DISCRIMINATION] == [None] * 3
    whole, few = (sd.evaluate(design, terms=terms, rlof_size=2) for terms in ("all", ["A:B"]))
    assert [whole.to_dict()[name] for name in DISCRIMINATION] == criteria_of(whole) == criteria_of(few)
    assert says(few, "over all terms") and not says(whole, "over all terms")
    first, second, _ = naive.matrices(design.to_numpy(float))
    named = sd.evaluate(design, terms=["A:B", "A:C", "A:D"], rlof_size=2)
    assert criteria_of(named) == pytest.approx(by_every_pair(first, list(second.T[:3, :, None]), 2))


def test_past_the_limit_on_work_the_values_are_marked_upper_bounds(monkeypatch):
    found = sd.evaluate(stored_design("k7n24-adsd"), terms="all", rlof_size=4)
    bound = discrimination(found.matrices, 4, most_work=1e5)
    assert found.discrimination_exact and not bound.exact
    assert found.subspace_angle - 1e-9 <= bound.subspace_angle < 2 * found.subspace_angle
    monkeypatch.setattr("screendoe.criteria.diagnostics.discrimination", lambda *_: bound)
    assert says(sd.evaluate(stored_design("k7n24-adsd"), terms="all", rlof_size=2), f"≤ {bound.subspace_angle:.4f}")
