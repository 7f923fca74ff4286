"""A few eigenvalues of a small symmetric matrix. At this size LAPACK spends most of its time setting up."""

import numpy as np

from screendoe.linalg import Floats
from screendoe.runtime.compiler import helper
from screendoe.runtime.lanes import WIDTH, load, negative, spread, store, total
from screendoe.runtime.vectors import add, assign, dot

_ROUNDS = 15  # Each narrows the interval ninefold.


@helper
def sum_of_eigenvalues(matrix: Floats, first: int, count: int, scratch: Floats) -> float:
    """Eigenvalues `first`, `first` + 1, … in ascending order, of a positive semidefinite matrix.

    The matrix must be padded and is overwritten. `scratch` has four rows of its width.
    """
    _tridiagonalise(matrix, scratch)
    diagonal, squares, points = scratch[0], scratch[1], scratch[2]
    trace, result = 0.0, 0.0
    for row in range(len(matrix)):
        diagonal[row] = matrix[row, row]
        squares[row] = scratch[3, row]
        trace += diagonal[row]
    for lane in range(WIDTH):
        points[lane] = lane + 1
    for place in range(first, first + count):
        low, step = 0.0, trace * (1 + 1e-9)
        for _ in range(_ROUNDS):
            # Sturm's count of the eigenvalues below each of eight points at once.
            step /= WIDTH + 1
            trial = spread(low) + spread(step) * load(points, 0)
            pivots, below = spread(1.0), spread(0.0)
            for row in range(len(matrix)):
                pivots = spread(diagonal[row]) - trial - spread(squares[row] + 1e-300) / pivots
                below = below + negative(pivots)
            low += step * total(negative(below - spread(place + 0.5)))
        result += low + step / 2
    return result


@helper
def _tridiagonalise(matrix: Floats, scratch: Floats) -> None:
    """Make a matrix tridiagonal by Householder reflections.

    Leaves the squared off-diagonal in ``scratch[3]``, from its second entry.
    """
    size, width = matrix.shape
    scratch[3, 0] = 0.0
    for row in range(size - 1):
        assign(scratch, 0, 1.0, matrix, row)
        for column in range(row + 1):
            scratch[0, column] = 0.0
        scratch[3, row + 1] = squared = dot(scratch, 0, scratch, 0)
        if squared < 1e-200:
            continue
        length, leading = np.sqrt(squared), scratch[0, row + 1]
        scratch[0, row + 1] += length if leading > 0 else -length
        scale = 1.0 / (squared + abs(leading) * length)
        for at in range(0, width, WIDTH):
            sums = spread(0.0)
            for other in range(row + 1, size):
                sums = sums + spread(scratch[0, other]) * load(matrix, other * width + at)
            store(scratch, width + at, sums * spread(scale))
        add(scratch, 1, -0.5 * scale * dot(scratch, 0, scratch, 1), scratch, 0)
        for at in range((row + 1) & -WIDTH, width, WIDTH):
            reflector, image = load(scratch, at), load(scratch, width + at)
            for other in range(row + 1, size):
                change = spread(scratch[0, other]) * image + spread(scratch[1, other]) * reflector
                store(matrix, other * width + at, load(matrix, other * width + at) - change)
