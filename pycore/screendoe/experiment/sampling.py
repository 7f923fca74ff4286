"""Settings spread evenly over a region, for averages over it."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse.csgraph import connected_components

from screendoe.errors import InputError, listed
from screendoe.experiment.blends import Blend
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Total
from screendoe.linalg import Floats

_TRIES = 2**16
_ROUNDS, _ENOUGH, _FEWEST = 8, 40_000, 200


def independent_parts(region: Region) -> Iterator[tuple[list[int], Region]]:
    """The sets of factors that no rule ties together, each by its places and as a region of its own."""
    tied = np.eye(len(region.factors), dtype=bool)
    for places in region.places:
        tied[np.ix_(places, places)] = True
    count, labels = connected_components(tied, directed=False)
    for label in range(count):
        own = np.flatnonzero(labels == label).tolist()
        rules = (rule for rule, places in zip(region.rules, region.places, strict=True) if set(places) & set(own))
        yield own, Region(tuple(region.factors[j] for j in own), tuple(rules))


def quadrature(region: Region) -> tuple[Floats, Floats]:
    """Coded settings and weights for one of the `independent_parts`.

    For a lone factor or a whole simplex, they give the exact mean of any polynomial up to degree 7.
    """
    first, blend = region.factors[0], region.blend
    if not region.rules and first.slides:
        nodes, weights = np.polynomial.legendre.leggauss(4)
        return nodes[:, None], weights / 2
    if blend and all(isinstance(rule, Total) for rule in region.rules):
        low, high = blend.bounds
        if np.allclose(high - low, room := blend.total - low.sum()):
            shares, weights = _simplex_rule(len(blend))
            return blend.code(low + room * shares), weights
    points = _allowed_sample(region)
    return points, np.full(len(points), 1 / len(points))


def evenly_spread(region: Region, count: int) -> Floats:
    """So many coded settings, always the same."""
    coded, rng = np.empty((count, len(region.factors))), np.random.default_rng(0)
    for places, part in independent_parts(region):
        coded[:, places] = rng.choice(_allowed_sample(part), count)
    return coded


def _simplex_rule(parts: int) -> tuple[Floats, Floats]:
    """Grundmann and Möller's (1978), of degree 7. Some of its weights are negative."""
    points, weights = [], []
    for level in range(4):
        divisor = parts + 6 - 2 * level
        weight = (-1) ** level * divisor**7 / (math.factorial(level) * math.factorial(parts + 6 - level))
        for raised in combinations_with_replacement(range(parts), 3 - level):
            points.append((2 * np.bincount(np.array(raised, int), minlength=parts) + 1) / divisor)
            weights.append(weight)
    return np.array(points), np.array(weights) / sum(weights)


def _allowed_sample(region: Region) -> Floats:
    """Sobol's points, less those that break a rule. Factors that have only some levels give all their combinations."""
    from scipy.stats import qmc

    factors = region.factors
    if not any(f.slides for f in factors) and math.prod(len(f.levels) for f in factors) <= _TRIES:
        grid = np.stack(np.meshgrid(*(f.coded_levels for f in factors)), axis=-1).reshape(-1, len(factors))
        return grid[region.allows(grid)]
    sobol, found = qmc.Sobol(len(factors), seed=0), np.empty((0, len(factors)))
    for _ in range(_ROUNDS):
        uniform = sobol.random(_TRIES)
        coded = np.column_stack([factor.quantiles(shares) for factor, shares in zip(factors, uniform.T, strict=True)])
        if region.blend:
            coded = region.blend.placed(coded, _uniform_shares(region.blend, uniform[:, region.blend.places]))
        found = np.vstack([found, coded[region.allows(coded) & (np.abs(coded) <= 1 + 1e-9).all(axis=1)]])
        if len(found) >= _ENOUGH:
            break
    if len(found) < _FEWEST:
        texts = listed(dict.fromkeys(rule.text for rule in region.rules))
        raise InputError(f"The constraints ({texts}) leave too thin a region to average over. Loosen them.")
    return found


def _uniform_shares(blend: Blend, uniform: Floats) -> Floats:
    """Even over a shape that holds the bounds: the simplex of the lower or of the upper ones, or their box.

    Whichever of the three is the tightest is taken. Parts go by name, so that their order cannot matter.
    """
    order = np.argsort(blend.names)
    low, high = blend.bounds[:, order]
    simplex = np.diff(np.sort(uniform[:, 1:], axis=1), axis=1, prepend=0, append=1)
    box = low + uniform * (high - low)
    box[:, (high - low).argmax()] += blend.total - box.sum(axis=1)
    shapes = [low + (blend.total - low.sum()) * simplex, high - (high.sum() - blend.total) * simplex, box]
    tightest = max(shapes, key=lambda shares: ((low <= shares) & (shares <= high)).all(axis=1).sum())
    return tightest[:, np.argsort(order)]
