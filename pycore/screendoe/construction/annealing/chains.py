"""Chains of annealing, as tasks that can be spread over workers and continued."""

import math
from dataclasses import dataclass, replace

import numpy as np

from screendoe.construction.annealing.kernel import Goal, Room, Schedule, anneal
from screendoe.construction.annealing.layouts import Layout, random_design
from screendoe.construction.brief import Brief
from screendoe.construction.working_design import SUMMARY_LENGTH, new_adjusted, new_grid, new_trial
from screendoe.criteria.eci import bias_factor, margin_factors
from screendoe.criteria.rlof_kernels import new_walk
from screendoe.linalg import Floats
from screendoe.runtime.draws import stream
from screendoe.runtime.threads import control_array

_WITNESSES = 48
_ENUMERATE_UP_TO = 500_000


@dataclass(frozen=True, eq=False)
class Chain:
    layout: Layout
    goal: Goal
    size: int  # p2
    start: Floats | None = None  # None for a random one
    best: Floats | None = None
    energy: float = math.inf


def eci_goal(brief: Brief, alpha: float, *, keep_curvature: bool) -> Goal:
    margins = margin_factors(alpha, brief.runs)
    margins[0] = 2 * margins[1]
    quadratics = brief.estimable_quadratics if keep_curvature else 0
    bias = bias_factor(brief.yardstick.tau2)
    return Goal(margins, bias, math.inf, 1, brief.pure_error, brief.lack_of_fit, quadratics, False, False)


def rlof_goal(brief: Brief, base: Goal, max_eci: float, size: int) -> Goal:
    enumerable = math.comb(len(brief.pairs), size) <= _ENUMERATE_UP_TO
    return base._replace(max_eci=float(max_eci), on_rlof=True, enumerate_records=enumerable)


def move_cost(brief: Brief, size: int = 0) -> float:
    """Roughly the multiplications in one move, on rLOF if `size` is given."""
    first, terms = brief.first_order_count, len(brief.pairs) + 8
    return (brief.runs + size**2) * (first + terms) * terms + 8 * brief.runs * first**2 + 10_000


def run_chain(brief: Brief, chain: Chain, schedule: Schedule, key: tuple[int, ...]) -> Chain:
    """Anneal once more, from the chain's best design. `key` and the seed fix every random choice."""
    rng = np.random.default_rng([brief.seed, *key])
    start = chain.best if chain.best is not None else chain.start
    if start is None:
        start = random_design(brief, chain.layout, rng)
    if start is None or not len(chain.layout.cells):
        return chain
    adjusted = new_adjusted(brief)
    size = max(chain.size, 1)
    witnesses = rng.integers(max(len(brief.pairs), 1), size=(_WITNESSES, size))
    room = Room(np.zeros(SUMMARY_LENGTH), witnesses, control_array())
    current, best = np.array(start, order="C"), np.empty(start.shape)
    energy = anneal(
        new_grid(brief),
        new_trial(brief),
        adjusted,
        chain.layout,
        chain.goal,
        schedule,
        new_walk(adjusted.gram, size),
        room,
        stream(brief.seed, *key),
        current,
        best,
        chain.energy,
    )
    return replace(chain, best=best, energy=energy) if energy < chain.energy else replace(chain, start=current)
