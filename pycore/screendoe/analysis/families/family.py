"""The questions that every family of results answers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from screendoe.analysis.inference import FTest, Regression, f_test_of_added
from screendoe.analysis.likelihoods.likelihood import Likelihood
from screendoe.analysis.likelihoods.regression import LikelihoodRatios, WeightedRegression
from screendoe.experiment.observations import Observations
from screendoe.experiment.strata import Strata
from screendoe.experiment.transforms import ResponseScale
from screendoe.linalg import Floats, span

Kind = Literal["normal", "censored", "rounded", "spread", "binomial", "poisson", "known"]


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """Effects add up on the scale of the `link`. The `recorded` results have a row for each run, and none is empty."""

    link: ResponseScale

    @property
    @abstractmethod
    def kind(self) -> Kind: ...

    @abstractmethod
    def working_response(self, recorded: Observations) -> Floats:
        """One value for each run, on the scale of the link. Where a result is not exact, it only stands in for that."""

    def observed(self, recorded: Observations) -> Floats:
        """Each run's result in the units of the predictions. A censored one is at its limit."""
        return self.link.backward(self.working_response(recorded))

    def likelihood(self, recorded: Observations) -> Likelihood | None:
        """None if the working response is itself exact and normal."""
        return None

    def other_links(self, observed: Floats) -> list[ResponseScale]:
        """The links that are worth weighing against this one, for some results in the user's units."""
        return []

    @abstractmethod
    def regression(self, recorded: Observations, columns: Floats, strata: Strata) -> Regression:
        """The fit of one model, whose columns have full rank, for sizes and predictions."""

    def reported(self, recorded: Observations, columns: Floats, strata: Strata) -> Regression:
        """The same as it is written up, and as R would give it."""
        return self.regression(recorded, columns, strata)

    @abstractmethod
    def tests_of_added(
        self, recorded: Observations, candidates: Sequence[Floats], beyond: Floats, strata: Strata
    ) -> list[FTest | None]:
        """The test of what each set of columns would add to an orthonormal basis."""


@dataclass(frozen=True, eq=False)
class LikelihoodFamily(Family):
    """A family whose results are not exact normal numbers, so that the paper's stages do not apply."""

    @abstractmethod
    def likelihood(self, recorded: Observations) -> Likelihood: ...

    def working_response(self, recorded: Observations) -> Floats:
        return self.likelihood(recorded).y

    def regression(self, recorded: Observations, columns: Floats, strata: Strata) -> Regression:
        return WeightedRegression(self.likelihood(recorded), columns, strata)

    def reported(self, recorded: Observations, columns: Floats, strata: Strata) -> Regression:
        fitting = WeightedRegression if strata.is_split else LikelihoodRatios
        return fitting(self.likelihood(recorded), columns, strata)

    def tests_of_added(
        self, recorded: Observations, candidates: Sequence[Floats], beyond: Floats, strata: Strata
    ) -> list[FTest | None]:
        """These are score tests, which need only the one fit."""
        likelihood = self.likelihood(recorded)
        problem = likelihood.linearised(beyond, likelihood.maximum(beyond))
        roots = problem.roots[:, None]
        basis = span(roots * beyond)
        tests = []
        for columns in candidates:
            added = span(roots * columns, basis)
            errors = likelihood.cautious_errors(problem, np.hstack([basis, added]), strata.weighted(problem.roots))
            tests.append(f_test_of_added(problem.y, added, basis, errors))
        return tests
