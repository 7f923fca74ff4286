"""The exchange of one run's settings at a time, under a weighted trace of (X′X)⁻¹ or the determinant of X′X.

With V = (X′X + prior)⁻¹, weights W and G = VWV, a run whose row goes from a to b multiplies the determinant by
Δ = (1 + b′Vb)(1 − a′Va) + (a′Vb)², and lowers tr VW by ((1 − a′Va) b′Gb + 2 a′Vb a′Gb − (1 + b′Vb) a′Ga) / Δ.
A move changes few of a row's entries, so only those are summed over.
"""

from typing import NamedTuple

import numpy as np

from screendoe.experiment.ruled import SLACK
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, inlined, kernel
from screendoe.runtime.draws import Stream, below
from screendoe.runtime.vectors import add, assign, cross_product, dot

_LEAST_GAIN = 1e-5  # as a share of the criterion
_MOST_SWEEPS, _MOST_MOVES = 40, 8
_MOST_KICKED = 3  # runs

# The rows of `Work.vectors`.
_ROW, _BY_INVERSE, _BY_SPREAD, _CHANGE = range(4)


class Lattice(NamedTuple):
    """A *setting* of a factor is a row of the first two tables. Those of one factor follow each other in order."""

    columns: Floats  # what each setting puts in its factor's main columns
    loads: Floats  # what it adds to each rule
    bounds: Floats  # the most that each rule's loads may sum to
    first_settings: Ints  # of each factor, and last their number
    first_columns: Ints  # likewise
    products: Ints  # for each column of X, three main columns to multiply. The last of `Work.mains` stands for 1.
    pool: Ints  # allowed runs, to start from


class Moves(NamedTuple):
    """A move takes some steps in one direction, which changes one factor or two."""

    directions: Ints  # a factor and its change in each step, and then another and its change
    is_smooth: Ints  # for each, whether more steps are worth trying only as long as they gain more
    steps: Ints  # for each direction, the numbers of steps to try, ending with a 0
    touched: Ints  # for each direction, the columns of X that it changes, ending with a −1


class Aim(NamedTuple):
    weights: Floats  # W
    prior: Floats  # added to X′X
    is_determinant: bool
    roots: Floats  # for each run, the root of the number of times that it is made
    fixed: int  # the first columns of X, which are the blocks'
    settled: int  # the first runs, which do not move


class Work(NamedTuple):
    settings: Ints  # (runs, factors)
    rows: Floats  # X
    inverse: Floats  # V
    spread: Floats  # G
    scratch: Floats
    vectors: Floats
    mains: Floats
    spent: Floats  # one number: roughly the multiplications so far


@kernel
def search(lattice: Lattice, moves: Moves, aim: Aim, work: Work, best: Ints, budget: float, stream: Stream) -> float:
    """Descend from the design in `best`, and until the budget is spent, from there with a few runs moved at random.

    Leaves the best design in `best`, and returns the logarithm of its criterion, which is to be low.
    """
    runs, lowest = len(best), np.inf
    while lowest == np.inf or work.spent[0] < budget:
        _copy(work.settings, best)
        last = runs - 1
        for _ in range(1 + below(stream, _MOST_KICKED) if lowest < np.inf else 0):
            last, place = aim.settled + below(stream, runs - aim.settled), below(stream, len(lattice.pool))
            for j in range(best.shape[1]):
                work.settings[last, j] = lattice.pool[place, j]
        value = _descend(lattice, moves, aim, work, last + 1)
        if lowest == np.inf and not value < lowest:  # Rounding has ruined it.
            break
        if value < lowest + _LEAST_GAIN / 10:  # An equal design is taken too, to cross plateaus.
            lowest = value
            _copy(best, work.settings)
    return lowest


@helper
def _copy(target: Ints, source: Ints) -> None:
    for run in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[run, j] = source[run, j]


@helper
def _descend(lattice: Lattice, moves: Moves, aim: Aim, work: Work, first: int) -> float:
    """Visit the runs in turn from the `first`, until none can be improved."""
    runs, idle = len(work.rows), 0
    for run in range(runs):
        _load_mains(lattice, work, run)
        _fill_row(lattice, aim, work, run)
    value = refresh(aim, work)
    for visit in range(_MOST_SWEEPS * runs):
        run, scale = (first + visit) % runs, 1.0 if aim.is_determinant else np.exp(value)
        idle += 1
        for _ in range(_MOST_MOVES if run >= aim.settled else 0):
            direction, steps = _best_move(lattice, moves, aim, work, run, _LEAST_GAIN * scale)
            if not steps:
                break
            _make_move(lattice, moves, aim, work, run, direction, steps)
            idle = 1
        if idle >= runs or visit % runs == runs - 1:  # Starting afresh clears rounding errors.
            value = refresh(aim, work)
        if idle >= runs:
            break
    return value


