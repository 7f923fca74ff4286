"""The selected model, refitted by least squares or by its family's likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from screendoe.analysis.inference import Estimate, Regression
from screendoe.analysis.likelihoods.regression import LikelihoodRatios, WeightedRegression
from screendoe.analysis.mixtures import with_all_they_imply
from screendoe.analysis.sample import Sample
from screendoe.experiment.groups import Groups
from screendoe.experiment.model import Model
from screendoe.experiment.runs import INTERCEPT
from screendoe.linalg import Floats, independent_columns, sum_of_squares


@dataclass(frozen=True, eq=False)
class Reported:
    """A model as it is written up. For a mixture that is Scheffé's form, which has no intercept."""

    model: Model
    effects: list[int]
    nuisance: dict[str, Floats]  # the columns of any intercept, blocks and covariates, by name
    regression: Regression
    # For each of those and each effect, a row for each of its columns, which picks out that column's coefficient in the
    # regression. The row of a column that others span is zero.
    columns: dict[str, Floats]

    @cached_property
    def contrasts(self) -> dict[str, Floats]:
        """The same rows without those that are zero, and without any term that has no other."""
        return {name: rows[rows.any(axis=1)] for name, rows in self.columns.items() if rows.any()}

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The coefficients of each one's columns."""
        return {name: rows @ self.regression.coefficients for name, rows in self.columns.items()}


class Combination(NamedTuple):
    name: str
    term: str  # that it belongs to
    row: Floats


@dataclass(frozen=True, eq=False)
class Refit:
    """The final model. Its coefficients are in coded units, and its p-values come after selection."""

    sample: Sample  # whose model also holds any three-factor terms of the user's
    effects: tuple[int, ...]
    kept: list[int]  # the columns that add to the rank, among the nuisance's and those of the effects
    regression: Regression
    reported: Reported
    alpha: float
    r_squared: float

    @property
    def model(self) -> Model:
        return self.sample.model

    @property
    def sigma(self) -> float:
        return math.sqrt(self.reported.regression.errors.within.value)

    @property
    def df(self) -> int:
        return int(self.regression.errors.within.df) if self.sample.is_normal else self.model.runs - len(self.kept)

    @property
    def factors(self) -> list[int]:
        """The factors that appear in any of the model's effects."""
        return sorted({j for effect in self.effects for j in self.model.parents[effect]})

    @property
    def fitted(self) -> Floats:
        return self.predict(self.model.coded, self.model.nuisance)

    @property
    def is_separated(self) -> bool:
        """Whether its likelihood has no maximum, so that its coefficients are penalised ones."""
        return isinstance(self.regression, WeightedRegression) and self.regression.maximum.faint > 0

    @property
    def estimates(self) -> dict[str, Estimate]:
        """One estimate for each term. That of a term of several columns has only its p-value.

        Under a likelihood, that is by likelihood ratio, and the others are Wald's, as in R's `summary`.
        """
        regression = self.reported.regression
        return {
            name: regression.estimates(rows, self.alpha)[0]
            if len(rows) == 1
            else regression.tests([rows], self.alpha)[0][0]
            for name, rows in self.reported.contrasts.items()
        }

    @property
    def coefficients(self) -> dict[str, float]:
        """One coefficient for each term, or for each level of a term of several columns."""
        return {each.name: float(each.row @ self.reported.regression.coefficients) for each in self.combinations}

    @property
    def combinations(self) -> list[Combination]:
        """How each of the `coefficients` follows from those of the reported regression."""
        reported = self.reported
        found = [Combination(name, name, reported.columns[name][0]) for name in reported.nuisance]
        for effect in reported.effects:
            if (name := self.sample.effect_names[effect]) in reported.contrasts:
                found += _by_level(self.sample, effect, reported.columns[name])
        return found

    def coefficient_tests(self, alpha: float) -> dict[str, Estimate]:
        """A test and an interval for each of the `coefficients`."""
        combinations = self.combinations
        estimates = self.reported.regression.estimates(np.array([each.row for each in combinations]), alpha)
        return {each.name: own for each, own in zip(combinations, estimates, strict=True)}

    @property
    def left_out(self) -> tuple[str, ...]:
        """The selected terms that the others already span."""
        return tuple(name for name in self.reported.values if name not in self.reported.contrasts)

    def rows(self, coded: Floats, nuisance: Floats | None = None) -> Floats:
        """The model's columns at some settings: by default in the average block, with covariates at their means."""
        nuisance = np.eye(1, self.model.nuisance.shape[1]).repeat(len(coded), 0) if nuisance is None else nuisance
        return np.hstack([nuisance, self.model.effects_at(coded, self.effects).columns])[:, self.kept]

    def predict(self, coded: Floats, nuisance: Floats | None = None) -> Floats:
        return self.rows(coded, nuisance) @ self.regression.coefficients


def refit(sample: Sample, effects: Sequence[int], alpha: float) -> Refit:
    model, y = sample.model, sample.y
    effects = with_all_they_imply(model, effects)
    columns = np.hstack([model.nuisance, model.effects.of(effects)])
    kept = independent_columns(columns)
    regression = sample.family.regression(sample.recorded, columns[:, kept], model.strata)
    if isinstance(regression, WeightedRegression):
        r_squared = regression.r_squared
    else:
        r_squared = 1 - sum_of_squares(y - columns[:, kept] @ regression.coefficients) / sum_of_squares(sample.centred)
    return Refit(sample, tuple(effects), kept, regression, _reported(sample, effects, regression), alpha, r_squared)


def _reported(sample: Sample, effects: list[int], regression: Regression) -> Reported:
    model = sample.model
    nuisance = dict(zip([INTERCEPT, *sample.nuisance_names], model.nuisance.T, strict=True))
    if sample.model.blend:
        del nuisance[INTERCEPT]
        model, effects = model.in_scheffe_form(effects)
    groups = Groups.joined([column[:, None] for column in nuisance.values()], model.runs) + model.effects.take(effects)
    kept = independent_columns(groups.columns)
    if sample.likelihood and (sample.model.blend or not isinstance(regression, LikelihoodRatios)):
        regression = sample.family.reported(sample.recorded, groups.columns[:, kept], model.strata)
    elif sample.model.blend:
        regression = Regression(sample.y, groups.columns[:, kept], regression.errors)

    rows, names = np.eye(groups.columns.shape[1])[:, kept], [*nuisance, *(sample.effect_names[e] for e in effects)]
    columns = {name: rows[groups.part(place)] for place, name in enumerate(names)}
    return Reported(model, effects, nuisance, regression, columns)


def _by_level(sample: Sample, effect: int, rows: Floats) -> list[Combination]:
    """Each level's departure from the average of all, named as in Lot[b] or Temp:Lot[b]."""
    term = sample.effect_names[effect]
    if len(rows) == 1:
        return [Combination(term, term, rows[0])]
    factors = [sample.runs.factors[j] for j in sample.model.parents[effect]]
    names = product(*([f"{f.name}[{level}]" for level in f.levels] if f.width > 1 else [f.name] for f in factors))
    contrasts = np.ones((1, 1))
    for factor in factors:
        if factor.width > 1:
            contrasts = np.kron(contrasts, factor.contrasts).astype(float)
    return [Combination(":".join(name), term, row) for name, row in zip(names, contrasts @ rows, strict=True)]
