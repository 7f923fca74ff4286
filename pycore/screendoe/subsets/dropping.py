"""Branch and bound by dropping columns. The search for tall problems.

A node is a set of included columns and the triangular factor of the free ones and the response, adjusted
for them. Its j-th child includes the first j free columns and drops the next, which visits each subset once
(Gatu and Kontoghiorghes, 2006). No subset of a node fits better than all its columns together. Only
rotations are used, so the bound also holds for dependent columns, where it is merely weaker.
"""

from typing import NamedTuple

import numpy as np

from screendoe.linalg import RANK_TOLERANCE, Floats, Ints, compressed
from screendoe.runtime.compiler import helper, thorough_kernel
from screendoe.runtime.threads import BUDGET, DONE, STOP, WORKER, WORKERS, stopped
from screendoe.subsets.problem import Problem
from screendoe.subsets.shortlist import Shortlist, explainable_limit, offer

# The stack takes the cube of this in doubles, of which a third is ever touched.
MAX_CANDIDATES = 256
_WELL_CONDITIONED = 1e-4
SHARED_OUT_AT = 3


class Root(NamedTuple):
    triangle: Floats  # of the candidates in `order`, then the response
    order: Ints
    weights: Floats  # dropping any set of candidates costs at least the sum of weight × coefficient²


def root_node(problem: Problem, order: list[int]) -> Root:
    """`order` should put the most useful candidates first."""
    count = len(order)
    triangle = np.zeros((count + 1, count + 1))
    factor = compressed(problem.vectors[[*order, count]].T)
    triangle[: len(factor)] = factor
    weights = np.zeros(count)
    if np.linalg.svd(triangle[:count, :count], compute_uv=False)[-1] > _WELL_CONDITIONED:
        # Dropping D costs β_D' (V_DD)⁻¹ β_D, and V only shrinks as columns go.
        inverse = np.linalg.inv(triangle[:count, :count])
        errors = np.linalg.norm(inverse, axis=1)
        weights[order] = (1 - 1e-6) / (np.linalg.norm(inverse / errors[:, None], 2) * errors) ** 2
    return Root(triangle, np.array(order, dtype=np.int64), weights)


@thorough_kernel
def drop_columns(problem: Problem, shortlist: Shortlist, root: Root, smallest: int, control: Ints) -> None:
    """Offer every subset of `smallest` or more members that could enter the shortlist.

    Sets ``control[STOP]`` on running past ``control[BUDGET]`` nodes.
    """
    count, largest = len(root.order), len(problem.offset) - 1
    triangles = np.empty((count + 1, count + 1, count + 1))
    orders = np.empty((count + 1, count), np.int64)  # the included columns, then the free ones
    included, child = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    costs, scratch = np.empty((count + 1, count)), np.empty((2, count + 1))
    for row in range(count + 1):
        for column in range(count + 1):
            triangles[0, row, column] = root.triangle[row, column]
    for column in range(count):
        orders[0, column] = root.order[column]
    slack = 1e-10 * (problem.floor + _tail(root.triangle, 0, count))

    depth, fresh = 0, True
    while depth >= 0:
        triangle, order, fixed = triangles[depth], orders[depth], included[depth]
        free = count - depth - fixed
        if fresh:
            fresh = False
            control[DONE] += 1
            if control[DONE] > control[BUDGET] or stopped(control):
                control[STOP] = 1
                return
            if not _promising(problem, shortlist, triangle, order[fixed:], root.weights, free, fixed, slack, scratch):
                depth -= 1
                continue
            _sort_by_cost(triangle, order[fixed:], free, costs[depth], scratch[0])
            usable = 0
            while usable < min(free, largest - fixed) and abs(triangle[usable, usable]) > RANK_TOLERANCE:
                usable += 1
                size = fixed + usable
                wanted = size >= smallest and (depth >= SHARED_OUT_AT or control[WORKER] == 0)
                if wanted and _tail(triangle, usable, free) <= explainable_limit(problem, shortlist, size) + slack:
                    for member in range(size):
                        shortlist.path[member] = order[member]
                    offer(problem, shortlist, size)
            child[depth] = min(usable + 1, free - 1, largest - fixed)

        child[depth] -= 1
        j = child[depth]
        if j < 0:
            depth -= 1
            continue
        if depth + 1 == SHARED_OUT_AT and (turn_of(child, depth) % control[WORKERS]) != control[WORKER]:
            continue
        limit = -np.inf
        for size in range(max(fixed + j + 1, smallest), min(fixed + free - 1, largest) + 1):
            limit = max(limit, explainable_limit(problem, shortlist, size))
        if _tail(triangle, free, free) + costs[depth, j] > limit + slack:
            continue
        _drop(triangle, free, j, triangles[depth + 1])
        for place in range(fixed + free - 1):
            orders[depth + 1, place] = order[place + (place >= fixed + j)]
        included[depth + 1] = fixed + j
        depth += 1
        fresh = True


