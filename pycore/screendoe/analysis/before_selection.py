"""What can be said of covariates, terms and levels before anything is selected."""

from typing import NamedTuple

import numpy as np

from screendoe.analysis.inference import Estimate, FTest, Regression, f_test
from screendoe.analysis.sample import Sample
from screendoe.analysis.variances import Errors
from screendoe.linalg import span

_MOST_TERMS = 100  # that are tested one by one


class LevelMean(NamedTuple):
    mean: float
    lower: float
    upper: float
    runs: int


def covariate_tests(sample: Sample, errors: Errors, alpha: float) -> dict[str, tuple[Estimate, FTest | None]]:
    """Test each covariate in the full model, since no design keeps it clear of the terms; failing that, beside X1."""
    if not (names := list(sample.runs.covariates)):
        return {}
    model, start = sample.model, sample.model.nuisance.shape[1] - len(names)
    places = list(range(start, start + len(names)))
    terms = span(model.second_order, span(np.delete(model.first_order, places, axis=1)))
    columns = np.hstack([model.first_order, terms]) if terms.shape[1] == model.second_order_rank else model.first_order
    slopes = [np.eye(1, columns.shape[1], place) for place in places]
    return dict(zip(names, Regression(sample.y, columns, errors).tests(slopes, alpha), strict=True))


def main_effects_by_likelihood(
    sample: Sample, regression: Regression, alpha: float
) -> dict[str, tuple[Estimate, FTest | None]]:
    """What stands for stage 1 where that does not apply: each factor and covariate, in the `regression` on X1."""
    model, runs = sample.model, sample.runs
    contrasts = {name: model.main_rows[model.mains.part(j)] for j, name in enumerate(runs.names)}
    for place, name in enumerate(runs.covariates, model.strata.block_count):
        contrasts[name] = np.eye(1, model.first_order.shape[1], place)
    return dict(zip(contrasts, regression.tests(list(contrasts.values()), alpha), strict=True))


def term_tests(sample: Sample, errors: Errors) -> dict[str, FTest | None]:
    """Each second-order term that adds to all the others, by what it adds."""
    model, y = sample.model.at_ratio(errors.ratio), errors.whiten(sample.centred)
    if len(model.terms) > _MOST_TERMS:
        return {}
    inner = model.second_basis.T @ model.second_order  # X2|1, in coordinates of its own
    inner /= np.maximum(np.linalg.norm(model.second_order, axis=0), 1e-300)
    inner *= np.linalg.norm(inner, axis=0) > 1e-8
    tests = {}
    for term, name in enumerate(sample.runs.term_names(model)):
        own = model.second.owners == term
        if (basis := model.second_basis @ span(inner[:, own], span(inner[:, ~own]))).size:
            tests[name] = f_test(y, basis, errors.along(basis))
    return tests


def level_means(sample: Sample, regression: Regression, alpha: float) -> dict[str, dict[str, LevelMean]]:
    """The mean of each label on the user's scale, adjusted for the blocks, covariates and other main effects.

    The `regression` is on X1.
    """
    model, means = sample.model, {}
    factors = {j: factor for j, factor in enumerate(sample.runs.factors) if factor.categorical}
    for j, factor in factors.items():
        rows = np.tile(model.first_order.mean(axis=0), (len(factor.levels), 1))
        rows[:, model.main_rows[model.mains.part(j)].argmax(axis=1)] = factor.contrasts
        estimates = regression.estimates(rows, alpha)
        values = sample.scaling.bounded(np.array([(each.estimate, each.lower, each.upper) for each in estimates]))
        labels = factor.decode(model.coded[:, j])
        means[factor.name] = {
            level: LevelMean(mean, min(ends), max(ends), labels.count(level))
            for level, (mean, *ends) in zip(factor.levels, values.tolist(), strict=True)
        }
    return means
