"""The branch and bound of `dropping`, on the covariance of the coefficients. It is for long searches.

The tree is the same. But dropping a column from a fit costs its coefficient² over its variance, and changes the other
coefficients and variances by one row of the covariance (Furnival and Wilson, 1974). So a node takes time in proportion
to its columns times its depth, and not to their cube. That squares the condition number, so the candidates must be far
from dependent.
"""

from typing import NamedTuple

import numpy as np

from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, thorough_kernel
from screendoe.runtime.lanes import WIDTH, load, spread, store
from screendoe.runtime.threads import BUDGET, DONE, STOP, WORKER, WORKERS, stopped
from screendoe.runtime.vectors import padded_rows
from screendoe.subsets.dropping import SHARED_OUT_AT, Root, turn_of
from screendoe.subsets.problem import Problem
from screendoe.subsets.shortlist import BAR, Shortlist, explainable_limit, offer

_WELL_CONDITIONED = 1e-3  # the least singular value of the candidates, which have unit length
_TRUSTED = 1 - 1e-5  # the share of a cost that is sure in spite of rounding, at that condition
_SLACK = 1e-10  # as a share of the response's sum of squares
# The bound on dropping several columns is worked out only if it reaches this share of the sum of their own costs.
_USEFUL_WEIGHT = 0.2


class FullFit(NamedTuple):
    """The fit of all the candidates, in their own order and padded."""

    covariance: Floats
    coefficients: Floats  # as one row
    order: Ints
    weights: Floats  # as the `Root` has them, or none


class Path(NamedTuple):
    """The nodes from the root to the present one, with a row for each depth."""

    coefficients: Floats
    variances: Floats
    dropped: Floats  # the covariances with the column that the next node drops, over its standard error
    orders: Ints  # the included columns, then the free ones
    costs: Floats  # of dropping each free column, by its place in the order
    rss: Floats  # above the floor


def full_fit(root: Root) -> FullFit | None:
    """None if the candidates are too near to dependent."""
    count = len(root.order)
    triangle = root.triangle[:count, :count]
    if np.linalg.svd(triangle, compute_uv=False)[-1] < _WELL_CONDITIONED:
        return None
    inverse = np.linalg.inv(triangle)[np.argsort(root.order)]
    covariance = inverse @ inverse.T
    coefficients = inverse @ root.triangle[:count, count]
    are_useful = (root.weights * covariance.diagonal()).max() >= _USEFUL_WEIGHT
    weights = root.weights if are_useful else np.empty(0)
    return FullFit(padded_rows(covariance), padded_rows(coefficients[None]), root.order, weights)


@thorough_kernel
def drop_by_covariance(problem: Problem, shortlist: Shortlist, fit: FullFit, smallest: int, control: Ints) -> None:
    """Does what `drop_columns` does."""
    count, width = fit.covariance.shape
    largest = len(problem.offset) - 1
    path = Path(
        np.zeros((count + 1, width)),
        np.zeros((count + 1, width)),
        np.zeros((count + 1, width)),
        np.zeros((count + 1, count), np.int64),
        np.zeros((count + 1, count)),
        np.zeros(count + 1),
    )
    included = np.zeros(count + 1, np.int64)
    child = np.zeros(count + 1, np.int64)
    scratch = np.empty(count)
    limits = np.empty(largest + 2)
    bar = np.nan
    slack = _SLACK * problem.floor
    for axis in range(problem.vectors.shape[1]):
        slack += _SLACK * problem.vectors[count, axis] * problem.vectors[count, axis]
    for column in range(count):
        path.coefficients[0, column] = fit.coefficients[0, column]
        path.variances[0, column] = fit.covariance[column, column]
        path.orders[0, column] = fit.order[column]

    depth = 0
    fresh = True
    while depth >= 0:
        fixed = included[depth]
        free = count - depth - fixed
        if bar != shortlist.state[BAR]:
            bar = shortlist.state[BAR]
            _fill_limits(problem, shortlist, smallest, slack, limits)
        if fresh:
            fresh = False
            control[DONE] += 1
            if control[DONE] > control[BUDGET] or stopped(control):
                control[STOP] = 1
                return
            room = 0  # for more columns, in a subset that fits as well as this node
            while room < min(free, largest - fixed) and path.rss[depth] <= limits[fixed + room + 1]:
                room += 1
            if len(fit.weights) and room:
                room = _room_after_dropping(fit, path, depth, fixed, room, limits, scratch)
            if not room:
                depth -= 1
                continue
            # Workers have bars of their own, and must still agree on the order of the nodes that they all visit.
            _put_costliest_first(path, depth, fixed, free if depth < SHARED_OUT_AT else min(room + 1, free))
            if depth >= SHARED_OUT_AT or control[WORKER] == 0:
                _offer_leaders(problem, shortlist, path, depth, fixed, max(smallest - fixed, 1), room, slack)
            child[depth] = min(room, free - 1)

        child[depth] -= 1
        if child[depth] < 0:
            depth -= 1
            continue
        place = fixed + child[depth]
        if depth + 1 == SHARED_OUT_AT and (turn_of(child, depth) % control[WORKERS]) != control[WORKER]:
            continue
        if path.rss[depth] + path.costs[depth, place] > limits[place + 1]:
            continue
        _drop(fit, path, depth, place)
        included[depth + 1] = place
        depth += 1
        fresh = True


