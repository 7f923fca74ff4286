"""Normal results that are not known exactly: beyond a limit, or rounded to a coarse step."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.analysis.families.family import Kind, LikelihoodFamily, normal_errors
from screendoe.analysis.likelihoods.intervals import Intervals
from screendoe.experiment.observations import ABOVE, BELOW, EXACT, Observations
from screendoe.experiment.transforms import ResponseScale
from screendoe.linalg import Floats, Ints

_FILLING_STEPS = 30


@dataclass(frozen=True, eq=False)
class Censored(LikelihoodFamily):
    step: float = 0.0  # of the recording, in the user's units; 0 if that is fine enough to ignore
    censored_share: float = 0.0  # of simulated results, which are the lowest

    @property
    def kind(self) -> Kind:
        return "rounded" if self.step and not self.censored_share else "censored"

    def least_sigma(self, recorded: Observations) -> float:
        """A σ below that of the rounding itself cannot be told from it, so it is never claimed."""
        if not self.step:
            return 0.0
        slope = float(np.median(self.link.slopes(recorded.values)))
        return slope * self.step / math.sqrt(12 * float(np.median(recorded.counts)))

    def likelihood(self, recorded: Observations) -> Intervals:
        y, sides = self._run_means(recorded)
        lower, upper = y.copy(), y.copy()
        if self.step:  # The mean of several readings moves in smaller steps.
            half = self.step / 2 / recorded.counts
            ends = np.sort([self.link.forward_anywhere(self.link.backward(y) + way * half) for way in (-1, 1)], axis=0)
            lower, upper = np.where(sides == EXACT, ends, y)
        lower[sides == BELOW] = -math.inf
        upper[sides == ABOVE] = math.inf
        # The log of a standard deviation has a long lower tail, which would pass for slips.
        return Intervals(y, lower, upper, self.least_sigma(recorded), can_have_bad_runs=self.kind != "spread")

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

    def draw(self, means: Floats, sigma: float, rng: np.random.Generator) -> list[Observations]:
        drawn = []
        for y in means + sigma * normal_errors(means.shape, rng):
            limit = np.quantile(y, self.censored_share) if self.censored_share else -math.inf
            results = np.round(y / self.step) * self.step if self.step else y
            own = Observations.of("y", np.where(y < limit, limit, results))
            drawn.append(replace(own, sides=np.where(y < limit, BELOW, EXACT)[:, None]))
        return drawn


@dataclass(frozen=True, eq=False)
class Spread(Censored):
    """The standard deviations of runs' readings, on the log scale, where their sampling error is known."""

    sampling_error: float = 0.0

    @property
    def kind(self) -> Kind:
        return "spread"

    def least_sigma(self, recorded: Observations) -> float:
        return self.sampling_error

    def other_links(self, observed: Floats) -> list[ResponseScale]:
        return []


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
        hazards = math.sqrt(2 / math.pi) / special.erfcx(beyond / math.sqrt(2))
        filled = np.where(to_fill, means + sides * sigma * hazards, values)
        hidden_variance = sigma**2 * np.sum((1 + beyond * hazards - hazards**2)[to_fill])
    return filled
