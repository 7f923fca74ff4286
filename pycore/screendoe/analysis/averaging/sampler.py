"""The moves of one chain. Each leaves the posterior as it is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from screendoe.analysis.averaging.counting import COUNT, KIND, LEVEL, LOCKED, SIZES, START, log_prior, set_level
from screendoe.analysis.averaging.likelihood import (
    Factorisation,
    add_column,
    draw_coefficients,
    drop_column,
    given_the_model,
    sums,
    weigh_sizes,
)
from screendoe.analysis.averaging.prior import DEVIATION, LOG_WEIGHT, MEAN, QUADRATIC, Prior
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, kernel
from screendoe.runtime.draws import Stream, below, uniform

_NEGLIGIBLE = -20.0  # a log weight, relative to the largest
_SIGMA_STEPS = 4
# The slots of `Chain.setting`.
REGIME, SCALE, VERSION, PRECISION = range(4)


class Problem(NamedTuple):
    """The Gram matrix is that of the effects' columns and then of each version of the response, such as its
    logarithm, all adjusted for the blocks. It is padded with at least one column of zeros."""

    gram: Floats
    term_at: Ints
    versions: Floats  # their log prior probabilities
    df: float  # of σ; 0 if it is known, and the response is in units of it


class Chain(NamedTuple):
    effects: Ints
    tally: Ints
    setting: Floats
    stream: Stream


class Record(NamedTuple):
    """What a stretch of a chain leaves behind. All but the first have a row for each draw."""

    chances: Floats  # of each effect given all else, summed over the sweeps
    included: NDArray[np.bool_]
    settings: Floats
    coefficients: Floats


class Room(NamedTuple):
    """Scratch, which chains may share."""

    model: Factorisation
    block: Floats
    weights: Floats  # (effects, levels)


@kernel
def run(problem: Problem, prior: Prior, chain: Chain, room: Room, normals: Floats, record: Record, sweeps: int) -> None:
    """Make `sweeps` sweeps for each draw. `normals` has a row for each draw too."""
    gram, term_at, versions, df = problem.gram, problem.term_at, problem.versions, problem.df
    effects, tally, setting, stream = chain.effects, chain.tally, chain.setting, chain.stream
    model, block, weights = room.model, room.block, room.weights
    total, first_version = len(effects), len(gram) - len(versions)
    regime, scale, version = int(setting[REGIME]), int(setting[SCALE]), int(setting[VERSION])
    precision = setting[PRECISION]
    for turn in range(sweeps * len(normals)):
        # Metropolis on σ. Then on the regime or version with the scale, while σ keeps its ratio to its likeliest value.
        rest = _refactor(effects, model, gram, prior.sizes[regime, scale])
        for proposal in range(1 + (len(versions) > 1)):
            a, b, fit = sums(model, gram, first_version + version)
            precision = _redraw_precision(precision, a, b, df, stream)
            bar = rest + fit + _log_fit(precision, a, b, df) + np.log(uniform(stream))
            bar += log_prior(prior.counts[regime], tally) + prior.scales[regime, scale] + versions[version]
            ratio = precision / _likeliest(a, b, df)
            new_regime = regime if proposal else below(stream, len(prior.scales))
            new_version = below(stream, len(versions)) if proposal else version
            new_scale = scale + below(stream, 5) - 2
            if 0 <= new_scale < prior.scales.shape[1]:
                new_rest = _refactor(effects, model, gram, prior.sizes[new_regime, new_scale])
                a, b, fit = sums(model, gram, first_version + new_version)
                new_precision = ratio * _likeliest(a, b, df)
                value = new_rest + fit + _log_fit(new_precision, a, b, df) + versions[new_version]
                if value + log_prior(prior.counts[new_regime], tally) + prior.scales[new_regime, new_scale] > bar:
                    regime, scale, version, precision, rest = (
                        new_regime,
                        new_scale,
                        new_version,
                        new_precision,
                        new_rest,
                    )
                else:
                    _refactor(effects, model, gram, prior.sizes[regime, scale])

        # Gibbs on each effect in turn, out or in at any level. Then a swap, or a chain would stick to one of two
        # aliases: an effect leaves, and any that is out may take its place.
        counts, sizes, response = prior.counts[regime], prior.sizes[regime, scale], first_version + version
        for step in range(total + 1):
            swapping = step == total
            leaving = _one_that_is_in(effects, stream) if swapping else step
            if leaving < 0:
                break
            for column in range(effects[leaving, COUNT] if effects[leaving, LEVEL] else 0):
                drop_column(model, effects[leaving, START] + column)
            set_level(effects, term_at, tally, leaving, 0 * step)
            first, last = (0, total) if swapping else (step, step + 1)
            out = -np.inf if swapping or effects[step, LOCKED] else log_prior(counts, tally)
            for effect in range(first, last):
                start, count, kind = effects[effect, START], effects[effect, COUNT], effects[effect, KIND]
                up = down = -np.inf
                if effects[effect, LEVEL] == 0 and model.order[-1] + count <= len(model.pivots):
                    for level in range(2 if kind == QUADRATIC else 1, -1, -1):
                        set_level(effects, term_at, tally, effect, level)
                        if level:
                            up = log_prior(counts, tally)
                            down = up if level == 2 or kind != QUADRATIC else down
                    given_the_model(model, gram, start, count, response, precision, block)
                    weigh_sizes(block, count, sizes[effects[effect, SIZES]], weights[effect])
                for level in range(weights.shape[1]):
                    weights[effect, level] += down if level & 1 else up
            entering, level, chance = _choose(weights, first, last, out, stream)
            if not swapping:
                record.chances[step] += chance
            if level:
                set_level(effects, term_at, tally, entering, level)
                _add_effect(effects, model, gram, sizes, entering)

        if turn % sweeps == sweeps - 1:
            draw = turn // sweeps
            setting[REGIME], setting[SCALE], setting[VERSION], setting[PRECISION] = regime, scale, version, precision
            draw_coefficients(model, response, 1 / precision, normals[draw], record.coefficients[draw])
            for effect in range(total):
                record.included[draw, effect] = effects[effect, LEVEL] > 0
            for slot in range(len(setting)):
                record.settings[draw, slot] = setting[slot]


@helper
def _log_fit(precision: float, a: float, b: float, df: float) -> float:
    return df * np.log(precision) - (a * precision / 2 - b) * precision


@helper
def _likeliest(a: float, b: float, df: float) -> float:
    return (b + np.sqrt(b * b + 4 * a * df)) / (2 * a) if df else 1.0


@helper
def _redraw_precision(precision: float, a: float, b: float, df: float, stream: Stream) -> float:
    """A precision of 0 asks for a first value."""
    precision = precision if precision else _likeliest(a, b, df)
    for _ in range(_SIGMA_STEPS if df else 0):
        other = precision * np.exp((uniform(stream) - 0.5) * 4 / np.sqrt(df))
        if np.log(uniform(stream)) < _log_fit(other, a, b, df) - _log_fit(precision, a, b, df):
            precision = other
    return precision


@helper
def _add_effect(effects: Ints, model: Factorisation, gram: Floats, sizes: Floats, effect: int) -> float:
    """Returns its own prior's part of the log posterior."""
    level, kind = effects[effect, LEVEL] - 1, effects[effect, SIZES]
    mean, deviation = sizes[kind, level >> 1, MEAN] * (1 - 2 * (level & 1)), sizes[kind, level >> 1, DEVIATION]
    for column in range(effects[effect, COUNT]):
        add_column(model, gram, effects[effect, START] + column, mean, deviation)
    own = mean * mean / (2 * deviation * deviation) + np.log(deviation)
    return sizes[kind, level >> 1, LOG_WEIGHT] - effects[effect, COUNT] * own


