"""rLOF where terms have several columns, so that it cannot depend on the order of a factor's levels.

A model is a set of whole terms with p2 df in all. Each other term counts once for each of its df, at the mean of its
columns' adjusted sums of squares. With one column to a term, that is the paper's definition.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import chain, combinations, islice, product

import numpy as np

from screendoe.experiment.groups import Groups
from screendoe.linalg import Floats, Ints

MAX_MODELS, _SAMPLE = 200_000, 20_000
_FIRST_BATCH, _BATCH_NUMBERS = 64, 2_000_000
_DEPENDENT = 1e-9


def lowest_of_whole_terms(adjusted: Groups, rank: int, size: int, enough: float) -> tuple[float, bool]:
    """And whether every model was tried. If no terms have just `size` df together, the nearest below is taken."""
    by_width = {width: np.flatnonzero(adjusted.widths == width).tolist() for width in Counter(adjusted.widths.tolist())}
    mixes = next(found for total in range(size, -1, -1) if (found := list(islice(_mixes(by_width, total), 10_000))))
    counts = [math.prod(math.comb(len(by_width[width]), n) for width, n in mix.items()) for mix in mixes]
    rng, exact = np.random.default_rng(0), sum(counts) <= MAX_MODELS

    def drawn() -> Iterator[tuple[int, ...]]:
        for mix in rng.choice(len(mixes), _SAMPLE, p=[count / sum(counts) for count in counts]):
            yield tuple(t for width, n in mixes[mix].items() for t in rng.permutation(by_width[width])[:n].tolist())

    every = (
        tuple(chain(*parts))
        for mix in mixes
        for parts in product(*(combinations(by_width[width], n) for width, n in mix.items()))
    )
    models = chain(islice(drawn(), _FIRST_BATCH), every) if exact else drawn()
    gram, lowest, length = adjusted.columns.T @ adjusted.columns, math.inf, _FIRST_BATCH
    while lowest >= enough and (batch := [adjusted.places(model) for model in islice(models, length)]):
        lowest = min(lowest, _lowest(gram, adjusted, np.array(batch, dtype=np.int64).reshape(len(batch), -1), rank))
        length = min(4 * length, _BATCH_NUMBERS // (len(gram) * (size + 1)) + 1)
    return (lowest if lowest < math.inf else 0.0), exact and lowest >= enough


def _mixes(by_width: dict[int, list[int]], total: int) -> Iterator[dict[int, int]]:
    """How many terms of each width make up the total."""
    if not by_width:
        if total == 0:
            yield {}
        return
    (width, terms), *rest = by_width.items()
    for count in range(min(len(terms), total // width) + 1):
        yield from ({width: count} | mix for mix in _mixes(dict(rest), total - count * width))


def _lowest(gram: Floats, groups: Groups, models: Ints, rank: int) -> float:
    """By a Cholesky decomposition of all the models at once. Each row of `models` lists one's columns."""
    each, left = np.arange(len(models)), np.tile(gram.diagonal(), (len(models), 1))
    rows, usable = np.zeros((*models.shape, len(gram))), np.ones(len(models), bool)
    for depth, column in enumerate(models.T):
        usable &= left[each, column] > _DEPENDENT
        row = gram[column] - np.einsum("md,mdc->mc", rows[each, :depth, column], rows[:, :depth])
        rows[:, depth] = row / np.sqrt(np.where(usable, left[each, column], np.inf))[:, None]
        left -= rows[:, depth] ** 2
    means = groups.means(left.T)[groups.owners]
    return float(np.sort(means, axis=0)[:rank].sum(axis=0)[usable].min(initial=math.inf))
