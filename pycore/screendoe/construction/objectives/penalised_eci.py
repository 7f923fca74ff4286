"""The logarithm of ECI, with the paper's eigenvalue penalty while a design has too few lack-of-fit df."""

from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import (
    Freedom,
    RunProducts,
    error_df,
    most_df,
    new_run_products,
    pure_df,
    refresh,
)
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import Objective
from screendoe.construction.engine.trial import Trial
from screendoe.construction.objectives.eci import BIAS, EASY, Eci, eci_cost, find_parts, new_eci
from screendoe.construction.objectives.moments import SINGULAR, alias_row, invert
from screendoe.criteria.eci import critical_t
from screendoe.linalg import Floats
from screendoe.runtime.compiler import helper, kernel
from screendoe.runtime.eigenvalues import sum_of_eigenvalues
from screendoe.runtime.lanes import WIDTH, load, padded, spread, store
from screendoe.runtime.vectors import cholesky_log_det, copy, dot

_HEAVY = 1e4


class PenalisedEci(NamedTuple):
    eci: Eci
    critical: Floats  # t, by df
    tau2: float
    lack_of_fit_df: int  # that are wanted
    heavy: RunProducts  # X2X2′, and a large multiple of X1X1′
    adjusted: Floats  # room for X2|1
    square: Floats  # room for a matrix with a row and a column for each run
    scratch: Floats


def penalised_eci_objective(grid: SearchGrid, tau2: float, lack_of_fit_df: int) -> Objective:
    runs = grid.spec.runs
    own = PenalisedEci(
        eci=new_eci(grid, tau2),
        critical=np.append(np.inf, critical_t(grid.spec.conditions.alpha, np.arange(1, runs + 3))),
        tau2=float(tau2),
        lack_of_fit_df=lack_of_fit_df,
        heavy=new_run_products(runs, np.where(grid.is_second_order, 1.0, _HEAVY)),
        adjusted=np.zeros((runs, padded(len(grid.effects)))),
        square=np.zeros((runs, padded(runs))),
        scratch=np.zeros((4, padded(runs))),
    )
    return Objective(weigh_penalised_eci, own, eci_cost(grid))


@helper
def _all_eigenvalues_exceed(own: PenalisedEci, trial: Trial, level: float) -> bool:
    """A quick test that spares most proposals the eigenvalues of C. False where it cannot tell.

    C's positive eigenvalues are those of X2X2′ on the distinct runs, weighted by their copies, and away from X1.
    They all exceed the level if X2X2′ − level/copies + a multiple of X1X1′ is positive definite.
    """
    keys = trial.new.keys
    refresh(own.heavy, trial)
    copy(own.square, own.heavy.matrix)
    for run in range(len(keys)):
        copies, earlier = 0, 0
        for other in range(len(keys)):
            copies += keys[other] == keys[run]
            earlier += (keys[other] == keys[run]) & (other < run)
        own.square[run, run] += _HEAVY**3 if earlier else -level / copies
    return cholesky_log_det(own.square, len(keys)) > -np.inf


@helper
def _fill_square(own: PenalisedEci, trial: Trial) -> None:
    """X2|1 X2|1′, which has the positive eigenvalues of C and is smaller."""
    moments, rows = own.eci.moments, trial.new.rows
    for row in range(trial.lattice.fixed):
        alias_row(moments, row)
    width = rows.shape[1]
    for run in range(len(rows)):
        for at in range(0, width, WIDTH):
            left = load(rows, run * width + at)
            for column in range(len(moments.inverse)):
                left = left - spread(rows[run, column]) * load(moments.alias, column * width + at)
            store(own.adjusted, run * width + at, left * load(moments.alias_weights, at))
        for other in range(run + 1):
            own.square[run, other] = own.square[other, run] = dot(own.adjusted, run, own.adjusted, other)


@kernel
def weigh_penalised_eci(trial: Trial, freedom: Freedom, own: PenalisedEci, bar: float, record: float) -> float:
    dependent = invert(own.eci.moments, trial)
    if dependent:
        return SINGULAR + dependent
    find_parts(own.eci, trial)
    bias, error, most = own.eci.parts[BIAS], own.eci.parts[EASY], np.exp(bar)
    first_count = len(own.eci.moments.inverse)
    spare = len(trial.new.rows) - first_count
    if bias + own.eci.margins[min(most_df(freedom, trial) + own.lack_of_fit_df, spare)] * error > most:
        return np.inf
    df = error_df(freedom, trial)
    short = own.lack_of_fit_df - (df - pure_df(trial)) if own.lack_of_fit_df else 0
    if short <= 0:
        return np.log(bias + own.eci.margins[df] * error)
    if short > spare - df:
        return SINGULAR
    margin = own.critical[df + short] * error
    if bias + margin > most:
        return np.inf
    affordable = (((most - bias) / margin) ** 2 - 1) * (df + short) / own.tau2
    if affordable < np.inf and _all_eigenvalues_exceed(own, trial, affordable / short):
        return np.inf
    _fill_square(own, trial)
    smallest = sum_of_eigenvalues(own.square, first_count + df, short, own.scratch)
    return np.log(bias + margin * np.sqrt(1 + own.tau2 / (df + short) * smallest))
