"""The region that some runs cover, as linear limits.

The runs' own convex hull is too tight: it would forbid the other half of a fraction. So each pair of factors must stay
within the hull of its own settings. That keeps a composite design's axial levels apart, and a cut corner cut.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from screendoe.errors import counted, listed
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats

_MOST_FOR_TRIPLES = 12
_OFF_CENTRE = 0.1
_LEEWAY = 0.05  # in coded units: how far outside a setting may lie without a warning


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


def extrapolation(factors: Sequence[Factor], coded: Floats, settings: Floats, among: Sequence[int]) -> str | None:
    """A warning if some `settings` leave the region of the runs in the factors `among`."""
    numeric = [j for j in among if not factors[j].categorical]
    own, runs, points = [factors[j] for j in numeric], coded[:, numeric], settings[:, numeric]
    if not own:
        return None
    low, high = runs.min(axis=0), runs.max(axis=0)
    outside = (points < low - _LEEWAY) | (points > high + _LEEWAY)
    rows, places = outside.any(axis=1), np.flatnonzero(outside.any(axis=0))
    why = listed(
        "{} was run only from {:g} to {:g}".format(own[j].name, *own[j].decode(np.array([low[j], high[j]])))
        for j in places
    )
    for limit in enclosing_limits(own, runs):
        tied = np.flatnonzero(limit[:-1])
        broken = points[:, tied] @ limit[tied] > limit[-1] + _LEEWAY * np.abs(limit[tied]).sum()
        rows |= broken
        if broken.any() and not why:
            why = f"no run had such a combination of {listed(own[j].name for j in tied)}"
    if not rows.any():
        return None
    which = "This setting lies" if len(rows) == 1 else f"Of {counted(len(rows), 'setting')}, {rows.sum():,} would lie"
    return (
        f"{which} outside the region that the runs cover: {why}. The prediction there is an extrapolation, and its "
        "intervals assume that the model still holds. Make a run there before you rely on it."
    )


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
