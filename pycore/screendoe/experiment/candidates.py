"""A list of settings from which runs may be picked."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.blends import ROUNDING, blend_of, normalised
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import Factor
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Rule
from screendoe.experiment.study import Study
from screendoe.linalg import Floats

_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Candidates:
    """They are held in real units, so that none is ever rounded, and so that any analysis can code them."""

    factors: tuple[Factor, ...]
    values: Floats  # a row for each; a label stands as its place among its factor's levels

    @classmethod
    def of(cls, factors: Sequence[Factor], columns: Mapping[str, Sequence[Any]]) -> "Candidates":
        """A label that a factor lacks is added to it."""
        grown, values = [], []
        for factor in factors:
            column = columns[factor.name]
            if factor.categorical:
                places = {label: place for place, label in enumerate(dict.fromkeys([*factor.levels, *column]))}
                factor, column = replace(factor, levels=tuple(places), ranks=()), [places[label] for label in column]
            grown.append(factor)
            values.append(np.asarray(column, dtype=float))
        return cls(tuple(grown), np.column_stack(values))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    def take(self, rows: Any) -> "Candidates":
        return replace(self, values=self.values[rows])

    def in_parts(self) -> Iterator["Candidates"]:
        """The candidates in their order, so few at a time that work on a long table takes little memory."""
        count = max(1, math.ceil(len(self) / _ROWS_AT_ONCE))
        return map(self.take, np.array_split(np.arange(len(self)), count))

    def followed_by(self, other: "Candidates") -> "Candidates":
        """The other's labels must be the first of ours, or ours the first of its."""
        factors = (max(pair, key=lambda f: f.width) for pair in zip(self.factors, other.factors, strict=True))
        return Candidates(tuple(factors), np.vstack([self.values, other.values]))

    def column(self, name: str) -> list[Any]:
        factor, values = self.factors[j := self.names.index(name)], self.values[:, j]
        return [factor.levels[int(place)] for place in values] if factor.categorical else values.tolist()

    def records(self) -> list[dict[str, Any]]:
        """Each candidate's settings, by name."""
        rows = zip(*map(self.column, self.names), strict=True)
        return [dict(zip(self.names, row, strict=True)) for row in rows]

    def are_among(self, others: "Candidates") -> NDArray[np.bool_]:
        """For each, whether one of some others of the same factors is equal to it."""
        known = set(map(tuple, others.values.tolist()))
        return np.array([tuple(row) in known for row in self.values.tolist()], dtype=bool)

    @property
    def are_first(self) -> NDArray[np.bool_]:
        """For each, whether no earlier one is equal to it."""
        return np.isin(np.arange(len(self)), np.unique(self.values, axis=0, return_index=True)[1])

    def without(self, used: Sequence[Mapping[str, Any]]) -> "Candidates":
        """Each setting that was used takes one row away, so a row that stands twice can be used twice."""
        is_left = np.ones(len(self), bool)
        for setting in used:
            rows = np.flatnonzero(self._is_at(setting) & is_left)
            is_left[rows[:1]] = False
        return self.take(is_left)

    def _is_at(self, setting: Mapping[str, Any]) -> NDArray[np.bool_]:
        """For each candidate, whether it agrees with a setting in every factor that both have."""
        values = {name.casefold(): value for name, value in setting.items()}
        is_same = np.ones(len(self), bool)
        for factor in self.factors:
            value = values.get(factor.name.casefold())
            if value is None:
                continue
            if factor.categorical and not isinstance(value, str):
                value = f"{value:.15g}"
            elif isinstance(value, str) and not factor.categorical:
                return np.zeros(len(self), bool)
            is_same &= self.within(factor.name, [value], is_range=False)
        return is_same

    def coded(self, factors: Sequence[Factor] | None = None) -> Floats:
        """The candidates' settings, coded by our own factors or by others of the same names.

        A label that those lack stands for their average.
        """
        columns = []
        for factor in self.factors if factors is None else factors:
            own, values = self.factors[j := self.names.index(factor.name)], self.values[:, j]
            if factor.categorical:
                known = dict(zip(factor.levels, factor.coded_levels, strict=True))
                unknown = np.nan if factor.width > 1 else 0.0
                columns.append(np.array([known.get(label, unknown) for label in own.levels])[values.astype(int)])
            else:
                columns.append(factor.code(values))
        coded = np.column_stack(columns)
        if blend := blend_of(self.factors if factors is None else factors):  # Rounded shares stand for exact ones.
            shares = blend.shares(coded)
            misses = np.abs(shares.sum(axis=1) / blend.total - 1)
            rounded = (misses > 1e-11) & (misses <= ROUNDING)
            coded[rounded] = blend.placed(coded[rounded], normalised(shares[rounded], blend.total))
        return coded

    def obeying(self, rules: Sequence[Rule]) -> NDArray[np.bool_]:
        return Region(self.factors, tuple(rules)).allows(self.coded())

    def kept_by(self, study: Study, but_for: Collection[str] = ()) -> NDArray[np.bool_]:
        """For each candidate, whether its numbers are within the ranges or at the levels that a study declares."""
        kept = np.ones(len(self), bool)
        for factor in self.factors:
            entry = study.factors.get(factor.name, FactorEntry())
            if (entry.range or entry.levels) and not factor.categorical and factor.name not in but_for:
                kept &= self.settable(entry.factor(factor.name, 2))
            elif factor.steps:
                kept &= factor.steps.hold(np.array(self.column(factor.name)))
        return kept

    def settable(self, factor: Factor) -> NDArray[np.bool_]:
        """For each candidate, whether a factor of the same name as one of ours can be set as it asks."""
        is_within = self.within(factor.name, factor.levels, is_range=factor.slides)
        return is_within & factor.steps.hold(np.array(self.column(factor.name))) if factor.steps else is_within

    def within(self, name: str, allowed: Sequence[Any], is_range: bool) -> NDArray[np.bool_]:
        """For each candidate, whether a factor is between two ends, or else at one of some levels."""
        factor, values = self.factors[j := self.names.index(name)], self.values[:, j]
        if factor.categorical:
            return np.isin(values, [place for place, label in enumerate(factor.levels) if label in allowed])
        slack = 1e-9 * (factor.levels[-1] - factor.levels[0])
        if is_range:
            return (allowed[0] - slack <= values) & (values <= allowed[-1] + slack)
        return (np.abs(values[:, None] - np.array(allowed)) <= slack).any(axis=1)
