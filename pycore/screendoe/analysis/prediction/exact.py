"""The predictor of a response that is known, and so has no interval."""

import numpy as np

from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.prediction.drawn import DrawnSurfaces, Expansion
from screendoe.analysis.prediction.predictor import COLUMNS, JOINT_DRAWS, Predictor
from screendoe.analysis.sample import Sample
from screendoe.experiment.formulas import Formula
from screendoe.linalg import Floats


class Exact(Predictor):
    """It follows a formula, or without one the polynomial that fits exactly."""

    def __init__(self, sample: Sample, posterior: Posterior, formula: Formula | None) -> None:
        super().__init__(sample)
        self.formula = formula
        self.coefficients = np.append(posterior.nuisance[0], posterior.coefficients[0])
        self.sigma = float(posterior.sigmas[0])

    def smooth_mean(self, coded: Floats) -> Floats:
        if not self.formula:
            return super().smooth_mean(coded)
        runs = self.sample.runs
        values = self.formula.at(runs.factors, coded)
        if not np.isfinite(values).all():  # as where a unit strays below the zero of a root
            in_range = coded.clip(runs.coded.min(axis=0), runs.coded.max(axis=0))
            values = np.where(np.isfinite(values), values, self.formula.at(runs.factors, in_range))
        # A search may probe where the formula has no value. That must not attract it, and `band` refuses it.
        return np.where(np.isfinite(values), values, self.sample.y.mean())

    def _band(self, coded: Floats, nuisance: Floats, level: float, runs: int) -> Floats:
        if self.formula:
            self.formula.checked_at(self.sample.runs.factors, coded)
        return np.repeat((self.mean(coded) + self.nuisance_shifts(nuisance))[:, None], len(COLUMNS), axis=1)

    def chance_below(self, coded: Floats, nuisance: Floats, value: float, runs: int) -> float:
        return float(self._band(coded, nuisance, 0.5, runs)[0, 0] < value)

    def chance_within(self, coded: Floats, low: float, high: float) -> float:
        return float(low <= float(f"{self.scaling.bounded(self.mean(coded))[0]:.10g}") <= high)

    def drawn(self, seed: int = 0) -> DrawnSurfaces:
        only = Expansion(lambda coded: self.mean(coded)[:, None], np.ones((1, 1)))
        return DrawnSurfaces([only], np.zeros(JOINT_DRAWS), np.zeros(JOINT_DRAWS, np.int64))

    def mean_variances(self, coded: Floats) -> Floats:
        return np.zeros(len(coded))
