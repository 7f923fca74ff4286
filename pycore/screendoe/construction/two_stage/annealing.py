"""Filling a pool: constructions, annealing on ECI, and then annealing on rLOF itself."""

import math
from dataclasses import replace

import numpy as np

from screendoe.construction.engine.freedom import Needs
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.layouts import layouts
from screendoe.construction.engine.search import Cooling, DesignChain, DesignSearch, best_of_each_layout
from screendoe.construction.engine.shapes import screening_shapes
from screendoe.construction.needs import needs_to_try
from screendoe.construction.objectives.eci import eci_cost
from screendoe.construction.objectives.rlof import rlof_cost, rlof_objective
from screendoe.construction.spec import DesignSpec
from screendoe.construction.starting_designs import with_best_columns
from screendoe.construction.two_stage.pool import Pool

_ECI_ROUNDS = (
    Cooling(chains=24, hot=0.02, cold=0.002),
    Cooling(chains=12, hot=0.015, cold=0.002),
    Cooling(chains=4, hot=0.01, cold=0.001, descends=True),
)
_RLOF_ROUNDS = (
    Cooling(chains=16, hot=0.10, cold=0.02),
    Cooling(chains=8, hot=0.07, cold=0.015),
    Cooling(chains=4, hot=0.05, cold=0.01),
    Cooling(chains=2, hot=0.03, cold=0.005),
)
_FRONT_ROUND = Cooling(chains=2, hot=0.07, cold=0.01)
_FRONT_POINTS = 6
_FRONT_SHARE = 1 / 3  # of the proposals on rLOF, again
# A race makes this many proposals times the square of the design's size, unless that is more than so much work.
_ECI_PROPOSALS, _ECI_WORK = 300, 1e11
_RLOF_PROPOSALS, _RLOF_WORK = 200, 2.6e11
_LEAST_VISITS = 50  # to each cell. With fewer, the constructions would stand anyway.


def _size(spec: DesignSpec) -> float:
    """The cells in half a design. Past about 100, more proposals add little."""
    return min(max((spec.runs - len(spec.done)) * len(spec.region.factors) / 2, 20), 100)


def default_size(spec: DesignSpec) -> int:
    """p2: half the highest second-order rank that a foldover with error df can have in these runs."""
    in_foldover = (spec.runs - spec.pure_error) // 2 - (spec.block_count - 1) // 2
    with_error = spec.spare_runs - max(spec.pure_error + spec.lack_of_fit, 1)
    return min(spec.blank_model.second_order.shape[1], in_foldover, with_error) // 2


def rough_work(spec: DesignSpec) -> float:
    """The multiplications in both races together."""
    grid = SearchGrid(spec)
    on_eci = min(_size(spec) ** 2 * _ECI_PROPOSALS * eci_cost(grid), _ECI_WORK)
    return on_eci + min(_size(spec) ** 2 * _RLOF_PROPOSALS * rlof_cost(grid, default_size(spec)), _RLOF_WORK)


def eci_proposals(pool: Pool) -> float:
    return min(_size(pool.spec) ** 2 * _ECI_PROPOSALS, _ECI_WORK / pool.search.objective.cost)


def anneal_on_eci(pool: Pool, effort: float, *, keep_curvature: bool) -> list[DesignChain]:
    """Fill the pool with designs of low ECI. Returns the best chain of each layout, best first."""
    to_try = needs_to_try(pool.spec)
    for needs in to_try if keep_curvature else to_try[-1:]:
        if leaders := _lower_eci(pool, needs, effort):
            return leaders
    return []


def _lower_eci(pool: Pool, needs: Needs, effort: float) -> list[DesignChain]:
    spec, search = pool.spec, replace(pool.search, needs=needs)
    chains = []
    for start in search.random_starts(layouts(pool.grid, screening_shapes(spec))):
        assert start.design is not None
        built = list(with_best_columns(spec, start.layout, start.design))
        if built:
            pool.add(np.array(built))
        first_and_last = built if len(built) <= 2 else [built[0], built[-1]]
        chains += [start, *(DesignChain(start.layout, design) for design in first_and_last)]
    finished = search.race(chains, _ECI_ROUNDS, effort * eci_proposals(pool), "Annealing on ECI", pool.add)
    return best_of_each_layout(chain for chain in finished if chain.is_sound)


def anneal_on_rlof(pool: Pool, leaders: list[DesignChain], size: int, effort: float) -> None:
    """Add designs with the highest rLOF under the limit on ECI, and under tighter ones to fill in the front."""
    spec = pool.spec
    if not leaders or not 0 < size < pool.grid.is_second_order.sum():
        return
    keeps_curvature = pool.by_eci(keep_curvature=True)[0].keeps_curvature
    needs = needs_to_try(spec)[0 if keeps_curvature else -1]

    def search_under(limit: float) -> DesignSearch:
        return DesignSearch(pool.grid, rlof_objective(pool.grid, limit, size), needs)

    def within(limit: float) -> list[DesignChain]:
        return [chain for chain in leaders if chain.value <= math.log(limit) + 1e-9]

    search = search_under(spec.max_eci)
    affordable = _RLOF_WORK / search.objective.cost
    proposals = effort * min(_size(spec) ** 2 * _RLOF_PROPOSALS, affordable)
    if max(proposals, affordable) < _LEAST_VISITS * spec.cells / 2:
        return
    search.race(within(spec.max_eci) or leaders[:2], _RLOF_ROUNDS, proposals, "Annealing on rLOF", pool.add)
    limits = np.geomspace(math.exp(leaders[0].value), spec.max_eci, _FRONT_POINTS + 2)[1:-1]
    for number, limit in enumerate(limits[limits < spec.max_eci], 1):
        each = proposals * _FRONT_SHARE / _FRONT_POINTS
        search_under(limit).race(within(limit)[:3], [_FRONT_ROUND], each, f"Point {number} of the front", pool.add)
