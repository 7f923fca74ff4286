"""Halves of foldovers: matrices of 0 and ±1 with orthogonal columns, or nearly so.

Folded over, any of them is an OMARS design. More zeros buy curvature at the cost of the other effects.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import circulant

from screendoe.construction.named.matrices import conference_matrix, hadamard_matrix
from screendoe.linalg import Floats, Ints

_LONGEST = 10  # of the sequences that are enumerated
_MOST_ZEROS = 4  # in a column
_EACH = 2  # matrices of one order and weight


@cache
def weighing_matrices(order: int) -> list[Ints]:
    """Square, with W'W = wI: conference and Hadamard matrices, and those made of two circulant blocks."""
    found = [each for each in (conference_matrix(order), hadamard_matrix(order)) if each is not None]
    if order % 2 == 0 and 4 <= order <= 2 * _LONGEST:
        found += [matrix for sign in (1, -1) for matrix in _two_circulants(order // 2, sign)]
    return found


def _two_circulants(length: int, sign: int) -> Iterator[Ints]:
    """A weighing matrix from two sequences whose autocorrelations cancel.

    With a `sign` of −1, entries change sign as they wrap round.
    """
    sequences = np.array(list(product((1, -1, 0), repeat=length)))
    sequences = sequences[(sequences[:, 0] == 1) & (np.count_nonzero(sequences == 0, axis=1) <= _MOST_ZEROS)]
    wrapped, zeros = np.hstack([sequences, sign * sequences]), np.count_nonzero(sequences == 0, axis=1)
    shifts = [(sequences * wrapped[:, shift : shift + length]).sum(axis=1) for shift in range(1, length // 2 + 1)]
    by_key = dict(zip(map(tuple, np.column_stack([zeros, *shifts]).tolist()), sequences, strict=True))
    signs = np.where(np.tri(length, dtype=bool), 1, sign)
    for total in range(1, min(_MOST_ZEROS, length) + 1):
        pairs = ((own, by_key.get((total - key[0], *(-value for value in key[1:])))) for key, own in by_key.items())
        for first, second in [pair for pair in pairs if pair[1] is not None][:_EACH]:
            a, b = circulant(first) * signs, circulant(second) * signs
            yield np.block([[a, b], [-b.T, a.T]])


def halves(rows: int, columns: int, tries: int, rng: np.random.Generator) -> Iterator[Floats]:
    """For each construction of about that many rows, `tries` random choices of its columns, rows and signs.

    A matrix that is too short repeats some rows, and two smaller ones may be concatenated.
    """
    singles = [(m,) for order in range(max(rows - 2, columns), rows + 3) for m in weighing_matrices(order)]
    orders = [order for order in range(columns, rows - columns + 1) if order <= rows - order]
    doubles = [
        pair for order in orders[-3:] for pair in product(*(weighing_matrices(o)[:3] for o in (order, rows - order)))
    ]
    for parts in [*singles, *doubles]:
        stacked = np.concatenate([_some_columns(matrix, columns, tries, rng) for matrix in parts], axis=1)
        order = rng.random(stacked.shape[:2]).argsort(axis=1)[:, np.arange(rows) % stacked.shape[1]]
        yield np.take_along_axis(stacked, order[:, :, None], axis=1)


def _some_columns(matrix: Ints, count: int, tries: int, rng: np.random.Generator) -> Floats:
    chosen = rng.random((tries, len(matrix))).argsort(axis=1)[:, :count]
    return matrix.T[chosen].swapaxes(1, 2) * rng.choice([-1.0, 1.0], (tries, 1, count))
