"""Plackett-Burman designs and regular fractions."""

import re
from collections.abc import Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from screendoe.advice import command, option
from screendoe.construction.named.column_choices import column_choices
from screendoe.construction.named.matrices import hadamard_matrix
from screendoe.errors import InputError, counted, listed, unknown
from screendoe.experiment.arithmetic import any_of
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats, Ints

_MOST_BASIC = 8
_TIMES = re.compile(r"[\s:*×]+")


class Fraction(NamedTuple):
    """Each factor's column is its sign × the product of the basic factors in the binary digits of its word."""

    words: list[int]
    signs: list[int]

    @property
    def coded(self) -> Floats:
        return (1.0 - 2 * parities(max(self.words).bit_length())[:, self.words]) * self.signs

    @property
    def resolution(self) -> int | None:
        """The fewest columns whose product is constant; None in a full factorial."""
        fewest, shortest = {0: 0}, []  # for each product, the fewest of the columns so far that give it
        for word in self.words:
            shortest += [fewest[word] + 1] if word in fewest else []
            for product, count in list(fewest.items()):
                fewest[product ^ word] = min(fewest.get(product ^ word, count + 1), count + 1)
        return min(shortest, default=None)

    def generators(self, names: Sequence[str]) -> list[str]:
        basic = {word: name for word, name in zip(self.words, names, strict=True) if word.bit_count() == 1}
        return [
            f"{name} = {'−' if sign < 0 else ''}{'×'.join(basic[bit] for bit in sorted(basic) if bit & word)}"
            for name, word, sign in zip(names, self.words, self.signs, strict=True)
            if word not in basic
        ]

    def alias_chains(self, names: Sequence[str]) -> list[tuple[str, ...]]:
        """The chains of aliases among the main effects and the two-factor interactions."""
        chains: dict[int, list[tuple[str, int]]] = {}
        columns = list(zip(names, self.words, self.signs, strict=True))
        pairs = [(f"{a}:{b}", u ^ v, s * t) for (a, u, s), (b, v, t) in combinations(columns, 2)]
        for name, word, sign in columns + pairs:
            chains.setdefault(word, []).append((name, sign))
        return [
            tuple(("−" if sign != own[0][1] else "") + name for name, sign in own)
            for own in chains.values()
            if len(own) > 1
        ]


def parities(basic: int) -> Ints:
    """Column c is the product of the basic factors in c's binary digits, as 0 for +1 and 1 for −1."""
    bits = (np.arange(2**basic)[:, None] >> np.arange(basic)) & 1
    return (bits @ bits.T) % 2


def plackett_burman(factors: Sequence[Factor], runs: int | None) -> Floats:
    """The columns of a Hadamard matrix whose main effects are least aliased."""
    check_two_levels(factors)
    possible = [n for n in range(4, 101, 4) if n > len(factors) and hadamard_matrix(n) is not None]
    matrix = hadamard_matrix(_allowed_runs("Plackett-Burman design", runs, possible, len(factors)))
    assert matrix is not None
    return column_choices(matrix[:, 1:], len(factors), 1)[0]


def regular_fraction(count: int, runs: int | None, resolution: int | None) -> Fraction:
    """A regular fraction with as little aberration as a search finds.

    By default it is the smallest that has the `resolution`.
    """
    possible = [2**power for power in range(1, min(count, _MOST_BASIC) + 1) if 2**power > count]
    for size in possible[possible.index(_allowed_runs("regular fraction", runs, possible, count)) :]:
        basic = [2**power for power in range(size.bit_length() - 1)]
        fraction = Fraction(basic + _least_aberration(parities(len(basic)), basic, count - len(basic)), [1] * count)
        if resolution is None or (fraction.resolution or resolution) >= resolution:
            if runs not in (None, size):
                raise InputError(
                    f"Resolution {resolution} for {count} factors takes {size} runs. Leave out " + option("runs") + "."
                )
            return fraction
    raise InputError(
        f"Found no fraction of resolution {resolution} for {count} factors in up to {possible[-1]} runs. Ask "
        f"for a lower one, or use {command('design')}."
    )


def from_generators(names: Sequence[str], generators: Sequence[str]) -> Fraction:
    """Such as ``E = A:B:C`` or ``F = -BCD``. The factors that none defines are the basic ones."""
    defined = {}
    for text in generators:
        parts = re.fullmatch(rf"\s*({any_of(names)}|.*?)\s*=\s*(.*?)\s*", text)  # A name may hold = too.
        if not parts or parts[1] in defined:
            raise InputError(f"Cannot read the generator {text!r}. Write one for each added factor, as in E = A:B:C.")
        name, product = parts.groups()
        if name not in names:
            raise unknown("factor", name, names)
        defined[name] = product
    basic = {name: 2**place for place, name in enumerate(name for name in names if name not in defined)}
    if not 2 <= len(basic) <= _MOST_BASIC:
        raise InputError(f"The generators must leave 2 to {_MOST_BASIC} basic factors, not {len(basic)}.")
    words = [basic[name] if name in basic else _word(name, defined[name].lstrip("+-− "), basic) for name in names]
    if same := [(a, b) for (a, u), (b, v) in combinations(zip(names, words, strict=True), 2) if u == v]:
        raise InputError(f"The generators give {listed(same[0])} the same column. Use a product of its own for each.")
    return Fraction(words, [-1 if defined.get(name, "").startswith(("-", "−")) else 1 for name in names])


def _word(name: str, product: str, basic: dict[str, int]) -> int:
    known = re.compile(any_of(basic))
    parts = known.findall(product)
    if _TIMES.sub("", known.sub("", product)) or not parts or len(set(parts)) < len(parts):
        raise InputError(f"{name} must be a product of different basic factors ({listed(basic)}), not {product!r}.")
    return sum(basic[part] for part in parts)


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
            f"{command('design')} takes any run count."
        )
    return runs or possible[0]


def check_two_levels(factors: Sequence[Factor]) -> None:
    if curved := [factor.name for factor in factors if len(factor.levels) > 2]:
        raise InputError(f"This family has two levels only. Give {listed(curved)} two, or use {command('design')}.")
