"""ECI, with the eigenvalue penalty while a design has fewer lack-of-fit df than were asked for."""

import numpy as np

from screendoe.construction.brief import Brief
from screendoe.construction.scoring import Criterion, Moving, Setting, Tuning, error_df, fill_run_gram
from screendoe.construction.trial import Adjusted, Trial, adjust, main_effect_means, pure_error_df
from screendoe.criteria.eci import bias_factor, critical_t, margin_factors
from screendoe.linalg import Floats
from screendoe.runtime.compiler import kernel

# The rows of the constants: c(α, g) and t by g, then the bias factor, τ² and the lack-of-fit df wanted.
_MARGIN, _T, _SCALARS = range(3)


def constants_for(runs: int, alpha: float, tau2: float, lack_of_fit: int) -> Floats:
    constants = np.zeros((3, runs + 3))
    constants[_MARGIN] = margin_factors(alpha, runs + 2)
    constants[_T, 1:] = critical_t(alpha, np.arange(1, runs + 3))
    constants[_SCALARS, :3] = bias_factor(tau2), tau2, lack_of_fit
    return constants


def settings(brief: Brief, tuning: Tuning) -> list[Setting]:
    """The paper's r in 0, 1, 2 and ℓ in 0, 1, raised to what was asked for, at τ² and at 1."""
    least_pure, least_lack = brief.pure_error, brief.lack_of_fit
    pairs = sorted({(max(r, least_pure), max(lack, least_lack)) for r in range(3) for lack in range(2)})
    return [
        Setting(r, constants_for(brief.runs, brief.yardstick.alpha, tau2, lack))
        for tau2 in (brief.yardstick.tau2, 1.0)
        for r, lack in pairs
        if 0 < r + lack <= brief.spare_runs
    ]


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
    adjust(trial, adjusted)
    fill_run_gram(adjusted)
    eigenvalues, smallest = np.linalg.eigvalsh(adjusted.run_gram[:, : len(trial.rows)].T), 0.0
    for place in range(short):
        smallest += eigenvalues[len(trial.inverse) + df + place]
    return bias * aliasing + margin * np.sqrt(1 + tau2 / (df + short) * smallest)


CRITERION = Criterion(score, settings, needs_error_df=True)
