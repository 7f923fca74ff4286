"""Stage 2: the second-order terms that heredity allows, and their all-subsets selection by mBIC."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from screendoe.analysis.choice import Choice, Scored
from screendoe.analysis.options import Options
from screendoe.analysis.variances import Variance
from screendoe.experiment.groups import Groups
from screendoe.experiment.model import Model
from screendoe.experiment.terms import Heredity, inheriting
from screendoe.linalg import Floats, complement, residual_sum_of_squares, span, sum_of_squares
from screendoe.subsets.grouped import rank_terms
from screendoe.subsets.search import Ranking


@dataclass(frozen=True, eq=False)
class TermSpace:
    """The second-order terms open to selection, once the active factors are known."""

    model: Model
    active: tuple[int, ...]
    heredity: Heredity
    forced_terms: tuple[int, ...] = ()
    untested: tuple[int, ...] = ()  # factors that may be active for all we know

    @cached_property
    def terms(self) -> list[int]:
        allowed = inheriting(self.model.terms, self.active + self.untested + self.model.parts, self.heredity)
        return [term for term in allowed if term not in self.forced_terms]

    @cached_property
    def candidates(self) -> Groups:
        return self.model.second.take(self.terms)

    @cached_property
    def forced(self) -> Floats:
        return np.hstack([self.model.first_order, self.model.second.of(self.forced_terms)])

    @cached_property
    def forced_basis(self) -> Floats:
        return span(self.forced)

    @cached_property
    def basis(self) -> Floats:
        """What the candidates add to the forced columns."""
        return span(self.candidates.columns, self.forced_basis)

    @cached_property
    def outside_basis(self) -> Floats:
        """The second-order space that heredity leaves out."""
        forced = span(self.model.second.of(self.forced_terms), self.model.first_basis)
        return complement(np.hstack([forced, self.basis]), self.model.second_basis)

    def scored(self, columns: Sequence[int], score: float) -> Scored:
        terms = sorted([*self.forced_terms, *(self.terms[column] for column in columns)])
        return Scored(self.active, tuple(terms), score)

    def choice(self, ranking: Ranking, remark: str = "") -> Choice:
        ranked = [self.scored(subset.columns, subset.score) for subset in ranking.subsets]
        proven_size = None if ranking.exact else ranking.proven_size
        return Choice(ranked[0], ranked[: len(ranking.ties)], ranked, ranking.exact, proven_size, remark)


def mbic_of(model: Model, y: Floats, terms: Sequence[int], variance: Variance, options: Options) -> float:
    """RSS/σ̂² + log(n) × (columns of X1 + p2)"""
    columns = np.hstack([model.first_order, model.second.of(terms)])
    df = columns.shape[1] if model.second.plain else span(columns).shape[1]
    return residual_sum_of_squares(y, columns) / variance.value + options.penalty_for(model) * df


def lack_of_fit_limit(df: int, variance: Variance, alpha: float) -> float:
    """The largest sum of squares on `df` degrees of freedom that passes an F-test."""
    if variance.df == math.inf:
        return float(special.chdtri(df, alpha) * variance.value)
    return float(special.fdtri(df, variance.df, 1 - alpha) * df * variance.value)


def allowed_sizes(space: TermSpace, y: Floats, variance: Variance, options: Options) -> range:
    """The df that mBIC may add: any number, unless there is a gate."""
    rank = space.basis.shape[1]
    largest = rank * (options.max_size != 0)
    if options.gate is None or largest == 0:
        return range(largest + 1)
    passes = sum_of_squares(space.basis.T @ y) > lack_of_fit_limit(rank, variance, options.gate)
    return range(1, largest + 1) if passes else range(1)


def select_by_mbic(space: TermSpace, y: Floats, variance: Variance, options: Options, deadline: float) -> Choice:
    sizes = allowed_sizes(space, y, variance, options)
    offset = options.penalty_for(space.model) * (space.forced_basis.shape[1] + np.arange(sizes.stop))
    offset[: sizes.start] = np.inf
    slope = np.full(sizes.stop, 1 / variance.value)
    return space.choice(
        rank_terms(
            space.candidates,
            y,
            space.forced,
            slope,
            offset,
            most=options.max_size,
            keep=options.keep,
            deadline=deadline,
            patient=options.patient,
        )
    )
