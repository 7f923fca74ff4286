"""Summing a weight over every model, for model averaging.

A model is a set of main effects with some of the terms that they allow. Its weight depends only on its size and
its RSS, so a depth-first walk with Cholesky updates serves all sizes at once.
"""

from typing import NamedTuple

import numpy as np

from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, inlined, kernel
from screendoe.runtime.lanes import WIDTH, load, padded, spread, store

_DEPENDENT = 1e-9


class Weights(NamedTuple):
    """log weight = ``log_evidence[columns]`` at log(RSS/TSS), plus ``log_prior[set, terms]``."""

    log_evidence: Floats  # (columns + 1, points), on an even grid from `lowest` to 0
    lowest: float
    log_prior: Floats


class Sums(NamedTuple):
    """Weights are relative to exp(shift), which follows the best model so that nothing overflows."""

    shift: Floats
    by_set: Floats  # the total weight of each set of main effects
    by_column: Floats  # the total weight of the models that hold each term
    best_weights: Floats  # descending
    best_models: Ints  # a row for each: its set, its number of terms, then the terms


class _Walk(NamedTuple):
    gram: Floats  # of the open terms, adjusted for the main effects
    rows: Floats
    diagonals: Floats
    products: Floats  # with the response
    rss: Floats
    path: Ints
    columns: Ints  # each open term's column in the whole problem


def new_sums(sets: int, columns: int, best: int) -> Sums:
    return Sums(
        np.full(1, -np.inf), np.zeros(sets), np.zeros(columns), np.zeros(best), np.zeros((best, columns + 2), np.int64)
    )


@inlined
def _log_evidence(weights: Weights, columns: int, rss: float) -> float:
    last = weights.log_evidence.shape[1] - 1
    at = min(max(1 - np.log(max(rss, 1e-300)) / weights.lowest, 0.0), 1.0) * last
    point = min(int(at), last - 1)
    here, after = weights.log_evidence[columns, point], weights.log_evidence[columns, point + 1]
    return here + (at - point) * (after - here)


@helper
def _rss_worth_weighing(weights: Weights, columns: int, needed: float) -> float:
    """Past this RSS the log evidence is below `needed`."""
    low, high = 0, weights.log_evidence.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if weights.log_evidence[columns, middle] < needed else (middle + 1, high)
    return np.exp(weights.lowest * (1 - low / (weights.log_evidence.shape[1] - 1))) + 1e-12


@inlined
def _take(walk: _Walk, depth: int, term: int) -> None:
    """Adjust the terms after `term` for it."""
    width, scale = walk.rows.shape[1], 1.0 / np.sqrt(walk.diagonals[depth, term])
    along = spread(walk.products[depth, term] * scale)
    for at in range((term + 1) & -WIDTH, width, WIDTH):
        row = load(walk.gram, term * width + at)
        for earlier in range(np.uint64(depth)):
            row = row - spread(walk.rows[earlier, np.uint64(term)]) * load(walk.rows, np.int64(earlier) * width + at)
        row = row * spread(scale)
        store(walk.rows, depth * width + at, row)
        store(walk.diagonals, (depth + 1) * width + at, load(walk.diagonals, depth * width + at) - row * row)
        store(walk.products, (depth + 1) * width + at, load(walk.products, depth * width + at) - along * row)


@helper
def _prepare(gram: Floats, members: Ints, mains: int, walk: _Walk, scratch: Floats) -> int:
    """Adjust a set's open terms and the response for its main effects. Returns the number of open terms."""
    count, chosen, size = len(members), walk.columns, 0
    for column in range(count):
        if members[column]:
            chosen[size] = column
            size += 1
    chosen[size] = count
    for a in range(size + 1):
        for b in range(a, size + 1):
            scratch[a, b] = gram[chosen[a], chosen[b]]
    for pivot in range(mains):
        for a in range(pivot + 1, size + 1):
            factor = scratch[pivot, a] / scratch[pivot, pivot]
            for b in range(np.uint64(a), np.uint64(size + 1)):
                scratch[a, b] -= factor * scratch[pivot, b]
    for a in range(size - mains):
        chosen[a] = chosen[a + mains]
        for b in range(a, size - mains):
            walk.gram[a, b] = scratch[a + mains, b + mains]
        walk.diagonals[0, a], walk.products[0, a] = walk.gram[a, a], scratch[a + mains, size]
    walk.rss[0] = scratch[size, size]
    return size - mains


