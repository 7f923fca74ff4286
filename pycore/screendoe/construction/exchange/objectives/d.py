"""D-optimality: the largest det X1'X1."""

from screendoe.construction.exchange.scoring import Criterion, Moving, plain_settings
from screendoe.construction.working_design import Adjusted, Trial
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    return -log_det


CRITERION = Criterion(score, plain_settings)
