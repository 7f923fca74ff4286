from collections import Counter
from itertools import combinations

import numpy as np
import pytest

import screendoe as sd
from screendoe.construction.named.definitive import definitive_screening
from screendoe.construction.named.matrices import conference_matrix, hadamard_matrix
from screendoe.experiment.factors import declared_factors


@pytest.mark.parametrize("order", sorted(set(range(2, 65, 2)) - {22, 34, 46, 58}))
def test_conference_matrices(order):
    matrix = conference_matrix(order)
    np.testing.assert_array_equal(matrix.T @ matrix, (order - 1) * np.eye(order))
    np.testing.assert_array_equal(np.abs(matrix), 1 - np.eye(order))


@pytest.mark.parametrize("order", range(4, 89, 4))
def test_hadamard_matrices(order):
    matrix = hadamard_matrix(order)
    np.testing.assert_array_equal(matrix.T @ matrix, order * np.eye(order))
    assert (np.abs(matrix) == 1).all() and (matrix[:, 0] == 1).all()


@pytest.mark.parametrize("count", range(4, 31))
def test_every_dsd_is_orthogonal_unaliased_and_estimates_curvature(count):
    runs, notes = definitive_screening(declared_factors(count, 3), 2, None, 0, 1)
    model, order = runs.model("quadratic"), 24 if count in (19, 20) else count + 2 + count % 2
    assert (model.runs, bool(notes)) == (2 * order + 1, order > count + 2)
    np.testing.assert_array_equal(runs.coded.T @ runs.coded, 2 * (order - 1) * np.eye(count))
    assert not model.aliasing.any() and model.curvature_estimable and model.error_df >= order - count


def test_the_adsd_of_the_paper():
    assert sd.dsd(6, fake=2).evaluation.rlof >= 3.389


def test_a_missing_order_is_explained():
    assert "No conference matrix of order 22 exists, so order 24" in sd.dsd(22).warnings[0]


def test_centre_runs_replicates_and_blocks():
    plan = sd.dsd(6, fake=2, centers=4, replicates=2, blocks=2)
    assert (plan.evaluation.runs, plan.evaluation.pure_error_df) == (24, 6)
    assert not plan.run_sheet().groupby("Block")[list("ABCDEF")].sum().to_numpy().any()
    assert plan.evaluation.curvature_estimable and not any(plan.evaluation.aliasing.values())


def test_categorical_factors():
    plan = sd.dsd({"A": (0, 1), "B": (0, 1), "C": (0, 1), "D": (0, 1), "M": ["x", "y"], "N": ["p", "q"]})
    assert plan.evaluation.runs == 14 and plan.run_sheet().M.value_counts().tolist() == [7, 7]
    assert plan.evaluation.curvature_estimable and not any(plan.evaluation.aliasing.values())


@pytest.mark.parametrize(("count", "runs"), [(7, 8), (11, 12), (14, 16), (26, 28)])
def test_plackett_burman(count, runs):
    columns = sd.plackett_burman(count).coded.assign(ones=1).to_numpy()
    np.testing.assert_array_equal(columns.T @ columns, runs * np.eye(count + 1))


# The numbers of words of length 3, 4 and 5 in the minimum-aberration designs.
@pytest.mark.parametrize(
    ("count", "runs", "words"),
    [
        (5, 8, (2, 1, 0)),
        (5, 16, (0, 0, 1)),
        (8, 16, (0, 14, 0)),
        (9, 16, (4, 14, 8)),
        (7, 32, (0, 1, 2)),
        (9, 32, (0, 6, 8)),
        (10, 32, (0, 10, 16)),
        (11, 32, (0, 25, 0)),
        (16, 32, (0, 140, 0)),
        (10, 64, (0, 2, 8)),
    ],
)
def test_regular_fractions_have_minimum_aberration(count, runs, words):
    coded = sd.fractional_factorial(count, runs).coded.to_numpy()
    subsets = (subset for size in (3, 4, 5) for subset in combinations(range(count), size))
    lengths = Counter(len(subset) for subset in subsets if abs(coded[:, subset].prod(axis=1).sum()) == runs)
    assert (lengths[3], lengths[4], lengths[5]) == words


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sd.plackett_burman(9, 14), "nearest has 16"),
        (lambda: sd.fractional_factorial(9, 8), "nearest has 16"),
        (lambda: sd.plackett_burman({"A": [1, 2, 3]}), "two levels only"),
        (lambda: sd.dsd({"A": [1, 2, 9], "B": (0, 1), "C": (0, 1)}), "equally spaced"),
        (lambda: sd.dsd(6, blocks=9), "blocks=6"),
        (lambda: sd.dsd(2), "at least 3"),
    ],
)
def test_impossible_requests(build, message):
    with pytest.raises(sd.InputError, match=message):
        build()
