"""The default search: constructions, annealing on ECI, the paper's exchange, then annealing on rLOF itself."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe.construction.annealing.chains import AnnealingChain, move_cost, rlof_objective, run_chain
from screendoe.construction.annealing.kernel import Objective, Schedule
from screendoe.construction.annealing.layouts import lay_out, shapes
from screendoe.construction.annealing.starting_designs import constructed_designs
from screendoe.construction.named.definitive import largest_adsd
from screendoe.construction.pool import Pool
from screendoe.construction.spec import DesignSpec
from screendoe.runtime.workers import each_result

# Effort is counted in the units of `move_cost`, never by the clock, so that a seed repeats.
_ECI_WORK, _RLOF_WORK, _TASK_WORK = 1e11, 4e11, 1e10
# Each round of a race: its number of chains, and the temperatures at its start and end.
_ECI_ROUNDS = ((24, 0.03, 0.002), (12, 0.03, 0.002), (4, 0.015, 0.001))
_RLOF_ROUNDS = ((16, 0.10, 0.02), (8, 0.07, 0.015), (4, 0.05, 0.01), (2, 0.03, 0.005))
_FRONT_POINTS = 6
_ECI_MOVES, _RLOF_MOVES = 200, 100  # times the square of the size, unless that is too much work


def add_the_adsd(pool: Pool) -> None:
    """It competes as `dsd` builds it, so that it can never lie beyond the front."""
    spec = pool.spec
    adsd = None if spec.plots else largest_adsd(spec.region.factors, spec.runs, spec.block_count)
    if adsd and len(adsd.coded) == spec.runs and not len(spec.done) and spec.region.allows(adsd.coded).all():
        coded = adsd.coded[np.argsort(adsd.strata.blocks, kind="stable")]
        if spec.model(coded).estimable:
            pool.add(coded[None])


def anneal_on_eci(pool: Pool, objective: Objective, effort: float) -> list[AnnealingChain]:
    """Fill the pool with designs of low ECI. Returns the best chain of each layout, best first."""
    spec, chains = pool.spec, []
    for shape in shapes(spec):
        layout = lay_out(spec, shape)
        starts = constructed_designs(spec, shape, layout)
        if starts:
            pool.add(np.array(starts))
        chains += [AnnealingChain(layout, objective, 0, start) for start in [None, *starts[:1], *starts[1:][-1:]]]
    moves = effort * min(_size(spec) ** 2 * _ECI_MOVES, _ECI_WORK / move_cost(spec))
    leaders: dict[int, AnnealingChain] = {}
    for chain in _race(pool, chains, _ECI_ROUNDS, moves, "Annealing on ECI"):
        leaders.setdefault(id(chain.layout), chain)
    return [chain for chain in leaders.values() if chain.best is not None]


def anneal_on_rlof(pool: Pool, leaders: list[AnnealingChain], base: Objective, size: int, effort: float) -> None:
    """Add designs with the highest rLOF under the ECI limit, and under tighter ones to fill in the front."""
    spec = pool.spec
    hopeful = [chain for chain in leaders if chain.energy <= math.log(spec.max_eci) + 1e-9] or leaders[:2]
    if not hopeful or not 0 < size < len(spec.pairs):
        return
    moves = effort * min(_size(spec) ** 2 * _RLOF_MOVES, _RLOF_WORK / move_cost(spec, size))
    if max(effort, 1) * _RLOF_WORK / move_cost(spec, size) < 50 * len(hopeful[0].layout.cells):
        return  # A chain could not visit each setting once, so the constructions would stand anyway.
    objective = rlof_objective(spec, base, spec.max_eci, size)
    chains = [AnnealingChain(chain.layout, objective, size, chain.best) for chain in hopeful]
    _race(pool, chains, _RLOF_ROUNDS, moves, "Annealing on rLOF")

    limits = np.geomspace(math.exp(leaders[0].energy), spec.max_eci, _FRONT_POINTS + 2)[1:-1]
    tighter = [
        AnnealingChain(chain.layout, rlof_objective(spec, base, limit, size), size, chain.best)
        for limit in limits[limits < spec.max_eci]
        for chain in [chain for chain in leaders if chain.energy <= math.log(limit)][:3]
    ]
    _race(pool, tighter, [(len(tighter), 0.07, 0.01)], moves / 3, "Filling in the front")


def rough_seconds(spec: DesignSpec) -> float:
    """What both races take on two cores, from their arithmetic and not from the clock."""
    on_eci = min(_size(spec) ** 2 * _ECI_MOVES * move_cost(spec), _ECI_WORK)
    return (on_eci + min(_size(spec) ** 2 * _RLOF_MOVES * move_cost(spec, default_size(spec)), _RLOF_WORK)) / 1e10


def default_size(spec: DesignSpec) -> int:
    """Half the highest second-order rank that a foldover with error df can have in these runs."""
    blocks = spec.block_count
    in_foldover = (spec.runs - spec.pure_error) // 2 - (blocks - 1) // 2
    with_error = spec.spare_runs - max(spec.pure_error + spec.lack_of_fit, 1)
    return min(len(spec.pairs), in_foldover, with_error) // 2


def _size(spec: DesignSpec) -> float:
    """The settings in half a design. Past about 100, more moves add little."""
    return min(max((spec.runs - len(spec.done)) * len(spec.region.factors) / 2, 20), 100)


def _race(
    pool: Pool, chains: list[AnnealingChain], rounds: Sequence[tuple[int, float, float]], moves: float, name: str
) -> list[AnnealingChain]:
    """Share the moves equally between rounds, each for the best chains of the last. Returns all, best first."""
    if not chains:
        return []
    spec = pool.spec
    retired: list[AnnealingChain] = []
    for number, (count, hot, cold) in enumerate(rounds):
        if number:
            chains, retired = chains[:count], retired + chains[count:]
        else:
            chains = [chains[place % len(chains)] for place in range(max(count, len(chains)))]
        each = moves / len(rounds) / len(chains)
        legs = math.ceil(each * move_cost(spec, chains[0].size) / _TASK_WORK)
        schedule = Schedule(max(int(each / legs), 2), hot, cold)
        for leg in range(legs):
            key = (len(name), number, leg)
            tasks = [(spec, chain, schedule, (*key, place)) for place, chain in enumerate(chains)]
            label = f"{name}, round {number + 1} of {len(rounds)}"
            for place, chain in enumerate(each_result(run_chain, tasks, name=label, jobs=spec.jobs)):
                chains[place] = replace(chain, layout=chains[place].layout)  # A cluster sends back a copy.
                if chain.best is not None:
                    pool.add(chain.best[None])
        chains.sort(key=lambda chain: round(chain.energy, 7))
    return sorted(chains + retired, key=lambda chain: round(chain.energy, 7))
