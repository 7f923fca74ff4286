"""The one model that stands for a conclusion: in its analysis of variance, its equation and its residuals."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from screendoe.analysis.final_model.refit import Refit, refit
from screendoe.analysis.judging.verdicts import Finding
from screendoe.analysis.sample import Sample
from screendoe.experiment.model import Model
from screendoe.experiment.terms import Term
from screendoe.linalg import span

_LIKELY = 0.5  # the probability from which a term that is in doubt is held


def concluded_model(
    sample: Sample,
    findings: Sequence[Finding],
    three_factor_terms: Collection[Term],
    forced: Sequence[int],
    alpha: float,
) -> Refit:
    """It holds what is found or forced, what is likelier than not, and the lower terms that those contain."""
    if three_factor_terms:
        sample = replace(sample, model=replace(sample.model, terms=(*sample.model.terms, *three_factor_terms)))
    model = sample.model
    ranked = sorted(findings, key=lambda each: -round(each.probability, 6))
    found = [each.likeliest[0] for each in ranked if each.is_active]
    triples = [model.parents.index(term) for term in three_factor_terms]
    likely = [each.likeliest[0] for each in ranked if each.is_in_doubt and each.probability >= _LIKELY]
    sure = [*found, *triples, *forced]
    by_priority = [*sure, *_contained_in(model, sure), *likely, *_contained_in(model, likely)]
    return refit(sample, _as_far_as_estimable(model, by_priority), alpha)


def _contained_in(model: Model, effects: Sequence[int]) -> list[int]:
    """The lower terms of some effects. Only with those is the model the same in coded and in real units."""
    lower = {
        term
        for effect in effects
        for size in range(1, len(model.parents[effect]))
        for term in combinations(model.parents[effect], size)
    }
    return [effect for effect, parents in enumerate(model.parents) if parents in lower]


def _as_far_as_estimable(model: Model, effects: Sequence[int]) -> list[int]:
    """Each effect in turn, unless the earlier ones span it, or it would leave no df for the error."""
    basis = span(np.hstack([model.nuisance, model.effects.of(model.parts)]))
    kept = []
    for effect in dict.fromkeys(effects):
        added = span(model.effects.of([effect]), basis)
        if added.size and basis.shape[1] + added.shape[1] < model.runs:
            basis = np.hstack([basis, added])
            kept.append(effect)
    return kept
