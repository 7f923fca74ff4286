"""How far apart a design keeps its two closest models (Jones, Li, Nachtsheim and Ye, 2007)."""

import math
from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from screendoe.criteria.discrimination_kernels import ALIKE, LARGEST, TOTAL, compare_with_rivals, new_search
from screendoe.criteria.rlof_kernels import lowest_sampled, new_walk
from screendoe.experiment.groups import Groups
from screendoe.experiment.model import Model
from screendoe.linalg import Ints, spans
from screendoe.runtime.draws import stream
from screendoe.runtime.vectors import padded_rows

MOST_WORK = 2e9  # multiplications, which take a few seconds. What is found by then is an upper bound.
_STARTS = 200  # models whose neighbours give the first bound
_START_WORK = 2e9  # the vectorised multiplications that may go into choosing them
_CHUNK = 5_000  # models in one call of the kernel


class Discrimination(NamedTuple):
    """Each is the least over the pairs of models, or None if there is no pair."""

    subspace_angle: float | None  # in radians
    max_prediction_difference: float | None
    expected_prediction_difference: float | None
    exact: bool  # if not, they are upper bounds


def discrimination(model: Model, size: int, most_work: float = MOST_WORK) -> Discrimination:
    """Over the pairs of estimable models with all main effects and `size` terms.

    With H1 and H2 the hat matrices, the maximum prediction difference is the norm of H1 − H2, and the sine of the
    subspace angle. The expected one is tr (H1 − H2)² / n.

    Models that differ in one term give a bound. Others can be closer still, so every model is then compared with
    those of its rivals that the bound does not rule out.
    """
    terms = _estimable_terms(model)
    has_synonyms = len(model.part_sets) > 1  # With a mixture's part-by-factor terms, one model has several names.
    if has_synonyms or not 0 < size < len(terms) or size > model.second_order_rank:
        return Discrimination(None, None, None, True)
    search = new_search(terms, size)
    starts = _starts(terms, size)
    compare_with_rivals(search, starts, 1, most_work)
    is_enumerable = math.comb(len(terms), size) <= most_work / terms.columns.size
    models = _every_model(len(terms), size) if is_enumerable else [starts]
    finished = all(compare_with_rivals(search, chunk, size, most_work) for chunk in models)
    if search.least.min() < ALIKE:
        return Discrimination(0.0, 0.0, 0.0, True)
    if search.least[TOTAL] == math.inf:
        return Discrimination(None, None, None, is_enumerable and finished)
    sine = math.sqrt(search.least[LARGEST])
    expected = 2 * float(search.least[TOTAL]) / model.runs
    return Discrimination(math.asin(sine), sine, expected, is_enumerable and finished)


def _estimable_terms(model: Model) -> Groups:
    """An orthonormal basis for each term that can be fitted with the main effects, in the coordinates of X2|1."""
    bases = spans(model.second_order, map(model.second.part, range(len(model.terms))), model.first_basis)
    whole = [basis for basis, width in zip(bases, model.second.widths, strict=True) if basis.shape[1] == width]
    return Groups.joined([model.second_basis.T @ basis for basis in whole], model.second_order_rank)


def _every_model(count: int, size: int) -> Iterator[Ints]:
    members = chain.from_iterable(combinations(range(count), size))
    while len(chunk := np.fromiter(islice(members, _CHUNK * size), np.int64)):
        yield chunk.reshape(-1, size)


def _starts(terms: Groups, size: int) -> Ints:
    """Models that nearly span another term, as rLOF's descent finds them; or random ones, where it does not apply."""
    if not terms.plain:
        rng = np.random.default_rng(0)
        return np.array([rng.choice(len(terms), size, replace=False) for _ in range(_STARTS)], dtype=np.int64)
    walk = new_walk(padded_rows(terms.columns.T @ terms.columns), size)
    draws = stream(0)
    scans = max(1, int(_START_WORK / (len(terms) ** 2 * size)))
    starts = []
    for _ in range(min(_STARTS, math.ceil(scans / size))):
        # Its own terms leave nothing, so the sum of one more than those is what the nearest other term leaves.
        left = lowest_sampled(walk, size + 1, ALIKE, 1, min(scans, 3 * size), draws)
        starts.append((left, walk.worst.tolist()))
    return np.array([members for _, members in sorted(starts)], dtype=np.int64)
