"""Three-factor interactions, which no second-order model holds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from screendoe.analysis.sample import Sample
from screendoe.experiment.terms import Term, term_columns

_FALSE_ALARM = 0.01  # for all the terms together
_MOST_FACTORS = 7
_LEAST_DF = 3  # for error, once a term is in
_ALIKE = 0.7  # a correlation from which two terms cannot be told apart


def clear_three_factor_terms(sample: Sample, likeliest: Sequence[int]) -> dict[Term, float]:
    """The p-values of the three-factor terms that clearly add to the full second-order model.

    They are sought among the `likeliest` factors.
    """
    return _clear_among(sample, sorted(likeliest[:_MOST_FACTORS]))


def _clear_among(sample: Sample, factors: Sequence[int]) -> dict[Term, float]:
    """The clear products of three of some factors that the model does not yet hold."""
    model = sample.model
    triples = [triple for triple in combinations(factors, 3) if triple not in model.terms]
    if not triples or not model.terms or model.error_df <= _LEAST_DF:
        return {}
    basis, terms = model.full_basis, term_columns(model.mains, triples)
    correlations = terms.correlations(basis)
    apart = [t for t, own in enumerate(correlations) if own[t] > 0 and sum(own >= _ALIKE * own[t]) == 1]
    if not apart:
        return {}
    tests = dict(
        zip([triples[t] for t in apart], sample.tests_of_added([terms.of([t]) for t in apart], basis), strict=True)
    )
    return {
        triple: test.p_value
        for triple, test in tests.items()
        if test and test.error_df >= _LEAST_DF and test.p_value < _FALSE_ALARM / len(tests)
    }


def with_clear_cubic_terms(sample: Sample) -> Sample:
    """The sample with each product of three parts that clearly adds to the full model, the clearest first."""
    while clear := _clear_among(sample, sample.model.parts):
        terms = (*sample.model.terms, min(clear, key=clear.__getitem__))
        sample = replace(sample, model=replace(sample.model, terms=terms))
    return sample