@helper
def turn_of(child: Ints, depth: int) -> int:
    """Depends only on the place in the tree, since workers with different bars prune differently."""
    turn = 0
    for level in range(depth + 1):
        turn += child[level]
    return turn


@helper
def _tail(triangle: Floats, taken: int, free: int) -> float:
    """The RSS above the floor with the first `taken` free columns."""
    rss = 0.0
    for row in range(taken, free + 1):
        rss += triangle[row, free] * triangle[row, free]
    return rss


@helper
def _promising(
    problem: Problem,
    shortlist: Shortlist,
    triangle: Floats,
    order: Ints,
    weights: Floats,
    free: int,
    fixed: int,
    slack: float,
    scratch: Floats,
) -> bool:
    """Whether the node could reach the bar at some size, if the cheapest columns were the ones dropped."""
    coefficients, ascending = scratch[0], scratch[1]
    for row in range(free - 1, -1, -1):
        cost = 0.0
        if weights[order[row]] > 0:
            value = triangle[row, free]
            for column in range(row + 1, free):
                value -= triangle[row, column] * coefficients[column]
            coefficients[row] = value / triangle[row, row]
            cost = weights[order[row]] * coefficients[row] * coefficients[row]
        place = free - 1 - row
        while place > 0 and ascending[place - 1] > cost:
            ascending[place] = ascending[place - 1]
            place -= 1
        ascending[place] = cost
    rss = _tail(triangle, free, free)
    for dropped in range(free):
        size = fixed + free - dropped
        if size < len(problem.offset) and rss <= explainable_limit(problem, shortlist, size) + slack:
            return True
        rss += ascending[dropped]
    return False


@helper
def _sort_by_cost(triangle: Floats, order: Ints, free: int, costs: Floats, inverse_row: Floats) -> None:
    """Put first the free columns that cost most to drop, so that the largest branches are cut.

    Where the triangle is ill-conditioned the order stays and the costs are zero, which is a safe bound.
    """
    trusted = True
    for j in range(free):
        for column in range(j, free):
            inverse_row[column] = column == j
        coefficient, variance = 0.0, 0.0
        for row in range(j, free):
            entry = inverse_row[row] / triangle[row, row]
            coefficient += entry * triangle[row, free]
            variance += entry * entry
            for column in range(np.uint64(row + 1), np.uint64(free)):
                inverse_row[column] -= entry * triangle[row, column]
        costs[j] = (1 - 1e-6) * coefficient * coefficient / variance
        if not variance * _WELL_CONDITIONED * _WELL_CONDITIONED < 1:
            trusted = False
            break
    for j in range(free):
        if not trusted:
            costs[j] = 0.0
        while j > 0 and costs[j] > costs[j - 1]:
            costs[j], costs[j - 1] = costs[j - 1], costs[j]
            order[j], order[j - 1] = order[j - 1], order[j]
            triangle[j, j - 1] = 0.0
            for row in range(j + 1):
                triangle[row, j], triangle[row, j - 1] = triangle[row, j - 1], triangle[row, j]
            _rotate(triangle, j - 1, free)
            j -= 1


@helper
def _drop(triangle: Floats, free: int, j: int, result: Floats) -> None:
    """The triangle of the columns after the j-th, adjusted for those before it."""
    left = free - j - 1
    for row in range(left + 2):
        for column in range(max(row - 1, 0), left + 1):
            result[row, column] = triangle[row + j, column + j + 1]
    for row in range(left + 1):
        _rotate(result, row, left)


@helper
def _rotate(triangle: Floats, row: int, last: int) -> None:
    """A Givens rotation that clears the entry below the diagonal at `row`."""
    top, below = triangle[row], triangle[row + 1]
    length = np.sqrt(top[row] * top[row] + below[row] * below[row])
    if length > 0:
        cosine, sine = top[row] / length, below[row] / length
        for column in range(np.uint64(row), np.uint64(last + 1)):
            a, b = top[column], below[column]
            top[column], below[column] = cosine * a + sine * b, cosine * b - sine * a
