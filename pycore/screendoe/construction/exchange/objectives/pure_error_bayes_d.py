"""Bayesian D with replicates, after Leonard and Edwards (2017): the smallest F(k, r)^k / det(X'X + K/τ²)."""

from screendoe.construction.exchange.scoring import (
    Criterion,
    Moving,
    Setting,
    Tuning,
    log_det_potential,
    pure_error_settings,
)
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import Adjusted, Trial, pure_error_df
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel


def settings(spec: DesignSpec, tuning: Tuning) -> list[Setting]:
    return pure_error_settings(spec, spec.main_df, tuning.prior_variance)


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    return constants[0, pure_error_df(trial)] - log_det - log_det_potential(trial, adjusted, constants[1, 0])


CRITERION = Criterion(score, settings, needs_error_df=True)
