"""The true models of a simulation: drawn by the paper's protocol, or fixed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement
from typing import get_args

import numpy as np

from screendoe import arguments
from screendoe.advice import option
from screendoe.errors import InputError, counted, listed, unknown
from screendoe.experiment.terms import PARENTS_NEEDED, Heredity, Term, inheriting, term_name
from screendoe.linalg import Floats
from screendoe.simulation.metrics import Marks

_KINDS = ("main", "interactions", "quadratics")


@dataclass(frozen=True)
class Drawn:
    """Effects of ±(offset + Exp(1)), on factors and terms chosen at random under a heredity rule."""

    counts: Sequence[int]  # of main effects, interactions and quadratics
    offsets: Sequence[float]
    heredity: Heredity = "strong"

    @classmethod
    def checked(cls, counts: Sequence[int], offsets: Sequence[float], heredity: Heredity) -> "Drawn":
        return cls(
            [arguments.whole(kind, count) for kind, count in zip(_KINDS, counts, strict=True)],
            [arguments.number("An offset", offset, 0) for offset in offsets],
            arguments.choice("true_heredity", heredity, get_args(Heredity)),
        )

    def check(self, factors: int, terms: Sequence[Term]) -> None:
        main = self.counts[0]
        if main > factors:
            raise InputError(
                f"The design has only {counted(factors, 'factor')}. Use " + option("main", factors) + " or fewer."
            )
        curved_first = sorted(range(factors), key=lambda j: (j, j) not in terms)
        allowed = [terms[place] for place in inheriting(terms, curved_first[:main], self.heredity)]
        squares = sum(i == j for i, j in allowed)
        for kind, wanted, most in zip(_KINDS[1:], self.counts[1:], (len(allowed) - squares, squares), strict=True):
            if wanted > most:
                raise InputError(
                    f"With {counted(main, 'main effect')} and heredity {self.heredity}, this design and model allow "
                    f"at most {most} {kind}. Use " + option(kind, most) + ", or raise " + option("main") + "."
                )

    def draw(self, factors: int, terms: Sequence[Term], rng: np.random.Generator, reps: int) -> Floats:
        """A row for each replicate: the coefficients of the main effects, then of the terms."""
        main, interactions, quadratics = self.counts
        parents = np.array(terms, dtype=int).reshape(-1, 2)
        square, curved = parents[:, 0] == parents[:, 1], np.array([(j, j) in terms for j in range(factors)])
        # Only a factor with a middle level can carry a quadratic, so enough of those are made active first.
        carriers = _some(np.tile(curved, (reps, 1)), quadratics * (self.heredity != "none"), rng)
        active = carriers | _some(~carriers, main - carriers[0].sum(), rng)
        allowed = active[:, parents].sum(axis=2) >= PARENTS_NEEDED[self.heredity]
        chosen = np.hstack(
            [active, _some(allowed & ~square, interactions, rng) | _some(allowed & square, quadratics, rng)]
        )
        offsets = np.take(self.offsets, np.append(np.zeros(factors, int), 1 + square))
        return chosen * (offsets + rng.exponential(size=chosen.shape)) * rng.choice([-1, 1], chosen.shape)

    def in_words(self) -> str:
        kinds = [
            f"{counted(count, noun)} (offset {offset:g})"
            for count, noun, offset in zip(
                self.counts, ("main effect", "interaction", "quadratic"), self.offsets, strict=True
            )
            if count
        ]
        if not kinds:
            return "No effect is active."
        rule = "no" if self.heredity == "none" else self.heredity
        return f"Each true model has {listed(kinds)}, drawn as ±(offset + Exp(1)) under {rule} heredity."


def _some(among: Marks, count: int, rng: np.random.Generator) -> Marks:
    """`count` of the marked entries in each row, at random."""
    return (rng.random(among.shape) + ~among).argsort(axis=1).argsort(axis=1) < count


@dataclass(frozen=True)
class Fixed:
    """The same coefficients each time, on the same factors or on factors shuffled anew."""

    mains: Mapping[int, float]
    terms: Mapping[Term, float]
    shuffle: bool
    names: Sequence[str]

    def check(self, factors: int, terms: Sequence[Term]) -> None:
        needed = set(self.terms)
        if self.shuffle and any(i == j for i, j in needed):
            needed |= {(j, j) for j in range(factors)}
        if lacking := sorted(needed - set(terms)):
            raise InputError(
                f"The true model needs {listed(term_name(term, self.names) for term in lacking)}, which the "
                "design and "
                + option("model")
                + " do not have. A quadratic needs three levels. Remove it from the effects."
            )

    def draw(self, factors: int, terms: Sequence[Term], rng: np.random.Generator, reps: int) -> Floats:
        coefficients = np.zeros((reps, factors + len(terms)))
        for row in coefficients:
            place = rng.permutation(factors).tolist() if self.shuffle else range(factors)
            row[[place[j] for j in self.mains]] = list(self.mains.values())
            for (i, j), value in self.terms.items():
                row[factors + terms.index((min(place[i], place[j]), max(place[i], place[j])))] = value
        return coefficients

    def in_words(self) -> str:
        named = [(self.names[j], value) for j, value in self.mains.items()]
        named += [(term_name(term, self.names), value) for term, value in self.terms.items()]
        effects = listed((f"{name} = {value:g}" for name, value in named), 50) or "none"
        return f"The true coefficients are {effects}{', on factors shuffled each time' if self.shuffle else ''}."


def fixed_truth(effects: Mapping[str, float], names: Sequence[str], shuffle: bool) -> Fixed:
    """A true model from coded coefficients by name."""
    if not isinstance(effects, Mapping):
        raise InputError('Give the effects as a dictionary of coefficients, such as {"A": 3, "A:B": -2}.')
    terms = {term_name(pair, names): pair for pair in combinations_with_replacement(range(len(names)), 2)}
    if strangers := [name for name in effects if name not in names and name not in terms]:
        known = [*names, *terms]
        terms |= {term_name((j, i), names): (i, j) for i, j in combinations(range(len(names)), 2)}
        if strangers := [name for name in strangers if name not in terms]:
            raise unknown("factor or term", strangers[0], known)
    values = {name: arguments.number(f"The effect {name}", value) for name, value in effects.items()}
    mains = {names.index(name): value for name, value in values.items() if name in names}
    return Fixed(
        mains, {terms[name]: value for name, value in values.items() if name not in names}, bool(shuffle), names
    )
