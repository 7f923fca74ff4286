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
_OUT, _UP, _DOWN = range(3)  # the first levels of an effect; the later ones are larger sizes, also up and then down
# The slots of `Chain.setting`.
REGIME, SCALE, VERSION, PRECISION = range(4)


class CrossProducts(NamedTuple):
    """The Gram matrix is that of the effects' columns and then of each version of the response, such as its
    logarithm, all adjusted for the blocks. It is padded with at least one column of zeros."""

    gram: Floats
    term_at: Ints
    versions: Floats  # their log prior probabilities
    df: float  # of σ; 0 if it is known, and the response is in units of it
    most_precision: float = np.inf  # 1 over the least σ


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


class Scratch(NamedTuple):
    """Scratch, which chains may share."""

    model: Factorisation
    block: Floats
    weights: Floats  # (effects, levels)


@kernel
def run(
    products: CrossProducts, prior: Prior, chain: Chain, scratch: Scratch, normals: Floats, record: Record, sweeps: int
) -> None:
    """Make `sweeps` sweeps for each draw. `normals` has a row for each draw too."""
    for draw in range(len(normals)):
        for _ in range(sweeps):
            _move_scales(products, prior, chain, scratch)
            _redraw_each_effect(products, prior, chain, scratch, record.chances)
            _swap_an_effect(products, prior, chain, scratch)
        response, sigma = _response(products, chain), 1 / chain.setting[PRECISION]
        draw_coefficients(scratch.model, response, sigma, normals[draw], record.coefficients[draw])
        for effect in range(len(chain.effects)):
            record.included[draw, effect] = chain.effects[effect, LEVEL] > 0
        for slot in range(len(chain.setting)):
            record.settings[draw, slot] = chain.setting[slot]


@kernel
def log_evidence(products: CrossProducts, prior: Prior, chain: Chain, scratch: Scratch) -> float:
    """The log likelihood of a chain's model with its coefficients integrated out, where σ is known."""
    sizes = prior.sizes[int(chain.setting[REGIME]), int(chain.setting[SCALE])]
    rest = _refactor(chain.effects, scratch.model, products.gram, sizes)
    a, b, fit = sums(scratch.model, products.gram, _response(products, chain))
    return rest + fit + b - a / 2


@helper
def _move_scales(products: CrossProducts, prior: Prior, chain: Chain, scratch: Scratch) -> None:
    """Metropolis steps on σ, on the regime with the scale, and on the version of the response with the scale.

    In the last two, σ keeps its ratio to its likeliest value.
    """
    gram, versions, df = products.gram, products.versions, products.df
    effects, setting, stream, model = chain.effects, chain.setting, chain.stream, scratch.model
    rest = _refactor(effects, model, gram, prior.sizes[int(setting[REGIME]), int(setting[SCALE])])
    for proposal in range(2 if len(versions) > 1 else 1):
        regime, scale, version = int(setting[REGIME]), int(setting[SCALE]), int(setting[VERSION])
        a, b, fit = sums(model, gram, _response(products, chain))
        setting[PRECISION] = _redraw_precision(setting[PRECISION], a, b, products, stream)
        bar = rest + fit + _log_fit(setting[PRECISION], a, b, df) + np.log(uniform(stream))
        bar += log_prior(prior.counts[regime], chain.tally) + prior.scales[regime, scale] + versions[version]
        ratio = setting[PRECISION] / _likeliest(a, b, df)

        if proposal == 0:
            regime = below(stream, len(prior.scales))
        else:
            version = below(stream, len(versions))
        scale += below(stream, 5) - 2
        if not 0 <= scale < prior.scales.shape[1]:
            continue
        new_rest = _refactor(effects, model, gram, prior.sizes[regime, scale])
        a, b, fit = sums(model, gram, len(gram) - len(versions) + version)
        precision = ratio * _likeliest(a, b, df)
        value = new_rest + fit + _log_fit(precision, a, b, df) + versions[version]
        value = value if precision <= products.most_precision else -np.inf
        if value + log_prior(prior.counts[regime], chain.tally) + prior.scales[regime, scale] > bar:
            setting[REGIME], setting[SCALE], setting[VERSION], setting[PRECISION] = regime, scale, version, precision
            rest = new_rest
        else:
            _refactor(effects, model, gram, prior.sizes[int(setting[REGIME]), int(setting[SCALE])])


