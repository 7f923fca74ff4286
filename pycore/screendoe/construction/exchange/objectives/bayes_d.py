"""Bayesian D-optimality (DuMouchel and Jones, 1994): the largest det(X'X + K/τ²), with τ² = 1 by default."""

import numpy as np

from screendoe.construction.exchange.scoring import Criterion, Moving, Setting, Tuning, log_det_potential
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import Adjusted, Trial
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel


def settings(spec: DesignSpec, tuning: Tuning) -> list[Setting]:
    return [Setting(spec.pure_error, np.array([[tuning.prior_variance]]))]


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    return -log_det - log_det_potential(trial, adjusted, constants[0, 0])


CRITERION = Criterion(score, settings)
