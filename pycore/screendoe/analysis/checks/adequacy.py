"""Tests of what every model here assumes: that the same effects hold in each block, and a second-order surface."""

import numpy as np

from screendoe.analysis.sample import Sample
from screendoe.experiment.model import Model
from screendoe.experiment.terms import indicators
from screendoe.linalg import span

CLEAR = 0.01  # the p-value below which an assumption is said to fail
SIGN_OF_MISFIT = 0.05  # the p-value against pure error below which a quadratic is no longer taken to be sound


def fits_any_surface(model: Model) -> bool:
    """Whether the runs have so few settings that the full model passes through any results at them."""
    if model.setting_groups.max() >= model.full_basis.shape[1]:
        return False
    return not span(indicators(model.setting_groups), model.full_basis).size


def differs_by_block(sample: Sample) -> bool:
    """Whether the same settings, beside their blocks' shifts, clearly give different results in two blocks."""
    model = sample.model
    if model.strata.block_count == 1 or model.strata.is_split or not model.pure_error_df:
        return False
    additive = span(np.hstack([model.nuisance, indicators(model.setting_groups)]))
    test = sample.test_of_added(indicators(model.replicate_groups), additive)
    return test is not None and test.p_value < CLEAR


def blend_matters(sample: Sample) -> bool:
    """Whether a mixture's parts clearly matter together: in their linear blending, or in all of their terms."""
    model = sample.model
    if not model.blend:
        return False
    own = [effect for effect, parents in enumerate(model.parents) if set(parents) & set(model.parts)]
    others = [effect for effect in range(len(model.parents)) if effect not in own]
    without_parts = span(np.hstack([model.nuisance, model.effects.of(others)]))
    tests = sample.tests_of_added([model.effects.of(own), model.effects.of(model.parts)], without_parts)
    return any(test and test.p_value < CLEAR / len(tests) for test in tests)
