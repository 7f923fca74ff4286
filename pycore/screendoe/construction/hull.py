"""The region that some runs cover, as linear limits.

The runs' own convex hull is too tight: it would forbid the other half of a fraction. So each pair of factors must stay
within the hull of its own settings. That keeps a composite design's axial levels apart, and a cut corner cut.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from screendoe.factors import Factor
from screendoe.linalg import Floats

_MOST_FOR_TRIPLES = 12
_OFF_CENTRE = 0.1


def enclosing_limits(factors: Sequence[Factor], coded: Floats) -> Floats:
    """A row (a, b) for each limit a·x ≤ b. Settings that were off target count as their levels."""
    levels = [factor.coded_levels for factor in factors]
    runs = np.column_stack(
        [each[np.abs(x[:, None] - each).argmin(axis=1)] for each, x in zip(levels, coded.T, strict=True)]
    )
    numeric, limits = [j for j, factor in enumerate(factors) if not factor.categorical], []
    for places, weights in (*_pairs(runs, numeric), *_triples(runs, numeric)):
        limit = np.zeros(len(factors) + 1)
        limit[places] = weights
        limit[-1] = (runs @ limit[:-1]).max() + 1e-6
        if limit[-1] < np.abs(weights).sum():  # Otherwise the ranges already say as much.
            limits.append(limit)
    return np.array(limits).reshape(-1, len(factors) + 1)


def _pairs(runs: Floats, numeric: list[int]) -> Iterator[tuple[list[int], Floats]]:
    for pair in map(list, combinations(numeric, 2)):
        try:
            yield from ((pair, side[:2]) for side in ConvexHull(np.unique(runs[:, pair], axis=0)).equations)
        except QhullError:  # They lie on a line, which the check of the model will refuse by name.
            continue


def _triples(runs: Floats, numeric: list[int]) -> Iterator[tuple[list[int], Floats]]:
    """A Box-Behnken design has every corner of each pair, but never three of some factors off centre at once."""
    for triple in map(list, combinations(numeric, 3) if len(numeric) <= _MOST_FOR_TRIPLES else ()):
        if not np.all(np.abs(runs[:, triple]) > _OFF_CENTRE, axis=1).any():
            yield from ((triple, np.array(signs, float)) for signs in product((-1, 1), repeat=3))