@helper
def _redraw_each_effect(products: CrossProducts, prior: Prior, chain: Chain, scratch: Scratch, chances: Floats) -> None:
    """A Gibbs step on each effect in turn: out, or in at any level. Its chance of being in is added to `chances`."""
    for effect in range(len(chain.effects)):
        _take_out(products, chain, scratch, effect)
        out = -np.inf
        if not chain.effects[effect, LOCKED]:
            out = log_prior(prior.counts[int(chain.setting[REGIME])], chain.tally)
        chances[effect] += _put_one_in(products, prior, chain, scratch, effect, effect + 1, out)


@helper
def _swap_an_effect(products: CrossProducts, prior: Prior, chain: Chain, scratch: Scratch) -> None:
    """One effect leaves, and any that is out may take its place. Without this a chain would stick to one alias."""
    leaving = _one_that_is_in(chain.effects, chain.stream)
    if leaving >= 0:
        _take_out(products, chain, scratch, leaving)
        _put_one_in(products, prior, chain, scratch, 0, len(chain.effects), -np.inf)


@helper
def _take_out(products: CrossProducts, chain: Chain, scratch: Scratch, effect: int) -> None:
    effects = chain.effects
    if effects[effect, LEVEL]:
        for column in range(effects[effect, COUNT]):
            drop_column(scratch.model, effects[effect, START] + column)
    set_level(effects, products.term_at, chain.tally, effect, _OUT)


@helper
def _put_one_in(
    products: CrossProducts, prior: Prior, chain: Chain, scratch: Scratch, first: int, last: int, out: float
) -> float:
    """Draw one of the effects from `first` up to `last` and its level, or by the log weight `out` none.

    Returns the chance that one enters.
    """
    effects, tally, term_at, model, weights = (
        chain.effects,
        chain.tally,
        products.term_at,
        scratch.model,
        scratch.weights,
    )
    regime, scale = int(chain.setting[REGIME]), int(chain.setting[SCALE])
    counts, sizes = prior.counts[regime], prior.sizes[regime, scale]
    response, precision = _response(products, chain), chain.setting[PRECISION]
    for effect in range(first, last):
        start, count = effects[effect, START], effects[effect, COUNT]
        up = down = -np.inf  # the log priors of a positive and a negative coefficient
        if effects[effect, LEVEL] == _OUT and model.order[-1] + count <= len(model.pivots):
            set_level(effects, term_at, tally, effect, _UP)
            up = down = log_prior(counts, tally)
            if effects[effect, KIND] == QUADRATIC:  # Only quadratics tend to share a sign.
                set_level(effects, term_at, tally, effect, _DOWN)
                down = log_prior(counts, tally)
            set_level(effects, term_at, tally, effect, _OUT)
            given_the_model(model, products.gram, start, count, response, precision, scratch.block)
            weigh_sizes(scratch.block, count, sizes[effects[effect, SIZES]], weights[effect])
        for level in range(weights.shape[1]):
            weights[effect, level] += down if level & 1 else up
    entering, level, chance = _choose(weights, first, last, out, chain.stream)
    if level != _OUT:
        set_level(effects, term_at, tally, entering, level)
        _add_effect(effects, model, products.gram, sizes, entering)
    return chance


@helper
def _response(products: CrossProducts, chain: Chain) -> int:
    """The place in the Gram matrix of the chain's version of the response."""
    return len(products.gram) - len(products.versions) + int(chain.setting[VERSION])


@helper
def _log_fit(precision: float, a: float, b: float, df: float) -> float:
    return df * np.log(precision) - (a * precision / 2 - b) * precision


@helper
def _likeliest(a: float, b: float, df: float) -> float:
    return (b + np.sqrt(b * b + 4 * a * df)) / (2 * a) if df else 1.0


@helper
def _redraw_precision(precision: float, a: float, b: float, products: CrossProducts, stream: Stream) -> float:
    """A precision of 0 asks for a first value."""
    df, most = products.df, products.most_precision
    precision = precision if precision else min(_likeliest(a, b, df), most)
    for _ in range(_SIGMA_STEPS if df else 0):
        other = precision * np.exp((uniform(stream) - 0.5) * 4 / np.sqrt(df))
        if np.log(uniform(stream)) < _log_fit(other, a, b, df) - _log_fit(precision, a, b, df) and other <= most:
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
    """Choose at random an effect that is in the model, or −1 if none may leave."""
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
