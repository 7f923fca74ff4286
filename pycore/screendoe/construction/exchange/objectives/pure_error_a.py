"""Gilmour and Trinca's (2012) A with pure error: the smallest F(1, r) × the sum of the main effects' variances."""

import numpy as np

from screendoe.construction.exchange.scoring import (
    Criterion,
    Moving,
    Setting,
    Tuning,
    pure_error_settings,
    sum_of_variances,
)
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import Adjusted, Trial, pure_error_df
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel


def settings(spec: DesignSpec, tuning: Tuning) -> list[Setting]:
    return pure_error_settings(spec, 1)


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    return constants[0, pure_error_df(trial)] + np.log(sum_of_variances(trial))


CRITERION = Criterion(score, settings, needs_error_df=True)
