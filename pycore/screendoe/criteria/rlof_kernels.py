"""Searches for the worst-separated second-order model, by Cholesky updates of C = X2|1'X2|1.

A model's value is the sum of the rank − p2 smallest diagonals left in C after fitting it. Its own p2
diagonals are zero, so that is also the sum of the `rank` smallest of all.
"""

from typing import NamedTuple

import numpy as np

from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, inlined, kernel
from screendoe.runtime.draws import Stream, below
from screendoe.runtime.lanes import WIDTH, larger, load, padded, spread, store, total
from screendoe.runtime.threads import DONE, WORKER, WORKERS, stopped

# Coded columns have squared lengths of order 1 to n. Less than this is rounding.
ZERO = 1e-9
_PADDING = 1e30
# The levels θ at which a model's value is bounded, as multiples of the mean diagonal of the worst model so far.
_LOW, _MIDDLE, _HIGH = 1.5, 2.0, 3.5


class Walk(NamedTuple):
    gram: Floats  # C, padded
    rows: Floats  # the Cholesky row of each member
    diagonals: Floats  # C's diagonal before each member and after the last
    reduced: Floats  # C after all members but the last two
    scratch: Floats
    members: Ints
    worst: Ints  # the model with the lowest value found


def new_walk(gram: Floats, size: int) -> Walk:
    """`gram` must be padded. The walk sees later changes to it."""
    width = padded(len(gram))
    return Walk(
        gram,
        np.zeros((size, width)),
        np.full((size + 1, width), _PADDING),
        np.zeros(gram.shape),
        np.empty(width),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
    )


@helper
def begin(walk: Walk) -> None:
    """Take up the current contents of `gram`."""
    for term in range(len(walk.gram)):
        walk.diagonals[0, term] = walk.gram[term, term]


@inlined
def _fit_from(walk: Walk, gram: Floats, fitted: int, depth: int, term: int) -> bool:
    """Add a term to the first `depth` members, unless it is dependent on them. `gram` is C after the first `fitted`."""
    rows, diagonals, width = walk.rows, walk.diagonals, len(walk.scratch)
    own = diagonals[depth, term]
    if own <= ZERO:
        return False
    scale = spread(1.0 / np.sqrt(own))
    for at in range(0, width, WIDTH):
        row = load(gram, term * width + at)
        for earlier in range(np.uint64(fitted), np.uint64(depth)):
            row = row - spread(rows[earlier, np.uint64(term)]) * load(rows, np.int64(earlier) * width + at)
        row = row * scale
        store(rows, depth * width + at, row)
        store(diagonals, (depth + 1) * width + at, load(diagonals, depth * width + at) - row * row)
    return True


@inlined
def _fit(walk: Walk, depth: int, term: int) -> bool:
    return _fit_from(walk, walk.gram, 0, depth, term)


@inlined
def _value(walk: Walk, rank: int, lowest: float) -> float:
    """The fitted model's value, or inf if it is plainly no less than `lowest`.

    For any θ the sum of the r smallest d is at least rθ − Σ max(θ − d, 0), which needs no sorting.
    """
    size, width = len(walk.members), len(walk.scratch)
    low, high = _LOW * lowest / (rank - size), _HIGH * lowest / (rank - size)
    under_low, under_high, zero = spread(0.0), spread(0.0), spread(0.0)
    for at in range(0, width, WIDTH):
        left = load(walk.diagonals, size * width + at)
        store(walk.scratch, at, left)
        under_low = under_low + larger(spread(low) - left, zero)
        under_high = under_high + larger(spread(high) - left, zero)
    if rank * low - total(under_low) >= lowest or rank * high - total(under_high) >= lowest:
        return np.inf
    return _sum_of_smallest(walk.scratch, len(walk.gram), rank)


@helper
def _sum_of_smallest(values: Floats, length: int, count: int) -> float:
    """Sum the `count` smallest values by quickselect, with a partition that does not branch."""
    first, last = 0, length - 1
    while first < last:
        middle = (first + last) // 2
        pivot = values[middle]
        values[middle] = values[last]
        split = first
        for place in range(first, last):
            value = values[place]
            values[place] = values[split]
            values[split] = value
            split += value < pivot
        values[last] = values[split]
        values[split] = pivot
        if split < count - 1:
            first = split + 1
        elif split > count:
            last = split - 1
        else:
            break
    result = 0.0
    for place in range(count):
        result += values[place]
    return result


@helper
def value_of(walk: Walk, model: Ints, rank: int, lowest: float) -> float:
    """The value of one model; inf if it is rank-deficient or plainly no less than `lowest`."""
    for depth in range(len(model)):
        if not _fit(walk, depth, model[depth]):
            return np.inf
    return _value(walk, rank, lowest)