@helper
def _fill_limits(problem: Problem, shortlist: Shortlist, smallest: int, slack: float, limits: Floats) -> None:
    """For each size, the most RSS above the floor that a subset of that size or a larger one may leave."""
    limits[-1] = -np.inf
    for size in range(len(limits) - 2, -1, -1):
        own = explainable_limit(problem, shortlist, size) + slack if size >= smallest else -np.inf
        limits[size] = max(limits[size + 1], own)


@helper
def _put_costliest_first(path: Path, depth: int, fixed: int, wanted: int) -> None:
    """Work out the free columns' costs, and sort as many as are `wanted` to the front."""
    orders = path.orders
    costs = path.costs
    end = orders.shape[1] - depth
    for place in range(fixed, end):
        column = orders[depth, place]
        coefficient = path.coefficients[depth, column]
        costs[depth, place] = _TRUSTED * coefficient * coefficient / path.variances[depth, column]
    for place in range(fixed + 1, end):
        to = min(place, fixed + wanted - 1)
        cost = costs[depth, place]
        if place > to and cost <= costs[depth, to]:
            continue
        column = orders[depth, place]
        costs[depth, place] = costs[depth, to]
        orders[depth, place] = orders[depth, to]
        while to > fixed and costs[depth, to - 1] < cost:
            costs[depth, to] = costs[depth, to - 1]
            orders[depth, to] = orders[depth, to - 1]
            to -= 1
        costs[depth, to] = cost
        orders[depth, to] = column


@helper
def _offer_leaders(
    problem: Problem, shortlist: Shortlist, path: Path, depth: int, fixed: int, fewest: int, most: int, slack: float
) -> None:
    """Offer the included columns with the first few free ones. Each such subset at least drops the next."""
    end = path.orders.shape[1] - depth
    for size in range(fixed + fewest, fixed + most + 1):
        least = path.rss[depth] + (path.costs[depth, size] if size < end else 0.0)
        if least <= explainable_limit(problem, shortlist, size) + slack:
            for member in range(size):
                shortlist.path[member] = path.orders[depth, member]
            offer(problem, shortlist, size)


@helper
def _drop(fit: FullFit, path: Path, depth: int, place: int) -> None:
    """Make the next node, without the column at some place in this one's order."""
    width = fit.covariance.shape[1]
    column = path.orders[depth, place]
    scale = 1 / np.sqrt(path.variances[depth, column])
    shift = spread(path.coefficients[depth, column] * scale)
    here = depth * width
    for at in range(0, width, WIDTH):
        row = load(fit.covariance, column * width + at)
        for earlier in range(depth):
            row = row - spread(path.dropped[earlier, column]) * load(path.dropped, earlier * width + at)
        row = row * spread(scale)
        store(path.dropped, here + at, row)
        store(path.coefficients, here + width + at, load(path.coefficients, here + at) - shift * row)
        store(path.variances, here + width + at, load(path.variances, here + at) - row * row)
    for other in range(path.orders.shape[1] - depth - 1):
        path.orders[depth + 1, other] = path.orders[depth, other + (other >= place)]
    path.rss[depth + 1] = path.rss[depth] + path.costs[depth, place]


@helper
def _room_after_dropping(
    fit: FullFit, path: Path, depth: int, fixed: int, room: int, limits: Floats, dearest: Floats
) -> int:
    """The most free columns, up to `room`, that a subset could keep if all the cheaper ones were dropped."""
    rss = path.rss[depth]
    for place in range(room):
        dearest[place] = 0.0
    for place in range(fixed, path.orders.shape[1] - depth):
        column = path.orders[depth, place]
        coefficient = path.coefficients[depth, column]
        cost = _TRUSTED * fit.weights[column] * coefficient * coefficient
        to = room - 1
        rss += min(cost, dearest[to])
        if cost > dearest[to]:
            while to > 0 and dearest[to - 1] < cost:
                dearest[to] = dearest[to - 1]
                to -= 1
            dearest[to] = cost
    while room and rss > limits[fixed + room]:
        room -= 1
        rss += dearest[room]
    return room
