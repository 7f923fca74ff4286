"""How many runs an experiment needs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.advice import option
from screendoe.construction.spec import MAX_DESIGN_RUNS, DesignSpec, equal_blocks
from screendoe.construction.two_stage.annealing import anneal_on_eci
from screendoe.construction.two_stage.pool import Pool
from screendoe.criteria.eci import margin_factors
from screendoe.criteria.power import least_power
from screendoe.errors import InputError
from screendoe.linalg import Floats
from screendoe.runtime import progress

_QUICK = 0.06
_FAR = 1.5


class RunCount(NamedTuple):
    """The design of lowest ECI that a quick search finds at one run count."""

    runs: int
    error_df: int
    eci: float
    power: float  # of the weakest main effect's test
    keeps_curvature: bool
    coded: Floats


def by_run_count(spec: DesignSpec, first: int) -> Iterator[RunCount]:
    """From `first` upwards, in steps that grow with the count, and grow faster while ECI is far above its limit."""
    blocks, alpha = len(set(spec.blocks.tolist())), spec.conditions.alpha
    runs = max(first, 2 * blocks, spec.first_order_count + max(spec.pure_error + spec.lack_of_fit, 1))
    while runs <= MAX_DESIGN_RUNS:
        progress.advance(f"Trying {runs} runs", 0.0)
        pool = Pool(sized := replace(spec, blocks=equal_blocks(runs, blocks)))
        with progress.listening(None):
            anneal_on_eci(pool, _QUICK, keep_curvature=True)
        for best in pool.by_eci(keep_curvature=True)[:1]:
            model = sized.model(best.coded)
            chance = least_power(model, spec.conditions.snr, alpha)
            yield RunCount(runs, model.error_df, best.eci, float(chance), model.curvature_estimable, model.coded)
            runs += runs // 32 * 4 * (best.eci > _FAR * spec.max_eci)
        runs += max(1, runs // 40 * 2)


def runs_for_eci(spec: DesignSpec) -> int | None:
    """The next run count at which the ECI limit can be met. No design beats c(α, g)/√n with every spare df in g."""
    runs = np.arange(spec.runs + 1, MAX_DESIGN_RUNS + 1)
    bounds = margin_factors(spec.conditions.alpha, MAX_DESIGN_RUNS)[runs - spec.first_order_count] / np.sqrt(runs)
    counts = by_run_count(spec, int(runs[bounds <= spec.max_eci].min(initial=MAX_DESIGN_RUNS + 1)))
    return next((count.runs for count in counts if count.eci <= spec.max_eci), None)


def recommend(spec: DesignSpec) -> tuple[list[RunCount], RunCount]:
    """A table of run counts, and the smallest that has the power for the effect and keeps curvature."""
    conditions = spec.conditions
    needed = special.ndtri(1 - conditions.alpha / 2) + special.ndtri(spec.min_power)
    table: list[RunCount] = []
    enough: list[RunCount] = []
    if (bound := (needed / conditions.snr) ** 2) < MAX_DESIGN_RUNS:
        for count in by_run_count(spec, int(0.9 * bound)):
            table.append(count)
            curved = count.keeps_curvature or spec.estimable_quadratics < sum(i == j for i, j in spec.terms)
            if enough or (count.power >= spec.min_power and count.eci <= spec.max_eci and curved):
                enough.append(count)
            if len(enough) > 3:
                break
    if not enough:
        raise InputError(
            f"Finding an effect of {conditions.snr:g}σ would take more than {MAX_DESIGN_RUNS} runs. About the "
            "smallest that can be planned for is " + option("snr", round(1.1 * needed / MAX_DESIGN_RUNS**0.5, 2)) + "."
        )
    return table, enough[0]
