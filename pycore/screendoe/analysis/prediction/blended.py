"""The default predictor: the averaged quadratic, mixed with a Gaussian process, and then any local part."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.prediction.drawn import DrawnSurfaces, Expansion
from screendoe.analysis.prediction.local import fit_local
from screendoe.analysis.prediction.predictor import JOINT_DRAWS, Predictor, normal_draws
from screendoe.analysis.prediction.weighing import Weighing
from screendoe.analysis.sample import Sample
from screendoe.linalg import Floats

_DRAWS = 2000
# Too few draws lie beyond the first of these tail areas, so from there a t's tail is drawn through the two.
_TAIL, _SHOULDER = 0.01, 0.1
_LEAST_DF = 3
# Departures are in units of σ, but at least this share of the results' range, or single precision could overflow.
_LEAST_UNIT = 1e-12


class End(NamedTuple):
    """The lower end of an interval is the sorted draw at `outer`, plus `beyond` times its gap from that at `inner`."""

    outer: int
    inner: int
    beyond: float


class Blended(Predictor):
    """Intervals are quantiles of draws: first those of the quadratic, and then, by its weight, those of the process."""

    def __init__(self, sample: Sample, posterior: Posterior, weighing: Weighing, is_sigma_known: bool) -> None:
        super().__init__(sample)
        self.process, self.weight = weighing.process, weighing.weight
        self._every = np.hstack([posterior.nuisance, posterior.coefficients])
        self._sigmas, self._is_sigma_known = posterior.sigmas, is_sigma_known
        self.coefficients = self._every.mean(axis=0)
        self._df = max(sample.model.runs - self.fixed - np.mean(posterior.coefficients != 0, axis=0).sum(), _LEAST_DF)

        count = round(_DRAWS * self.weight)
        taken = _evenly(len(self._every), _DRAWS - count)
        self.quadratics, sigmas = self._every[taken], posterior.sigmas[taken]
        self.deviates = np.empty(0)  # of the process's mean, in its standard errors
        if self.process:
            scales = np.sqrt(self.process.df / special.chdtri(self.process.df, _shuffled_grid(count, 3)))
            self.deviates = scales * special.ndtri(_shuffled_grid(count, 4))
            own = np.full(count, posterior.sigmas[0]) if is_sigma_known else self.process.sigma * scales
            sigmas = np.append(sigmas, own)
        self.sigma = float(np.median(sigmas))
        self._unit = max(self.sigma, _LEAST_UNIT * float(np.ptp(sample.y)))
        self.noise = sigmas * special.ndtri(_shuffled_grid(_DRAWS, 2))

        if weighing.is_aimed and not is_sigma_known:
            good = np.delete(np.arange(sample.model.runs), weighing.ignored)
            self.local = fit_local(sample.model, good, self._departures_of_runs()[good], self._unit)

    def mean(self, coded: Floats) -> Floats:
        smooth = self.smooth_mean(coded)
        return smooth + self.local.chance * self.local.at(coded) if self.local else smooth

    def smooth_mean(self, coded: Floats) -> Floats:
        quadratic = super().smooth_mean(coded)
        return quadratic + self.weight * (self.process.mean(coded) - quadratic) if self.process else quadratic

    @cached_property
    def shift_draws(self) -> Floats:
        """Draws of the shift of a new block."""
        spreads = self.shifts[(_shuffled_grid(_DRAWS, 5) * len(self.shifts)).astype(int)]
        return spreads * special.ndtri(_shuffled_grid(_DRAWS, 6))

    @cached_property
    def _departures(self) -> Floats:
        return _single((self.quadratics - self.coefficients).T / self._unit)

    def _drawn(self, coded: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
        """The mean at each setting, and a row of the draws' departures from it, in the `_unit`."""
        rows = self.rows(coded, nuisance)
        means, departures = rows @ self.coefficients, _single(rows) @ self._departures
        if self.process:
            own, errors = self.process.moments(coded, nuisance)
            gaps, errors = (_single(each / self._unit)[:, None] for each in (own - means, errors))
            parts = [departures - self.weight * gaps, (1 - self.weight) * gaps + errors * _single(self.deviates)]
            means, departures = means + self.weight * (own - means), np.hstack(parts)
        if self.local:
            bumps = self.local.at(coded)
            means += self.local.chance * bumps
            departures += _single(bumps / self._unit)[:, None] * _single(
                self.local.in_draws(_DRAWS) - self.local.chance
            )
        return means, departures

    def end(self, level: float) -> End:
        tail = (1 - level) / 2
        if tail >= _TAIL:
            return End(int(tail * _DRAWS), 0, 0.0)
        wanted, outer, inner = special.stdtrit(self._df, [tail, _TAIL, _SHOULDER])
        return End(int(_TAIL * _DRAWS), int(_SHOULDER * _DRAWS), float((wanted - outer) / (outer - inner)))

    def _of_new_runs(self, drawn: Floats, nuisance: Floats, runs: int) -> Floats:
        """Draws of the mean of some runs, from those of the true mean."""
        new = drawn + _single(self.noise / self._unit / np.sqrt(runs))
        if self.shifts.any():
            new[self.in_new_block(nuisance)] += _single(self.shift_draws / self._unit)
        return new

    def _band(self, coded: Floats, nuisance: Floats, level: float, runs: int) -> Floats:
        (means, drawn), end = self._drawn(coded, nuisance), self.end(level)
        ends = [np.zeros((len(means), 1))]
        for values in (drawn, self._of_new_runs(drawn, nuisance, runs)):
            values.sort(axis=1)
            outer, inner = values[:, [end.outer, -1 - end.outer]], values[:, [end.inner, -1 - end.inner]]
            ends.append(outer + end.beyond * (outer - inner))
        return means[:, None] + self._unit * np.hstack(ends)

    def chance_below(self, coded: Floats, nuisance: Floats, value: float, runs: int) -> float:
        """It inverts `_band`, so that a p-value agrees with its interval."""
        mean, drawn = self._drawn(coded, nuisance)
        gaps = np.sort(self._of_new_runs(drawn, nuisance, runs)[0]) - (value - mean[0]) / self._unit
        share = float(np.mean(gaps < 0))
        if _TAIL < share < 1 - _TAIL:
            return share
        outer, inner = (gaps if share < 0.5 else gaps[::-1])[[int(_TAIL * _DRAWS), int(_SHOULDER * _DRAWS)]]
        at_outer, at_inner = special.stdtrit(self._df, [_TAIL, _SHOULDER])
        tail = float(special.stdtr(self._df, at_outer + (at_outer - at_inner) * outer / (inner - outer)))
        return tail if share < 0.5 else 1 - tail

    def drawn(self, seed: int = 0) -> DrawnSurfaces:
        rng, count = np.random.default_rng(seed), round(JOINT_DRAWS * self.weight)
        taken = _evenly(len(self._every), JOINT_DRAWS - count)
        expansions, sigmas = [Expansion(self.rows, self._every[taken])], self._sigmas[taken]
        if self.process:
            scales = np.sqrt(self.process.df / rng.chisquare(self.process.df, count))
            expansions.append(self.process.drawn(scales, rng))
            own = np.full(count, self._sigmas[0]) if self._is_sigma_known else self.process.sigma * scales
            sigmas = np.append(sigmas, own)
        order = rng.permutation(JOINT_DRAWS)
        return DrawnSurfaces(expansions, sigmas[order], order, self._local_draws)

    @cached_property
    def _local_draws(self) -> Expansion | None:
        if not (local := self.local):
            return None
        return Expansion(lambda coded: local.at(coded)[:, None], local.in_draws(JOINT_DRAWS)[:, None])

    def mean_variances(self, coded: Floats) -> Floats:
        rows = self.rows(coded)
        variances = np.einsum("ij,ij->i", rows @ self._covariance, rows).clip(0)
        if self.process:
            own, errors = self.process.moments(coded, self.average_nuisance(len(coded)))
            between = self.weight * (1 - self.weight) * (own - rows @ self.coefficients) ** 2
            variances = (1 - self.weight) * variances + self.weight * errors**2 + between
        if self.local:
            variances += self.local.chance * (1 - self.local.chance) * self.local.at(coded) ** 2
        return variances

    @cached_property
    def _covariance(self) -> Floats:
        return np.cov(self._every, rowvar=False)

    def draws(self, coded: Floats, seed: int = 0) -> Floats:
        """At settings that are all known beforehand, the process can be drawn exactly, and not as a sum of waves."""
        rng, count = np.random.default_rng(seed), round(JOINT_DRAWS * self.weight)
        drawn = self._every[_evenly(len(self._every), JOINT_DRAWS - count)] @ self.rows(coded).T
        if self.process:
            normals = normal_draws(self.process.covariance(coded, self.average_nuisance(len(coded))), count, rng)
            scales = np.sqrt(self.process.df / rng.chisquare(self.process.df, (count, 1)))
            drawn = np.vstack([drawn, self.process.mean(coded) + scales * normals])
        drawn = rng.permutation(drawn)
        return drawn + self._local_draws.at(coded) if self._local_draws else drawn


def _single(values: Floats) -> Any:
    """Single precision sorts twice as fast, and is ample for departures from the mean."""
    return values.astype(np.float32)


def _evenly(available: int, wanted: int) -> list[int]:
    """The places of some draws, spread over all of them. If they are too few, they are used again."""
    return (np.arange(wanted) * available // max(wanted, 1)).tolist()


def _shuffled_grid(count: int, seed: int) -> Floats:
    """Evenly spaced probabilities, in a fixed random order."""
    return (np.random.default_rng(seed).permutation(count) + 0.5) / count
