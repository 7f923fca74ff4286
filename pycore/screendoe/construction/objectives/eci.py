"""The logarithm of ECI. Each factor has the error df of its own stratum."""

from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import Freedom, error_df, most_df, plot_df
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import Objective
from screendoe.construction.engine.trial import Trial
from screendoe.construction.objectives.moments import SINGULAR, Moments, alias_row, invert, moments_cost, new_moments
from screendoe.criteria.eci import bias_factor, margin_factors
from screendoe.linalg import Floats
from screendoe.runtime.compiler import helper, kernel

# The slots of `Eci.parts`: the mean bias, and what the easy and the hard factors add to the mean standard error.
BIAS, EASY, HARD = range(3)


class Eci(NamedTuple):
    moments: Moments
    margins: Floats  # c(α, g), made finite at g = 0
    bias: float  # for each unit of aliasing
    parts: Floats


def new_eci(grid: SearchGrid, tau2: float, is_whole: bool = False) -> Eci:
    margins = margin_factors(grid.spec.conditions.alpha, grid.spec.runs)
    margins[0] = 2 * margins[1]
    return Eci(new_moments(grid, is_whole), margins, bias_factor(tau2), np.zeros(3))


def eci_cost(grid: SearchGrid) -> float:
    runs, width = grid.spec.runs, len(grid.effects)
    return moments_cost(grid) + runs * (2 * width + min(runs, width) ** 2 / 4) + 4000


def eci_objective(grid: SearchGrid) -> Objective:
    own = new_eci(grid, grid.spec.conditions.tau2)
    return Objective(weigh_eci, own, eci_cost(grid))


@helper
def find_parts(own: Eci, trial: Trial) -> None:
    """X1′X1 must have been inverted. A factor with several contrasts has their root mean squares."""
    lattice = trial.lattice
    bias, easy, hard, count = 0.0, 0.0, 0.0, 0
    for j in range(len(lattice.is_hard)):
        first, last = lattice.fixed + lattice.first_columns[j], lattice.fixed + lattice.first_columns[j + 1]
        if first == last:
            continue
        variance, squares = 0.0, 0.0
        for row in range(first, last):
            variance += own.moments.inverse[row, row]
            squares += alias_row(own.moments, row)
        error = np.sqrt(variance / (last - first))
        bias += own.bias * np.sqrt(squares / (last - first))
        hard += error * lattice.is_hard[j]
        easy += error * (1 - lattice.is_hard[j])
        count += 1
    own.parts[BIAS], own.parts[EASY], own.parts[HARD] = bias / count, easy / count, hard / count


@helper
def log_eci(own: Eci, trial: Trial, freedom: Freedom, bar: float) -> float:
    dependent = invert(own.moments, trial)
    if dependent:
        return SINGULAR + dependent
    find_parts(own, trial)
    parts = own.parts
    if np.log(parts[BIAS] + own.margins[most_df(freedom, trial)] * (parts[EASY] + parts[HARD])) > bar:
        return np.inf
    value = parts[BIAS] + own.margins[error_df(freedom, trial)] * parts[EASY]
    if parts[HARD]:
        value += own.margins[plot_df(freedom, trial)] * parts[HARD]
    return np.log(value)


@kernel
def weigh_eci(trial: Trial, freedom: Freedom, own: Eci, bar: float, record: float) -> float:
    return log_eci(own, trial, freedom, bar)
