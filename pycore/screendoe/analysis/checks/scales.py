"""Whether the response would be simpler on another scale."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.analysis.averaging.posterior import Posterior, average
from screendoe.analysis.choice import Forced
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.experiment.transforms import ResponseScale, Transform
from screendoe.linalg import span

# The prior weights. The scale in use is given more, and a log is the transform that most often has a physical reason.
_WEIGHTS: dict[Transform | None, float] = {None: 0.1, "log": 0.1, "logit": 0.1, "sqrt": 0.025, "inverse": 0.025}
_IN_USE = 0.85
_DOUBTED = 0.05  # the probability of the scale in use below which another is suggested
_EFFORT = ((5, 1.0),)


class BetterScale(NamedTuple):
    transform: Transform | None
    posterior: Posterior  # over all scales, so nearly all of it on better ones


def better_scale(sample: Sample, options: Options, likely: Callable[[], list[int]]) -> BetterScale | None:
    """`likely` gives the effects that seem active on the scale in use, should they be needed."""
    others = [link for link in sample.family.other_links(sample.observed) if link.allows(sample.readings).all()]
    if options.sigma is not None or not others:
        return None
    if sample.likelihood:
        return _by_likelihood(sample, options, others[0].transform, likely())
    return _by_averaging(sample, options, others)


def _by_averaging(sample: Sample, options: Options, others: list[ResponseScale]) -> BetterScale | None:
    """Scales are weighed together with models and bad runs, so neither an interaction nor a slip passes for one."""
    versions = np.column_stack([scale.comparable(sample.observed) for scale in [sample.scaling, *others]])
    weights = [_IN_USE, *(_WEIGHTS[scale.transform] for scale in others)]
    posterior = average(sample.model, versions, options, Forced(), _EFFORT, weights)
    if posterior.versions[0] >= _DOUBTED or not posterior.finished:
        return None
    return BetterScale(others[posterior.versions[1:].argmax()].transform, posterior)


def _by_likelihood(sample: Sample, options: Options, other: Transform | None, likely: list[int]) -> BetterScale | None:
    """For censored results, each scale is judged by the BIC of its best model among a few."""
    model = sample.model
    mains = list(range(model.factor_count))
    models = {tuple(likely), tuple(mains), tuple(effect for effect in likely if effect in mains)}
    bases = [span(np.hstack([model.nuisance, model.strata.plot_columns, model.effects.of(each)])) for each in models]

    def log_evidence(own: Sample) -> float:
        assert own.likelihood is not None
        is_exact = ~own.likelihood.at_a_limit
        testable = [basis for basis in bases if basis.shape[1] + 1 < is_exact.sum()]
        fits = [own.likelihood.maximum(x).log_likelihood - x.shape[1] * math.log(model.runs) / 2 for x in testable]
        return max(fits, default=math.nan) + float(np.log(own.scaling.slopes(sample.observed[is_exact])).sum())

    rescaled = sample.rescaled(other)
    log_odds = log_evidence(sample) - log_evidence(rescaled) + math.log(_IN_USE / _WEIGHTS[other])
    if not special.expit(log_odds) < _DOUBTED:
        return None
    return BetterScale(other, average(model, rescaled.y, options, Forced(), _EFFORT, likelihood=rescaled.likelihood))
