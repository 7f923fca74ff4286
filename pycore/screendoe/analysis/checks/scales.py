"""Whether the response would be simpler on another scale."""

from typing import NamedTuple

import numpy as np

from screendoe.analysis.averaging.posterior import Posterior, average
from screendoe.analysis.choice import Forced
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.experiment.transforms import ResponseScale, Transform
from screendoe.linalg import Floats

# The prior weights. The scale in use is given more, and a log is the transform that most often has a physical reason.
_WEIGHTS: dict[Transform | None, float] = {None: 0.1, "log": 0.1, "logit": 0.1, "sqrt": 0.025, "inverse": 0.025}
_IN_USE = 0.85
_DOUBTED = 0.05  # the probability of the scale in use below which another is suggested
_LEAST_RATIO = 1.25  # of the largest value to the smallest; below it, every scale is nearly the same
_EFFORT = ((5, 1.0),)


class BetterScale(NamedTuple):
    transform: Transform | None
    posterior: Posterior  # over all scales, so nearly all of it on better ones


def better_scale(sample: Sample, options: Options) -> BetterScale | None:
    """Scales are weighed together with models and bad runs, so neither an interaction nor a slip passes for one."""
    y = sample.observed
    scales = (ResponseScale.of(each, y, sample.scaling.bounds) for each in _WEIGHTS if each != sample.transform)
    others = [scale for scale in scales if _is_worth_trying(scale, sample.scaling, y)]
    if options.sigma is not None or not others:
        return None
    versions = np.column_stack([scale.comparable(y) for scale in [sample.scaling, *others]])
    weights = [_IN_USE, *(_WEIGHTS[scale.transform] for scale in others)]
    posterior = average(sample.model, versions, options, Forced(), _EFFORT, weights)
    if posterior.versions[0] >= _DOUBTED or not posterior.finished:
        return None
    return BetterScale(others[posterior.versions[1:].argmax()].transform, posterior)


def _is_worth_trying(scale: ResponseScale, in_use: ResponseScale, y: Floats) -> bool:
    """Whether all the results exist on a scale, and it differs enough from the one in use."""
    if not scale.allows(y).all():
        return False
    if "logit" not in (scale.transform, in_use.transform):
        return bool(y.max() >= _LEAST_RATIO * y.min())
    if not np.isfinite(scale.bounds).all():
        return False
    ratios = scale.slopes(y) / in_use.slopes(y)
    return bool(ratios.max() >= _LEAST_RATIO * ratios.min())
