"""Q_B (Tsai, Gilmour and Mead, 2007): the least approximate variance, on average over the models that may hold."""

import numpy as np

from screendoe.construction.exchange.scoring import Criterion, Moving, Setting, Tuning
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import Adjusted, Trial
from screendoe.criteria.background import QUADRATIC_SCALE, QUADRATIC_SHIFT, is_quadratic, joint_chances
from screendoe.errors import InputError
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel
from screendoe.runtime.lanes import WIDTH, load, padded, spread, total


def settings(spec: DesignSpec, tuning: Tuning) -> list[Setting]:
    """The constants are the joint chances, and then each column's scale and shift, all laid out as a trial's row."""
    if spec.plots:
        raise InputError("Q_B takes the runs to be independent, so it cannot plan a split plot. Use another criterion.")
    model, first = spec.model(np.zeros((spec.runs, len(spec.region.factors)))), spec.first_order_count
    places, width = np.r_[:first, padded(first) + np.arange(len(spec.pairs))], padded(first) + padded(len(spec.pairs))
    constants = np.zeros((width + 2, width))
    constants[np.ix_(places, places)] = joint_chances(model, spec.conditions.chances)
    constants[: spec.block_count] = 0
    constants[width, places] = np.where(is_quadratic(model), QUADRATIC_SCALE, 1)
    constants[width + 1, places] = np.where(is_quadratic(model), QUADRATIC_SHIFT, 0)
    return [Setting(spec.pure_error, constants)]


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    """The rows of `moving.basis` hold the columns as Q_B codes them, and last one over their sums of squares."""
    runs, width, rows = len(trial.rows), trial.rows.shape[1], moving.basis
    for column in range(width):
        squares = 1e-9
        for run in range(runs):
            rows[run, column] = trial.rows[run, column] * constants[width, column] + constants[width + 1, column]
            squares += rows[run, column] * rows[run, column]
        rows[runs, column] = 1 / squares
    value = 0.0
    for column in range(width):
        sums = spread(0.0)
        for at in range(0, width, WIDTH):
            products = spread(0.0)
            for run in range(runs):
                products = products + spread(rows[run, column]) * load(rows, run * width + at)
            weights = load(constants, column * width + at) * load(rows, runs * width + at)
            sums = sums + weights * (products * products + spread(1e-18))
        value += total(sums) * rows[runs, column] * rows[runs, column]
    return np.log(value)


CRITERION = Criterion(score, settings)
