"""Every subset of one size, at well under a nanosecond each. The search for wide problems.

With G the candidates' Gram matrix, b their products with the response and R the response's sum of squares,
a subset S leaves an RSS of T or less exactly when M = G − bb'/(R − T) is not positive definite on S.
So the walk is a Cholesky decomposition of M, shared between subsets with a common start, and the last
two members take one vectorised comparison. M's diagonal is lowered by more than rounding can add, so that
collinearity may raise a false alarm but cannot hide a subset. `offer` settles each alarm by QR.
"""

from typing import NamedTuple

import numpy as np

from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import allocating_kernel, helper
from screendoe.runtime.lanes import WIDTH, larger, load, nonnegative, padded, spread, store
from screendoe.runtime.threads import DONE, WORKER, WORKERS, stopped
from screendoe.runtime.vectors import dot
from screendoe.subsets.problem import Problem
from screendoe.subsets.shortlist import Shortlist, explainable_limit, factorise, offer

_ROUNDING_ALLOWANCE = 1e-12


class _Levels(NamedTuple):
    """M after each pivot of the path. Candidates are shifted right so that they end on a whole vector."""

    upper: Floats  # (levels, width, width); NaN on and below the diagonal, which raises no alarm
    diagonal: Floats  # (levels + 1, width), cut off at zero
    ratios: Floats  # the latest pivot's row over its diagonal
    gram: Floats  # G, with b as a last row
    shift: int


@allocating_kernel
def walk_sizes(problem: Problem, shortlist: Shortlist, first: int, last: int, control: Ints) -> None:
    """Offer every subset with `first` to `last` members that could enter the shortlist, in dictionary order."""
    count = len(problem.vectors) - 1
    width = padded(count)
    gram = np.empty((count + 1, count + 1))
    for a in range(count + 1):
        for b in range(min(a, count - 1) + 1):
            gram[a, b] = dot(problem.vectors, a, problem.vectors, b)
    gram[count, count] = dot(problem.vectors, count, problem.vectors, count)
    depth = max(last - 2, 1)
    levels = _Levels(
        np.empty((depth, width, width)), np.zeros((depth + 1, width)), np.zeros(width), gram, width - count
    )
    for size in range(first, last + 1):
        if explainable_limit(problem, shortlist, size) < 0:
            continue
        if size > 2:
            _walk(problem, shortlist, levels, size, control)
        elif control[WORKER] == 0:
            _offer_small(problem, shortlist, levels, size)


@helper
def _offer_small(problem: Problem, shortlist: Shortlist, levels: _Levels, size: int) -> None:
    """Sizes 0, 1 and 2, which have no pivot to share."""
    count, shift, diagonal = len(problem.vectors) - 1, levels.shift, levels.diagonal[0]
    if size == 0:
        offer(problem, shortlist, size)
        return
    _fill(levels, explainable_limit(problem, shortlist, size))
    for a in range(count):
        shortlist.path[0] = a
        if size == 1 and diagonal[a + shift] <= 0:
            offer(problem, shortlist, size)
        for b in range(a + 1, count if size == 2 else 0):
            cross = levels.upper[0, a + shift, b + shift]
            if cross * cross >= diagonal[a + shift] * diagonal[b + shift]:
                shortlist.path[1] = b
                offer(problem, shortlist, size)


@helper
def _walk(problem: Problem, shortlist: Shortlist, levels: _Levels, size: int, control: Ints) -> None:
    path, shift, count = shortlist.path, levels.shift, len(problem.vectors) - 1
    bottom = size - 3
    shared_out_at = min(2, bottom)
    limit = explainable_limit(problem, shortlist, size)
    _fill(levels, limit)
    depth, turn, subsets = 0, 0, 0
    path[0] = -1
    while depth >= 0:
        path[depth] += 1
        if path[depth] > count - (size - depth):
            depth -= 1
            continue
        if depth == shared_out_at:
            turn += 1
            if turn % control[WORKERS] != control[WORKER]:
                continue
        pivot = path[depth] + shift
        if levels.diagonal[depth, pivot] <= 0 and not factorise(problem, shortlist, depth + 1):
            continue
        if depth < bottom:
            control[DONE] = subsets
            if stopped(control):
                return
            _eliminate(levels, depth, pivot)
            depth += 1
            path[depth] = path[depth - 1]
            continue
        left = count - 1 - path[depth]
        subsets += left * (left - 1) // 2
        _eliminate_diagonal(levels, depth, pivot)
        if not _any_alarm(levels, depth, pivot):
            continue
        _offer_alarms(problem, shortlist, levels, size)
        tighter = explainable_limit(problem, shortlist, size)
        if tighter < 0 or stopped(control):
            return
        if tighter < limit:
            limit = tighter
            _fill(levels, limit)
            for level in range(bottom):
                _eliminate(levels, level, path[level] + shift)


