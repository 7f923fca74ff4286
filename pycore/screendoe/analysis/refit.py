"""The selected model, refitted by least squares."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from screendoe.analysis.inference import Estimate, Regression
from screendoe.analysis.mixtures import with_all_they_imply
from screendoe.analysis.sample import Sample
from screendoe.analysis.strata import Errors, errors_beyond
from screendoe.experiment.groups import Groups
from screendoe.experiment.model import Model
from screendoe.experiment.runs import INTERCEPT
from screendoe.linalg import Floats, independent_columns, span, sum_of_squares


@dataclass(frozen=True, eq=False)
class Refit:
    """Coefficients are in coded units, and their p-values come after selection."""

    sample: Sample  # whose model also holds any three-factor terms of the user's
    effects: tuple[int, ...]
    kept: list[int]  # the columns that add to the rank, among the nuisance's and those of the effects
    regression: Regression
    estimates: dict[str, Estimate]  # one for each term
    coefficients: dict[str, float]  # of a term of several columns, one for each level
    left_out: tuple[str, ...]  # selected terms that the others already span
    r_squared: float

    @property
    def model(self) -> Model:
        return self.sample.model

    @property
    def sigma(self) -> float:
        return math.sqrt(self.regression.errors.within.value)

    @property
    def df(self) -> int:
        return int(self.regression.errors.within.df)

    @property
    def factors(self) -> list[int]:
        """Those that any of its effects holds."""
        return sorted({j for effect in self.effects for j in self.model.parents[effect]})

    @property
    def fitted(self) -> Floats:
        return self.predict(self.model.coded, self.model.nuisance)

    def rows(self, coded: Floats, nuisance: Floats | None = None) -> Floats:
        """By default for the average block, with covariates at their means."""
        nuisance = np.eye(1, self.model.nuisance.shape[1]).repeat(len(coded), 0) if nuisance is None else nuisance
        return np.hstack([nuisance, self.model.effects_at(coded, self.effects).columns])[:, self.kept]

    def predict(self, coded: Floats, nuisance: Floats | None = None) -> Floats:
        return self.rows(coded, nuisance) @ self.regression.coefficients


def refit(sample: Sample, effects: Sequence[int], alpha: float) -> Refit:
    model, y = sample.model, sample.y
    effects = with_all_they_imply(model, effects)
    columns = np.hstack([model.nuisance, model.effects.of(effects)])
    kept = independent_columns(columns)
    regression = Regression(y, columns[:, kept], errors_beyond(sample.centred, span(columns[:, kept]), model.plots))
    r_squared = 1 - sum_of_squares(y - columns[:, kept] @ regression.coefficients) / sum_of_squares(sample.centred)
    estimates, coefficients, left_out = _by_name(sample, effects, regression.errors, alpha)
    return Refit(sample, tuple(effects), kept, regression, estimates, coefficients, left_out, r_squared)


def as_reported(sample: Sample, effects: Sequence[int]) -> tuple[Model, list[int], dict[str, Floats]]:
    """A model, its effects and its other columns by name. For a mixture they are Scheffé's, with no intercept."""
    nuisance = dict(zip([INTERCEPT, *sample.nuisance_names], sample.model.nuisance.T, strict=True))
    if not sample.model.blend:
        return sample.model, list(effects), nuisance
    del nuisance[INTERCEPT]
    return *sample.model.in_scheffe_form(effects), nuisance


def _by_name(
    sample: Sample, effects: Sequence[int], errors: Errors, alpha: float
) -> tuple[dict[str, Estimate], dict[str, float], tuple[str, ...]]:
    """The estimates, the coefficients, and the terms that are left out."""
    model, effects, nuisance = as_reported(sample, effects)
    groups = Groups.joined([column[:, None] for column in nuisance.values()], model.runs) + model.effects.take(effects)
    kept, names = independent_columns(groups.columns), [*nuisance, *(sample.effect_names[e] for e in effects)]
    regression = Regression(sample.y, groups.columns[:, kept], errors)
    contrasts = {name: np.eye(len(kept))[groups.owners[kept] == place] for place, name in enumerate(names)}
    contrasts = {name: rows for name, rows in contrasts.items() if len(rows)}
    values = np.zeros(groups.columns.shape[1])
    values[kept] = regression.coefficients
    coefficients = dict(zip(nuisance, values.tolist(), strict=False))
    for place, effect in enumerate(effects, len(nuisance)):
        if names[place] in contrasts:
            coefficients |= _by_level(sample, effect, values[groups.part(place)])
    estimates = [estimate for estimate, _ in regression.tests(list(contrasts.values()), alpha)]
    left_out = tuple(name for name in names if name not in contrasts)
    return dict(zip(contrasts, estimates, strict=True)), coefficients, left_out


def _by_level(sample: Sample, effect: int, values: Floats) -> Iterator[tuple[str, float]]:
    """Each level's departure from the average of all, named as in Lot[b] or Temp:Lot[b]."""
    if len(values) == 1:
        yield sample.effect_names[effect], float(values[0])
        return
    factors = [sample.runs.factors[j] for j in sample.model.parents[effect]]
    names = product(*([f"{f.name}[{level}]" for level in f.levels] if f.width > 1 else [f.name] for f in factors))
    contrasts = np.ones((1, 1))
    for factor in factors:
        if factor.width > 1:
            contrasts = np.kron(contrasts, factor.contrasts).astype(float)
    yield from zip(map(":".join, names), (contrasts @ values).tolist(), strict=True)
