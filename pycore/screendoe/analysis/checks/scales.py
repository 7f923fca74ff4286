"""Whether the response would be simpler on another scale."""

from typing import NamedTuple

import numpy as np

from screendoe.analysis.averaging.posterior import Posterior, average
from screendoe.analysis.choice import Forced
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.experiment.transforms import Transform

# The prior weights. The scale in use is given more, and a log is the transform that most often has a physical reason.
_WEIGHTS: dict[Transform | None, float] = {None: 0.1, "log": 0.1, "logit": 0.1, "sqrt": 0.025, "inverse": 0.025}
_IN_USE = 0.85
_DOUBTED = 0.05  # the probability of the scale in use below which another is suggested
_EFFORT = ((5, 1.0),)


class BetterScale(NamedTuple):
    transform: Transform | None
    posterior: Posterior  # over all scales, so nearly all of it on better ones


def better_scale(sample: Sample, options: Options) -> BetterScale | None:
    """Scales are weighed together with models and bad runs, so neither an interaction nor a slip passes for one."""
    y = sample.observed
    others = sample.family.other_links(y)
    if options.sigma is not None or not others:
        return None
    versions = np.column_stack([scale.comparable(y) for scale in [sample.scaling, *others]])
    weights = [_IN_USE, *(_WEIGHTS[scale.transform] for scale in others)]
    posterior = average(sample.model, versions, options, Forced(), _EFFORT, weights)
    if posterior.versions[0] >= _DOUBTED or not posterior.finished:
        return None
    return BetterScale(others[posterior.versions[1:].argmax()].transform, posterior)
