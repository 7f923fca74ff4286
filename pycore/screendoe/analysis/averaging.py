"""Bayesian model averaging: inclusion probabilities, the most probable models, and the selected one."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from screendoe.analysis.choice import Choice, Scored
from screendoe.analysis.model_space import ModelSpace
from screendoe.analysis.model_sum import (
    TOLERANCE,
    ModelSum,
    completed,
    opening_sum,
    with_the_best_model,
    with_the_best_set,
)
from screendoe.analysis.options import Options
from screendoe.analysis.prior import log_prior_of_one, look_up
from screendoe.linalg import Floats, residual_sum_of_squares, residuals, sum_of_squares
from screendoe.terms import inheriting

_TIED = 1 - 1e-7


@dataclass(frozen=True, eq=False)
class Posterior:
    factors: Floats  # inclusion probabilities
    terms: Floats
    models: list[Scored]  # the most probable first, with their probabilities as scores
    omitted: float  # an upper bound on the probability of the models that were not summed
    choice: Choice


def average(space: ModelSpace, y: Floats, variance: float, options: Options) -> Posterior:
    """`variance` only steers the search among models that are too many to sum."""
    deadline = options.deadline("averaged")
    whole = completed(opening_sum(space, y, options), variance, deadline)
    by_set, by_column = whole.probabilities()
    factors, terms = np.zeros(space.model.factor_count), np.zeros(len(space.model.terms))
    factors[space.factors] = by_set @ space.members[:, : len(space.factors)]
    terms[space.terms], terms[list(space.forced_terms)] = by_column[len(space.factors) :], 1
    omitted, ties = whole.omitted() / (1 + whole.omitted()), _selected(whole, variance, deadline)
    choice = Choice(ties[0], ties, exact=omitted <= TOLERANCE)
    return Posterior(np.minimum(factors, 1), np.minimum(terms, 1), whole.best_models(whole.log_sum), omitted, choice)


def select_by_averaging(space: ModelSpace, y: Floats, variance: float, options: Options) -> Choice:
    """The model that `average` selects, without the rest of the sum where that could not change it."""
    deadline = options.deadline("averaged")
    ties = _selected(with_the_best_set(opening_sum(space, y, options), variance, deadline), variance, deadline)
    return Choice(ties[0], ties)


def _selected(total: ModelSum, variance: float, deadline: float) -> list[Scored]:
    """The most probable set of factors, then its most probable terms, and any models that tie with those.

    The single most probable model will not do. With many active factors, their set's probability is spread over
    thousands of models, and the empty model can outweigh each one of them.
    """
    by_set, models = total.probabilities()[0], []
    for which in np.flatnonzero(by_set >= _TIED * by_set.max()).tolist():
        within = with_the_best_model(opening_sum(total.space.of_set(which), total.y, total.options), variance, deadline)
        models += within.best_models(total.log_sum)
    highest = max(model.score for model in models)
    ties = [model for model in models if model.score >= _TIED * highest]
    return sorted(ties, key=lambda model: (len(model.factors) + len(model.terms), model.factors, model.terms))


def with_screened_out_factors(posterior: Posterior, space: ModelSpace, y: Floats, sigma: float | None) -> Floats:
    """Inclusion probabilities for all factors.

    For one that was screened out, it is the chance that its main effect belongs in the most probable models.
    """
    model, y, factors = space.model, residuals(y, space.fixed), posterior.factors.copy()
    total, likely = sum_of_squares(y), posterior.models[:10]
    table = space.evidence(total, sigma)

    def log_weight(mains: list[int], all_terms: tuple[int, ...]) -> float:
        terms = [term for term in all_terms if term not in space.forced_terms]
        rss = residual_sum_of_squares(y, np.hstack([space.fixed, model.coded[:, mains], model.second_order[:, terms]]))
        available = len(set(inheriting(model.terms, mains, space.heredity)) - set(space.forced_terms))
        log_prior = log_prior_of_one(len(mains), model.factor_count, space.prior.factors)
        log_prior += log_prior_of_one(len(terms), available, space.prior.terms)
        return float(look_up(table, len(mains) + len(terms), rss / total) + log_prior)

    without = np.array([log_weight(list(each.factors), each.terms) for each in likely])
    for j in set(range(model.factor_count)) - set(space.factors):
        chances = special.expit([log_weight([*each.factors, j], each.terms) for each in likely] - without)
        factors[j] = np.average(chances, weights=[each.score for each in likely])
    return factors
