"""Chains for passes and counts, with extra dispersion.

Each run has a link of its own, θ, which is normal about its mean with a variance τ² that may be zero. Its hidden value
is normal about θ with a fixed variance s². If its likelihood ℓ were exactly a blur of that width, then given θ and the
result, the hidden value would have a mean of θ + s²ℓ′ and a variance of s² + s⁴ℓ″ (Tweedie's formulas). It is drawn as
a normal with those. So the chain has the exact score and information, and differs from an exact sampler only in
higher moments, which average out over the runs.

The sampler sees runs of variance s² + τ², and measures effects in the whole standard error of a typical run.
"""

import math
from typing import NamedTuple

import numpy as np

from screendoe.analysis.averaging.chains import CHAINS
from screendoe.analysis.averaging.hidden import HiddenChains, gram_of, set_response
from screendoe.analysis.averaging.prior import Prior
from screendoe.analysis.averaging.problem import SamplerInput
from screendoe.analysis.averaging.sampler import CrossProducts, log_evidence
from screendoe.analysis.likelihoods.events import Events
from screendoe.experiment.model import Model
from screendoe.linalg import Floats, residuals, sum_of_squares

# The *dispersion* is a typical run's variance over that of sampling alone. It is 1, or 1.5, or 1.5², and so on.
_RATIO = 1.5
_LEVELS = 60
_MOVES = np.array([-2, -1, 1, 2])
_OFFSET = 3.0  # The prior has a heavy tail. It gives 1/4 to no extra dispersion, and 1/2 to 3 times or more.
_TUNINGS, _TUNING_DRAWS = 2, 10
# 1/s² is tuned to the most information that a run showed. Where that was next to none, as at a rate near zero, it is
# at least this, or the chain would not feel the results that a far smaller model misses.
_LEAST_INFORMATION = 0.5


def log_prior_of(level: int) -> float:
    return -math.log((level + _OFFSET) * (level + _OFFSET + 1))


def dispersion_quantiles(draws: Floats, probabilities: list[float]) -> Floats:
    """Each level stands for the dispersions that are nearer to it than to any other, so its draws are spread out."""
    offsets = np.random.default_rng(0).uniform(-0.5, 0.5, len(draws))
    return np.quantile(np.maximum(draws * _RATIO**offsets, 1), probabilities)


class Level(NamedTuple):
    """The sampler's problem at one dispersion."""

    products: CrossProducts
    weights: Floats  # 1 / (s² + τ²)
    unit: float
    log_weight: float  # its prior, the normal densities' constant, and the df that the nuisance takes


class EventChains(HiddenChains):
    def __init__(self, inputs: SamplerInput, prior: Prior, model: Model, results: Events) -> None:
        super().__init__(inputs, prior, model, results.y)
        self.results = results
        self.links = self.means.copy()  # θ, from the centre
        self.hidden = self.means.copy()
        self.at_the_overall_rate = results.slopes(np.full(model.runs, results.overall))[1]
        self.most_seen = np.maximum(results.slopes(results.y)[1], self.at_the_overall_rate)
        self.levels = [0] * CHAINS
        if results.can_be_dispersed:  # They start on both sides of what the main effects leave.
            left = sum_of_squares(residuals(results.y, model.first_basis)) / model.runs / results.sampling_error**2
            start = round(math.log(max(left, 1), _RATIO))
            self.levels = [min(start * number // (CHAINS - 1), _LEVELS - 1) for number in range(CHAINS)]
        self.proposals = list(self.levels)
        self._tune()

    def warm_up(self) -> None:
        super().warm_up()
        for _ in range(_TUNINGS):
            self.advance(_TUNING_DRAWS)
            self.most_seen[:] = 0
            self.advance(_TUNING_DRAWS)
            self._redraw_links()
            self._tune()

    def _tune(self) -> None:
        """Choose each s². The smaller it is the slower the chain, but 1/s² must seldom be below the information."""
        self.precisions = np.maximum(self.most_seen, np.minimum(self.at_the_overall_rate, _LEAST_INFORMATION))
        self._by_level: dict[int, Level] = {}
        self._redraw_given_links()

    def _extra_variance(self, level: int) -> float:
        return self.results.sampling_error**2 * (_RATIO**level - 1)

    def _level(self, level: int) -> Level:
        if level not in self._by_level:
            weights = 1 / (1 / self.precisions + self._extra_variance(level))
            unit = self.results.sampling_error * _RATIO ** (level / 2)
            products = self.inputs.products._replace(gram=gram_of(unit * np.sqrt(weights)[:, None] * self.columns))
            log_weight = log_prior_of(level) + float(np.log(weights).sum()) / 2 + len(self.stretch) * math.log(unit)
            self._by_level[level] = Level(products, weights, unit, log_weight)
        return self._by_level[level]

    def redraw_hidden(self) -> None:
        self._redraw_links()
        self._redraw_given_links()
        self.responses = self._responses_at(self.levels)
        if self.results.can_be_dispersed:
            tried = self.levels + self.rng.choice(_MOVES, CHAINS)
            self.proposals = np.where((tried >= 0) & (tried < _LEVELS), tried, self.levels).tolist()
            self.proposed_responses = self._responses_at(self.proposals)

    def _responses_at(self, numbers: list[int]) -> Floats:
        """The response's column of each chain's Gram matrix, at some level for each."""
        levels = [self._level(each) for each in numbers]
        weighted = self.hidden * [each.weights for each in levels]
        crossed = (weighted @ self.columns) * [[each.unit] for each in levels]
        return np.column_stack([crossed, np.einsum("ij,ij->i", weighted, self.hidden)])

    def _redraw_links(self) -> None:
        if not any(self.levels):
            self.links = self.means
            return
        extra = np.array([[self._extra_variance(level)] for level in self.levels])
        shares = extra / (extra + 1 / self.precisions)
        noise = np.sqrt(shares / self.precisions) * self.rng.standard_normal(self.means.shape)
        self.links = self.means + shares * (self.hidden - self.means) + noise

    def _redraw_given_links(self) -> None:
        scores, informations = self.results.slopes(self.centre + self.links)
        np.maximum(self.most_seen, informations.max(axis=0), out=self.most_seen)
        steps = scores / np.maximum(self.precisions, informations / 2)  # Any longer step would overshoot.
        errors = np.sqrt(np.maximum(self.precisions - informations, 0)) / self.precisions
        self.hidden = self.links + steps + errors * self.rng.standard_normal(steps.shape)

    def problem_of(self, number: int) -> tuple[CrossProducts, float]:
        """It first takes a Metropolis step on the dispersion, with the coefficients integrated out."""
        level = self._level(self.levels[number])
        set_response(level.products, self.responses[number])
        if self.proposals[number] != self.levels[number]:
            other = self._level(self.proposals[number])
            set_response(other.products, self.proposed_responses[number])
            if self._log_posterior(other, number) - self._log_posterior(level, number) > -self.rng.exponential():
                self.levels[number], level = self.proposals[number], other
        return level.products, level.unit

    def _log_posterior(self, level: Level, number: int) -> float:
        return level.log_weight + log_evidence(level.products, self.prior, self.chains[number], self.scratch)
