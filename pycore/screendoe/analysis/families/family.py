"""The questions that every family of results answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from screendoe.analysis.inference import Regression
from screendoe.experiment.observations import Observations
from screendoe.experiment.strata import Strata
from screendoe.experiment.transforms import ResponseScale
from screendoe.linalg import Floats


@dataclass(frozen=True)
class Family(ABC):
    """Effects add up on the scale of the `link`. There each run has a *working response*, with a normal error.

    Selection, averaging and the Gaussian process see only that, and so serve every family.
    """

    link: ResponseScale

    @abstractmethod
    def allows(self, results: Floats) -> NDArray[np.bool_]:
        """For each result, whether it could be one of this family."""

    @abstractmethod
    def observed(self, y: Floats) -> Floats:
        """The results, in the user's units, whose working response is `y`."""

    @abstractmethod
    def working_response(self, observations: Observations) -> Floats:
        """One value for each run. Every row of the `observations` has a result."""

    @abstractmethod
    def other_links(self, observed: Floats) -> list[ResponseScale]:
        """The links that are worth weighing against this one, for some results in the user's units."""

    @abstractmethod
    def regression(self, y: Floats, columns: Floats, strata: Strata) -> Regression:
        """The fit of one model, whose columns have full rank."""

    @abstractmethod
    def error_quantiles(self, sigmas: Floats, probabilities: Floats) -> Floats:
        """Quantiles of a new run's departure from its mean, on the scale of the link: one for each σ."""

    @abstractmethod
    def draw(self, means: Floats, sigma: float, rng: np.random.Generator) -> Floats:
        """Simulated working responses. The `means` have a row for each experiment, and a column for each run."""