@helper
def _record(sums: Sums, walk: _Walk, which: int, terms: int, log_weight: float) -> None:
    if log_weight > sums.shift[0] + 100:
        scale, sums.shift[0] = np.exp(sums.shift[0] - log_weight), log_weight
        for values in (sums.by_set, sums.by_column, sums.best_weights):
            for entry in range(len(values)):
                values[entry] *= scale
    weight = np.exp(log_weight - sums.shift[0])
    sums.by_set[which] += weight
    for member in range(terms):
        sums.by_column[walk.columns[walk.path[member]]] += weight
    place = len(sums.best_weights) - 1
    if weight <= sums.best_weights[place] * (1 + 1e-9):
        return
    while place > 0 and sums.best_weights[place - 1] * (1 + 1e-9) < weight:
        sums.best_weights[place] = sums.best_weights[place - 1]
        for entry in range(sums.best_models[place - 1, 1] + 2):
            sums.best_models[place, entry] = sums.best_models[place - 1, entry]
        place -= 1
    sums.best_weights[place], sums.best_models[place, 0], sums.best_models[place, 1] = weight, which, terms
    for member in range(terms):
        sums.best_models[place, 2 + member] = walk.columns[walk.path[member]]


@helper
def _sum_set(
    walk: _Walk, count: int, largest: int, cutoffs: Floats, weights: Weights, which: int, mains: int, sums: Sums
) -> None:
    log_prior, path = weights.log_prior[which], walk.path
    _record(sums, walk, which, 0, _log_evidence(weights, mains, walk.rss[0]) + log_prior[0])
    depth, term = 0, 0
    while largest > 0 and depth >= 0:
        if term == count:
            depth -= 1
            term = path[max(depth, 0)] + 1
            continue
        own, product = (
            walk.diagonals[np.uint64(depth), np.uint64(term)],
            walk.products[np.uint64(depth), np.uint64(term)],
        )
        if own > _DEPENDENT:
            path[depth] = term
            rss = walk.rss[depth] - product * product / own
            if rss <= cutoffs[depth + 1]:
                log_weight = _log_evidence(weights, mains + depth + 1, rss) + log_prior[depth + 1]
                _record(sums, walk, which, depth + 1, log_weight)
            if depth + 1 < largest and term + 1 < count:
                _take(walk, depth, term)
                depth += 1
                walk.rss[depth] = rss
        term += 1


@helper
def _floor(walk: _Walk, count: int) -> tuple[float, int]:
    """The RSS with all the open terms, and their rank."""
    depth, rss = 0, walk.rss[0]
    for term in range(count):
        if walk.diagonals[depth, term] > _DEPENDENT and depth + 1 < len(walk.diagonals):
            rss -= walk.products[depth, term] * walk.products[depth, term] / walk.diagonals[depth, term]
            _take(walk, depth, term)
            depth += 1
    return rss, depth


@kernel
def sum_models(
    gram: Floats,
    members: Ints,
    main_counts: Ints,
    largest: Ints,
    weights: Weights,
    log_negligible: float,
    sums: Sums,
    floors: Floats,
) -> None:
    """Add up every full-rank model of each set with at most ``largest[set]`` terms. -1 skips a set.

    `gram` is of the main effects, the terms and last the response, all of unit length. ``members[set]`` marks its
    main effects and open terms. Models below `log_negligible` are passed over. ``floors[set]`` receives the RSS
    with all open terms, and their rank.
    """
    width, levels = padded(len(gram)), weights.log_prior.shape[1] + 1
    walk = _Walk(
        np.zeros((width, width)),
        np.zeros((levels, width)),
        np.zeros((levels, width)),
        np.zeros((levels, width)),
        np.zeros(levels),
        np.zeros(levels, np.int64),
        np.zeros(width, np.int64),
    )
    scratch, cutoffs = np.zeros((width, width)), np.zeros(levels)
    for which in range(len(members)):
        if largest[which] >= 0:
            mains = main_counts[which]
            count = _prepare(gram, members[which], mains, walk, scratch)
            floors[which, 0], floors[which, 1] = _floor(walk, count)
            for terms in range(largest[which] + 1):
                needed = log_negligible - weights.log_prior[which, terms]
                cutoffs[terms] = _rss_worth_weighing(weights, mains + terms, needed)
            _sum_set(walk, count, largest[which], cutoffs, weights, which, mains, sums)
