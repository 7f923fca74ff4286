"""Settings with few enough digits to be set, that still keep to the rules."""

import math
from itertools import islice, product

import numpy as np

from screendoe.experiment.factors import Factor, looks_typed
from screendoe.linalg import Floats
from screendoe.optimisation.space import Space

_MOST_DIGITS, _MOST_TRIES = 10, 4_096


def rounded(space: Space, point: Floats) -> Floats:
    """Round a point to about a thousandth of each range.

    Where that would break a rule, a setting is rounded the other way. One that is on its steps stays.
    """
    region = space.region
    movable = [j for j in space.sliding if not (j in space.stepped or _is_at_a_typed_end(region.factors[j], point[j]))]
    for digits in range(3, _MOST_DIGITS):
        choices = [_neighbours(space, point, j, digits) for j in movable]
        ruled = {j for places in region.places for j in places}
        choices = [both if j in ruled else both[:1] for j, both in zip(movable, choices, strict=True)]
        values = list(islice(product(*choices), _MOST_TRIES))
        tries = np.tile(point, (len(values), 1))
        tries[:, movable] = values
        if len(tries := tries[region.allows(tries)]):
            return tries[np.abs(tries - point).sum(axis=1).argmin()]
    return point


def _neighbours(space: Space, point: Floats, j: int, digits: int) -> list[float]:
    """The coded settings of the round numbers on either side, the nearer first."""
    factor = space.region.factors[j]
    value = float(factor.real(point[[j]])[0])
    decimals = factor.decimals(value, digits)
    if factor.total:  # Shares can keep their sum only if all are rounded alike.
        decimals = max(part.decimals(value, digits) for part in space.region.factors if part.total)
    nearest = round(value, decimals)
    other = round(nearest + math.copysign(10.0**-decimals, value - nearest), decimals)
    coded = factor.code([nearest, other])
    inside = [x for x in coded.tolist() if abs(x) <= 1 + 1e-9 or _is_at_a_typed_end(factor, math.copysign(1, x))]
    return np.clip(inside or [point[j]], -1, 1).tolist()


def _is_at_a_typed_end(factor: Factor, coded: float) -> bool:
    """Such an end needs no rounding, except in a mixture, where it might spoil the sum."""
    return abs(coded) == 1 and not factor.total and looks_typed(factor.ends[int(coded > 0)])
