"""Which columns of a larger orthogonal matrix to keep."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from screendoe.linalg import Floats, Ints

# The multiplications that may be spent on comparing choices.
_WORK = 1e9
_MOST_KEPT = 16


def column_choices(matrix: Ints, count: int, most: int) -> list[Floats]:
    """Up to `most` choices that really differ, those with the least correlation between interactions first."""
    return [each.copy() for each in _ranked_choices(tuple(map(tuple, matrix.tolist())), count)[:most]]


@lru_cache(maxsize=16)
def _ranked_choices(rows: tuple[tuple[int, ...], ...], count: int) -> list[Floats]:
    """One search asks about the same matrix for each of its layouts."""
    matrix = np.array(rows)
    width = matrix.shape[1]
    first, second = np.triu_indices(count, 1)
    tries = int(np.clip(_WORK / max(len(first) ** 2 * (len(matrix) + 100), 1), 4, 1000))
    if math.comb(width, count) <= tries:
        subsets = [list(subset) for subset in combinations(range(width), count)]
    else:
        rng = np.random.default_rng(0)
        subsets = [sorted(rng.choice(width, count, replace=False)) for _ in range(tries)]
    classes: dict[tuple[float, ...], Floats] = {}
    for subset in subsets:
        chosen = matrix[:, subset].astype(float)
        interactions = chosen[:, first] * chosen[:, second]
        squares = (interactions.T @ interactions) ** 2
        with_mains = (chosen.T @ interactions) ** 2
        with_quadratics = ((chosen**2).T @ interactions) ** 2
        key = np.vdot(with_mains, with_mains), np.vdot(squares, squares), squares.sum(), with_quadratics.sum()
        classes.setdefault(tuple(map(float, key)), chosen)
    return [classes[key] for key in sorted(classes)[:_MOST_KEPT]]
