"""A-optimality: the smallest sum of the main effects' variances."""

import numpy as np

from screendoe.construction.exchange.scoring import Criterion, Moving, plain_settings, sum_of_variances
from screendoe.construction.working_design import Adjusted, Trial
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    return np.log(sum_of_variances(trial))


CRITERION = Criterion(score, plain_settings)