@helper
def _refactor(effects: Ints, model: Factorisation, gram: Floats, sizes: Floats) -> float:
    """Starting afresh also clears rounding errors."""
    model.order[-1], value = 0, 0.0
    for effect in range(len(effects)):
        if effects[effect, LEVEL]:
            value += _add_effect(effects, model, gram, sizes, effect)
    return value


@helper
def _one_that_is_in(effects: Ints, stream: Stream) -> int:
    """At random, or −1 if none may leave."""
    chosen, seen = -1, 0
    for effect in range(len(effects)):
        if effects[effect, LEVEL] and not effects[effect, LOCKED]:
            seen += 1
            chosen = effect if uniform(stream) * seen < 1 else chosen
    return chosen


@helper
def _choose(weights: Floats, first: int, last: int, out: float, stream: Stream) -> tuple[int, int, float]:
    """An effect and a level by their log weights, or level 0 by the log weight `out`; and the chance of the former."""
    highest, inside = out, 0.0
    for effect in range(first, last):
        for level in range(weights.shape[1]):
            highest = weights[effect, level] if weights[effect, level] > highest else highest
    for effect in range(first, last):
        for level in range(weights.shape[1]):
            gap = weights[effect, level] - highest
            inside += np.exp(gap) if gap > _NEGLIGIBLE else 0.0
            weights[effect, level] = inside
    total = inside + np.exp(out - highest)
    spot = uniform(stream) * total
    for effect in range(first, last):
        for level in range(weights.shape[1]):
            if spot < weights[effect, level]:
                return effect, level + 1, inside / total
    return first, 0, inside / total
