"""Results that are exact numbers, with normal errors on their own scale or after a transform."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.analysis.families.family import Family
from screendoe.analysis.inference import Regression
from screendoe.analysis.variances import errors_beyond
from screendoe.errors import InputError
from screendoe.experiment.entries import ResponseEntry
from screendoe.experiment.observations import Observations
from screendoe.experiment.strata import Strata
from screendoe.experiment.transforms import IDENTITY, UNBOUNDED, Bounds, ResponseScale, Transform
from screendoe.linalg import Floats, span

_LINKS: tuple[Transform | None, ...] = (None, "log", "logit", "sqrt", "inverse")
_LEAST_RATIO = 1.25  # of the largest value to the smallest; below it, every scale is nearly the same


@dataclass(frozen=True)
class Normal(Family):
    link: ResponseScale = IDENTITY

    @classmethod
    def of(cls, observations: Observations, entry: ResponseEntry, transform: Transform | None) -> "Normal":
        return cls(ResponseScale.of(transform, observations.values, _bounds(observations, entry, transform)))

    def allows(self, results: Floats) -> NDArray[np.bool_]:
        return self.link.allows(results)

    def observed(self, y: Floats) -> Floats:
        return self.link.backward(y)

    def working_response(self, observations: Observations) -> Floats:
        return observations.run_means(self.link.forward(observations.values))

    def other_links(self, observed: Floats) -> list[ResponseScale]:
        others = (ResponseScale.of(each, observed, self.link.bounds) for each in _LINKS if each != self.link.transform)
        return [link for link in others if link.allows(observed).all() and self._differs_from(link, observed)]

    def regression(self, y: Floats, columns: Floats, strata: Strata) -> Regression:
        return Regression(y, columns, errors_beyond(y - y.mean(), span(columns), strata))

    def error_quantiles(self, sigmas: Floats, probabilities: Floats) -> Floats:
        return sigmas * special.ndtri(probabilities)

    def draw(self, means: Floats, sigma: float, rng: np.random.Generator) -> Floats:
        # Drawn run by run, so that designs of different sizes share the errors of their first runs.
        return means + sigma * rng.normal(size=means.shape[::-1]).T

    def _differs_from(self, other: ResponseScale, observed: Floats) -> bool:
        if "logit" not in (other.transform, self.link.transform):
            return bool(observed.max() >= _LEAST_RATIO * observed.min())
        if not np.isfinite(other.bounds).all():
            return False
        ratios = other.slopes(observed) / self.link.slopes(observed)
        return bool(ratios.max() >= _LEAST_RATIO * ratios.min())


def _bounds(observations: Observations, entry: ResponseEntry, transform: Transform | None) -> Bounds:
    """The bounds of a response: those of the study, or else those of a percentage.

    A logit takes any other response for a share or for a percentage.
    """
    name = observations.name
    y = observations.values
    could_be_percentage = not entry.bounds and y.min() >= 0 and y.max() <= 100
    bounds = entry.bounds or UNBOUNDED
    if could_be_percentage and "%" in name + (entry.unit or ""):
        bounds = (0, 100)
    elif could_be_percentage and transform == "logit":
        bounds = (0, 1) if y.max() <= 1 else (0, 100)
    if transform == "logit" and not np.isfinite(bounds).all():
        raise InputError(f"A logit needs both bounds of {name}. Give them in a study, as in bounds = [0, 100].")
    return bounds
