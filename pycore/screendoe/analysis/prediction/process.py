"""A Gaussian process: a smooth surface of no fixed form, for where a quadratic does not fit.

Its kernel is Matérn's 5/2, with a length for each factor. Two labels lie as far apart as the ends of a range. The
lengths, the noise and the blocks' variance are at their posterior mode. The surface's own variance is integrated out,
which makes it a t process.

Between the corners of a two-level design, a process overshoots: a setting there is nearer to all the runs than they are
to each other. So the effects of two-level factors are a *trend*, and the process follows only what that leaves.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from screendoe.analysis.prediction.drawn import Expansion
from screendoe.experiment.model import Model
from screendoe.experiment.terms import indicators
from screendoe.linalg import Floats, Ints, independent_columns, row_numbers


class LogNormal(NamedTuple):
    median: float
    spread: float  # the standard deviation of its logarithm


_LENGTH = LogNormal(0.8, 0.5)  # in coded units, over the root of the number of factors
_NOISE = LogNormal(0.02, 1.5)  # the variance of a run, over that of the surface
_BLOCKS = LogNormal(1.0, 2.5)  # the variance of the blocks, over that of a run
_MOST_KNOTS = 120  # Past this many settings, so many of them span the surface, and the cost grows only with the runs.
_MOST_LABELLINGS = 64  # over which the average of a factor's labels is taken
_OFF_TARGET = 0.1  # in coded units: the most by which a setting may miss its level
_JITTER = 1e-8
_WAVES = 192
_SPECTRUM_DF = 5  # The frequencies of Matérn's 5/2 kernel have a t distribution.


@dataclass(frozen=True, eq=False)
class Process:
    """At a setting, a *row* is the nuisance's columns and then the kernel to each knot. The mean is linear in that."""

    model: Model
    stretch: Floats  # multiplies each main column, to give it in units of its length
    knots: Floats  # stretched
    two_level: set[int]  # the factors of the trend
    trend: Floats  # a coefficient for each column of the effects
    coefficients: Floats
    spread: Floats  # With v a row, the variance of the mean is `variance` × (1 + v′ `spread` v).
    root: Floats  # times standard normal deviates, it gives the errors of the coefficients for a `variance` of 1
    variance: float  # of the surface
    sigma: float  # of a run, in a new whole plot if there are any
    df: int
    left_out: float  # the sum of the log densities of its runs, each given the others

    def places(self, coded: Floats) -> Floats:
        return self.model.mains_at(coded).columns * self.stretch

    def mean(self, coded: Floats) -> Floats:
        """The predicted mean in the average block. A factor whose label is NaN is averaged over its labels."""
        if vague := np.flatnonzero(np.isnan(coded).any(axis=0)).tolist():
            labels = [np.linspace(-1, 1, len(self.model.contrasts[j])) for j in vague]
            filled, means = coded.copy(), []
            for labelling in _labellings(labels):
                filled[:, vague] = np.where(np.isnan(coded[:, vague]), labelling, coded[:, vague])
                means.append(self.mean(filled))
            return np.mean(means, axis=0)
        means = self.coefficients[0] + kernel(self.places(coded), self.knots) @ self.coefficients[-len(self.knots) :]
        return means + self.model.effects_at(coded).columns @ self.trend if self.trend.any() else means

    def moments(self, coded: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
        """The mean at each setting, and its standard error."""
        rows = self._rows(coded, nuisance)
        means = self.mean(coded) + nuisance[:, 1:] @ self.coefficients[1 : nuisance.shape[1]]
        return means, np.sqrt(self.variance * np.maximum(1 + np.einsum("ij,ij->i", rows @ self.spread, rows), 0))

    def covariance(self, coded: Floats, nuisance: Floats) -> Floats:
        places, rows = self.places(coded), self._rows(coded, nuisance)
        return self.variance * (kernel(places, places) + rows @ self.spread @ rows.T)

    def drawn(self, scales: Floats, rng: np.random.Generator) -> Expansion:
        """Whole surfaces, whose departures from the mean have some `scales`.

        A surface of the prior is a sum of random waves. What the knots explain of it is replaced by a draw of their
        coefficients.
        """
        degrees = rng.chisquare(_SPECTRUM_DF, _WAVES)
        frequencies = rng.normal(size=(self.knots.shape[1], _WAVES)) * np.sqrt(_SPECTRUM_DF / degrees)
        phases = rng.uniform(0, 2 * math.pi, _WAVES)
        heights = rng.normal(0, math.sqrt(2 / _WAVES), (len(scales), _WAVES))
        among_knots = kernel(self.knots, self.knots) + _JITTER * np.eye(len(self.knots))
        explained = np.linalg.solve(among_knots, np.cos(self.knots @ frequencies + phases) @ heights.T).T
        errors = rng.normal(size=(len(scales), self.root.shape[1])) @ self.root.T
        departures = np.hstack([errors[:, :1], errors[:, -len(self.knots) :] - explained, heights])
        weights = np.column_stack([np.ones(len(scales)), math.sqrt(self.variance) * scales[:, None] * departures])

        def columns(coded: Floats) -> Floats:
            places = self.places(coded)
            waves = np.cos((places @ frequencies + phases).astype(np.float32))  # which is ten times as fast
            return np.column_stack([self.mean(coded), np.ones(len(coded)), kernel(places, self.knots), waves])

        return Expansion(columns, weights)

    def _rows(self, coded: Floats, nuisance: Floats) -> Floats:
        return np.hstack([nuisance, kernel(self.places(coded), self.knots)])


def _labellings(labels: list[Floats]) -> Floats:
    """Every combination of some factors' labels, or a balanced sample of them."""
    if math.prod(map(len, labels)) <= _MOST_LABELLINGS:
        return np.array(list(product(*labels)))
    rng = np.random.default_rng(0)
    return np.column_stack([rng.permutation(np.resize(each, _MOST_LABELLINGS)) for each in labels])


def kernel(first: Floats, second: Floats) -> Floats:
    squares = first @ (-10 * second.T)
    squares += 5 * np.einsum("ij,ij->i", first, first)[:, None]
    squares += 5 * np.einsum("ij,ij->i", second, second)
    distances = np.sqrt(np.abs(squares, out=squares))
    # This is (1 + d + d²/3) exp(−d). It is worked out in place, since with many runs no array is larger.
    values = np.divide(squares, 3, out=squares)
    values += distances
    values += 1
    distances *= -1
    values *= np.exp(distances, out=distances)
    return values


def fit_process(model: Model, y: Floats, plot_ratio: float, used: Ints, effects: Floats) -> Process | None:
    """Fit a Gaussian process to the runs that are `used`. None if they are too few.

    Whole plots have `plot_ratio` times the variance of a run. `effects` are a polynomial's coefficients, by
    column, from which the trend is taken. It changes only the mean.
    """
    strata = model.strata.take(used).at_ratio(plot_ratio)
    evening = _evening(model)
    columns, blocks = model.mains.columns[used] * evening, indicators(model.strata.blocks)
    fixed = np.delete(np.arange(model.nuisance.shape[1]), range(1, blocks.shape[1]))  # the intercept and covariates
    nuisance, centre, unit = model.nuisance[used], y[used].mean(), y[used].std()
    if len(used) < len(fixed) + 3 or not unit or len(independent_columns(nuisance[:, fixed])) < len(fixed):
        return None
    values = (y[used] - centre) / unit

    some = _some_of(len(used))
    errors = strata.take(some).covariance
    flat = nuisance[some][:, fixed]
    lengths, noise, block_ratio = _mode(
        _squared_gaps(columns[some], model.mains.owners),
        flat[:, independent_columns(flat)],
        errors,
        blocks[used][some],
        values[some],
    )
    stretch = evening / lengths[model.mains.owners]
    places = model.mains.columns[used] * stretch
    distinct = np.unique(row_numbers(places), return_index=True)[1]
    knots = places[distinct[_some_of(len(distinct))]]

    # In this basis, all but the fixed coefficients are independent with variance 1, so the rest is a ridge regression.
    root = linalg.cholesky(kernel(knots, knots) + _JITTER * np.eye(len(knots)), lower=True)
    surface = linalg.solve_triangular(root, np.eye(len(knots)), lower=True).T
    shifts = np.linalg.pinv(model.nuisance) @ blocks * math.sqrt(block_ratio * noise)
    basis = linalg.block_diag(np.hstack([np.eye(nuisance.shape[1])[:, fixed], shifts]), surface)
    x = strata.whiten(np.hstack([nuisance, kernel(places, knots)]) @ basis)
    values, df = strata.whiten(values), len(used) - len(fixed)
    inverse = np.linalg.inv(x.T @ x + noise * np.diag(np.arange(x.shape[1]) >= len(fixed)))
    weights = inverse @ (x.T @ values)
    residuals = values - x @ weights
    variance = float(values @ residuals) / noise / df

    leverages = np.einsum("ij,ij->i", x @ inverse, x)
    densities = left_out_densities(values, residuals, leverages, df, replicates_among(model, used))
    two_level = _two_level_factors(model)
    is_square = np.array([len(set(parents)) < len(parents) for parents in model.parents])
    in_trend = np.array([set(parents) <= two_level for parents in model.parents]) & ~is_square
    trend = effects * in_trend[model.effects.owners]
    of_trend = inverse @ (x.T @ strata.whiten(model.effects.columns[used] @ trend))
    coefficients = basis @ (unit * weights - of_trend)
    coefficients[0] += centre
    spread = noise * basis @ inverse @ basis.T
    spread[-len(knots) :, -len(knots) :] -= surface @ surface.T
    values, vectors = np.linalg.eigh(noise * inverse)
    return Process(
        model,
        stretch,
        knots,
        two_level,
        trend,
        coefficients,
        spread,
        basis @ (vectors * np.sqrt(values.clip(0))),
        variance * unit**2,
        math.sqrt(variance * noise * (1 + plot_ratio)) * unit,
        df,
        float(densities.sum()) - len(used) * math.log(unit),
    )


def _evening(model: Model) -> Floats:
    """Multiplies each main column, so that two labels lie as far apart as the ends of a range."""
    return np.sqrt(2 / (model.mains.widths + 1))[model.mains.owners]


def typical_stretch(model: Model) -> Floats:
    """Multiplies each main column, to give it in units of the length that is typical before any results."""
    return _evening(model) / (_LENGTH.median * math.sqrt(model.factor_count))


def _two_level_factors(model: Model) -> set[int]:
    """Those that were run only at their ends, but for any centre runs."""
    others = {*model.contrasts, *model.parts}
    factors = np.array([j for j in range(model.factor_count) if j not in others], dtype=int)
    distances = np.abs(model.coded[:, factors])
    is_at_an_end = distances >= 1 - _OFF_TARGET
    has_middle = ~is_at_an_end.all(axis=0)
    if has_middle.sum() > 1:  # One factor's middle level alone makes no centre run.
        is_centre_run = (distances[:, has_middle] <= _OFF_TARGET).all(axis=1)
        is_at_an_end = is_at_an_end[~is_centre_run]
    return set(factors[is_at_an_end.all(axis=0)].tolist())


def left_out_densities(y: Floats, residuals: Floats, leverages: Floats, df: int, replicates: Ints) -> Floats:
    """For a ridge regression with unknown variance, the log density of each set of replicates given all other runs.

    Replicates leave together, since any model predicts a run well from its own twins.
    """
    sizes, totals = np.bincount(replicates), np.bincount(replicates, residuals)
    leverage = np.bincount(replicates, leverages) / sizes
    rest, left = np.maximum(1 - sizes * leverage, 1e-12), np.maximum(df - sizes, 1)
    squares = max(float(y @ residuals), 1e-300)
    own = np.bincount(replicates, residuals**2) + leverage * totals**2 / rest
    others = np.maximum(squares - own, 1e-12 * squares)  # the sum of squares without them
    constant = special.gammaln((left + sizes) / 2) - special.gammaln(left / 2) - sizes / 2 * math.log(math.pi)
    return constant + (np.log(rest) + left * np.log(others) - (left + sizes) * math.log(squares)) / 2


def replicates_among(model: Model, used: Ints) -> Ints:
    return np.unique(model.replicate_groups[used], return_inverse=True)[1]


def _some_of(count: int) -> Ints:
    """All, or a fixed random part. The runs are sorted, so it does not depend on their order in the table."""
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_KNOTS])


