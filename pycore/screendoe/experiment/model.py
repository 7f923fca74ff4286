"""Model matrices: X1 is the intercept, blocks, covariates and main effects; X2 the second-order terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.blends import Blend, blend_of
from screendoe.experiment.factors import Factor
from screendoe.experiment.groups import Groups
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import (
    Contrasts,
    Term,
    column_factors,
    contrasts_of,
    main_columns,
    term_columns,
)
from screendoe.linalg import Floats, Ints, residuals, row_numbers, span

_STEADY = 0.1  # in coded units: the most by which a setting that was left alone may drift


@dataclass(frozen=True, eq=False)
class Model:
    """A design's model matrices, and the degrees of freedom that follow from their ranks.

    The *effects* are the main effects and then the terms. Each is a group of columns.
    """

    coded: Floats
    strata: Strata  # All the matrices are whitened by its ratio.
    terms: tuple[Term, ...]
    contrasts: Contrasts = field(default_factory=dict)
    covariates: Floats | None = None  # centred
    blend: Blend | None = None  # A mixture's parts are measured from its centre.
    name_order: tuple[int, ...] = ()  # the factors' places, sorted by their names, if that is known

    @classmethod
    def of(
        cls, factors: Sequence[Factor], coded: Floats, terms: tuple[Term, ...], strata: Strata | None = None
    ) -> "Model":
        return cls(coded, strata or Strata.one_block(len(coded)), terms, contrasts_of(factors), blend=blend_of(factors))

    @property
    def runs(self) -> int:
        return self.coded.shape[0]

    @property
    def factor_count(self) -> int:
        return self.coded.shape[1]

    def whiten(self, values: Floats) -> Floats:
        return self.strata.whiten(values)

    def at_ratio(self, ratio: float) -> "Model":
        if not self.strata.is_split or ratio == self.strata.ratio:
            return self
        return replace(self, strata=self.strata.at_ratio(ratio))

    @property
    def parts(self) -> tuple[int, ...]:
        """The factors that make up a mixture."""
        return tuple(self.blend.places) if self.blend else ()

    @cached_property
    def origin(self) -> Floats:
        """The coded settings from which the factors are measured."""
        zeros = np.zeros((1, self.factor_count))
        return (self.blend.placed(zeros, self.blend.centre) if self.blend else zeros)[0]

    def mains_at(self, coded: Floats) -> Groups:
        return main_columns(coded - self.origin if self.blend else coded, self.contrasts)

    def effects_at(self, coded: Floats, effects: Sequence[int] | None = None) -> Groups:
        """The columns of all effects, or of some in ascending order, at other settings."""
        mains, count = self.mains_at(coded), self.factor_count
        if effects is None:
            return mains + term_columns(mains, self.terms)
        terms = [self.terms[effect - count] for effect in effects if effect >= count]
        return mains.take([effect for effect in effects if effect < count]) + term_columns(mains, terms)

    @cached_property
    def parents(self) -> list[tuple[int, ...]]:
        """The factors of each effect."""
        return [*((j,) for j in range(self.factor_count)), *self.terms]

    @cached_property
    def column_products(self) -> list[tuple[int, ...]]:
        """For each column of the effects, the main columns whose product it is."""
        return [*((column,) for column in range(len(self.mains.owners))), *column_factors(self.mains, self.terms)]

    @cached_property
    def nuisance(self) -> Floats:
        """The intercept, the blocks and the covariates."""
        columns = self.strata.block_columns
        return self.whiten(columns if self.covariates is None else np.hstack([columns, self.covariates]))

    @cached_property
    def mains(self) -> Groups:
        plain = self.mains_at(self.coded)
        return Groups(self.whiten(plain.columns), plain.widths)

    @cached_property
    def second(self) -> Groups:
        plain = term_columns(self.mains_at(self.coded), self.terms)
        return Groups(self.whiten(plain.columns), plain.widths)

    @cached_property
    def effects(self) -> Groups:
        return self.mains + self.second

    @cached_property
    def part_sets(self) -> list[list[int]]:
        """Effects that differ only in which part of a mixture they hold. The last of each set follows from the rest."""
        if not self.blend:
            return []
        sets: dict[tuple[int, ...], list[int]] = {}
        for effect, parents in enumerate(self.parents):
            others = tuple(j for j in parents if j not in self.parts)
            if len(others) == len(parents) - 1:
                sets.setdefault(others, []).append(effect)
        return [effects for effects in sets.values() if len(effects) == len(self.parts)]

    def without_redundant(self, effects: Sequence[int]) -> list[int]:
        """Some effects, less the last of each of the `part_sets` that they hold whole."""
        redundant = {own[-1] for own in self.part_sets if set(own) <= set(effects)}
        return [effect for effect in effects if effect not in redundant]

    def with_whole_sets(self, held: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Complete the `part_sets` of some models, which are rows of marks by effect.

        One that holds all of a set but one is the same as with them all.
        """
        held = held.copy()
        for own in self.part_sets:
            held[:, own] |= held[:, own].sum(axis=1, keepdims=True) >= len(own) - 1
        return held

    def in_scheffe_form(self, effects: Sequence[int]) -> tuple["Model", list[int]]:
        """The same model in shares that sum to 1, and some effects without those that their `part_sets` then sum to."""
        assert self.blend is not None
        coded = self.coded.copy()
        coded[:, self.blend.places] = self.blend.shares(coded) / self.blend.total
        whole = (own for own in self.part_sets if set(own) <= set(effects))
        sums = {tuple(j for j in self.parents[own[0]] if j not in self.parts) for own in whole}
        return replace(self, coded=coded, blend=None), [e for e in effects if self.parents[e] not in sums]

    @cached_property
    def first_order(self) -> Floats:
        return np.hstack([self.nuisance, self.mains.of(self.without_redundant(range(len(self.mains))))])

    @cached_property
    def main_rows(self) -> Floats:
        """Takes the coefficients of X1 to the main effects. That of a part is its slope along Cox's direction."""
        rows = np.eye(len(self.mains.owners))
        if self.blend:
            places = self.mains.places(self.parts)
            rows[np.ix_(places, places)] = self.blend.cox_effects
            rows = np.delete(rows, places[-1], axis=1)
        return np.pad(rows, ((0, 0), (self.nuisance.shape[1], 0)))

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
        return span(self.strata.plot_columns, self.full_basis) if self.strata.is_split else np.empty((self.runs, 0))

    @cached_property
    def adjusted_second_order(self) -> Groups:
        """X2|1, the second-order columns adjusted for X1."""
        return Groups(residuals(self.second_order, self.first_basis), self.second.widths)

    @cached_property
    def main_effect_weights(self) -> Floats:
        """The rows of (X1'X1)⁻¹X1' that estimate the main effects."""
        return self.main_rows @ np.linalg.pinv(self.first_order)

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
        keys = [
            self.strata.blocks,
            settings,
            *(each for each in (self.covariates, self.strata.plots) if each is not None),
        ]
        return row_numbers(np.column_stack(keys))

    @cached_property
    def setting_groups(self) -> Ints:
        """A number for each run, shared by runs at one setting, whatever their block."""
        return row_numbers(self.coded)

    @cached_property
    def hard(self) -> tuple[int, ...]:
        """The factors that are constant within each whole plot."""
        if self.strata.plots is None:
            return ()
        _, first, plots = np.unique(self.strata.plots, return_index=True, return_inverse=True)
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
        quadratics = [place for place, term in enumerate(self.terms) if term[0] == term[1]]
        return span(self.second.of(quadratics), self.first_basis).shape[1] == len(quadratics)

    @property
    def second_order_rank(self) -> int:
        return self.second_basis.shape[1]

    @property
    def plot_df(self) -> int:
        """The degrees of freedom of the error between whole plots."""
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
