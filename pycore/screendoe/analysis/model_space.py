"""The models that averaging weighs: which factors are in question, and the prior of each model."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from screendoe.analysis.choice import Forced, Scored
from screendoe.analysis.prior import Prior, log_evidence, log_prior_of_one
from screendoe.linalg import Floats, residuals, span
from screendoe.terms import PARENTS_NEEDED, Heredity, Model, inheriting

LENIENT_ALPHA = 0.20
FEWEST_FACTORS = 5  # If fewer pass, the next strongest are let through too.
MOST_UNCERTAIN = 10  # If more pass, the strongest are in every model.
_SET_UP_WORK = 2e10  # multiplications; a very large design has fewer uncertain factors


class Considered(NamedTuple):
    certain: tuple[int, ...]  # the factors that are in every model
    uncertain: tuple[int, ...]


def considered_factors(model: Model, p_values: Sequence[float], alpha: float, forced: Forced) -> Considered:
    """A lenient stage 1. Its p-values are rounded, so that equal effects are ranked alike on every machine."""
    ranked = sorted(set(range(len(p_values))) - set(forced.factors), key=lambda j: (float(f"{p_values[j]:.6e}"), j))
    passing = sum(p_values[j] < max(alpha, LENIENT_ALPHA) for j in ranked)
    kept = ranked[: max(passing, FEWEST_FACTORS - len(forced.factors))]
    work = (model.factor_count + len(model.terms)) ** 2 * (model.runs - model.error_df)
    most = min(max(int(math.log2(_SET_UP_WORK / work)), 1), MOST_UNCERTAIN)
    return Considered(tuple(sorted([*forced.factors, *kept[:-most]])), tuple(sorted(kept[-most:])))


class ModelSpace:
    """Everything that does not depend on the response.

    A set is one choice among the uncertain factors, and a cell holds the models of one set and one number of terms.
    """

    def __init__(
        self, model: Model, considered: Considered, heredity: Heredity, forced_terms: tuple[int, ...], prior: Prior
    ) -> None:
        self.model, self.heredity, self.forced_terms, self.prior = model, heredity, forced_terms, prior
        self.of_set = lru_cache(8)(self._of_set)
        certain, uncertain = considered
        self.factors = [*certain, *uncertain]
        self.terms = [term for term in inheriting(model.terms, self.factors, heredity) if term not in forced_terms]
        self.fixed = span(np.hstack([model.nuisance, model.second_order[:, list(forced_terms)]]))
        columns = residuals(np.hstack([model.coded[:, self.factors], model.second_order[:, self.terms]]), self.fixed)
        lengths = np.linalg.norm(columns, axis=0)
        self.columns = columns / np.where(lengths > 1e-8, lengths, np.inf)

        present = np.zeros((2 ** len(uncertain), model.factor_count), np.int64)
        present[:, list(certain)] = 1
        present[:, list(uncertain)] = np.arange(len(present))[:, None] >> np.arange(len(uncertain)) & 1
        parents = np.array([model.terms[term] for term in self.terms], dtype=int).reshape(-1, 2)
        allowed = present[:, parents].sum(axis=2) >= PARENTS_NEEDED[heredity]
        self.members = np.ascontiguousarray(np.hstack([present[:, self.factors], allowed]))
        self.main_counts, available = present.sum(axis=1), allowed.sum(axis=1)[:, None]

        self.sizes = np.arange(min(len(self.terms), model.runs - model.error_df - 1) + 1)
        left = available - self.sizes
        log_counts = -np.log1p(available) - special.betaln(self.sizes + 1, np.maximum(left, 0) + 1)
        self.log_counts = np.where(left >= 0, log_counts, -np.inf)  # of the models in each cell
        self.counts = np.round(np.exp(np.minimum(self.log_counts, 40)))  # capped far above what can be summed
        self.log_prior = log_prior_of_one(self.sizes, available, prior.terms)  # of one model in each cell
        self.log_prior += log_prior_of_one(self.main_counts, model.factor_count, prior.factors)[:, None]

    def _of_set(self, which: int) -> "ModelSpace":
        """The models with just this set of main effects."""
        considered = Considered(self.scored(which, (), 0).factors, ())
        return ModelSpace(self.model, considered, self.heredity, self.forced_terms, self.prior)

    @cached_property
    def gram(self) -> Floats:
        """With room for the response."""
        return np.pad(self.columns.T @ self.columns, (0, 1))

    def evidence(self, total: float, sigma: float | None) -> Floats:
        """`log_evidence` for a response whose sum of squares about the fixed columns is `total`."""
        runs, known = self.model.runs, None if sigma is None else total / sigma**2
        most_columns = math.ceil((len(self.factors) + len(self.sizes)) / 16) * 16  # so that spaces share a table
        return log_evidence(runs, runs - self.fixed.shape[1], most_columns, self.prior.scale, known)

    def scored(self, which: int, columns: Sequence[int], score: float) -> Scored:
        factors = [factor for factor, member in zip(self.factors, self.members[which], strict=False) if member]
        terms = [self.terms[column - len(self.factors)] for column in columns]
        return Scored(tuple(sorted(factors)), tuple(sorted([*self.forced_terms, *terms])), score)
