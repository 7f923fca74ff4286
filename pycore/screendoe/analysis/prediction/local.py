"""What later rounds show beside the smooth surface: the *local part*, a narrow bump or dip at each run.

Later rounds gather near the best setting, where a measured surface has detail that no smooth one follows, and their
gain is easily taken for a shift of their block. So a run's departure from the smooth surface is either *real*, a
mark of its setting, or luck. Only runs that share a setting can tell which, so the predictor allows for both.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from screendoe.analysis.prediction.process import kernel, typical_stretch
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, Ints, row_numbers

_CHANCE = 0.8  # that the departures are real, before any repeats are seen
_REAL_SHARE = 0.9  # of their variance, if they are
_NEGLIGIBLE = 0.05  # a chance
_REACH = 0.1  # of a bump, over the typical length of the process
# The blocks' σ over that of a run, with the prior chance of each. A small shift is usual, but any is possible.
_SHIFTS = {0.2: 0.9, 1.5: 0.07, 15.0: 0.03}
_LEVEL_VARIANCE = 100.0  # of all the departures' common level, which is as good as unknown


@dataclass(frozen=True, eq=False)
class Local:
    model: Model
    stretch: Floats  # multiplies each main column, to give it in units of a bump's reach
    knots: Floats  # the runs, stretched
    coefficients: Floats
    chance: float  # that the departures are real

    def at(self, coded: Floats) -> Floats:
        """What it adds to the mean if they are."""
        return kernel(self.model.mains_at(coded).columns * self.stretch, self.knots) @ self.coefficients

    def in_draws(self, count: int) -> Floats:
        """For each of some draws, 1 if they are real in that one, and otherwise 0."""
        return (np.random.default_rng(7).permutation(count) + 0.5 < self.chance * count).astype(float)


def fit_local(model: Model, used: Ints, departures: Floats, sigma: float) -> Local | None:
    """From the `departures` of the runs that are `used`, which still hold the blocks' shifts. None if they are luck."""
    stretch = typical_stretch(model) / _REACH
    knots = model.mains.columns[used] * stretch
    chance = _chance_of_real(row_numbers(knots), departures / sigma)
    if chance < _NEGLIGIBLE or not np.ptp(departures):
        return None

    blocks = model.strata.blocks[used]
    share_a_block = blocks[:, None] == blocks
    without_shifts = _REAL_SHARE * kernel(knots, knots) + (1 - _REAL_SHARE) * np.eye(len(used)) + _LEVEL_VARIANCE
    covariances = [without_shifts + shift**2 * share_a_block for shift in _SHIFTS]
    chances = special.softmax(
        np.log(list(_SHIFTS.values())) + [_log_evidence(each, departures) for each in covariances]
    )
    solutions = np.array([np.linalg.solve(each, departures) for each in covariances])
    return Local(model, stretch, knots, _REAL_SHARE * chances @ solutions, chance)


def _log_evidence(covariance: Floats, departures: Floats) -> float:
    """The log density of the departures, up to a constant, with their scale integrated out."""
    squares = departures @ np.linalg.solve(covariance, departures)
    return -float(np.linalg.slogdet(covariance)[1] + (len(departures) - 1) * math.log(squares)) / 2


def _chance_of_real(settings: Ints, departures: Floats) -> float:
    """Runs at one setting differ by all of σ if departures are luck, and by far less if they are real.

    The `departures` are in units of σ.
    """
    _, groups, sizes = np.unique(settings, return_inverse=True, return_counts=True)
    within = departures - (np.bincount(groups, departures) / sizes)[groups]
    df, squares = len(departures) - len(sizes), float(within @ within)
    pure_error = 1 - _REAL_SHARE
    log_if_real = -(df * math.log(pure_error) + squares / pure_error) / 2
    log_if_luck = -squares / 2
    return float(special.expit(special.logit(_CHANCE) + log_if_real - log_if_luck))
