"""What every predictor gives: means, intervals, chances and joint draws."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.analysis.families.counted import Counted
from screendoe.analysis.prediction.drawn import DrawnSurfaces
from screendoe.analysis.prediction.local import Local
from screendoe.analysis.prediction.new_block import shift_spreads
from screendoe.analysis.sample import Sample
from screendoe.linalg import Floats
from screendoe.runtime.threads import cores

COLUMNS = ("mean", "mean_ci_lower", "mean_ci_upper", "obs_ci_lower", "obs_ci_upper")
JOINT_DRAWS = 500
_CHUNK = 500  # settings at a time, which bounds the memory
_MOST_THREADS = 4


class Predictor(ABC):
    """Settings are coded. A `nuisance` has a row of the intercept, the blocks and the covariates for each setting.

    Where it names no block, the mean is that of the average block, and a new run is in a new one.
    """

    coefficients: Floats  # of its polynomial, by column: the nuisance's, and then those of all the effects
    sigma: float  # of a new run, in a new whole plot if there are any
    local: Local | None = None

    def __init__(self, sample: Sample) -> None:
        self.sample, self.scaling, self.fixed = sample, sample.scaling, sample.model.nuisance.shape[1]

    @abstractmethod
    def _band(self, coded: Floats, nuisance: Floats, level: float, runs: int) -> Floats:
        """The `COLUMNS` on the scale of the analysis."""

    @abstractmethod
    def chance_below(self, coded: Floats, nuisance: Floats, value: float, runs: int) -> float:
        """The chance that the mean of some new runs at one setting is below a `value` on the scale of the analysis."""

    @abstractmethod
    def drawn(self, seed: int = 0) -> DrawnSurfaces:
        """`JOINT_DRAWS` surfaces that the runs allow, for a search that comes back to them at new settings."""

    @abstractmethod
    def mean_variances(self, coded: Floats) -> Floats:
        """The variance of the true mean about the predicted one, at each setting, on the scale of the analysis."""

    def draws(self, coded: Floats, seed: int = 0) -> Floats:
        """`JOINT_DRAWS` rows, each a surface that the runs allow, at all the settings, on the scale of the analysis."""
        return self.drawn(seed).at(coded)

    def mean(self, coded: Floats) -> Floats:
        """The predicted mean in the average block, on the scale of the analysis."""
        return self.smooth_mean(coded)

    def smooth_mean(self, coded: Floats) -> Floats:
        """The same without any local part."""
        mains, form = self.sample.model.mains_at(coded).columns, self._form
        means = form[0, 0] + np.einsum("ij,ij->i", mains @ form[1:, 1:] + form[0, 1:], mains)
        for places, coefficient in self._cubic:
            means += coefficient * mains[:, places].prod(axis=1)
        return means

    def can_estimate(self, coded: Floats) -> NDArray[np.bool_]:
        """For each setting, whether the runs determine its mean."""
        return np.ones(len(coded), bool)

    def band(
        self, coded: Floats, nuisance: Floats | None, level: float, runs: int = 1, sizes: Floats | None = None
    ) -> Floats:
        """The `COLUMNS` for each setting, in the user's units. The last two are for the mean of `runs` new runs.

        For passes and counts, `sizes` are the trials or the exposure of each, if those are not the typical ones.
        """
        links = self.transformed_band(coded, nuisance, level, runs)
        band = with_ends_in_order(self.scaling.bounded(links))
        if isinstance(family := self.sample.family, Counted):
            size = family.size if sizes is None else np.nan_to_num(sizes, nan=family.size)
            band[:, 3:] = family.run_ends(links, self.error_of_links(runs), level, runs * size)
        return band

    def error_of_links(self, runs: int) -> float:
        """For passes and counts: how far the mean link of some runs in a new block may lie from the prediction."""
        assert isinstance(self.sample.family, Counted)
        return math.hypot(self.sample.family.extra_error(self.sigma) / math.sqrt(runs), float(np.mean(self.shifts)))

    def rate_draws(self, coded: Floats, nuisance: Floats, runs: int) -> Floats:
        """For passes and counts: draws of the rate that some new runs at one setting would have between them."""
        assert isinstance(self.sample.family, Counted)
        links = self.draws(coded)[:, 0] + self.nuisance_shifts(nuisance)
        deviates = shuffled_deviates(len(links), 0)
        return self.sample.family.own_rates(links, self.error_of_links(runs), deviates)

    def nuisance_shifts(self, nuisance: Floats) -> Floats:
        """What the blocks and the covariates add to the mean."""
        return nuisance[:, 1:] @ self.coefficients[1 : self.fixed]

    def transformed_band(self, coded: Floats, nuisance: Floats | None, level: float, runs: int = 1) -> Floats:
        """The same on the scale of the analysis."""
        given = self.average_nuisance(len(coded)) if nuisance is None else nuisance

        def part(start: int) -> Floats:
            return self._band(coded[start : start + _CHUNK], given[start : start + _CHUNK], level, runs)

        with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
            parts = list(pool.map(part, range(0, len(coded), _CHUNK)))
        values = np.vstack([np.empty((0, len(COLUMNS))), *parts])
        values[~self.can_estimate(coded)] = np.nan
        return values

    def chance_within(self, coded: Floats, low: float, high: float) -> float:
        """The chance that one new run at a setting is between two limits in the user's units."""
        scaling, nuisance = self.scaling, self.average_nuisance(1)
        if isinstance(family := self.sample.family, Counted):
            return float(family.chances_within(self.rate_draws(coded, nuisance, 1), low, high).mean())

        def under(limit: float) -> float:
            if limit >= scaling.bounds[1]:
                return 1.0
            if limit <= scaling.bounds[0] or not scaling.allows(np.array([limit]))[0]:
                return 0.0
            below = self.chance_below(coded, nuisance, float(scaling.forward(np.array([limit]))[0]), 1)
            return below if scaling.sign > 0 else 1 - below

        return under(high) - under(low)

    def average_nuisance(self, count: int) -> Floats:
        """The average block, with covariates at their means."""
        return np.eye(1, self.fixed).repeat(count, 0)

    def rows(self, coded: Floats, nuisance: Floats | None = None) -> Floats:
        """The polynomial's columns."""
        given = self.average_nuisance(len(coded)) if nuisance is None else nuisance
        return np.hstack([given, self.sample.model.effects_at(coded).columns])

    @cached_property
    def shifts(self) -> Floats:
        """Equally likely standard deviations of a new block's shift."""
        model, left = self.sample.model, self._departures_of_runs()
        if not self.sample.is_normal:  # Its working response only stands in for the results.
            left = model.nuisance[:, self._blocks] @ self.coefficients[self._blocks]
        return shift_spreads(model.strata.blocks, left, self.sigma if math.isfinite(self.sigma) else 0)

    def _departures_of_runs(self) -> Floats:
        """From the smooth mean and what the covariates add. They still hold the blocks' shifts."""
        model, covariates = self.sample.model, slice(self._blocks.stop, self.fixed)
        fitted = self.smooth_mean(model.coded) + model.nuisance[:, covariates] @ self.coefficients[covariates]
        return self.sample.y - fitted

    def in_new_block(self, nuisance: Floats) -> NDArray[np.bool_]:
        return np.count_nonzero(nuisance[:, self._blocks], axis=1) == 0

    @cached_property
    def _blocks(self) -> slice:
        return slice(1, self.sample.model.strata.block_count)

    @cached_property
    def products(self) -> Sequence[tuple[int, ...]]:
        """For the intercept and each effect's column, the main columns whose product it is."""
        return [(), *self.sample.model.column_products]

    @cached_property
    def in_products(self) -> list[int]:
        """The places of those columns among the coefficients."""
        return [0, *range(self.fixed, self.fixed + len(self.products) - 1)]

    @cached_property
    def _form(self) -> Floats:
        """The polynomial up to second order, as a quadratic form in 1 and the main columns, which is quick."""
        form = np.zeros((self.sample.model.mains.columns.shape[1] + 1,) * 2)
        for places, coefficient in zip(self.products, self.coefficients[self.in_products], strict=True):
            if len(places) <= 2:
                first, second = (-1, -1, *places)[-2:]
                form[first + 1, second + 1] = coefficient
        return form

    @cached_property
    def _cubic(self) -> list[tuple[list[int], float]]:
        pairs = zip(self.products, self.coefficients[self.in_products].tolist(), strict=True)
        return [(list(places), coefficient) for places, coefficient in pairs if len(places) > 2]


def normal_draws(covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Normal draws with mean zero. The covariance may be singular, as it is where a setting comes twice."""
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return rng.normal(size=(count, len(values))) @ root


def shuffled_deviates(count: int, seed: int) -> Floats:
    """Standard normal deviates at evenly spaced chances, in a fixed random order."""
    return np.random.default_rng(seed).permutation(special.ndtri((np.arange(count) + 0.5) / count))


def with_ends_in_order(band: Floats) -> Floats:
    """An inverse swaps the ends of each interval."""
    return np.hstack([band[:, :1], np.sort(band[:, 1:3]), np.sort(band[:, 3:])])
