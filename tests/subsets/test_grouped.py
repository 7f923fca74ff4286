"""The search among terms of several columns, against trying every subset."""

import math
from itertools import combinations

import numpy as np
import pytest

from screendoe.experiment.groups import Groups
from screendoe.subsets.grouped import best_of_each_size, rank_terms
from screendoe.subsets.hierarchy import Family, rank_hereditary

rank = np.linalg.matrix_rank


def every_subset(parts, y, forced):
    """Its members, df and RSS."""
    own = [rank(np.hstack([forced, part])) - rank(forced) for part in parts]
    for members in (each for size in range(len(parts) + 1) for each in combinations(range(len(parts)), size)):
        columns, df = np.hstack([forced, *(parts[m] for m in members)]), sum(own[m] for m in members)
        if all(own[m] for m in members) and rank(columns) == rank(forced) + df:
            yield members, df, np.sum((y - columns @ np.linalg.lstsq(columns, y, rcond=None)[0]) ** 2)


def problem(seed, runs):
    rng = np.random.default_rng(seed)
    parts = [rng.normal(size=(runs, width)) for width in rng.choice([1, 1, 2, 3], 9)]
    parts[0] = rng.normal(size=(runs, 2))
    if seed % 3 == 0:  # An alias, a term within another, and one that lacks a df.
        parts[1], parts[2], parts[3] = parts[0][:, ::-1], parts[0][:, :1], parts[3][:, [0, 0]]
    y = sum(parts[term].sum(axis=1) * rng.normal() for term in rng.choice(9, 3)) + rng.normal(size=runs)
    return parts, y, np.column_stack([np.ones(runs), rng.normal(size=runs)])


@pytest.mark.parametrize("seed", range(24))
def test_the_best_subsets_are_found(seed):
    parts, y, forced = problem(seed, runs := [11, 40][seed % 2])
    every, terms, most = list(every_subset(parts, y, forced)), Groups.joined(parts, runs), [None, 2][seed % 4 == 1]
    scores = {members: rss + 2.5 * df for members, df, rss in every if len(members) <= (most or 9)}
    found = rank_terms(terms, y, forced, np.ones(runs), 2.5 * np.arange(runs), most=most, keep=3)
    assert found.exact and [s.score for s in found.subsets[:3]] == pytest.approx(sorted(scores.values())[:3])
    assert all(each.score == pytest.approx(scores[each.columns]) for each in found.subsets)
    for size, ranking in zip(range(6), best_of_each_size(terms, y, forced), strict=False):
        least = min((rss for _, df, rss in every if df == size), default=math.inf)
        assert (ranking.subsets[0].rss if ranking.subsets else math.inf) == pytest.approx(least)


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_heredity_holds_for_whole_terms(seed):
    parts, y, forced = problem(seed, 25)
    parents, needed = np.array([(0, 1), (0, 2), (1, 2), (0, 3), (3, 3)]), 1 + seed % 2
    best = min(
        (rss + 2.5 * df, members)
        for members, df, rss in every_subset(parts, y, forced)
        if all(np.isin(parents[m - 4], members).sum() >= needed for m in members if m >= 4)
    )
    family = Family(Groups.joined(parts[:4], 25), Groups.joined(parts[4:], 25), parents, needed)
    found = rank_hereditary(family, y, forced, np.ones(23), 2.5 * np.arange(23), keep=1, deadline=math.inf)
    assert found.subsets[0].columns == best[1] and found.subsets[0].score == pytest.approx(best[0])


def test_a_search_that_runs_out_of_time_says_so():
    rng = np.random.default_rng(0)
    terms = Groups.joined([rng.normal(size=(60, 3)) for _ in range(40)], 60)
    found = rank_terms(terms, rng.normal(size=60), np.ones((60, 1)), np.full(60, 100), np.arange(60.0), deadline=0)
    assert found.subsets and not found.exact
