"""The best subsets met so far. Every entry's rank and RSS come from its own QR decomposition."""

from typing import NamedTuple

import numpy as np

from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import allocating_helper, helper
from screendoe.runtime.vectors import add, assign, dot, extend_basis
from screendoe.subsets.problem import NEGLIGIBLE, Problem

# When the rank is reached, every spanning subset ties. No more than this many ties are kept.
MAX_TIES = 200
TIE_TOLERANCE = 1e-8

BAR, COUNT, KEEP, FACTORED = range(4)
SCORE, RSS, SIZE, MEMBERS = range(4)


class Shortlist(NamedTuple):
    entries: Floats  # a row for each subset, best first: SCORE, RSS, SIZE, then MEMBERS
    state: Floats  # the score to beat, the rows in use, the rows wanted, the length of `factored`
    path: Ints  # the subset under consideration
    factored: Ints  # the subset that `basis` and `remainders` describe, so that a shared start is reused
    basis: Floats
    remainders: Floats  # the response's residual after each member


class Subset(NamedTuple):
    score: float
    rss: float
    columns: tuple[int, ...]


@allocating_helper
def new_shortlist(problem: Problem, keep: int, bar: float) -> Shortlist:
    sizes, width = len(problem.offset), problem.vectors.shape[1]
    remainders = np.empty((sizes, width))
    for axis in range(width):
        remainders[0, axis] = problem.vectors[-1, axis]
    return Shortlist(
        np.empty((keep + MAX_TIES, MEMBERS + sizes)),
        np.array([bar, 0.0, float(keep), 0.0]),
        np.empty(sizes, np.int64),
        np.empty(sizes, np.int64),
        np.empty((sizes, width)),
        remainders,
    )


def subsets_in(shortlist: Shortlist) -> list[Subset]:
    return [
        Subset(row[SCORE], row[RSS], tuple(sorted(map(int, row[MEMBERS : MEMBERS + int(row[SIZE])]))))
        for row in shortlist.entries[: int(shortlist.state[COUNT])].tolist()
    ]


def tie_margin(score: float) -> float:
    """Scores this close to `score` tie with it."""
    return TIE_TOLERANCE * abs(score)


@helper
def explainable_limit(problem: Problem, shortlist: Shortlist, size: int) -> float:
    """The most RSS above the floor that a subset of this size may leave and still enter the list."""
    if problem.offset[size] == np.inf:
        return -np.inf
    return (shortlist.state[BAR] - problem.offset[size]) / problem.slope[size] - problem.floor


@helper
def factorise(problem: Problem, shortlist: Shortlist, size: int) -> bool:
    """Extend the QR decomposition to the first `size` of the path. False if they are dependent."""
    path, basis, remainders = shortlist.path, shortlist.basis, shortlist.remainders
    shared = 0
    while shared < size and shared < shortlist.state[FACTORED] and shortlist.factored[shared] == path[shared]:
        shared += 1
    for depth in range(shared, size):
        shortlist.state[FACTORED] = depth
        if not extend_basis(basis, depth, problem.vectors, path[depth], NEGLIGIBLE):
            return False
        assign(remainders, depth + 1, 1.0, remainders, depth)
        add(remainders, depth + 1, -dot(remainders, depth, basis, depth), basis, depth)
        shortlist.factored[depth] = path[depth]
        shortlist.state[FACTORED] = depth + 1
    return True


@helper
def offer(problem: Problem, shortlist: Shortlist, size: int) -> None:
    """Enter the first `size` of the path if they have full rank and reach the bar, then tighten the bar."""
    if not factorise(problem, shortlist, size):
        return
    entries, state = shortlist.entries, shortlist.state
    rss = problem.floor + dot(shortlist.remainders, size, shortlist.remainders, size)
    score = problem.slope[size] * rss + problem.offset[size]
    if score > state[BAR] or score == np.inf:
        return

    capacity, keep = len(entries), int(state[KEEP])
    count = min(int(state[COUNT]) + 1, capacity)
    place = count - 1
    while place > 0 and entries[place - 1, SCORE] > score + TIE_TOLERANCE * abs(score):
        for column in range(entries.shape[1]):
            entries[place, column] = entries[place - 1, column]
        place -= 1
    entries[place, SCORE], entries[place, RSS], entries[place, SIZE] = score, rss, size
    for member in range(size):
        entries[place, MEMBERS + member] = shortlist.path[member]

    if count >= keep:
        last = entries[keep - 1, SCORE]
        margin = TIE_TOLERANCE * abs(last)
        while entries[count - 1, SCORE] > last + margin:
            count -= 1
        # A list full of ties takes only what is strictly better.
        state[BAR] = min(state[BAR], last + margin if count < capacity else last - margin - 1e-300)
    state[COUNT] = count
