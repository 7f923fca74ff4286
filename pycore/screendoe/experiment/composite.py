"""Knowing a central composite or Box-Behnken design by its runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe.errors import listed
from screendoe.experiment.factors import Factor
from screendoe.experiment.rules import Sphere
from screendoe.linalg import Floats

_NEAR = 0.15  # in units of the cube: how far a setting may be from the centre or a face, and count as on it
_BEYOND = 1.05  # in units of the cube: where an axial run starts
_MOST_OTHERS = 0.35  # the share of runs that may be neither cube, axial nor centre runs, as after a follow-up


def composite_cube(factors: Sequence[Factor], coded: Floats) -> dict[int, Factor]:
    """If axial runs lie beyond a cube, its factors by their places, each coded on the cube. Otherwise nothing."""
    cube = {j: inner for j, factor in enumerate(factors) if (inner := _middle_three(factor, coded[:, j]))}
    if len(cube) < 2:
        return {}
    settings = _on_cube(cube, factors, coded)
    sizes = np.abs(settings)
    on_an_axis = (sizes > _NEAR).sum(axis=1) <= 1
    below = (settings[on_an_axis] < -_BEYOND).any(axis=0)
    above = (settings[on_an_axis] > _BEYOND).any(axis=0)
    at_a_corner = np.all(np.abs(sizes - 1) < _NEAR, axis=1)
    is_composite = (
        (below | above).sum() >= 2
        and (below & above).any()  # Otherwise the factors just have four levels.
        and at_a_corner.sum() >= max(len(cube), 3)
        and np.mean(on_an_axis | at_a_corner) >= 1 - _MOST_OTHERS
    )
    return cube if is_composite else {}


def _middle_three(factor: Factor, coded: Floats) -> Factor | None:
    """The factor on the three neighbouring, equally spaced levels that most runs have."""
    if factor.categorical or factor.total or not 3 <= len(levels := factor.aimed_at(coded)) <= 5:
        return None
    counts, best, most = np.bincount(factor.level_numbers(coded)), None, 0.0
    for first in range(len(levels) - 2):
        inner = replace(factor, levels=levels[first : first + 3])
        runs = counts[first : first + 3].sum() + counts[first + 1] / 100  # A tie goes to the busier centre.
        if abs(inner.coded_levels[1]) < _NEAR and runs > most:
            best, most = inner, runs
    return best


def _on_cube(cube: dict[int, Factor], factors: Sequence[Factor], coded: Floats) -> Floats:
    return np.column_stack([inner.position(factors[j].real(coded[:, j])) for j, inner in cube.items()])


def box_behnken_cube(factors: Sequence[Factor], coded: Floats) -> dict[int, Factor]:
    """The cube of a design with three levels, in which no run has more than two, or half, of the factors off centre."""
    three = [j for j, f in enumerate(factors) if not f.categorical and len(f.targets(coded[:, j])) == 3]
    cube = {j: inner for j in three if (inner := _middle_three(factors[j], coded[:, j]))}
    if len(cube) < 3:
        return {}
    off_centre = (np.abs(_on_cube(cube, factors, coded)) > _NEAR).sum(axis=1)
    return cube if off_centre.max() <= max(2, len(cube) // 2) else {}


def sphere_around(cube: dict[int, Factor], factors: Sequence[Factor], coded: Floats) -> Sphere:
    """The smallest one about the cube's centre that holds all the runs."""
    bound = float((_on_cube(cube, factors, coded) ** 2).sum(axis=1).max())
    names = listed(inner.name for inner in cube.values())
    return Sphere(
        text="the sphere of the runs",
        bound=bound,
        assumption=f"no run was more than {bound**0.5:.3g} coded units from the centre of {names}",
        cube={inner.name: inner for inner in cube.values()},
    )
