"""Results that are exact numbers, with normal errors on their own scale or after a transform."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.families.family import Family, Kind
from screendoe.analysis.inference import FTest, Regression, f_test_of_added
from screendoe.analysis.variances import errors_beyond
from screendoe.errors import InputError
from screendoe.experiment.observations import Observations
from screendoe.experiment.responses import ResponseEntry
from screendoe.experiment.strata import Strata
from screendoe.experiment.transforms import IDENTITY, UNBOUNDED, Bounds, ResponseScale, Transform
from screendoe.linalg import Floats, span

_LINKS: tuple[Transform | None, ...] = (None, "log", "logit", "sqrt", "inverse")


@dataclass(frozen=True, eq=False)
class Normal(Family):
    link: ResponseScale = IDENTITY

    @property
    def kind(self) -> Kind:
        return "normal"

    def working_response(self, recorded: Observations) -> Floats:
        """Each reading is transformed before a run's are averaged."""
        return recorded.row_means(self.link.forward(recorded.readings))

    def other_links(self, observed: Floats) -> list[ResponseScale]:
        return self.link.rivals(_LINKS, observed)

    def regression(self, recorded: Observations, columns: Floats, strata: Strata) -> Regression:
        y = self.working_response(recorded)
        return Regression(y, columns, errors_beyond(y - y.mean(), span(columns), strata))

    def tests_of_added(
        self, recorded: Observations, candidates: Sequence[Floats], beyond: Floats, strata: Strata
    ) -> list[FTest | None]:
        y = self.working_response(recorded)
        centred = y - y.mean()
        tests = []
        for columns in candidates:
            added = span(columns, beyond)
            errors = errors_beyond(centred, np.hstack([beyond, added]), strata)
            tests.append(f_test_of_added(centred, added, beyond, errors))
        return tests


def link_for(recorded: Observations, entry: ResponseEntry, transform: Transform | None) -> ResponseScale:
    return ResponseScale.of(transform, recorded.readings[recorded.is_read], _bounds(recorded, entry, transform))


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
