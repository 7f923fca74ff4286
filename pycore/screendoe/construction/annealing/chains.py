"""Chains of annealing, as tasks that can be spread over workers and continued."""

import math
from dataclasses import dataclass, replace

import numpy as np

from screendoe.construction.annealing.kernel import MoveScratch, Objective, Schedule, anneal
from screendoe.construction.annealing.layouts import Layout, random_design
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import SUMMARY_LENGTH, new_adjusted, new_grid, new_trial
from screendoe.criteria.eci import bias_factor, margin_factors
from screendoe.criteria.rlof_kernels import new_walk
from screendoe.linalg import Floats
from screendoe.runtime.draws import stream
from screendoe.runtime.threads import control_array

_WITNESSES = 48
_ENUMERATE_UP_TO = 500_000


@dataclass(frozen=True, eq=False)
class AnnealingChain:
    layout: Layout
    objective: Objective
    size: int  # p2
    start: Floats | None = None  # None for a random one
    best: Floats | None = None
    energy: float = math.inf


def eci_objective(spec: DesignSpec, alpha: float, *, keep_curvature: bool) -> Objective:
    margins = margin_factors(alpha, spec.runs)
    margins[0] = 2 * margins[1]
    quadratics = spec.estimable_quadratics if keep_curvature else 0
    bias = bias_factor(spec.conditions.tau2)
    return Objective(margins, bias, math.inf, 1, spec.pure_error, spec.lack_of_fit, quadratics, False, False)


def rlof_objective(spec: DesignSpec, base: Objective, max_eci: float, size: int) -> Objective:
    enumerable = math.comb(len(spec.pairs), size) <= _ENUMERATE_UP_TO
    return base._replace(max_eci=float(max_eci), on_rlof=True, enumerate_records=enumerable)


def move_cost(spec: DesignSpec, size: int = 0) -> float:
    """Roughly the multiplications in one move, on rLOF if `size` is given."""
    first, terms = spec.first_order_count, len(spec.pairs) + 8
    return (spec.runs + size**2) * (first + terms) * terms + 8 * spec.runs * first**2 + 10_000


def run_chain(spec: DesignSpec, chain: AnnealingChain, schedule: Schedule, key: tuple[int, ...]) -> AnnealingChain:
    """Anneal once more, from the chain's best design. `key` and the seed fix every random choice."""
    rng = np.random.default_rng([spec.seed, *key])
    start = chain.best if chain.best is not None else chain.start
    if start is None:
        start = random_design(spec, chain.layout, rng)
    if start is None or not len(chain.layout.cells):
        return chain
    adjusted = new_adjusted(spec)
    size = max(chain.size, 1)
    witnesses = rng.integers(max(len(spec.pairs), 1), size=(_WITNESSES, size))
    scratch = MoveScratch(np.zeros(SUMMARY_LENGTH), witnesses, control_array())
    current, best = np.array(start, order="C"), np.empty(start.shape)
    energy = anneal(
        new_grid(spec),
        new_trial(spec),
        adjusted,
        chain.layout,
        chain.objective,
        schedule,
        new_walk(adjusted.gram, size),
        scratch,
        stream(spec.seed, *key),
        current,
        best,
        chain.energy,
    )
    return replace(chain, best=best, energy=energy) if energy < chain.energy else replace(chain, start=current)
