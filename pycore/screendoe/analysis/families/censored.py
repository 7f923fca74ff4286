"""Normal results that are not known exactly: beyond a limit, or rounded to a coarse step."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from screendoe.analysis.families.family import Kind, LikelihoodFamily
from screendoe.analysis.likelihoods.intervals import Intervals, hazards
from screendoe.experiment.observations import ABOVE, BELOW, EXACT, Observations
from screendoe.experiment.transforms import ResponseScale
from screendoe.linalg import Floats, Ints

_FILLING_STEPS = 30
_LEAST_STEPS = 0.25  # of σ


@dataclass(frozen=True, eq=False)
class Censored(LikelihoodFamily):
    step: float = 0.0  # of the recording, in the user's units; 0 if that is fine enough to ignore
    can_have_bad_runs: ClassVar[bool] = True

    @property
    def kind(self) -> Kind:
        return "censored"

    def least_sigma(self, recorded: Observations) -> float:
        """The rounding hides a smaller σ. So a run's 95% interval is never narrower than one step."""
        if not self.step:
            return 0.0
        slope = float(np.median(self.link.slopes(recorded.values)))
        return slope * _LEAST_STEPS * self.step / math.sqrt(float(np.median(_roundings(recorded))))

    def likelihood(self, recorded: Observations) -> Intervals:
        y, sides = self._run_means(recorded)
        lower, upper = y.copy(), y.copy()
        if self.step:  # The mean of several readings moves in smaller steps.
            half = self.step / 2 / _roundings(recorded)
            ends = np.sort([self.link.forward_anywhere(self.link.backward(y) + way * half) for way in (-1, 1)], axis=0)
            lower, upper = np.where(sides == EXACT, ends, y)
        lower[sides == BELOW] = -math.inf
        upper[sides == ABOVE] = math.inf
        return Intervals(y, lower, upper, self.least_sigma(recorded), self.can_have_bad_runs)

    def _run_means(self, recorded: Observations) -> tuple[Floats, Ints]:
        """Each run's mean and its side, on the scale of the link. It is censored only if all its readings are."""
        values = self.link.forward(recorded.readings)
        sides = self.link.sign * recorded.sides
        mean_sides = recorded.row_means(sides.astype(float))
        run_sides = np.where(np.abs(mean_sides) == 1, mean_sides, EXACT).astype(np.int64)
        to_fill = (sides != EXACT) & (run_sides == EXACT)[:, None]
        if to_fill.any():
            values = _filled(recorded, values, sides, to_fill)
        return recorded.row_means(values), run_sides

    def other_links(self, observed: Floats) -> list[ResponseScale]:
        return [] if self.step else self.link.rivals((None, "log"), observed)


@dataclass(frozen=True, eq=False)
class Rounded(Censored):
    @property
    def kind(self) -> Kind:
        return "rounded"


@dataclass(frozen=True, eq=False)
class Spread(Censored):
    """The standard deviations of runs' readings, on the log scale, where their sampling error is known."""

    sampling_error: float = 0.0
    can_have_bad_runs: ClassVar[bool] = False  # Their long lower tail would pass for slips.

    @property
    def kind(self) -> Kind:
        return "spread"

    def least_sigma(self, recorded: Observations) -> float:
        return self.sampling_error

    def other_links(self, observed: Floats) -> list[ResponseScale]:
        return []


def _roundings(recorded: Observations) -> Ints:
    """How many separate errors of rounding each run's mean has. Equal readings share one."""
    are_equal = np.nanmax(recorded.readings, axis=1) == np.nanmin(recorded.readings, axis=1)
    return np.where(are_equal, 1, recorded.counts)


def _filled(recorded: Observations, values: Floats, sides: Ints, to_fill: NDArray[np.bool_]) -> Floats:
    """The readings, with some censored ones at their expectations given the others of their run.

    The mean of each run and one variance of readings come from the EM algorithm.
    """
    is_used = recorded.is_read & (to_fill | (sides == EXACT))
    df = np.sum(np.maximum(is_used.sum(axis=1) - 1, 0))
    filled, hidden_variance = values, 0.0
    for _ in range(_FILLING_STEPS):
        means = recorded.row_means(filled)[:, None]
        squares = np.sum((filled - means)[is_used] ** 2)
        sigma = math.sqrt((squares + hidden_variance) / df) or 1e-100
        beyond = np.where(to_fill, sides * (values - means) / sigma, 0)
        excess = hazards(beyond)
        filled = np.where(to_fill, means + sides * sigma * excess, values)
        hidden_variance = sigma**2 * np.sum((1 + beyond * excess - excess**2)[to_fill])
    return filled
