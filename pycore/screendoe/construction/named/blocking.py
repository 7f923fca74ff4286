"""Factorials in blocks, chosen so that the blocks take up as little as possible."""

from collections.abc import Sequence
from itertools import combinations, islice

import numpy as np

from screendoe.advice import command, option
from screendoe.construction.named.two_level import Fraction, parities
from screendoe.errors import InputError
from screendoe.experiment.model import Model
from screendoe.experiment.terms import Term, indicators
from screendoe.linalg import Floats, Ints, span

_BEAM, _STARTS = 100, 20
_MAIN_WEIGHT = 100  # of a main effect that is confounded, against an interaction


def in_regular_blocks(fraction: Fraction, count: int) -> tuple[Ints, list[Term]]:
    """Each run's block, and the terms that the blocks take up: for each of their df, those of the lowest order."""
    basic, shortest = max(fraction.words).bit_length(), _shortest_products(fraction.words)
    if count & (count - 1) or count >= 2**basic:
        raise InputError(
            option("blocks") + f" must be a power of two below {2**basic}, not {count}. {command('design')} takes any."
        )
    pairs = list(combinations(range(len(fraction.words)), 2))
    pair_words = [fraction.words[i] ^ fraction.words[j] for i, j in pairs]
    losses = np.bincount(pair_words, minlength=2**basic) + 0.01 ** (np.array(list(map(len, shortest))) - 2.0) / 1e3
    beam: dict[frozenset[int], list[int]] = {frozenset([0]): []}
    for _ in range(count.bit_length() - 1):
        grown = {
            taken | {word ^ other for other in taken}: [*words, word]
            for taken, words in beam.items()
            for word in range(2**basic)
            if word not in taken and not any(word ^ other in fraction.words for other in taken)
        }
        beam = dict(islice(sorted(grown.items(), key=lambda each: round(losses[sorted(each[0])].sum(), 12)), _BEAM))
    if not beam:
        raise InputError(
            f"In {count} blocks, these runs would lose a main effect. Use more "
            + option("runs")
            + ", or fewer "
            + option("blocks")
            + "."
        )
    taken, words = next(iter(beam.items()))
    terms = [pair for pair, word in zip(pairs, pair_words, strict=True) if word in taken]
    higher = sorted((shortest[word] for word in taken if len(shortest[word]) > 2), key=lambda term: (len(term), term))
    return parities(basic)[:, words] @ 2 ** np.arange(len(words)), [*terms, *higher]


def _shortest_products(words: Sequence[int]) -> list[Term]:
    """For each word, the fewest factors whose product it is."""
    shortest: dict[int, Term] = {0: ()}
    for j, word in enumerate(words):
        for product, factors in list(shortest.items()):
            if product ^ word not in shortest or len(factors) + 1 < len(shortest[product ^ word]):
                shortest[product ^ word] = (*factors, j)
    return [shortest[word] for word in range(len(shortest))]


def in_searched_blocks(model: Model, count: int) -> Ints:
    """Equal blocks, as nearly orthogonal as swaps of two runs can make them: to the main effects, and then the rest."""
    mains = span(model.mains.columns, span(model.nuisance))
    kernel = _MAIN_WEIGHT * mains @ mains.T + model.second_basis @ model.second_basis.T
    rng, found = np.random.default_rng(0), []
    # The classical blockings are sums of multiples of the levels' numbers, so those are starts too.
    numbers = np.column_stack([np.unique(column, return_inverse=True)[1] for column in model.coded.T])
    classical = (numbers @ rng.integers(1, count, (model.factor_count, _STARTS)) % count).T
    starts = [each for each in classical if not np.ptp(np.bincount(each, minlength=count))]
    starts += [rng.permutation(model.runs) % count for _ in range(_STARTS)]
    for start in starts if model.runs <= 200 else starts[:1]:
        blocks = _swapped(kernel, start.copy())
        found.append((round(float(np.vdot(kernel, blocks[:, None] == blocks)), 8), blocks))
    return min(found, key=lambda each: each[0])[1]


def _swapped(kernel: Floats, blocks: Ints) -> Ints:
    """Lower the sum of the kernel over pairs of runs that share a block, by the best swap at a time."""
    apart = kernel.diagonal() + kernel.diagonal()[:, None] - 2 * kernel
    while True:
        sums = kernel @ indicators(blocks)
        moving = sums[:, blocks] - sums[range(len(blocks)), blocks][:, None]
        changes = (moving + moving.T + apart).round(9)
        first, second = np.unravel_index(changes.argmin(), changes.shape)
        if changes[first, second] >= 0:
            return blocks
        blocks[[first, second]] = blocks[[second, first]]


def touched_by_blocks(model: Model) -> list[Term]:
    """The effects that are not orthogonal to the blocks."""
    blocks, effects = span(model.nuisance), model.effects
    overlaps = ((blocks.T @ (effects.columns - effects.columns.mean(axis=0))) ** 2).sum(axis=0)
    return [model.parents[effect] for effect in np.flatnonzero(effects.sums(overlaps) > 1e-9)]