def _squared_gaps(columns: Floats, owners: Ints) -> Floats:
    """The squared distance between each two runs, for each factor."""
    each = (columns[:, owners == j] for j in range(owners.max() + 1))
    return np.array([((own[:, None] - own) ** 2).sum(axis=2) for own in each])


def _mode(gaps: Floats, fixed: Floats, errors: Floats, blocks: Floats, y: Floats) -> tuple[Floats, float, float]:
    """The lengths, the noise and the blocks' ratio, by restricted likelihood and their priors."""
    count, df, together = len(gaps), len(y) - fixed.shape[1], blocks @ blocks.T
    length = LogNormal(_LENGTH.median * math.sqrt(count), _LENGTH.spread)
    medians, spreads = np.transpose([*[length] * count, _NOISE, _BLOCKS])

    def loss(logs: Floats) -> tuple[float, Floats]:
        weights, noise, shifts = np.exp(-2 * logs[:count]), math.exp(logs[-2]), math.exp(logs[-1]) * together
        distances = np.sqrt(5 * np.tensordot(weights, gaps, 1))
        decay = np.exp(-distances)
        covariance = (1 + distances + distances**2 / 3) * decay + noise * (errors + shifts)
        root = linalg.cho_factor(covariance, check_finite=False)
        inverse = linalg.cho_solve(root, np.eye(len(y)), check_finite=False)
        information = fixed.T @ inverse @ fixed
        projection = inverse - inverse @ fixed @ np.linalg.solve(information, fixed.T @ inverse)
        left = projection @ y
        squares, departures = max(y @ left, 1e-300), (logs - np.log(medians)) / spreads
        value = df * math.log(squares) + 2 * np.log(root[0].diagonal()).sum() + np.linalg.slogdet(information)[1]

        by_covariance = projection - df / squares * np.outer(left, left)
        by_length = weights * np.tensordot(gaps, by_covariance * 5 / 3 * (1 + distances) * decay, 2)
        by_noise, by_blocks = (noise * np.sum(by_covariance * part) for part in (errors + shifts, shifts))
        slopes = np.array([*by_length, by_noise, by_blocks])
        return (value + departures @ departures) / 2, slopes / 2 + departures / spreads

    bounds = np.log([*[(length.median / 50, length.median * 150)] * count, (1e-6, 1e3), (1e-3, 1e7)])
    found = optimize.minimize(
        loss, np.log(medians), jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12}
    )
    return np.exp(found.x[:count]), math.exp(found.x[-2]), math.exp(found.x[-1])
