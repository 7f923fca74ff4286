"""Whether a design can show which settings resist the noise: that takes each control-by-noise interaction."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations

from screendoe.criteria.prediction_variance import model_matrix
from screendoe.experiment.model import Model
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study
from screendoe.experiment.terms import Term
from screendoe.linalg import span


def noise_names(study: Study, names: Sequence[str]) -> list[str]:
    return [name for name in names if name in study.factors and study.factors[name].noise]


def control_by_noise(names: Sequence[str], noise: Collection[str]) -> tuple[Term, ...]:
    pairs = combinations(range(len(names)), 2)
    return tuple((j, k) for j, k in pairs if (names[j] in noise) != (names[k] in noise))


def noise_model(runs: Runs) -> Model:
    """The blocks, the main effects and the control-by-noise interactions."""
    terms = control_by_noise(runs.names, noise_names(runs.study, runs.names))
    return replace(runs.model("main"), terms=terms)


def is_estimable(model: Model) -> bool:
    """Whether all its effects can be estimated together."""
    columns = model_matrix(model)
    return span(columns).shape[1] == columns.shape[1]
