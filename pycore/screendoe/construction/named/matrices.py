"""Conference and Hadamard matrices, by Paley's constructions, doubling and the Goethals-Seidel array."""

from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import circulant

from screendoe.linalg import Ints

_LONGEST_SEQUENCE = 13


@cache
def conference_matrix(order: int) -> Ints | None:
    """A matrix with a zero diagonal, ±1 elsewhere and C'C = (m − 1)I. None where we can build none.

    It is skew when the order is a multiple of 4, and symmetric otherwise.
    """
    if order == 2:
        return _checked(np.array([[0, 1], [1, 0]]), 1)
    if order % 2 or order < 2:
        return None
    if field := _prime_power(order - 1):
        matrix = _paley(*field)
    elif order % 8 == 0 and (half := conference_matrix(order // 2)) is not None:
        identity = np.eye(order // 2, dtype=np.int64)
        matrix = np.block([[half, half + identity], [half - identity, -half]])
    elif order % 8 == 4 and order <= 4 * _LONGEST_SEQUENCE:
        matrix = _skew_hadamard(order // 4) - np.eye(order, dtype=np.int64)
    else:
        return None
    return _checked(matrix, order - 1)


@cache
def hadamard_matrix(order: int) -> Ints | None:
    """A ±1 matrix with H'H = nI and a first column of ones. None where we can build none."""
    if order % 4 or order < 4:
        return None
    if (skew := conference_matrix(order)) is not None:
        matrix = skew + np.eye(order, dtype=np.int64)
    elif (half := hadamard_matrix(order // 2)) is not None:
        matrix = np.kron([[1, 1], [1, -1]], half)
    elif (symmetric := conference_matrix(order // 2)) is not None:
        identity = np.eye(order // 2, dtype=np.int64)
        matrix = np.kron(symmetric, [[1, 1], [1, -1]]) + np.kron(identity, [[1, -1], [-1, -1]])
    else:
        return None
    return _checked(matrix * matrix[:, :1], order)


def _checked(matrix: Ints, weight: int) -> Ints:
    if not np.array_equal(matrix.T @ matrix, weight * np.eye(len(matrix))):
        raise ArithmeticError(f"The construction of order {len(matrix)} is not orthogonal.")
    matrix.flags.writeable = False
    return matrix


def _prime_power(number: int) -> tuple[int, int] | None:
    prime = next(divisor for divisor in range(2, number + 1) if number % divisor == 0)
    degree = round(np.log(number) / np.log(prime))
    return (prime, degree) if prime**degree == number else None


def _paley(prime: int, degree: int) -> Ints:
    """The quadratic character of the differences in GF(q), with a border."""
    powers = _field_powers(prime, degree)
    character = {element: (-1) ** exponent for exponent, element in enumerate(powers)}
    elements = np.array(list(product(range(prime), repeat=degree)))
    differences = ((elements[None] - elements[:, None]) % prime).tolist()
    matrix = np.ones((len(elements) + 1, len(elements) + 1), np.int64)
    matrix[1:, 1:] = [[character.get(tuple(difference), 0) for difference in row] for row in differences]
    matrix[:, 0] = 1 if len(elements) % 4 == 1 else -1
    matrix[0, 0] = 0
    return matrix


def _field_powers(prime: int, degree: int) -> list[tuple[int, ...]]:
    """The powers of a primitive element, as polynomials. Tries each rule for x^degree until x is primitive."""
    for rule in product(range(prime), repeat=degree):
        powers = [(1,) + (0,) * (degree - 1)]
        for _ in range(prime**degree - 1):
            *lower, top = powers[-1]
            powers.append(tuple((shifted + top * r) % prime for shifted, r in zip([0, *lower], rule, strict=True)))
        if powers[-1] == powers[0] and len(set(powers)) == prime**degree - 1:
            return powers[:-1]
    raise ArithmeticError(f"GF({prime}^{degree}) has no primitive element.")


def _skew_hadamard(length: int) -> Ints:
    """Finds four ±1 sequences whose autocorrelations cancel, the first of them skew."""
    sequences = np.array(list(product((1, -1), repeat=length)))
    shifts = range(1, length // 2 + 1)
    correlations = np.column_stack([(sequences * np.roll(sequences, shift, axis=1)).sum(axis=1) for shift in shifts])
    with_correlation = dict(zip(map(tuple, correlations.tolist()), sequences, strict=True))
    skew = (sequences[:, 0] == 1) & np.all(sequences[:, 1:] == -sequences[:, :0:-1], axis=1)
    for first, second, third in product(np.flatnonzero(skew), with_correlation, with_correlation):
        fourth = tuple((-correlations[first] - second - third).tolist())
        if fourth in with_correlation:
            a, b, c, d = map(circulant, [sequences[first], *(with_correlation[key] for key in (second, third, fourth))])
            (br, cr, dr), (bt, ct, dt) = ([m[:, ::-1] for m in each] for each in ((b, c, d), (b.T, c.T, d.T)))
            return np.block([[a, br, cr, dr], [-br, a, dt, -ct], [-cr, -dt, a, bt], [-dr, ct, -bt, a]])
    raise ArithmeticError(f"There is no Goethals-Seidel array of order {4 * length}.")
