"""Responses that are known, such as a cost: by a formula, or because a small model fits them exactly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.families.family import Kind
from screendoe.analysis.families.normal import Normal
from screendoe.analysis.inference import FTest, Regression
from screendoe.analysis.variances import Errors, Variance
from screendoe.experiment.factors import Factor
from screendoe.experiment.formulas import Formula
from screendoe.experiment.model import Model
from screendoe.experiment.observations import Observations
from screendoe.experiment.strata import Strata
from screendoe.experiment.transforms import ResponseScale
from screendoe.linalg import Floats

NOTICEABLE = 0.02  # Where σ would say which changes matter, this share of the response's range stands for it.
_POINTS_FOR_EACH_COLUMN = 20
_ROUNDING = 1e-9  # A coefficient below this share of the response's spread is zero.


@dataclass(frozen=True, eq=False)
class Known(Normal):
    formula: Formula | None = None
    effects: tuple[int, ...] = ()  # Without a formula, these fit exactly.

    @property
    def kind(self) -> Kind:
        return "known"

    def other_links(self, observed: Floats) -> list[ResponseScale]:
        return []

    def regression(self, recorded: Observations, columns: Floats, strata: Strata) -> Regression:
        no_error = Errors(Variance(0.0, math.inf), Strata(strata.blocks))
        return Regression(self.working_response(recorded), columns, no_error)

    def tests_of_added(
        self, recorded: Observations, candidates: Sequence[Floats], beyond: Floats, strata: Strata
    ) -> list[FTest | None]:
        return [None] * len(candidates)

    def polynomial(self, factors: Sequence[Factor], model: Model, y: Floats) -> tuple[list[int], Floats]:
        """The active effects, and the coefficients of the nuisance and of all the effects.

        A formula is fitted by least squares over the whole of the ranges, so that aliasing does not matter.
        """
        fixed = model.nuisance.shape[1]
        coefficients = np.zeros(fixed + model.effects.columns.shape[1])
        if not self.formula:
            columns = np.hstack([model.nuisance, model.effects.of(self.effects)])
            places = [*range(fixed), *(fixed + place for place in model.effects.places(self.effects))]
            coefficients[places] = np.linalg.lstsq(columns, y, rcond=None)[0]
            return list(self.effects), coefficients

        named = [j for j, factor in enumerate(factors) if factor.name in self.formula.names]
        effects = [effect for effect, parents in enumerate(model.parents) if set(parents) <= set(named)]
        half = np.tile(model.coded[0], (_POINTS_FOR_EACH_COLUMN * (len(effects) + 1), 1))
        half[:, named] = np.random.default_rng(0).uniform(-1, 1, (len(half), len(named)))
        coded = np.vstack([half, np.where(np.isin(range(len(factors)), named), -half, half)])
        values = self.formula.checked_at(factors, coded)
        columns = np.column_stack([np.ones(len(coded)), model.effects_at(coded, effects).columns])
        fitted = np.linalg.lstsq(columns, values, rcond=None)[0]
        fitted[1:] *= np.abs(fitted[1:]) > _ROUNDING * values.std()
        coefficients[[0, *(fixed + place for place in model.effects.places(effects))]] = fitted
        return [
            effect for effect, size in zip(effects, fitted[1:], strict=True) if size or effect in named
        ], coefficients
