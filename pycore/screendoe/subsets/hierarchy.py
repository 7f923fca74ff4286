"""Best subsets of main effects and second-order terms together, under a heredity rule.

Once the main effects are fixed, the rule only says which terms are candidates. So this goes through the sets
of main effects, and hands the ordinary search those few that a compiled screen cannot rule out.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from screendoe.linalg import Floats, Ints, compressed, residuals, span
from screendoe.runtime import clock, progress
from screendoe.runtime.compiler import kernel
from screendoe.runtime.threads import control_array
from screendoe.subsets.by_size import walk_sizes
from screendoe.subsets.problem import Problem, reduce_columns
from screendoe.subsets.search import Ranking, rank_subsets, ranked
from screendoe.subsets.shortlist import COUNT, Subset, new_shortlist, tie_margin

_BATCH = 500
_SCREEN_LIMIT = 2e6  # subsets that the screen may walk for one set of main effects


class Family(NamedTuple):
    """In a subset, column j is main effect j, and the terms follow the main effects."""

    mains: Floats
    terms: Floats
    parents: Ints  # (terms, 2); -1 for a parent that is always present
    needed: int  # how many of its parents a term needs


def rank_hereditary(
    family: Family, y: Floats, forced: Floats, slope: Floats, offset: Floats, *, keep: int, deadline: float
) -> Ranking:
    """As `rank_subsets`, over the subsets that obey heredity."""
    everything = np.hstack([family.mains, family.terms])
    if family.needed == 0:
        return rank_subsets(everything, y, forced, slope, offset, keep=keep, deadline=deadline)
    count, largest = family.mains.shape[1], len(offset) - 1
    found: list[Subset] = []
    bar, proven_size = math.inf, largest

    def search(mains: list[int], until: float) -> Ranking:
        nonlocal found, bar
        terms = np.flatnonzero(np.isin(family.parents, [-1, *mains]).sum(axis=1) >= family.needed)
        fixed, used = np.hstack([forced, family.mains[:, mains]]), len(mains)
        ranking = rank_subsets(
            family.terms[:, terms], y, fixed, slope[used:], offset[used:], keep=keep, bar=bar, deadline=until
        )
        whole = [s._replace(columns=(*mains, *(count + terms[list(s.columns)]).tolist())) for s in ranking.subsets]
        found = ranked(found + whole, keep)
        if len(found) >= keep:
            bar = found[keep - 1].score + tie_margin(found[keep - 1].score)
        return ranking

    strongest = _by_strength(family.mains, y, forced)
    for used in range(min(count, largest) + 1):
        search(sorted(strongest[:used]), min(deadline, clock.now() + 0.05))

    columns = compressed(np.column_stack([forced, everything, y]))
    for sets, fraction in _sets_of_mains(count, largest):
        used = sets.shape[1]
        progress.advance("Overall search", fraction)
        while len(sets) and clock.now() < deadline:
            place = _first_promising(columns, family, sets, slope[used:], offset[used:], bar, control_array())
            if place < len(sets) and not (ranking := search(sets[place].tolist(), deadline)).exact:
                proven_size = min(proven_size, used + ranking.proven_size)
            sets = sets[place + 1 :]
        if len(sets):
            return Ranking(found, False, min(proven_size, used - 1), complete=False)
    return Ranking(found, proven_size == largest, proven_size, complete=proven_size == largest)


def _by_strength(mains: Floats, y: Floats, forced: Floats) -> list[int]:
    adjusted = residuals(mains, span(forced))
    return np.argsort(-np.abs(y @ adjusted) / np.linalg.norm(adjusted, axis=0), kind="stable").tolist()


def _sets_of_mains(count: int, largest: int) -> Iterator[tuple[Ints, float]]:
    """Batches of sets of one size, smallest first, with the share of all sets that came before."""
    sizes = range(min(count, largest) + 1)
    done, total = 0, sum(math.comb(count, size) for size in sizes)
    for size in sizes:
        sets = combinations(range(count), size)
        while batch := list(islice(sets, _BATCH)):
            yield np.array(batch, dtype=np.int64).reshape(len(batch), size), done / total
            done += len(batch)


@kernel
def _first_promising(
    columns: Floats, family: Family, sets: Ints, slope: Floats, offset: Floats, bar: float, control: Ints
) -> int:
    """The first set of main effects that has a model within the bar, or too many models to tell quickly."""
    count, last = family.mains.shape[1], columns.shape[1] - 1
    forced = last - count - len(family.parents)
    chosen = np.empty(last + 1, np.int64)
    for place in range(len(sets)):
        present, used = 1, forced
        for column in range(forced):
            chosen[column] = column
        for main in sets[place]:
            present |= 2 << main
            chosen[used] = forced + main
            used += 1
        fixed = used
        for term in range(len(family.parents)):
            first, second = family.parents[term, 0] + 1, family.parents[term, 1] + 1
            if (present >> first & 1) + (present >> second & 1) >= family.needed:
                chosen[used] = forced + count + term
                used += 1
        chosen[used] = last
        vectors, floor, rank, _ = reduce_columns(columns, chosen[: used + 1], fixed)
        problem = Problem(vectors, floor, rank, slope[: rank + 1], offset[: rank + 1])

        largest, subsets = -1, 1.0
        for size in range(len(problem.offset)):
            if slope[size] * floor + offset[size] <= bar:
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