@helper
def refresh(aim: Aim, work: Work) -> float:
    """Work V and G out from the rows. Returns log tr VW, or else log det V for each column."""
    inverse, count, log_det = work.inverse, len(work.inverse), 0.0
    work.spent[0] += count * count * (len(work.rows) + 3 * count) / 4
    cross_product(work.rows, work.rows, inverse)
    for row in range(count):
        add(inverse, row, 1.0, aim.prior, row)
    for pivot in range(count):  # Gauss-Jordan in place. The extra `own` makes each step clear its own column.
        own = inverse[pivot, pivot]
        log_det += np.log(own)
        inverse[pivot, pivot] = 1.0 + own
        assign(inverse, pivot, 1.0 / own, inverse, pivot)
        for row in range(count):
            if row != pivot:
                add(inverse, row, -inverse[row, pivot], inverse, pivot)
        inverse[pivot, pivot] = 1.0 / own
    if aim.is_determinant:
        return -log_det / count
    cross_product(aim.weights, inverse, work.scratch)
    cross_product(inverse, work.scratch, work.spread)
    trace = 0.0
    for row in range(count):
        trace += work.scratch[row, row]
    return np.log(trace)


@inlined
def _put(lattice: Lattice, mains: Floats, j: int, setting: int) -> None:
    start = lattice.first_columns[j]
    for column in range(lattice.first_columns[j + 1] - start):
        mains[start + column] = lattice.columns[setting, column]


@helper
def _load_mains(lattice: Lattice, work: Work, run: int) -> None:
    for j in range(work.settings.shape[1]):
        _put(lattice, work.mains, j, work.settings[run, j])


@inlined
def _entry(lattice: Lattice, mains: Floats, column: int) -> float:
    return mains[lattice.products[column, 0]] * mains[lattice.products[column, 1]] * mains[lattice.products[column, 2]]


@helper
def _fill_row(lattice: Lattice, aim: Aim, work: Work, run: int) -> None:
    for column in range(aim.fixed, len(lattice.products)):
        work.rows[run, column] = aim.roots[run] * _entry(lattice, work.mains, column)


@helper
def _multiply(aim: Aim, work: Work, source: Floats, row: int) -> None:
    """V and G times a row, into the vectors."""
    work.spent[0] += work.inverse.size
    for column in range(len(work.inverse)):
        work.vectors[_BY_INVERSE, column] = dot(work.inverse, column, source, row)
        if not aim.is_determinant:
            work.vectors[_BY_SPREAD, column] = dot(work.spread, column, source, row)


@inlined
def _is_allowed(lattice: Lattice, moves: Moves, work: Work, run: int, direction: int, steps: int) -> bool:
    way = moves.directions[direction]
    for rule in range(len(lattice.bounds)):
        load = 0.0
        for j in range(work.settings.shape[1]):
            change = (j == way[0]) * way[1] + (j == way[2]) * way[3]
            load += lattice.loads[work.settings[run, j] + steps * change, rule]
        if load > lattice.bounds[rule] + SLACK:
            return False
    return True


