"""Second-order terms, and the columns that factors, terms and blocks stand as."""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from itertools import combinations, pairwise, product
from typing import Literal

import numpy as np

from screendoe.errors import InputError, unknown
from screendoe.experiment.factors import Factor, level_places
from screendoe.experiment.groups import Groups
from screendoe.linalg import Floats, Ints

ModelName = Literal["quadratic", "interaction", "main"]
Heredity = Literal["strong", "weak", "none"]
Term = tuple[int, ...]  # the positions of two factors, the same twice for a quadratic; in a user's model, also three
Contrasts = Mapping[int, Floats]  # of the factors that have more than two labels

PARENTS_NEEDED = {"strong": 2, "weak": 1, "none": 0}
SPECIAL_CUBIC = "special-cubic"


def second_order_terms(factors: Sequence[Factor], model: ModelName) -> tuple[Term, ...]:
    """The interactions, then the quadratics."""
    if model == "main":
        return ()
    # The squares of a mixture's parts are combinations of their products, so Scheffé's model has none.
    curved = [(j, j) for j, f in enumerate(factors) if f.curved and not f.total and model == "quadratic"]
    return (*combinations(range(len(factors)), 2), *curved)


def term_name(term: Term, names: Sequence[str]) -> str:
    return f"{names[term[0]]}^2" if term[0] == term[1] else ":".join(names[j] for j in term)


def terms_named(names: Sequence[str], factors: Sequence[Factor], model: ModelName) -> tuple[Term, ...]:
    """The terms beyond the main effects that some names stand for, in the usual order.

    "all" names the `model`'s, and "special-cubic" Scheffé's.
    """
    own, terms = [factor.name for factor in factors], set[Term]()
    for name in names:
        if term := term_called(name, own):
            terms.add(term)
        elif name == "all":
            terms.update(second_order_terms(factors, model))
        elif name == SPECIAL_CUBIC:
            terms.update(second_order_terms(factors, model), part_triples(factors))
        else:
            known = [*own, *(term_name(term, own) for term in second_order_terms(factors, "quadratic"))]
            raise unknown("factor or term", name, known)
    for term in terms:
        if term == (term[0],) * 2 and term not in second_order_terms(factors, "quadratic"):
            raise InputError(
                f"There can be no term {term_name(term, own)}: a quadratic needs a numeric factor with three levels "
                "that is not a part of a mixture. Leave it out."
            )
    return in_usual_order([term for term in terms if len(term) > 1])


def in_usual_order(terms: Sequence[Term]) -> tuple[Term, ...]:
    """Interactions come first, then quadratics, and then products of three factors."""
    return tuple(sorted(terms, key=lambda term: (len(term), term[0] == term[1], term)))


def term_called(text: str, names: Sequence[str]) -> Term | None:
    """The main effect, the square or the product of up to three factors that some text names, in any order."""
    for spelt in (str, str.casefold):
        places = {spelt(name): j for j, name in enumerate(names)}
        if spelt(text) in places:
            return (places[spelt(text)],)
        if text.endswith("^2") and spelt(text[:-2]) in places:
            return (places[spelt(text[:-2])],) * 2
        # A name may itself hold a colon, so each is tried as a place to cut.
        colons = [at for at, letter in enumerate(text) if letter == ":"][:12]
        for cuts in (*combinations(colons, 1), *combinations(colons, 2)):
            pieces = [spelt(text[start + 1 : end]) for start, end in pairwise([-1, *cuts, len(text)])]
            if len(set(pieces) & places.keys()) == len(pieces):
                return tuple(sorted(places[piece] for piece in pieces))
    return None


def part_triples(factors: Sequence[Factor]) -> list[Term]:
    """The terms that Scheffé's special cubic adds to his quadratic."""
    if len(parts := [j for j, factor in enumerate(factors) if factor.total]) < 3:
        raise InputError("The special cubic is for a mixture of three parts or more. Name the terms instead.")
    return list(combinations(parts, 3))


def contrasts_of(factors: Sequence[Factor]) -> Contrasts:
    return {j: factor.contrasts for j, factor in enumerate(factors) if factor.width > 1}


def main_columns(coded: Floats, contrasts: Contrasts) -> Groups:
    """A label of NaN stands for the average of all."""
    if not contrasts:
        return Groups.singles(coded)
    parts = [coded[:, [j]] for j in range(coded.shape[1])]
    for j, rows in contrasts.items():
        parts[j] = rows[level_places(np.nan_to_num(coded[:, j]), len(rows))] * np.isfinite(parts[j])
    return Groups.joined(parts, len(coded))


def column_factors(mains: Groups, terms: Sequence[Term]) -> Sequence[tuple[int, ...]]:
    """For each column of the terms, the columns of `mains` whose product it is."""
    return terms if mains.plain else [each for term in terms for each in product(*(mains.places([j]) for j in term))]


def term_columns(mains: Groups, terms: Sequence[Term]) -> Groups:
    """Any three-factor terms come last."""
    parts = []
    for order in (2, 3):
        own = [term for term in terms if len(term) == order]
        places = np.array(column_factors(mains, own), dtype=np.int64).reshape(-1, order)
        widths = mains.widths[np.array(own, dtype=np.int64).reshape(-1, order)].prod(axis=1)
        parts.append(Groups(reduce(np.multiply, (mains.columns[:, each] for each in places.T)), widths))
    return parts[0] + parts[1] if len(parts[1]) else parts[0]


def inheriting(terms: Sequence[Term], active: Collection[int], heredity: Heredity) -> list[int]:
    """The positions of the terms that the heredity rule allows, given the active factors."""
    needed = PARENTS_NEEDED[heredity]
    return [place for place, term in enumerate(terms) if sum(j in active for j in term) >= needed]


def indicators(labels: Ints) -> Floats:
    return (labels[:, None] == np.unique(labels)).astype(float)
