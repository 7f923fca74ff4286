"""Factors, and the coding between their real units and [−1, 1]. Each kind has a class, in a file of its own."""

from screendoe.experiment.factors.base import Factor
from screendoe.experiment.factors.categorical import Categorical, level_places
from screendoe.experiment.factors.continuous import Continuous, observed_factor
from screendoe.experiment.factors.declaring import (
    MAX_FACTORS,
    MAX_LABELS,
    MAX_LEVELS,
    MAX_RUNS,
    FactorSpec,
    check_size,
    declared_factor,
    declared_factors,
    default_names,
    too_many_labels,
    with_labels,
)
from screendoe.experiment.factors.discrete import Discrete
from screendoe.experiment.factors.mixture_part import MixturePart
from screendoe.experiment.factors.numeric import Numeric
from screendoe.experiment.factors.observed import TYPED_DIGITS, looks_logarithmic, looks_typed, target_levels
from screendoe.experiment.factors.steps import Steps

__all__ = [
    "MAX_FACTORS",
    "MAX_LABELS",
    "MAX_LEVELS",
    "MAX_RUNS",
    "TYPED_DIGITS",
    "Categorical",
    "Continuous",
    "Discrete",
    "Factor",
    "FactorSpec",
    "MixturePart",
    "Numeric",
    "Steps",
    "check_size",
    "declared_factor",
    "declared_factors",
    "default_names",
    "level_places",
    "looks_logarithmic",
    "looks_typed",
    "observed_factor",
    "target_levels",
    "too_many_labels",
    "with_labels",
]