@helper
def _fill(levels: _Levels, limit: float) -> None:
    gram, shift, count = levels.gram, levels.shift, len(levels.gram) - 1
    needed = gram[count, count] - limit
    weight = 1.0 / needed if needed > 0 else 0.0
    for a in range(count):
        scaled = weight * gram[count, a]
        own = gram[a, a] - scaled * gram[count, a] - _ROUNDING_ALLOWANCE
        levels.diagonal[0, a + shift] = own if needed > 0 and own > 0 else 0.0
        for at in range(a + shift + 1):
            levels.upper[0, a + shift, at] = np.nan
        for b in range(a + 1, count):
            levels.upper[0, a + shift, b + shift] = gram[b, a] - scaled * gram[count, b]


@helper
def _eliminate_diagonal(levels: _Levels, depth: int, pivot: int) -> None:
    """After a pivot of zero the whole diagonal is zero, so that every longer subset raises an alarm."""
    width = len(levels.ratios)
    own = levels.diagonal[depth, pivot]
    inverse, alive = (spread(1.0 / own), spread(1.0)) if own > 0 else (spread(0.0), spread(0.0))
    for at in range((pivot + 1) & -WIDTH, width, WIDTH):
        row = load(levels.upper, (depth * width + pivot) * width + at)
        ratios = row * inverse
        store(levels.ratios, at, ratios)
        left = alive * load(levels.diagonal, depth * width + at) - ratios * row
        store(levels.diagonal, (depth + 1) * width + at, larger(left, spread(0.0)))


@helper
def _eliminate(levels: _Levels, depth: int, pivot: int) -> None:
    _eliminate_diagonal(levels, depth, pivot)
    upper, width = levels.upper, len(levels.ratios)
    for at in range((pivot + 1) & -WIDTH, width, WIDTH):
        row = load(upper, (depth * width + pivot) * width + at)
        for a in range(np.uint64(pivot + 1), np.uint64(at + WIDTH)):
            here = (depth * width + np.int64(a)) * width + at
            store(upper, here + width * width, load(upper, here) - spread(levels.ratios[a]) * row)


@helper
def _any_alarm(levels: _Levels, depth: int, pivot: int) -> bool:
    """Whether any 2 × 2 minor after the pivot is zero or less."""
    upper, width = levels.upper, len(levels.ratios)
    diagonal = levels.diagonal[depth + 1]
    worst = spread(-1.0)
    for at in range((pivot + 2) & -WIDTH, width, WIDTH):
        row, own = load(upper, (depth * width + pivot) * width + at), load(diagonal, at)
        for a in range(np.uint64(pivot + 1), np.uint64(at + WIDTH - 1)):
            cross = load(upper, (depth * width + np.int64(a)) * width + at) - spread(levels.ratios[a]) * row
            worst = larger(cross * cross - spread(diagonal[a]) * own, worst)
    return nonnegative(worst) != 0


@helper
def _offer_alarms(problem: Problem, shortlist: Shortlist, levels: _Levels, size: int) -> None:
    depth, shift, width = size - 3, levels.shift, len(levels.ratios)
    pivot = shortlist.path[depth] + shift
    upper, diagonal = levels.upper[depth], levels.diagonal[depth + 1]
    for a in range(pivot + 1, width - 1):
        shortlist.path[size - 2] = a - shift
        for at in range((a + 1) & -WIDTH, width, WIDTH):
            cross = load(upper, a * width + at) - spread(levels.ratios[a]) * load(upper, pivot * width + at)
            alarms = nonnegative(cross * cross - spread(diagonal[a]) * load(diagonal, at))
            b = at
            while alarms:
                if alarms & 1:
                    shortlist.path[size - 1] = b - shift
                    offer(problem, shortlist, size)
                alarms >>= 1
                b += 1
