"""Terms and model matrices: X1 is the intercept, blocks and main effects; X2 the second-order terms."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np

from screendoe.factors import Factor
from screendoe.linalg import Floats, Ints, residuals, span

ModelName = Literal["quadratic", "interaction", "main"]
Heredity = Literal["strong", "weak", "none"]
Term = tuple[int, int]  # the positions of two factors; the same one twice for a quadratic

PARENTS_NEEDED = {"strong": 2, "weak": 1, "none": 0}


def second_order_terms(factors: Sequence[Factor], model: ModelName) -> tuple[Term, ...]:
    """The interactions, then the quadratics."""
    if model == "main":
        return ()
    curved = [(j, j) for j, factor in enumerate(factors) if factor.curved and model == "quadratic"]
    return (*combinations(range(len(factors)), 2), *curved)


def term_name(term: Term, names: Sequence[str]) -> str:
    i, j = term
    return f"{names[i]}^2" if i == j else f"{names[i]}:{names[j]}"


def term_columns(coded: Floats, terms: Sequence[Term]) -> Floats:
    return coded[:, [i for i, _ in terms]] * coded[:, [j for _, j in terms]]


def inheriting(terms: Sequence[Term], active: Collection[int], heredity: Heredity) -> list[int]:
    """The positions of the terms that the heredity rule allows, given the active factors."""
    needed = PARENTS_NEEDED[heredity]
    return [place for place, (i, j) in enumerate(terms) if (i in active) + (j in active) >= needed]


def block_columns(blocks: Ints) -> Floats:
    """The intercept and sum-to-zero block contrasts, so that the intercept is the average block's."""
    indicators = (blocks[:, None] == np.unique(blocks)).astype(float)
    return np.column_stack([np.ones(len(blocks)), indicators[:, :-1] - indicators[:, -1:]])


@dataclass(frozen=True, eq=False)
class Model:
    """A design's model matrices, and the degrees of freedom that follow from their ranks."""

    coded: Floats
    blocks: Ints
    terms: tuple[Term, ...]

    @property
    def runs(self) -> int:
        return self.coded.shape[0]

    @property
    def factor_count(self) -> int:
        return self.coded.shape[1]

    @cached_property
    def nuisance(self) -> Floats:
        return block_columns(self.blocks)

    @cached_property
    def first_order(self) -> Floats:
        return np.hstack([self.nuisance, self.coded])

    @cached_property
    def second_order(self) -> Floats:
        return term_columns(self.coded, self.terms)

    @cached_property
    def first_basis(self) -> Floats:
        return span(self.first_order)

    @cached_property
    def second_basis(self) -> Floats:
        """An orthonormal basis of X2|1."""
        return span(self.second_order, self.first_basis)

    @cached_property
    def adjusted_second_order(self) -> Floats:
        """X2|1, the second-order columns adjusted for X1."""
        return residuals(self.second_order, self.first_basis)

    @cached_property
    def main_effect_weights(self) -> Floats:
        """The rows of (X1'X1)⁻¹X1' that estimate the main effects."""
        return np.asarray(np.linalg.pinv(self.first_order), dtype=np.float64)[self.nuisance.shape[1] :]

    @cached_property
    def standard_errors(self) -> Floats:
        """The design standard errors √v."""
        return np.linalg.norm(self.main_effect_weights, axis=1)

    @cached_property
    def alias_matrix(self) -> Floats:
        """The main effects' rows of A = (X1'X1)⁻¹X1'X2."""
        return np.round(self.main_effect_weights @ self.second_order, 12) + 0.0

    @property
    def aliasing(self) -> Floats:
        return np.linalg.norm(self.alias_matrix, axis=1)

    @cached_property
    def replicate_groups(self) -> Ints:
        """A number for each run, shared by runs that are equal within a block."""
        return np.unique(np.column_stack([self.blocks, self.coded]), axis=0, return_inverse=True)[1].ravel()

    @property
    def estimable(self) -> bool:
        return self.first_basis.shape[1] == self.first_order.shape[1]

    @property
    def curvature_estimable(self) -> bool:
        """Whether all quadratics can be estimated together with X1."""
        quadratics = [place for place, (i, j) in enumerate(self.terms) if i == j]
        return span(self.second_order[:, quadratics], self.first_basis).shape[1] == len(quadratics)

    @property
    def second_order_rank(self) -> int:
        return self.second_basis.shape[1]

    @property
    def error_df(self) -> int:
        return self.runs - self.first_basis.shape[1] - self.second_order_rank

    @property
    def pure_error_df(self) -> int:
        return self.runs - 1 - int(self.replicate_groups.max())

    @property
    def lack_of_fit_df(self) -> int:
        return self.error_df - self.pure_error_df
