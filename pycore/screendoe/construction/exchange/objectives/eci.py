"""ECI, with the eigenvalue penalty while a design has fewer lack-of-fit df than were asked for."""

import numpy as np

from screendoe.construction.exchange.scoring import (
    KEPT,
    RUN,
    Criterion,
    Moving,
    Setting,
    Tuning,
    error_df,
    fill_run_gram,
)
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import Adjusted, Trial, adjust, main_effect_means, pure_error_df
from screendoe.criteria.eci import bias_factor, critical_t, margin_factors
from screendoe.linalg import Floats
from screendoe.runtime.compiler import inlined, kernel
from screendoe.runtime.eigenvalues import sum_of_eigenvalues
from screendoe.runtime.lanes import WIDTH, load, spread, total
from screendoe.runtime.vectors import cholesky_log_det, copy

# The rows of the constants: c(α, g) and t by g, then the bias factor, τ² and the lack-of-fit df wanted.
_MARGIN, _T, _SCALARS = range(3)
_HEAVY = 1e4


def constants_for(runs: int, alpha: float, tau2: float, lack_of_fit: int) -> Floats:
    constants = np.zeros((3, runs + 3))
    constants[_MARGIN] = margin_factors(alpha, runs + 2)
    constants[_T, 1:] = critical_t(alpha, np.arange(1, runs + 3))
    constants[_SCALARS, :3] = bias_factor(tau2), tau2, lack_of_fit
    return constants


def settings(spec: DesignSpec, tuning: Tuning) -> list[Setting]:
    """The paper's r in 0, 1, 2 and ℓ in 0, 1, raised to what was asked for, at τ² and at 1."""
    least_pure, least_lack = spec.pure_error, spec.lack_of_fit
    pairs = sorted({(max(r, least_pure), max(lack, least_lack)) for r in range(3) for lack in range(2)})
    return [
        Setting(r, constants_for(spec.runs, spec.conditions.alpha, tau2, lack))
        for tau2 in (spec.conditions.tau2, 1.0)
        for r, lack in pairs
        if 0 < r + lack <= spec.spare_runs
    ]


@inlined
def _all_eigenvalues_exceed(trial: Trial, moving: Moving, gram: Floats, level: float) -> bool:
    """A quick test that spares most moves the eigenvalues of C. False where it cannot tell.

    C's positive eigenvalues are those of X2X2' on the distinct runs, weighted by their copies, and away from X1.
    They all exceed the level if X2X2' − level/copies + a multiple of X1X1' is positive definite.
    """
    rows, keys, products, moved = trial.rows, trial.keys, moving.products, moving.state[RUN]
    runs, width, start = rows.shape[0], rows.shape[1], trial.inverse.shape[1]
    for run in range(runs):
        if moving.state[KEPT] and moving.source[run] != moved:
            continue
        for other in range(0 if moving.state[KEPT] else run, runs):
            sums = spread(0.0)
            for at in range(0, width, WIDTH):
                sums = sums * spread(_HEAVY if at == start else 1.0)
                sums = sums + load(rows, run * width + at) * load(rows, other * width + at)
            products[run, other] = products[other, run] = total(sums)
    moving.state[KEPT] = moved >= 0
    copy(gram, products)
    for run in range(runs):
        copies, earlier = 0, 0
        for other in range(runs):
            copies += keys[other] == keys[run]
            earlier += (keys[other] == keys[run]) & (other < run)
        gram[run, run] += _HEAVY**3 if earlier else -level / copies
    return cholesky_log_det(gram, runs) > -np.inf


@kernel
def score(trial: Trial, adjusted: Adjusted, moving: Moving, constants: Floats, log_det: float, bar: float) -> float:
    bias, tau2, wanted = constants[_SCALARS, 0], constants[_SCALARS, 1], int(constants[_SCALARS, 2])
    spare = len(trial.rows) - len(trial.inverse)
    errors, aliasing = main_effect_means(trial, adjusted.alias)
    if bias * aliasing + constants[_MARGIN, spare] * errors >= bar:
        return np.inf
    df = error_df(trial, moving)
    short = wanted - (df - pure_error_df(trial)) if wanted else 0
    if short <= 0:
        return bias * aliasing + constants[_MARGIN, df] * errors
    margin = constants[_T, df + short] * errors
    if short > spare - df or bias * aliasing + margin >= bar:
        return np.inf
    affordable = (((bar - bias * aliasing) / margin) ** 2 - 1) * (df + short) / tau2
    if affordable < np.inf and _all_eigenvalues_exceed(trial, moving, adjusted.run_gram, affordable / short):
        return np.inf
    adjust(trial, adjusted)
    fill_run_gram(adjusted)
    smallest = sum_of_eigenvalues(adjusted.run_gram, len(trial.inverse) + df, short, adjusted.scratch)
    return bias * aliasing + margin * np.sqrt(1 + tau2 / (df + short) * smallest)


CRITERION = Criterion(score, settings, needs_error_df=True)
