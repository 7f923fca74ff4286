"""The default design for factors of which some are noise. It must estimate their interactions with the others."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from screendoe.construction.engine.search import DesignSearch
from screendoe.construction.needs import needs_for_tests
from screendoe.construction.objectives.variances import variance_objective
from screendoe.construction.optimal.noise import NoiseSearch
from screendoe.construction.outcome import INTERRUPTED, Effort, NothingFound, Outcome
from screendoe.construction.spec import DesignSpec
from screendoe.criteria.noise import is_estimable
from screendoe.experiment.terms import Term, in_usual_order
from screendoe.linalg import Floats
from screendoe.recovery.candidates import Candidate, add_searched, as_candidates, distinct, surrogate_search
from screendoe.recovery.choosing import is_as_asked, method_of, preferences
from screendoe.recovery.race import Race, seconds_each
from screendoe.recovery.surrogate import NOISE_WEIGHT, noise_variances

_AIM = "best serves both the interactions with noise and the other effects"
_MOST_INFLATION = 2.0  # of the interactions' variance, over the best candidate's, for error df or curvature
_SHORTLIST = 4
_RACE_SECONDS = 1.5  # as `seconds_each` counts them, and not by the clock


def for_noise(
    spec: DesignSpec,
    interactions: tuple[Term, ...],
    prior_variance: float,
    effort: Effort,
    usual: Callable[[DesignSpec], Outcome],
) -> Outcome:
    """The `usual` design if it estimates the interactions well, and otherwise the best that does."""
    default = usual(spec)
    if INTERRUPTED in default.warnings:
        return default
    choice, bayesian = _NoiseChoice(spec, interactions, effort), None
    with suppress(NothingFound):
        bayesian = NoiseSearch(spec, interactions, prior_variance, effort).best()
        bayesian = replace(bayesian, method=method_of("a Bayesian D-optimal design", _AIM))
    if choice.is_suitable(default.coded):
        own, least = choice.variances(np.array([default.coded, (bayesian or default).coded]))
        if own <= _MOST_INFLATION * least:
            return default
    return choice.best(bayesian) or bayesian or default


class _NoiseChoice:
    def __init__(self, spec: DesignSpec, interactions: tuple[Term, ...], effort: Effort) -> None:
        self.spec, self.interactions, self.effort = spec, interactions, effort
        with_them = replace(spec, named_terms=in_usual_order(list({*spec.terms, *interactions})))
        self.search = surrogate_search(with_them, needs_for_tests(spec), interactions)

    def variances(self, designs: Floats) -> Floats:
        """The mean variance of the interactions in each design."""
        grid = self.search.grid
        objective = variance_objective(noise_variances(grid, self.interactions))
        summaries = DesignSearch(grid, objective, self.search.needs).summaries(designs)
        return np.exp(summaries.values - summaries.prices)

    def is_suitable(self, coded: Floats) -> bool:
        return is_as_asked(self.spec, coded) and is_estimable(replace(self.spec.model(coded), terms=self.interactions))

    def best(self, bayesian: Outcome | None) -> Outcome | None:
        """The best of the default criterion's candidates and a `bayesian` design, if one estimates the interactions."""
        candidates: list[Candidate] = []
        warnings = list(bayesian.warnings) if bayesian else []
        if bayesian:
            candidates += as_candidates(self.search, bayesian.coded[None], "a Bayesian D-optimal design")
        winner = None
        try:
            if INTERRUPTED not in warnings:
                add_searched(self.search, self.effort.scale, candidates.extend)
                winner = self._winner(self._shortlist(candidates))
        except KeyboardInterrupt:
            warnings.append(INTERRUPTED)
        if winner := winner or next(iter(self._shortlist(candidates)), None):
            return Outcome(winner.coded, self.spec.conditions, method_of(winner.origin, _AIM), warnings=warnings)
        return None

    def _shortlist(self, candidates: list[Candidate]) -> list[Candidate]:
        """The first few of those that estimate the interactions well, and meet the most of our preferences."""
        suitable = [each for each in distinct(candidates) if self.is_suitable(each.coded)]
        if not suitable:
            return []
        variances = self.variances(np.array([each.coded for each in suitable]))
        efficient = list(compress(suitable, variances <= _MOST_INFLATION * variances.min()))
        met = [preferences(self.spec, each.coded) for each in efficient]
        return [each for each, own in zip(efficient, met, strict=True) if own == max(met)][:_SHORTLIST]

    def _winner(self, shortlist: list[Candidate]) -> Candidate | None:
        """The one that recovers the most in simulation, less its penalty. None where there is nothing to simulate."""
        spec = self.spec
        models = [spec.model(each.coded) for each in shortlist]
        if len(models) < 2 or not models[0].error_df:
            return None
        penalties = NOISE_WEIGHT * np.log(self.variances(np.array([each.coded for each in shortlist])))
        forecasts = [each.surrogate + penalty for each, penalty in zip(shortlist, penalties, strict=True)]
        race = Race(models, forecasts, len(models), (), None)
        race.head_starts = -penalties
        reps = int(self.effort.scale * _RACE_SECONDS / seconds_each(models[0]))
        race.run(reps, 0, spec.conditions.alpha, spec.seed, spec.jobs)
        return shortlist[race.leader]
