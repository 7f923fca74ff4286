"""Minus the logarithm of rLOF, under a limit on ECI.

rLOF is a minimum over models, so one bad model is enough to reject a proposal. The models that have been worst lately,
the *witnesses*, are tried first. Only a proposal that survives them gets a search for new bad models, and only a
record gets the thorough one.
"""

import math
from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import Freedom, rank_of, shortfall
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.kernel import SHORTFALL_PRICE
from screendoe.construction.engine.search import Objective
from screendoe.construction.engine.trial import BREACHES, Trial
from screendoe.construction.objectives.eci import Eci, eci_cost, log_eci, new_eci
from screendoe.construction.objectives.moments import SINGULAR, Moments, alias_row
from screendoe.criteria.rlof_kernels import Walk, begin, descend, draw_model, new_walk, value_of, visit_all
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, kernel
from screendoe.runtime.draws import Stream, stream
from screendoe.runtime.lanes import WIDTH, load, padded, spread, store
from screendoe.runtime.threads import control_array

FLOOR = 0.05  # It is added to rLOF, which may be 0, before the logarithm is taken.
_ECI_PRICE = 4.0  # for each unit of the logarithm of ECI beyond its limit
_HOPELESS = 0.15  # A proposal whose ECI is so far beyond its limit is not worth the work on its rLOF.
_WITNESSES = 48
_PROBES_OF_A_RECORD = 30
_ENUMERATE_UP_TO = 500_000  # models
_ROUNDING = 1e-7


class Rlof(NamedTuple):
    eci: Eci
    log_max_eci: float
    first_order_count: int
    walk: Walk
    witnesses: Ints  # (count, p2): the latest to reject a proposal first
    enumerates_records: bool
    draws: Stream
    control: Ints


def rlof_objective(grid: SearchGrid, max_eci: float, size: int) -> Objective:
    spec, count = grid.spec, int(grid.is_second_order.sum())
    own = Rlof(
        eci=new_eci(grid, spec.conditions.tau2, is_whole=True),
        log_max_eci=math.log(max_eci + 1e-9),
        first_order_count=spec.first_order_count,
        walk=new_walk(np.zeros((count, padded(count))), size),
        witnesses=np.random.default_rng(spec.seed).integers(count, size=(_WITNESSES, size)),
        enumerates_records=math.comb(count, size) <= _ENUMERATE_UP_TO,
        draws=stream(spec.seed),
        control=control_array(),
    )
    return Objective(weigh_rlof, own, rlof_cost(grid, size))


def rlof_cost(grid: SearchGrid, size: int) -> float:
    return eci_cost(grid) + (grid.first_count + size**2) * (int(grid.is_second_order.sum()) + WIDTH) ** 2


@helper
def _adjust(moments: Moments, fixed: int, gram: Floats) -> None:
    """C = X2′X2 − X2′X1 A. The main effects' rows of A must be up to date."""
    for row in range(fixed):
        alias_row(moments, row)
    first, width = len(moments.inverse), moments.products.shape[1]
    for term in range(len(gram)):
        for at in range(0, gram.shape[1], WIDTH):
            left = load(moments.products, (first + term) * width + first + at)
            for row in range(first):
                left = left - spread(moments.products[first + term, row]) * load(
                    moments.alias, row * width + first + at
                )
            store(gram, term * gram.shape[1] + at, left)
        for padding in range(len(gram), gram.shape[1]):
            gram[term, padding] = 0.0


@helper
def _promote(witnesses: Ints, place: int, model: Ints) -> None:
    """Put `model` first, in place of the witness at `place`."""
    for member in range(len(model)):
        term = model[member]
        for later in range(place, 0, -1):
            witnesses[later, member] = witnesses[later - 1, member]
        witnesses[0, member] = term


@helper
def _descend_from_worst(own: Rlof, rank: int, lowest: float, enough: float) -> float:
    """A model that goes below `lowest` becomes a witness."""
    value = descend(own.walk, rank, enough, 3 * len(own.walk.worst))
    if value < lowest - 1e-9:
        _promote(own.witnesses, len(own.witnesses) - 1, own.walk.worst)
        return value
    return lowest


@helper
def _probe(own: Rlof, rank: int, lowest: float, enough: float, starts: int) -> float:
    for _ in range(starts):
        if lowest < enough:
            break
        draw_model(own.walk, own.draws)
        lowest = _descend_from_worst(own, rank, lowest, enough)
    return lowest


@helper
def _estimate(own: Rlof, rank: int, enough: float) -> float:
    """An upper bound on rLOF, returned as soon as it falls below `enough`."""
    witnesses, lowest, worst = own.witnesses, np.inf, 0
    for place in range(len(witnesses)):
        value = value_of(own.walk, witnesses[place], rank, lowest)
        if value < lowest:
            lowest, worst = value, place
            if lowest < enough:
                break
    _promote(witnesses, worst, witnesses[worst])
    if lowest < enough:
        return lowest
    for member in range(len(own.walk.worst)):
        own.walk.worst[member] = witnesses[0, member]
    return _probe(own, rank, _descend_from_worst(own, rank, lowest, enough), enough, 1)


@helper
def _confirm(own: Rlof, rank: int, estimate: float, needed: float) -> float:
    estimate = _probe(own, rank, estimate, needed, _PROBES_OF_A_RECORD)
    if not own.enumerates_records or estimate < needed:
        return estimate
    value = visit_all(own.walk, rank, estimate, needed, own.control)
    if value < estimate:
        _promote(own.witnesses, len(own.witnesses) - 1, own.walk.worst)
    return value


@kernel
def weigh_rlof(trial: Trial, freedom: Freedom, own: Rlof, bar: float, record: float) -> float:
    eci = log_eci(own.eci, trial, freedom, own.log_max_eci + _HOPELESS if bar < np.inf else np.inf)
    if eci >= SINGULAR:
        return eci
    price = _ECI_PRICE * max(eci - own.log_max_eci, 0.0)
    trial.tally[BREACHES] += price > 0
    short = shortfall(freedom, trial)
    enough = np.exp(price + SHORTFALL_PRICE * short - bar) - FLOOR
    rank = rank_of(freedom.model, trial) - own.first_order_count
    value = 0.0
    if rank > len(own.walk.worst):
        _adjust(own.eci.moments, trial.lattice.fixed, own.walk.gram)
        begin(own.walk)
        value = _estimate(own, rank, max(enough, _ROUNDING))
        needed = np.exp(-record) - FLOOR + _ROUNDING
        if price == 0 and short == 0 and value >= max(enough, needed):
            value = _confirm(own, rank, value, needed)
    return price - np.log(max(value, 0.0) + FLOOR)
