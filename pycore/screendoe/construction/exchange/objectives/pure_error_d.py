"""Gilmour and Trinca's (2012) D with pure error: the smallest F(k, r)^k / det X1'X1."""

from screendoe.construction.exchange.scoring import Criterion, Moving, Setting, Tuning, pure_error_settings
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import Adjusted, Trial, pure_error_df
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel


def settings(spec: DesignSpec, tuning: Tuning) -> list[Setting]:
    return pure_error_settings(spec, spec.main_df)


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    return constants[0, pure_error_df(trial)] - log_det


CRITERION = Criterion(score, settings, needs_error_df=True)
