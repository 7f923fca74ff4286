"""Minimal aliasing (Jones and Nachtsheim, 2011): the smallest tr(A′A) under a limit on D-efficiency.

The efficiency is relative to the D-optimal design, and A includes the rows of the intercept and the blocks.
"""

from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import Freedom
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import Objective
from screendoe.construction.engine.trial import BREACHES, Trial
from screendoe.construction.objectives.moments import SINGULAR, Moments, alias_row, invert, moments_cost, new_moments
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import kernel

_FLOOR = 1.0  # It is added to the aliasing, which may be 0, before the logarithm is taken.
_PRICE = 6.0  # for each unit of the logarithm of the efficiency below its limit. A chain may pay it to pass through.
_TIE_BREAK = 1e-4  # Of designs with equal aliasing, the more efficient wins.


class Edma(NamedTuple):
    moments: Moments
    rows: Ints  # of A: all but the whole plots'
    main_df: int
    best_log_det: float
    least: float  # the logarithm of the least efficiency


def edma_objective(grid: SearchGrid, d_optimal: Floats, min_efficiency: float) -> Objective:
    moments = new_moments(grid, is_whole=False)
    first = np.hstack([grid.fixed_columns, grid.model.mains_at(d_optimal).columns])
    best = np.linalg.slogdet(first.T @ first + moments.products[:-1, : grid.first_count]).logabsdet
    rows = np.flatnonzero(~grid.is_plot & ~grid.is_second_order)
    own = Edma(moments, rows, grid.spec.main_df, float(best), float(np.log(min_efficiency)) - 1e-9)
    return Objective(weigh_edma, own, moments_cost(grid) + 3000)


@kernel
def weigh_edma(trial: Trial, freedom: Freedom, own: Edma, bar: float, record: float) -> float:
    dependent = invert(own.moments, trial)
    if dependent:
        return SINGULAR + dependent
    aliasing = 0.0
    for place in range(len(own.rows)):
        aliasing += alias_row(own.moments, own.rows[place])
    efficiency = (own.moments.log_det[0] - own.best_log_det) / own.main_df
    trial.tally[BREACHES] += efficiency < own.least
    return np.log(aliasing + _FLOOR) + _PRICE * max(own.least - efficiency, 0.0) - _TIE_BREAK * efficiency
