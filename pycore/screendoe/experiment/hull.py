"""The linear limits that cut off a corner which no run visits, from the convex hull of the runs."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from screendoe.errors import listed
from screendoe.experiment.rules import Limit
from screendoe.linalg import Floats

_BEHIND_ALL_RUNS = -2  # Settings that are centred and divided by their range lie between −1 and 1.
_NORMAL_DECIMALS = 9  # A face comes in pieces, whose normals differ only by rounding.
_WEIGHT_DIGITS = 6  # few enough to be read
_BOUND_DIGITS = 12  # enough to leave the outermost run on the limit, without the noise of binary fractions


def hull_limits(names: Sequence[str], settings: Floats, signs: Sequence[int]) -> list[Limit]:
    """The faces of the runs' convex hull that look towards a corner. They lie within any true limit.

    `settings` is (runs, factors), in real units. The corner has a factor low where its sign is −1, and high where +1.
    """
    spans = np.ptp(settings, axis=0)
    points = (settings - settings.mean(axis=0)) / spans * signs  # The corner is now at the high end of every axis.
    ends = [f"{'high' if sign > 0 else 'low'} {name}" for name, sign in zip(names, signs, strict=True)]
    assumption = f"no run had {listed(ends)} together"
    return [_limit(names, normal * signs / spans, settings, assumption) for normal in _slanting_normals(points)]


def _slanting_normals(points: Floats) -> Floats:
    """The normals of the faces that look towards the high end of two axes or more: (faces, axes).

    Copies of each point are moved far back along each set of axes. That squares off the hull at every other corner.
    """
    distinct = np.unique(points, axis=0)
    sets_of_axes = product((False, True), repeat=points.shape[1])
    copies = [np.where(is_moved, _BEHIND_ALL_RUNS, distinct) for is_moved in sets_of_axes]
    hull = ConvexHull(np.unique(np.vstack(copies), axis=0))
    normals = hull.equations[:, :-1].round(_NORMAL_DECIMALS)
    is_slanting = (normals > 0).sum(axis=1) > 1
    return np.unique(normals[is_slanting], axis=0)


def _limit(names: Sequence[str], direction: Floats, settings: Floats, assumption: str) -> Limit:
    """The limit that touches the outermost run in some direction. Its first weight is ±1."""
    first = direction[np.flatnonzero(direction)[0]]
    weights = np.array([_rounded(weight, _WEIGHT_DIGITS) for weight in direction / abs(first)])
    bound = _rounded((settings @ weights).max(), _BOUND_DIGITS)
    by_name = {name: float(weight) for name, weight in zip(names, weights, strict=True) if weight}
    return Limit(text=inequality(by_name, bound), weights=by_name, bound=bound, assumption=assumption)


def inequality(weights: Mapping[str, float], bound: float) -> str:
    """Written with its first term positive: A - 2*B >= 3 rather than -A + 2*B <= -3."""
    sign = np.sign(next(iter(weights.values())))
    terms = [_term(sign * weight, name) for name, weight in weights.items()]
    left = " ".join(terms).removeprefix("+ ")
    relation = "<=" if sign > 0 else ">="
    right = sign * bound + 0.0  # Adding zero turns −0 into 0.
    return f"{left} {relation} {right:.{_BOUND_DIGITS}g}"


def _term(weight: float, name: str) -> str:
    sign = "+" if weight > 0 else "-"
    multiplier = "" if abs(weight) == 1 else f"{abs(weight):.{_WEIGHT_DIGITS}g}*"
    return f"{sign} {multiplier}{name}"


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