@helper
def _reduce(walk: Walk, first: int) -> None:
    """Fill the rows of `reduced` from the `first` on. All members but the last two must be fitted."""
    width = len(walk.scratch)
    for term in range(first, len(walk.gram)):
        for at in range(0, width, WIDTH):
            row = load(walk.gram, term * width + at)
            for earlier in range(len(walk.members) - 2):
                row = row - spread(walk.rows[earlier, term]) * load(walk.rows, earlier * width + at)
            store(walk.reduced, term * width + at, row)


@inlined
def _may_be_lower(walk: Walk, term: int, level: float, most_under: float) -> bool:
    """The bound of `_value` at one level θ, for a term as the last member. It spares nearly all models the rest."""
    last, width = len(walk.members) - 1, len(walk.scratch)
    before = max(last - 1, 0) * width
    weight = spread(walk.rows[np.uint64(last - 1), np.uint64(term)] if last else 0.0)
    scale = spread(1.0 / walk.diagonals[np.uint64(last), np.uint64(term)])
    under, zero, theta = spread(0.0), spread(0.0), spread(level)
    for at in range(0, width, WIDTH):
        row = load(walk.reduced, term * width + at) - weight * load(walk.rows, before + at)
        under = under + larger(theta - load(walk.diagonals, last * width + at) + scale * row * row, zero)
    return not total(under) <= most_under


@helper
def _best_last(walk: Walk, first: int, rank: int, lowest: float) -> float:
    """Try each term from `first` on as the last member. Records a model that goes below `lowest`."""
    last = len(walk.members) - 1
    level = _MIDDLE * lowest / (rank - last - 1)
    most_under = rank * level - lowest
    for term in range(first, len(walk.gram)):
        if _may_be_lower(walk, term, level, most_under) and _fit(walk, last, term):
            value = _value(walk, rank, lowest)
            if value < lowest - ZERO:
                lowest = value
                for depth in range(last):
                    walk.worst[depth] = walk.members[depth]
                walk.worst[last] = term
    return lowest


@helper
def draw_model(walk: Walk, draws: Stream) -> None:
    """Put a random full-rank model in `worst`."""
    count = len(walk.gram)
    for depth in range(len(walk.worst)):
        term = below(draws, count)
        for _ in range(count):
            if _fit(walk, depth, term):
                break
            term = (term + 1) % count
        walk.worst[depth] = term


@helper
def descend(walk: Walk, rank: int, enough: float, scans: int) -> float:
    """Swap members of `worst` while that lowers its value, until it is below `enough` or `scans` are spent."""
    size = len(walk.members)
    lowest, unchanged = value_of(walk, walk.worst, rank, np.inf), 0
    while unchanged < size and lowest >= enough and lowest < np.inf and scans > 0:
        oldest = walk.worst[0]
        for depth in range(size - 1):
            walk.members[depth] = walk.worst[depth] = walk.worst[depth + 1]
            if not _fit(walk, depth, walk.members[depth]):
                return lowest
        walk.worst[size - 1] = oldest
        _reduce(walk, 0)
        value = _best_last(walk, 0, rank, lowest)
        unchanged = 1 if value < lowest else unchanged + 1
        lowest, scans = value, scans - 1
    return lowest


@helper
def visit_all(walk: Walk, rank: int, lowest: float, enough: float, control: Ints) -> float:
    """The least of `lowest` and every model's value. Returns early with the first below `enough`."""
    members, count, last = walk.members, len(walk.gram), len(walk.members) - 1
    if last <= 1:
        _reduce(walk, 0)
    if last == 0:
        return _best_last(walk, 0, rank, lowest)
    depth, turn, models = 0, 0, 0
    members[0] = -1
    while depth >= 0 and lowest >= enough:
        members[depth] += 1
        if members[depth] >= count - (last - depth):
            control[DONE] = models
            depth = -1 if stopped(control) else depth - 1
            continue
        if depth == min(1, last - 1):
            turn += 1
            if turn % control[WORKERS] != control[WORKER]:
                continue
        if depth == last - 1:
            if _fit_from(walk, walk.reduced, depth, depth, members[depth]):
                models += count - 1 - members[depth]
                lowest = _best_last(walk, members[depth] + 1, rank, lowest)
        elif _fit(walk, depth, members[depth]):
            depth += 1
            members[depth] = members[depth - 1]
            if depth == last - 1:
                _reduce(walk, members[depth] + 1)
    return lowest


@kernel
def lowest_of_all(walk: Walk, rank: int, lowest: float, enough: float, control: Ints) -> float:
    begin(walk)
    return visit_all(walk, rank, lowest, enough, control)


@kernel
def lowest_sampled(walk: Walk, rank: int, enough: float, starts: int, scans: int, draws: Stream) -> float:
    """Descend from `starts` random models."""
    begin(walk)
    lowest = np.inf
    for _ in range(starts):
        draw_model(walk, draws)
        lowest = min(lowest, descend(walk, rank, enough, scans))
        if lowest < enough:
            break
    return lowest
