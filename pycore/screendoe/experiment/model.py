"""Model matrices: X1 is the intercept, blocks, covariates and main effects; X2 the second-order terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from screendoe.experiment.groups import Groups
from screendoe.experiment.terms import Contrasts, Term, block_columns, indicators, main_columns, term_columns, whitened
from screendoe.linalg import Floats, Ints, residuals, span

_STEADY = 0.1  # in coded units: the most by which a setting that was left alone may drift


@dataclass(frozen=True, eq=False)
class Model:
    """A design's model matrices, and the degrees of freedom that follow from their ranks.

    The *effects* are the main effects and then the terms. Each is a group of columns.
    """

    coded: Floats
    blocks: Ints
    terms: tuple[Term, ...]
    contrasts: Contrasts = field(default_factory=dict)
    covariates: Floats | None = None  # centred
    plots: Ints | None = None  # each run's whole plot
    ratio: float = 0.0  # of the two variances, by which all the matrices are whitened

    @property
    def runs(self) -> int:
        return self.coded.shape[0]

    @property
    def factor_count(self) -> int:
        return self.coded.shape[1]

    def whiten(self, values: Floats) -> Floats:
        return whitened(values, self.plots, self.ratio)

    def at_ratio(self, ratio: float) -> "Model":
        return self if self.plots is None or ratio == self.ratio else replace(self, ratio=ratio)

    def effects_at(self, coded: Floats, effects: Sequence[int] | None = None) -> Groups:
        """The columns of all effects, or of some in ascending order, at other settings."""
        mains, count = main_columns(coded, self.contrasts), self.factor_count
        if effects is None:
            return mains + term_columns(mains, self.terms)
        terms = [self.terms[effect - count] for effect in effects if effect >= count]
        return mains.take([effect for effect in effects if effect < count]) + term_columns(mains, terms)

    @cached_property
    def parents(self) -> list[tuple[int, ...]]:
        """The factors of each effect."""
        return [*((j,) for j in range(self.factor_count)), *self.terms]

    @cached_property
    def nuisance(self) -> Floats:
        """The intercept, the blocks and the covariates."""
        columns = block_columns(self.blocks)
        return self.whiten(columns if self.covariates is None else np.hstack([columns, self.covariates]))

    @cached_property
    def mains(self) -> Groups:
        plain = main_columns(self.coded, self.contrasts)
        return Groups(self.whiten(plain.columns), plain.widths)

    @cached_property
    def second(self) -> Groups:
        plain = term_columns(main_columns(self.coded, self.contrasts), self.terms)
        return Groups(self.whiten(plain.columns), plain.widths)

    @cached_property
    def effects(self) -> Groups:
        return self.mains + self.second

    @cached_property
    def first_order(self) -> Floats:
        return np.hstack([self.nuisance, self.mains.columns])

    @property
    def second_order(self) -> Floats:
        return self.second.columns

    @cached_property
    def first_basis(self) -> Floats:
        return span(self.first_order)

    @cached_property
    def second_basis(self) -> Floats:
        """An orthonormal basis of X2|1."""
        return span(self.second_order, self.first_basis)

    @property
    def full_basis(self) -> Floats:
        return np.hstack([self.first_basis, self.second_basis])

    @cached_property
    def plot_basis(self) -> Floats:
        """What the whole plots add to the full model."""
        return np.empty((self.runs, 0)) if self.plots is None else span(indicators(self.plots), self.full_basis)

    @cached_property
    def adjusted_second_order(self) -> Groups:
        """X2|1, the second-order columns adjusted for X1."""
        return Groups(residuals(self.second_order, self.first_basis), self.second.widths)

    @cached_property
    def main_effect_weights(self) -> Floats:
        """The rows of (X1'X1)⁻¹X1' that estimate the main effects."""
        return np.asarray(np.linalg.pinv(self.first_order), dtype=np.float64)[self.nuisance.shape[1] :]

    @cached_property
    def standard_errors(self) -> Floats:
        """The design standard errors √v. Of several contrasts, their root mean square."""
        return np.sqrt(self.mains.means((self.main_effect_weights**2).sum(axis=1)))

    @cached_property
    def alias_matrix(self) -> Floats:
        """The main effects' rows of A = (X1'X1)⁻¹X1'X2, with each block of several entries given by its size."""
        entries = self.main_effect_weights @ self.second_order
        if not self.mains.plain and self.terms:
            sizes = np.sqrt(self.mains.means(self.second.sums(entries.T**2).T))
            firsts = entries[self.mains.starts[:-1]][:, self.second.starts[:-1]]
            entries = np.where(np.outer(self.mains.widths, self.second.widths) == 1, firsts, sizes)
        return np.round(entries[: len(self.mains)], 12) + 0.0

    @property
    def aliasing(self) -> Floats:
        return np.linalg.norm(self.alias_matrix, axis=1)

    @cached_property
    def replicate_groups(self) -> Ints:
        """A number for each run, shared by runs that are equal within a block or a whole plot."""
        settings = main_columns(self.coded, self.contrasts).columns
        keys = [self.blocks, settings, *(each for each in (self.covariates, self.plots) if each is not None)]
        return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def hard(self) -> tuple[int, ...]:
        """The factors that are constant within each whole plot."""
        if self.plots is None:
            return ()
        _, first, plots = np.unique(self.plots, return_index=True, return_inverse=True)
        return tuple(np.flatnonzero(np.abs(self.coded - self.coded[first[plots]]).max(axis=0) <= _STEADY).tolist())

    @property
    def effect_dfs(self) -> Ints:
        """The error df of each effect's stratum."""
        hard = [bool(self.hard) and set(parents) <= set(self.hard) for parents in self.parents]
        return np.where(hard, self.plot_df, self.error_df)

    @property
    def estimable(self) -> bool:
        return self.first_basis.shape[1] == self.first_order.shape[1]

    @property
    def curvature_estimable(self) -> bool:
        """Whether all quadratics can be estimated together with X1."""
        quadratics = [place for place, (i, j) in enumerate(self.terms) if i == j]
        return span(self.second.of(quadratics), self.first_basis).shape[1] == len(quadratics)

    @property
    def second_order_rank(self) -> int:
        return self.second_basis.shape[1]

    @property
    def plot_df(self) -> int:
        """For the error between whole plots."""
        return self.plot_basis.shape[1]

    @property
    def error_df(self) -> int:
        """Within any whole plots."""
        return self.runs - self.first_basis.shape[1] - self.second_order_rank - self.plot_df

    @property
    def pure_error_df(self) -> int:
        return self.runs - 1 - int(self.replicate_groups.max())

    @property
    def lack_of_fit_df(self) -> int:
        return self.error_df - self.pure_error_df
