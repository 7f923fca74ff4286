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
        """The active effects, and the coefficients of the nuisance and of all the effects."""
        return _of_a_formula(self.formula, factors, model) if self.formula else _of_an_exact_fit(self.effects, model, y)


def _of_an_exact_fit(effects: Sequence[int], model: Model, y: Floats) -> tuple[list[int], Floats]:
    columns = np.hstack([model.nuisance, model.effects.of(effects)])
    fitted = np.linalg.lstsq(columns, y, rcond=None)[0].astype(float)
    nuisance, own = np.split(fitted, [model.nuisance.shape[1]])
    return list(effects), np.append(nuisance, _among_all(model, effects, own))


def _of_a_formula(formula: Formula, factors: Sequence[Factor], model: Model) -> tuple[list[int], Floats]:
    """It is fitted by least squares over the whole of the ranges, so that the design's aliasing does not matter."""
    named = [j for j, factor in enumerate(factors) if factor.name in formula.names]
    effects = [effect for effect, parents in enumerate(model.parents) if set(parents) <= set(named)]
    points = np.random.default_rng(0).uniform(-1, 1, (_POINTS_FOR_EACH_COLUMN * (len(effects) + 1), len(named)))
    coded = np.tile(model.coded[0], (2 * len(points), 1))
    coded[:, named] = np.vstack([points, -points])  # With their mirror images, slopes and curves do not mix.
    values = formula.checked_at(factors, coded)
    columns = np.column_stack([np.ones(len(coded)), model.effects_at(coded, effects).columns])
    intercept, *fitted = np.linalg.lstsq(columns, values, rcond=None)[0]
    own = np.where(np.abs(fitted) > _ROUNDING * values.std(), fitted, 0)
    active = [effect for effect, size in zip(effects, own, strict=True) if size or effect in named]
    nuisance = intercept * np.eye(model.nuisance.shape[1])[0]
    return active, np.append(nuisance, _among_all(model, effects, own))


def _among_all(model: Model, effects: Sequence[int], own: Floats) -> Floats:
    coefficients = np.zeros(model.effects.columns.shape[1])
    coefficients[model.effects.places(effects)] = own
    return coefficients
