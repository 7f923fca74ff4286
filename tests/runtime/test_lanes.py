import numpy as np
import pytest

from screendoe.runtime import vectors
from screendoe.runtime.compiler import allocating_kernel
from screendoe.runtime.draws import stream, uniform
from screendoe.runtime.eigenvalues import sum_of_eigenvalues
from screendoe.runtime.lanes import larger, load, nonnegative, spread, store, total


@allocating_kernel
def exercise(a, b, out):
    left, right = load(a, 8), load(b, 0)
    store(out, 0, left * right - left + spread(2.0))
    store(out, 8, larger(left, right))
    return total(right), nonnegative(left)


def test_lanes_act_as_numpy_does_and_ignore_nan_in_comparisons():
    rng = np.random.default_rng(0)
    a, b, out = rng.normal(size=(2, 8)), rng.normal(size=8), np.empty((2, 8))
    a[1, 3] = np.nan
    summed, mask = exercise(a, b, out)
    np.testing.assert_allclose(out, [a[1] * b - a[1] + 2, np.fmax(a[1], b)])
    assert summed == pytest.approx(b.sum())
    assert [bool(mask >> lane & 1) for lane in range(8)] == list(a[1] >= 0)


@allocating_kernel
def log_det(matrix):
    return vectors.cholesky_log_det(matrix, len(matrix))


@pytest.mark.parametrize("size", [1, 7, 8, 19, 70])
def test_cholesky_log_det(size):
    root = np.random.default_rng(size).normal(size=(size + 2, size)) * 30
    gram = root.T @ root
    assert log_det(vectors.padded_rows(np.triu(gram))) == pytest.approx(np.linalg.slogdet(gram).logabsdet)
    assert log_det(vectors.padded_rows(gram - 1.01 * np.linalg.eigvalsh(gram)[0] * np.eye(size))) == -np.inf


@allocating_kernel
def draw(state):
    return uniform(state)


def test_draws_are_splitmix64():
    state, mask, expected = int(stream(1, 2)[0]), 2**64 - 1, []
    for _ in range(5):
        bits = state = (state + 0x9E3779B97F4A7C15) & mask
        bits = ((bits ^ bits >> 30) * 0xBF58476D1CE4E5B9) & mask
        bits = ((bits ^ bits >> 27) * 0x94D049BB133111EB) & mask
        expected.append(((bits ^ bits >> 31) >> 11) / 2**53)
    ours = stream(1, 2)
    assert [draw(ours) for _ in range(5)] == expected


@allocating_kernel
def eigenvalue_sum(matrix, first, count):
    return sum_of_eigenvalues(matrix, first, count, np.zeros((4, matrix.shape[1])))


@pytest.mark.parametrize(("size", "rank"), [(1, 1), (2, 1), (8, 8), (9, 3), (17, 10), (40, 25)])
@pytest.mark.parametrize("kind", ["general", "whole numbers", "diagonal"])
def test_eigenvalues_match_lapack(size, rank, kind):
    root = np.random.default_rng(size).normal(size=(size, rank))
    root = {"general": root, "whole numbers": np.sign(root), "diagonal": 3 * np.eye(size, rank)}[kind]
    gram, first = root @ root.T, size - rank
    for count in {1, rank}:
        expected = np.linalg.eigvalsh(gram)[first : first + count].sum()
        assert eigenvalue_sum(vectors.padded_rows(gram), first, count) == pytest.approx(expected, abs=1e-10)
