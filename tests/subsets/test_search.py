import math

import numpy as np
import pytest

import screendoe as sd
from screendoe.runtime.threads import control_array
from screendoe.subsets import by_covariance, dropping
from screendoe.subsets.by_size import walk_sizes
from screendoe.subsets.greedy import good_subsets
from screendoe.subsets.problem import reduce
from screendoe.subsets.search import only_size
from screendoe.subsets.shortlist import MAX_TIES, new_shortlist, subsets_in
from tests import naive
from validation.cases import REFERENCE, second_stage, subset_case

KINDS = ["wide", "tall", "aliased", "discrete", "collinear"]


def problem(kind, seed):
    rng = np.random.default_rng(seed)
    runs, count = {
        "wide": (8, 11),
        "tall": (30, 10),
        "aliased": (14, 10),
        "discrete": (9, 10),
        "collinear": (15, 9),
    }[kind]
    forced = np.column_stack([np.ones(runs), rng.normal(size=runs)])
    x = rng.choice([-1.0, 1.0], (runs, count)) if kind == "discrete" else rng.normal(size=(runs, count))
    y = x[:, :5] @ rng.normal(0, 2, 5) + rng.normal(size=runs)
    if kind == "aliased":
        x[:, 5], x[:, 6], x[:, 7], x[:, 8] = -3 * x[:, 0], x[:, 1] + x[:, 2], forced[:, 1], 0
    if kind == "collinear":  # The signal lies in the tiny difference between two columns.
        x[:, 6], x[:, 7] = (
            x[:, 0] + 1e-6 * rng.normal(size=runs),
            x[:, 1] + x[:, 2] + 1e-4 * rng.normal(size=runs),
        )
        y += 4e6 * (x[:, 6] - x[:, 0])
    return x, y, forced


def scores_of(x, y, forced, largest=None, penalty=2.0):
    return {subset: rss + penalty * len(subset) for subset, rss in naive.all_subsets(x, y, forced, largest).items()}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_best_subsets_matches_brute_force(kind, seed):
    x, y, forced = problem(kind, seed)
    largest = [None, 3][seed % 2]
    lowest, ties = naive.tied_best(scores_of(x, y, forced, largest))
    found = sd.best_subsets(x, y, forced, penalty=2.0, max_size=largest)
    assert found.exact and found.value == pytest.approx(lowest, rel=1e-7)
    assert found.columns == ties[0]
    assert list(found.ties) == ties or len(ties) > MAX_TIES


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("algorithm", ["by size", "dropping"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_each_algorithm_finds_the_best_few_however_it_is_shared_out(kind, seed, algorithm, workers):
    x, y, forced = problem(kind, seed)
    reduced, groups = reduce(x, y, forced, np.ones(20), 2.0 * np.arange(20))
    distinct = [list(groups).index(group) for group in range(groups.max() + 1)]
    expected, found = sorted(scores_of(x[:, distinct], y, forced).values())[:6], []
    for worker in range(workers):
        shortlist, control = new_shortlist(reduced, 6, math.inf), control_array(worker, workers)
        walk_sizes(reduced, shortlist, 0, reduced.rank if algorithm == "by size" else 0, control)
        if algorithm == "dropping":
            root = dropping.root_node(reduced, good_subsets(reduced, math.inf, math.inf)[1])
            dropping.drop_columns(reduced, shortlist, root, 1, control)
        found += subsets_in(shortlist)
    assert len({subset.columns for subset in found}) == len(found)
    assert sorted(subset.score for subset in found)[:6] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("size", [None, 4])
@pytest.mark.parametrize("shared", [0, 3], ids=["independent", "correlated"])
@pytest.mark.parametrize("seed", range(4))
def test_dropping_by_covariance_finds_the_best_few_however_it_is_shared_out(seed, shared, size, workers):
    x, y, forced = problem("tall", seed)
    x = x + shared * np.random.default_rng(seed).normal(size=(len(x), 1))
    slope, offset = only_size(size) if size else (np.ones(20), 2.0 * np.arange(20))
    scores = scores_of(x, y, forced, penalty=0 if size else 2)
    expected = sorted(score for subset, score in scores.items() if subset and size in (None, len(subset)))[:6]
    reduced = reduce(x, y, forced, slope, offset)[0]
    fit = by_covariance.full_fit(dropping.root_node(reduced, good_subsets(reduced, math.inf, math.inf)[1]))
    found = []
    for worker in range(workers):
        shortlist = new_shortlist(reduced, 6, math.inf)
        by_covariance.drop_by_covariance(reduced, shortlist, fit, 1, control_array(worker, workers))
        found += subsets_in(shortlist)
    assert len({subset.columns for subset in found}) == len(found)
    assert sorted(subset.score for subset in found)[:6] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("kind", ["wide", "aliased", "collinear"])
def test_dependent_candidates_are_left_to_rotations(kind):
    reduced = reduce(*problem(kind, 0), np.ones(20), 2.0 * np.arange(20))[0]
    assert by_covariance.full_fit(dropping.root_node(reduced, good_subsets(reduced, math.inf, math.inf)[1])) is None


@pytest.mark.parametrize("name", REFERENCE["subset_cases"])
def test_reference_cases(name):
    found, expected = sd.best_subsets(*subset_case(name)), REFERENCE["subset_cases"][name]
    assert found.exact and found.value == pytest.approx(expected["best_value"], abs=1e-6)
    assert len(found.columns) == expected.get("best_size", len(found.columns))


@pytest.mark.parametrize("name", ["k7n24", "k9n100"])
def test_row_order_units_workers_and_a_large_mean_change_nothing(name):
    x, y, forced = subset_case(name)
    rng = np.random.default_rng(0)
    rows, units = rng.permutation(len(y)), 10.0 ** rng.integers(-6, 7, x.shape[1])
    assert (
        sd.best_subsets(x[rows] * units, y[rows] + 1e6, forced[rows], jobs=1).ties == sd.best_subsets(x, y, forced).ties
    )


def test_when_every_spanning_subset_ties_the_first_is_taken():
    x, y, forced = subset_case("k7n24")
    found = [sd.best_subsets(x, y, forced, sigma2=1e-16, penalty=1e-3, jobs=jobs) for jobs in (1, 2)]
    assert found[0].exact and found[0].ties == found[1].ties and len(found[0].ties) == MAX_TIES


def test_a_search_that_is_too_large_says_what_it_proved():
    rng = np.random.default_rng(1)
    x, y, forced = second_stage(rng.choice([-1.0, 0, 1], (60, 16)), np.zeros(60))
    y = x[:, :18] @ np.full(18, 5.0) + rng.normal(size=60)
    found = sd.best_subsets(x, y, forced, time_limit=0.3)
    assert not found.exact and 2 <= found.proven_size < len(found.columns)
    assert found.rss == pytest.approx(naive.rss(y, np.hstack([forced, x[:, found.columns]])))
    assert found.value <= sd.best_subsets(x, y, forced, max_size=found.proven_size).value


def test_no_candidates_and_no_forced_columns():
    assert sd.best_subsets(np.empty((3, 0)), [1, 2, 3]).value == pytest.approx(14)
    assert sd.best_subsets([1, 1, 1], [4, 5, 6]).columns == (0,)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": [1, 2]}, "one row for each"),
        ({"y": [1, np.nan, 3]}, "missing"),
        ({"candidates": ["a", "b", "c"]}, "numbers only"),
        ({"sigma2": 0}, "above 0"),
        ({"penalty": -1}, "at least 0"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(sd.InputError, match=message):
        sd.best_subsets(**{"candidates": np.eye(3), "y": [1, 2, 3]} | changes)
