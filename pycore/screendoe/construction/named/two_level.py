"""Plackett-Burman designs and regular fractions."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from screendoe.construction.named.column_choices import column_choices
from screendoe.construction.named.matrices import hadamard_matrix
from screendoe.errors import InputError, counted, listed
from screendoe.factors import Factor
from screendoe.linalg import Ints
from screendoe.runs import Runs, planned_runs


def plackett_burman(factors: Sequence[Factor], runs: int | None) -> Runs:
    """The columns of a Hadamard matrix whose main effects are least aliased."""
    _check_two_levels(factors)
    possible = [n for n in range(4, 101, 4) if n > len(factors) and hadamard_matrix(n) is not None]
    matrix = hadamard_matrix(_allowed_runs("Plackett-Burman design", runs, possible, len(factors)))
    assert matrix is not None
    return planned_runs(factors, column_choices(matrix[:, 1:], len(factors), 1)[0])


def regular_fraction(factors: Sequence[Factor], runs: int | None) -> tuple[Runs, list[str]]:
    """A 2^(k−p) design with as little aberration as a search finds, and a note of its generators."""
    _check_two_levels(factors)
    k = len(factors)
    possible = [2**power for power in range(1, min(k, 8) + 1) if 2**power > k]
    size = _allowed_runs("regular fraction", runs, possible, k)
    bits = (np.arange(size)[:, None] >> np.arange(size.bit_length() - 1)) & 1
    parities = (bits @ bits.T) % 2  # Column c is the product of the basic factors in c's binary digits.
    basic = [2**power for power in range(bits.shape[1])]
    words = _least_aberration(parities, basic, k - len(basic))
    generators = [
        f"{factor.name} = {'×'.join(factors[j].name for j in np.flatnonzero(bits[word]).tolist())}"
        for factor, word in zip(factors[len(basic) :], words, strict=True)
    ]
    notes = [f"Generators: {', '.join(generators)}."] if words else []
    return planned_runs(factors, 1.0 - 2 * parities[:, basic + words]), notes


def _least_aberration(parities: Ints, basic: list[int], added: int) -> list[int]:
    """A beam search. Ordering by the moments of the runs' agreements is ordering by aberration (Xu, 2003)."""
    agreements = 1 - parities
    interactions = [word for word in range(1, len(parities)) if word not in basic]
    powers = np.arange(len(basic) + added + 1)[:, None] ** np.arange(3, 10)
    # Beside the best so far, keep the best of the even designs, from which the large resolution IV ones come.
    finalists = []
    for allowed in (interactions, [word for word in interactions if word.bit_count() % 2]):
        beam: dict[tuple[int, ...], list[int]] = {(): []}
        for _ in range(added):
            grown: dict[tuple[int, ...], list[int]] = {}
            for words in beam.values():
                options = [word for word in allowed if word not in words]
                totals = agreements[:, basic + words].sum(axis=1) + agreements[options]
                for word, moments in zip(options, powers[totals].sum(axis=1).tolist(), strict=True):
                    grown.setdefault(tuple(moments), [*words, word])
            beam = dict(islice(sorted(grown.items()), 60))
        finalists += list(beam.items())
    return sorted(min(finalists)[1])


def _allowed_runs(family: str, runs: int | None, possible: list[int], factors: int) -> int:
    if runs is not None and runs not in possible:
        nearest = min(possible, key=lambda n: (abs(n - runs), -n))
        raise InputError(
            f"There is no {family} for {counted(factors, 'factor')} in {runs} runs. The nearest has {nearest}; "
            "`screendoe design` takes any run count."
        )
    return runs or possible[0]


def _check_two_levels(factors: Sequence[Factor]) -> None:
    if curved := [factor.name for factor in factors if len(factor.levels) > 2]:
        raise InputError(f"This family has two levels only. Give {listed(curved)} two, or use `screendoe design`.")
