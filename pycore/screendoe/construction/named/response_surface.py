"""Central composite designs (Box and Wilson, 1951) and Box and Behnken's (1960), without their centre runs."""

import math
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from screendoe.advice import command, option
from screendoe.construction.named.two_level import parities, regular_fraction
from screendoe.errors import InputError, listed
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats, Ints

MOST_FACTORS = 12
# Sets of factors whose shifts, round a circle of all the factors, cover every pair.
_CYCLIC = {6: (0, 1, 3), 7: (0, 1, 3), 10: (0, 1, 3, 5), 11: (1, 3, 4, 5, 9), 12: (0, 1, 3, 7)}


def numeric_factors(factors: Sequence[Factor], family: str, fewest: int) -> list[Factor]:
    """Raises `InputError` unless they suit the family."""
    factors = [factor for factor in factors if not factor.categorical]
    if odd := [f.name for f in factors if not f.steps and f.coded_levels.tolist() not in ([-1, 1], [-1, 0, 1])]:
        raise InputError(
            f"A {family} design needs a numeric range for {listed(odd)}. Give one, or use {command('design')}."
        )
    if not fewest <= len(factors) <= MOST_FACTORS:
        raise InputError(
            f"A {family} design takes {fewest} to {MOST_FACTORS} numeric factors. Use {command('design')} instead."
        )
    return factors


def orthogonal_distance(count: int, centres: Ints) -> float:
    """The axial distance for so many factors, with so many `centres` in each block, of which the axial runs' is last.

    It makes the blocks orthogonal to every term (Box and Hunter, 1957). In one block, it makes the quadratics
    orthogonal to each other.
    """
    cube = len(regular_fraction(count, None, 5).coded)
    if len(centres) == 1:
        return math.sqrt((math.sqrt(cube * (cube + 2 * count + centres[0])) - cube) / 2)
    return math.sqrt(cube * (2 * count + centres[-1]) / (2 * (cube + centres[:-1].sum())))


def central_composite(count: int, axial: float | None, blocks: int) -> tuple[Floats, Ints]:
    """A cube of resolution V or more, and axial runs, which are the last block. An `axial` of None is rotatable."""
    cube = regular_fraction(count, None, 5)
    distance = round(len(cube.coded) ** 0.25, 6) if axial is None else axial
    splits = _block_words(cube.words)
    if blocks not in (possible := [1, *(1 + 2**power for power in range(len(splits) + 1))]):
        raise InputError(
            f"The axial runs are a block, and the cube's blocks must not hide an interaction. So for {count} "
            "factors, " + option("blocks") + f" can be {listed(possible)}."
        )
    splits = splits[: max(blocks - 1, 1).bit_length() - 1]
    in_cube = parities(max(cube.words).bit_length())[:, splits] @ 2 ** np.arange(len(splits))
    coded = np.vstack([cube.coded, np.kron(np.eye(count), [[-distance], [distance]])])
    return coded, np.append(in_cube, [blocks - 1] * 2 * count).astype(np.int64)


def _block_words(words: Sequence[int]) -> list[int]:
    """Products of which no combination is a main effect or a two-factor interaction."""
    taken, chosen = {0, *words, *(a ^ b for a, b in combinations(words, 2))}, []
    for word in range(2 ** max(words).bit_length()):
        if word not in taken:
            chosen.append(word)
            taken |= {word ^ other for other in taken}
    return chosen


def box_behnken(count: int, blocks: int) -> tuple[Floats, Ints]:
    """A two-level factorial on each of some sets of factors, with the rest at the centre. Blocks are orthogonal."""
    if count in _CYCLIC:
        sets = [[(j + shift) % count for j in _CYCLIC[count]] for shift in range(count)]
    elif count == 9:  # The lines of a 3 × 3 grid, with its rows twice.
        sets = [[3 * x + (slope * x + y) % 3 for x in range(3)] for slope, y in product(range(3), repeat=2)]
        sets += np.arange(9).reshape(3, 3).tolist() * 2
    else:
        sets = [list(pair) for pair in combinations(range(count), 2)]
    signs = regular_fraction(len(sets[0]), None, 5).coded
    coded = np.vstack([signs @ np.eye(count)[places] for places in sets])
    if count in (4, 5):
        labels = np.repeat([(i ^ j) - 1 if count == 4 else (j - i) in (2, 3) for i, j in sets], len(signs))
    else:
        labels = np.tile((signs.prod(axis=1) < 0) * (len(sets[0]) > 2), len(sets))
    if blocks not in (1, labels.max() + 1):
        others = f"in {labels.max() + 1} blocks or in one" if labels.max() else "in one block only"
        raise InputError(
            f"For {count} factors, a Box-Behnken design comes {others}. {command('design')} takes any number."
        )
    return coded, labels.astype(np.int64) * (blocks > 1)
