"""Best subsets of main effects and second-order terms together, under a heredity rule.

Once the main effects are fixed, the rule only says which terms are candidates. So this goes through the sets
of main effects, and hands the ordinary search those few that a compiled screen cannot rule out.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from screendoe.experiment.groups import Groups
from screendoe.linalg import Floats, Ints, compressed, residuals, span
from screendoe.runtime import clock, progress
from screendoe.runtime.compiler import allocating_kernel
from screendoe.runtime.threads import control_array
from screendoe.subsets.by_size import walk_sizes
from screendoe.subsets.grouped import rank_terms
from screendoe.subsets.problem import Problem, reduce_columns
from screendoe.subsets.search import Ranking, ranked
from screendoe.subsets.shortlist import COUNT, Subset, new_shortlist, tie_margin

_BATCH = 500
_SCREEN_LIMIT = 2e6  # subsets that the screen may walk for one set of main effects


class Family(NamedTuple):
    """In a subset, j is main effect j, and the terms follow the main effects."""

    mains: Groups
    terms: Groups
    parents: Ints  # (terms, 2); -1 for a parent that is always present
    needed: int  # how many of its parents a term needs


def rank_hereditary(
    family: Family,
    y: Floats,
    forced: Floats,
    slope: Floats,
    offset: Floats,
    *,
    most: int | None = None,
    keep: int,
    deadline: float,
) -> Ranking:
    """As `rank_terms`, over the subsets that obey heredity."""
    everything = family.mains + family.terms
    if family.needed == 0:
        return rank_terms(everything, y, forced, slope, offset, most=most, keep=keep, deadline=deadline)
    count, largest = len(family.mains), len(offset) - 1
    most = largest if most is None else min(most, largest)
    found: list[Subset] = []
    bar, proven_size = math.inf, largest

    def search(mains: list[int], until: float) -> Ranking:
        nonlocal found, bar
        terms = np.flatnonzero(np.isin(family.parents, [-1, *mains]).sum(axis=1) >= family.needed)
        fixed, used = np.hstack([forced, family.mains.of(mains)]), len(family.mains.places(mains))
        if used > largest:
            return Ranking([], True, largest)
        open_terms, left = family.terms.take(terms.tolist()), most - len(mains)
        ranking = rank_terms(
            open_terms, y, fixed, slope[used:], offset[used:], most=left, keep=keep, bar=bar, deadline=until
        )
        whole = [s._replace(columns=(*mains, *(count + terms[list(s.columns)]).tolist())) for s in ranking.subsets]
        found = ranked(found + whole, keep)
        if len(found) >= keep:
            bar = found[keep - 1].score + tie_margin(found[keep - 1].score)
        return ranking

    strongest = _by_strength(family.mains, y, forced)
    for used in range(min(count, most) + 1):
        search(sorted(strongest[:used]), min(deadline, clock.now() + 0.05))

    columns = compressed(np.column_stack([forced, everything.columns, y]))
    # The screen lets a term's columns in one by one, which can only make it pass more.
    rule = _Rule(family.mains.starts, family.parents[family.terms.owners], family.needed)
    for sets, fraction in _sets_of_mains(count, most):
        used = sets.shape[1]
        progress.advance("Overall search", fraction)
        while len(sets) and clock.now() < deadline:
            place = _first_promising(columns, rule, sets, slope, offset, bar, control_array())
            if place < len(sets) and not (ranking := search(sets[place].tolist(), deadline)).exact:
                proven_size = min(proven_size, used + ranking.proven_size)
            sets = sets[place + 1 :]
        if len(sets):
            return Ranking(found, False, min(proven_size, used - 1), complete=False)
    return Ranking(found, proven_size == largest, proven_size, complete=proven_size == largest)


def _by_strength(mains: Groups, y: Floats, forced: Floats) -> list[int]:
    adjusted = residuals(mains.columns, span(forced))
    return np.argsort(-mains.means((y @ adjusted / np.linalg.norm(adjusted, axis=0)) ** 2), kind="stable").tolist()


def _sets_of_mains(count: int, largest: int) -> Iterator[tuple[Ints, float]]:
    """Batches of sets of one size, smallest first, with the share of all sets that came before."""
    sizes = range(min(count, largest) + 1)
    done, total = 0, sum(math.comb(count, size) for size in sizes)
    for size in sizes:
        sets = combinations(range(count), size)
        while batch := list(islice(sets, _BATCH)):
            yield np.array(batch, dtype=np.int64).reshape(len(batch), size), done / total
            done += len(batch)


class _Rule(NamedTuple):
    starts: Ints  # of the main effects' columns
    parents: Ints  # of each column of the terms
    needed: int


@allocating_kernel
def _first_promising(
    columns: Floats, rule: _Rule, sets: Ints, slope: Floats, offset: Floats, bar: float, control: Ints
) -> int:
    """The first set of main effects that has a model within the bar, or too many models to tell quickly."""
    count, last = rule.starts[-1], columns.shape[1] - 1
    forced = last - count - len(rule.parents)
    chosen = np.empty(last + 1, np.int64)
    for place in range(len(sets)):
        present, used = 1, forced
        for column in range(forced):
            chosen[column] = column
        for main in sets[place]:
            present |= 2 << main
            for column in range(rule.starts[main], rule.starts[main + 1]):
                chosen[used] = forced + column
                used += 1
        fixed, taken = used, used - forced
        for term in range(len(rule.parents)):
            first, second = rule.parents[term, 0] + 1, rule.parents[term, 1] + 1
            if (present >> first & 1) + (present >> second & 1) >= rule.needed:
                chosen[used] = forced + count + term
                used += 1
        chosen[used] = last
        vectors, floor, rank, _ = reduce_columns(columns, chosen[: used + 1], fixed)
        problem = Problem(vectors, floor, rank, slope[taken : taken + rank + 1], offset[taken : taken + rank + 1])

        largest, subsets = -1, 1.0
        for size in range(len(problem.offset)):
            if problem.slope[size] * floor + problem.offset[size] <= bar:
                largest = size
                if subsets > _SCREEN_LIMIT:
                    return place
            subsets = max(subsets, subsets * (len(vectors) - 1 - size) / (size + 1))
        if largest >= 0:
            shortlist = new_shortlist(problem, 1, bar)
            walk_sizes(problem, shortlist, min(largest, 0), largest, control)  # A literal 0 would compile a copy.
            if shortlist.state[COUNT]:
                return place
    return len(sets)
