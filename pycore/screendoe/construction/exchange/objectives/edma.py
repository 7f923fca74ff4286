"""Minimal aliasing (Jones and Nachtsheim, 2011): the smallest tr(A'A) under a limit on D-efficiency.

The efficiency is relative to the D-optimal design, and A includes the intercept's row.
"""

import numpy as np

from screendoe.construction.exchange.scoring import Criterion, Moving, Setting, Tuning
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import Adjusted, Trial, alias_row
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel

# Starts differ in what they charge for too little efficiency, since a low price lets a search pass through
# inefficient designs. The steep price is for those that end there.
_PRICES, _STEEP = (2.0, 6.0, 20.0, 60.0), 1e6


def settings(spec: DesignSpec, tuning: Tuning) -> list[Setting]:
    count = spec.main_df
    needed = tuning.best_log_det + count * np.log(tuning.min_efficiency) - 1e-9
    return [Setting(spec.pure_error, np.array([[needed, price / count]])) for price in (*_PRICES, _STEEP)]


def final_score(spec: DesignSpec, tuning: Tuning, coded: Floats) -> float:
    first, second = spec.model(coded).first_order, spec.model(coded).second_order
    log_det = np.linalg.slogdet(first.T @ first).logabsdet
    short = max(settings(spec, tuning)[0].constants[0, 0] - log_det, 0)
    return float(np.sum(np.linalg.lstsq(first, second, rcond=None)[0] ** 2) + _STEEP * short - 1e-6 * log_det)


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    value = constants[0, 1] * max(constants[0, 0] - log_det, 0.0) - 1e-6 * log_det
    for row in range(len(trial.inverse)):
        value += alias_row(trial, row, adjusted.alias)
    return value


CRITERION = Criterion(score, settings, needs_d_optimum=True, final_score=final_score)
