"""Averages over a region."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse.csgraph import connected_components

from screendoe.experiment.region import Region
from screendoe.experiment.rules import Total
from screendoe.linalg import Floats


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
    points = region.even_sample
    return points, np.full(len(points), 1 / len(points))


def evenly_spread(region: Region, count: int) -> Floats:
    """So many coded settings, always the same."""
    coded, rng = np.empty((count, len(region.factors))), np.random.default_rng(0)
    for places, part in independent_parts(region):
        coded[:, places] = rng.choice(part.even_sample, count)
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