@inlined
def _steps_within_ranges(lattice: Lattice, moves: Moves, work: Work, run: int, direction: int) -> int:
    most = 1 << 40
    for which in (0, 2):
        j, change = moves.directions[direction, which], moves.directions[direction, which + 1]
        if change > 0:
            most = min(most, (lattice.first_settings[j + 1] - 1 - work.settings[run, j]) // change)
        elif change < 0:
            most = min(most, (work.settings[run, j] - lattice.first_settings[j]) // -change)
    return most


@helper
def _steps_within_rules(lattice: Lattice, moves: Moves, work: Work, run: int, direction: int, most: int) -> int:
    """Find by bisection how far a move can go, so it stops at a boundary, though perhaps not at the first."""
    if _is_allowed(lattice, moves, work, run, direction, most):
        return most
    inside, outside = 0, most
    while outside - inside > 1:
        middle = (inside + outside) // 2
        if _is_allowed(lattice, moves, work, run, direction, middle):
            inside = middle
        else:
            outside = middle
    return inside


@helper
def _best_move(lattice: Lattice, moves: Moves, aim: Aim, work: Work, run: int, bar: float) -> tuple[int, int]:
    """The direction and the steps that gain most, if that is above the `bar`. Otherwise there are no steps.

    Beside the listed steps, it tries all the way to the boundary, and between two parts also half of that.
    """
    _load_mains(lattice, work, run)
    _multiply(aim, work, work.rows, run)
    leverage, own = dot(work.vectors, _BY_INVERSE, work.rows, run), dot(work.vectors, _BY_SPREAD, work.rows, run)
    best_direction, best_steps = 0, 0
    for direction in range(len(moves.directions)):
        most = _steps_within_ranges(lattice, moves, work, run, direction)
        if not most:
            continue
        edge, way = _steps_within_rules(lattice, moves, work, run, direction, most), moves.directions[direction]
        before = 0.0
        for place in range(-2 if way[1] == -way[3] else -1, moves.steps.shape[1]):
            steps = moves.steps[direction, place] if place >= 0 else edge // -place
            if place >= 0 and not 0 < steps <= most:
                break
            is_tried = not steps or (place >= 0 and steps == edge)
            if is_tried or not _is_allowed(lattice, moves, work, run, direction, steps):
                continue
            _put(lattice, work.mains, way[2], work.settings[run, way[2]] + steps * way[3])
            _put(lattice, work.mains, way[0], work.settings[run, way[0]] + steps * way[1])
            gain = _gain(lattice, aim, work, run, moves.touched[direction], leverage, own)
            if gain > bar:
                bar, best_direction, best_steps = gain * (1 + 1e-9), direction, steps
            if place >= 0 and moves.is_smooth[direction]:
                if gain <= before:
                    break
                before = gain
        _put(lattice, work.mains, way[0], work.settings[run, way[0]])
        _put(lattice, work.mains, way[2], work.settings[run, way[2]])
    return best_direction, best_steps


@helper
def _gain(lattice: Lattice, aim: Aim, work: Work, run: int, touched: Ints, leverage: float, own: float) -> float:
    """The gain from giving a run the row of `work.mains`. `leverage` is a′Va, `own` is a′Ga, and d is b − a."""
    vectors, count = work.vectors, 0
    dva = dga = dvd = dgd = 0.0
    while touched[count] >= 0:
        column = np.uint64(touched[count])
        change = aim.roots[run] * _entry(lattice, work.mains, touched[count]) - work.rows[run, column]
        by_inverse, by_spread = change * work.inverse[column, column] / 2, change * work.spread[column, column] / 2
        if change:
            for earlier in range(count):
                other = np.uint64(touched[earlier])
                by_inverse += vectors[_CHANGE, earlier] * work.inverse[column, other]
                by_spread += vectors[_CHANGE, earlier] * work.spread[column, other]
        dva, dga = dva + change * vectors[_BY_INVERSE, column], dga + change * vectors[_BY_SPREAD, column]
        dvd, dgd = dvd + 2 * change * by_inverse, dgd + 2 * change * by_spread
        vectors[_CHANGE, count] = change
        count += 1
    work.spent[0] += (count + 6) * (count + 6)
    avb, bvb = leverage + dva, leverage + 2 * dva + dvd
    ratio = (1 + bvb) * (1 - leverage) + avb * avb
    if aim.is_determinant or ratio < 1e-6:
        return ratio - 1
    return ((1 - leverage) * (own + 2 * dga + dgd) + 2 * avb * (own + dga) - (1 + bvb) * own) / ratio


@helper
def _make_move(lattice: Lattice, moves: Moves, aim: Aim, work: Work, run: int, direction: int, steps: int) -> None:
    way = moves.directions[direction]
    work.settings[run, way[0]] += steps * way[1]
    work.settings[run, way[2]] += steps * way[3]
    assign(work.vectors, _ROW, 1.0, work.rows, run)
    _load_mains(lattice, work, run)
    _fill_row(lattice, aim, work, run)
    _update(aim, work, work.rows, run, 1.0)
    _update(aim, work, work.vectors, _ROW, -1.0)


@helper
def _update(aim: Aim, work: Work, source: Floats, row: int, sign: float) -> None:
    """V and G, after a row joins X or, with a `sign` of −1, leaves it."""
    _multiply(aim, work, source, row)
    vectors = work.vectors
    scale, own = sign / (1 + sign * dot(vectors, _BY_INVERSE, source, row)), dot(vectors, _BY_SPREAD, source, row)
    for column in range(len(work.inverse)):
        by_inverse = scale * vectors[_BY_INVERSE, column]
        add(work.inverse, column, -by_inverse, vectors, _BY_INVERSE)
        if not aim.is_determinant:
            add(work.spread, column, -by_inverse, vectors, _BY_SPREAD)
            add(work.spread, column, scale * (own * by_inverse - vectors[_BY_SPREAD, column]), vectors, _BY_INVERSE)
