"""The default search: constructions, annealing on ECI, the paper's exchange, then annealing on rLOF itself."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe.construction.annealing.chains import Chain, move_cost, rlof_goal, run_chain
from screendoe.construction.annealing.kernel import Goal, Schedule
from screendoe.construction.annealing.layouts import lay_out, shapes
from screendoe.construction.annealing.starting_designs import constructed_designs
from screendoe.construction.brief import Brief
from screendoe.construction.named.definitive import largest_adsd
from screendoe.construction.pool import Pool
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
    brief = pool.brief
    adsd = None if brief.plots else largest_adsd(brief.region.factors, brief.runs, brief.block_count)
    if adsd and len(adsd.coded) == brief.runs and not len(brief.done) and brief.region.allows(adsd.coded).all():
        coded = adsd.coded[np.argsort(adsd.blocks, kind="stable")]
        if brief.model(coded).estimable:
            pool.add(coded[None])


def anneal_on_eci(pool: Pool, goal: Goal, effort: float) -> list[Chain]:
    """Fill the pool with designs of low ECI. Returns the best chain of each layout, best first."""
    brief, chains = pool.brief, []
    for shape in shapes(brief):
        layout = lay_out(brief, shape)
        starts = constructed_designs(brief, shape, layout)
        if starts:
            pool.add(np.array(starts))
        chains += [Chain(layout, goal, 0, start) for start in [None, *starts[:1], *starts[1:][-1:]]]
    moves = effort * min(_size(brief) ** 2 * _ECI_MOVES, _ECI_WORK / move_cost(brief))
    leaders: dict[int, Chain] = {}
    for chain in _race(pool, chains, _ECI_ROUNDS, moves, "Annealing on ECI"):
        leaders.setdefault(id(chain.layout), chain)
    return [chain for chain in leaders.values() if chain.best is not None]


def anneal_on_rlof(pool: Pool, leaders: list[Chain], base: Goal, size: int, effort: float) -> None:
    """Add designs with the highest rLOF under the ECI limit, and under tighter ones to fill in the front."""
    brief = pool.brief
    hopeful = [chain for chain in leaders if chain.energy <= math.log(brief.max_eci) + 1e-9] or leaders[:2]
    if not hopeful or not 0 < size < len(brief.pairs):
        return
    moves = effort * min(_size(brief) ** 2 * _RLOF_MOVES, _RLOF_WORK / move_cost(brief, size))
    if max(effort, 1) * _RLOF_WORK / move_cost(brief, size) < 50 * len(hopeful[0].layout.cells):
        return  # A chain could not visit each setting once, so the constructions would stand anyway.
    goal = rlof_goal(brief, base, brief.max_eci, size)
    chains = [Chain(chain.layout, goal, size, chain.best) for chain in hopeful]
    _race(pool, chains, _RLOF_ROUNDS, moves, "Annealing on rLOF")

    limits = np.geomspace(math.exp(leaders[0].energy), brief.max_eci, _FRONT_POINTS + 2)[1:-1]
    tighter = [
        Chain(chain.layout, rlof_goal(brief, base, limit, size), size, chain.best)
        for limit in limits[limits < brief.max_eci]
        for chain in [chain for chain in leaders if chain.energy <= math.log(limit)][:3]
    ]
    _race(pool, tighter, [(len(tighter), 0.07, 0.01)], moves / 3, "Filling in the front")


def rough_seconds(brief: Brief) -> float:
    """What both races take on two cores, from their arithmetic and not from the clock."""
    on_eci = min(_size(brief) ** 2 * _ECI_MOVES * move_cost(brief), _ECI_WORK)
    return (on_eci + min(_size(brief) ** 2 * _RLOF_MOVES * move_cost(brief, default_size(brief)), _RLOF_WORK)) / 1e10


def default_size(brief: Brief) -> int:
    """Half the highest second-order rank that a foldover with error df can have in these runs."""
    blocks = brief.block_count
    in_foldover = (brief.runs - brief.pure_error) // 2 - (blocks - 1) // 2
    with_error = brief.spare_runs - max(brief.pure_error + brief.lack_of_fit, 1)
    return min(len(brief.pairs), in_foldover, with_error) // 2


def _size(brief: Brief) -> float:
    """The settings in half a design. Past about 100, more moves add little."""
    return min(max((brief.runs - len(brief.done)) * len(brief.region.factors) / 2, 20), 100)


def _race(
    pool: Pool, chains: list[Chain], rounds: Sequence[tuple[int, float, float]], moves: float, name: str
) -> list[Chain]:
    """Share the moves equally between rounds, each for the best chains of the last. Returns all, best first."""
    brief = pool.brief
    retired: list[Chain] = []
    for number, (count, hot, cold) in enumerate(rounds if chains else ()):
        if number:
            chains, retired = chains[:count], retired + chains[count:]
        else:
            chains = [chains[place % len(chains)] for place in range(max(count, len(chains)))]
        each = moves / len(rounds) / len(chains)
        legs = math.ceil(each * move_cost(brief, chains[0].size) / _TASK_WORK)
        schedule = Schedule(max(int(each / legs), 2), hot, cold)
        for leg in range(legs):
            key = (len(name), number, leg)
            tasks = [(brief, chain, schedule, (*key, place)) for place, chain in enumerate(chains)]
            label = f"{name}, round {number + 1} of {len(rounds)}"
            for place, chain in enumerate(each_result(run_chain, tasks, name=label, jobs=brief.jobs)):
                chains[place] = replace(chain, layout=chains[place].layout)  # A cluster sends back a copy.
                if chain.best is not None:
                    pool.add(chain.best[None])
        chains.sort(key=lambda chain: round(chain.energy, 7))
    return sorted(chains + retired, key=lambda chain: round(chain.energy, 7))
