"""Predictions with intervals: over all models, or from the user's own one. All are on the scale of the analysis."""

from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.refit import Refit
from screendoe.analysis.sample import Sample
from screendoe.experiment.terms import column_pairs, main_columns
from screendoe.experiment.transforms import backward
from screendoe.linalg import Floats, Ints, span
from screendoe.runtime.threads import cores

COLUMNS = ("mean", "mean_ci_lower", "mean_ci_upper", "obs_ci_lower", "obs_ci_upper")
_CHUNK = 500  # settings at a time, which bounds the memory
_MOST_THREADS = 4


class Predictor(ABC):
    """Coefficients are by column: the nuisance's, then those of all the effects."""

    coefficients: Floats
    sigma: float  # of a new run, in a new whole plot if there are any

    def __init__(self, sample: Sample) -> None:
        self.sample, self.fixed = sample, sample.model.nuisance.shape[1]

    @abstractmethod
    def _band(self, rows: Floats, level: float, runs: int) -> Floats: ...

    @abstractmethod
    def chance_below(self, row: Floats, limit: float, runs: int = 1) -> float:
        """That the mean of some new runs at one setting falls below `limit`."""

    def can_estimate(self, coded: Floats) -> NDArray[np.bool_]:
        """For each setting, whether the runs determine its mean."""
        return np.ones(len(coded), bool)

    def rows(self, coded: Floats, nuisance: Floats | None = None) -> Floats:
        """By default for the average block, with covariates at their means."""
        nuisance = np.eye(1, self.fixed).repeat(len(coded), 0) if nuisance is None else nuisance
        return np.hstack([nuisance, self.sample.model.effects_at(coded).columns])

    def band(self, coded: Floats, nuisance: Floats | None, level: float, runs: int = 1) -> Floats:
        """The `COLUMNS` for each setting, in the user's units. The last two are for the mean of `runs` new runs."""

        def part(start: int) -> Floats:
            own = slice(start, start + _CHUNK)
            return self._band(self.rows(coded[own], None if nuisance is None else nuisance[own]), level, runs)

        with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
            parts = list(pool.map(part, range(0, len(coded), _CHUNK)))
        values = backward(self.sample.transform, np.vstack([np.empty((0, len(COLUMNS))), *parts]))
        values[~self.can_estimate(coded)] = np.nan
        values[:, 1:3], values[:, 3:] = np.sort(values[:, 1:3]), np.sort(values[:, 3:])  # An inverse swaps the ends.
        return values

    @cached_property
    def pairs(self) -> Ints:
        """For the intercept and each effect's column, the two of [1, main columns] whose product it is."""
        model = self.sample.model
        mains = np.arange(model.mains.columns.shape[1] + 1)
        return np.vstack([np.column_stack([0 * mains, mains]), 1 + column_pairs(model.mains, model.terms)])

    @cached_property
    def paired(self) -> Ints:
        """The places of those columns among the coefficients."""
        return np.r_[0, self.fixed : len(self.coefficients)]

    @cached_property
    def _form(self) -> Floats:
        form = np.zeros((self.pairs.max() + 1,) * 2)
        form[tuple(self.pairs.T)] = self.coefficients[self.paired]
        return form

    def mean(self, coded: Floats) -> Floats:
        """As a quadratic form, which is quicker than the rows."""
        mains, form = main_columns(coded, self.sample.model.contrasts).columns, self._form
        return form[0, 0] + np.einsum("ij,ij->i", mains @ form[1:, 1:] + form[0, 1:], mains)


class Averaged(Predictor):
    """Intervals are quantiles of the posterior's draws."""

    def __init__(self, sample: Sample, posterior: Posterior) -> None:
        super().__init__(sample)
        self.draws, self.sigmas = np.hstack([posterior.nuisance, posterior.coefficients]), posterior.sigmas
        self.coefficients, self.sigma = self.draws.mean(axis=0), float(np.median(self.sigmas))
        normals = special.ndtri((np.arange(len(self.sigmas)) + 0.5) / len(self.sigmas))
        self.noise = self.sigmas * np.random.default_rng(2).permutation(normals)
        # Single precision sorts twice as fast, and is ample for departures from the mean in units of σ.
        self._departures = ((self.draws - self.coefficients).T / self.sigma).astype(np.float32)

    def ends(self, level: float) -> list[int]:
        """Of an interval, among the sorted draws."""
        lower = int((1 - level) / 2 * len(self.draws))
        return [lower, len(self.draws) - 1 - lower]

    def _band(self, rows: Floats, level: float, runs: int) -> Floats:
        means = rows.astype(np.float32) @ self._departures
        new = means + (self.noise / self.sigma / np.sqrt(runs)).astype(np.float32)
        for values in (means, new):
            values.sort(axis=1)
        ends = np.column_stack([np.zeros(len(rows)), means[:, self.ends(level)], new[:, self.ends(level)]])
        return (rows @ self.coefficients)[:, None] + self.sigma * ends

    def chance_below(self, row: Floats, limit: float, runs: int = 1) -> float:
        return float(special.ndtr((limit - self.draws @ row) / self.sigmas * np.sqrt(runs)).mean())


class Ordinary(Predictor):
    """The t intervals of a model that was not selected."""

    def __init__(self, sample: Sample, refit: Refit) -> None:
        super().__init__(sample)
        effects, self.regression = sample.model.effects, refit.regression
        self.columns = np.r_[: self.fixed, self.fixed + np.array(effects.places(refit.effects), int)]
        self.kept = self.columns[refit.kept]
        self.coefficients = np.zeros(self.fixed + effects.columns.shape[1])
        self.coefficients[self.kept] = self.regression.coefficients
        errors = self.regression.errors
        self.sigma = float(np.sqrt(errors.within.value + np.nan_to_num(errors.between.value)))

    def can_estimate(self, coded: Floats) -> NDArray[np.bool_]:
        """Where an interaction lacks some of its df, a setting's row must be a combination of the runs' rows."""
        if len(self.kept) == len(self.columns):
            return super().can_estimate(coded)
        model = self.sample.model
        basis = span(np.hstack([model.nuisance, model.effects.columns])[:, self.columns].T)
        rows = self.rows(coded)[:, self.columns]
        return np.abs(rows - rows @ basis @ basis.T).max(axis=1, initial=0) < 1e-6

    def spread(self, rows: Floats, share: float) -> tuple[Floats, Floats]:
        """The standard error and df of the mean plus a `share` of a new run's variance."""
        variances, dfs = self.regression.variances(rows[:, self.kept], share)
        return np.sqrt(variances), np.where(dfs, dfs, np.nan)

    def _band(self, rows: Floats, level: float, runs: int) -> Floats:
        spreads = (self.spread(rows, share) for share in (0, 1 / runs))
        mean, new = (errors * special.stdtrit(dfs, (1 + level) / 2) for errors, dfs in spreads)
        return (rows @ self.coefficients)[:, None] + np.column_stack([np.zeros(len(rows)), -mean, mean, -new, new])

    def chance_below(self, row: Floats, limit: float, runs: int = 1) -> float:
        error, df = self.spread(row[None], 1 / runs)
        return float(special.stdtr(df, (limit - row @ self.coefficients) / error)[0])
