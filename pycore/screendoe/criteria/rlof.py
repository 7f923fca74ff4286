"""The reduced lack-of-fit criterion of Stallrich and McKibben."""

import math
from typing import NamedTuple

import numpy as np

from screendoe.criteria.rlof_kernels import ZERO, lowest_of_all, lowest_sampled, new_walk
from screendoe.criteria.whole_terms import lowest_of_whole_terms
from screendoe.experiment.groups import Groups
from screendoe.linalg import Floats
from screendoe.runtime.draws import stream
from screendoe.runtime.threads import control_array, cores, supervise
from screendoe.runtime.vectors import padded_rows

MAX_MODELS = 10**8
_THREADS_FROM = 10**6
# The sample past MAX_MODELS: at most this many descents, and this many multiplications in all.
_DESCENTS, _SAMPLE_WORK = 4_000, 2e10
BATCHES = 20  # in that whole sample
FEW_BATCHES = 2  # where rLOF is only shown beside a design that was chosen for something else


class Rlof(NamedTuple):
    value: float
    exact: bool  # if not, the value is an upper bound


def rlof(
    adjusted: Groups, rank: int, size: int, *, enough: float = 0.0, max_models: int = MAX_MODELS, batches: int = BATCHES
) -> Rlof:
    """The least reduced lack of fit over all full-rank models of `size` columns of X2|1, given its `rank`.

    A search that only needs to know whether the value reaches `enough` gets an upper bound as soon as it
    is plain that it does not. Past `max_models` it is always a bound, from so many `batches` of a sample.
    """
    if rank <= size:
        return Rlof(0.0, True)
    if not adjusted.plain:
        return _result(*lowest_of_whole_terms(adjusted, rank, size, max(enough, 100 * ZERO)))
    gram = padded_rows(adjusted.columns.T @ adjusted.columns)
    if size == 0:
        return _result(float(np.sort(np.diagonal(gram))[:rank].sum()), True)
    enough = max(enough, 100 * ZERO)
    models = math.comb(len(gram), size)
    if models > max_models:
        return _result(_sampled(gram, rank, size, enough, batches), False)
    lowest = lowest_sampled(new_walk(gram, size), rank, enough, 4, 4 * size, stream(0))
    if models < _THREADS_FROM or lowest < enough:
        lowest = lowest_of_all(new_walk(gram, size), rank, lowest, enough, control_array())
    else:
        shares, _ = supervise(
            lambda control: lowest_of_all(new_walk(gram, size), rank, lowest, enough, control),
            task="rLOF",
            units=models,
            deadline=math.inf,
            workers=cores(),
        )
        lowest = min(shares)
    return _result(lowest, lowest >= enough)


def _sampled(gram: Floats, rank: int, size: int, enough: float, batches: int) -> float:
    scans = max(1, int(_SAMPLE_WORK / BATCHES / (len(gram) ** 2 * (size + 4))))
    starts = min(max(1, scans // (3 * size)), _DESCENTS // BATCHES)
    walk, draws, lowest = new_walk(gram, size), stream(0), math.inf
    for _ in range(batches):
        lowest = min(lowest, lowest_sampled(walk, rank, enough, starts, scans, draws))
        if lowest < enough:
            break
    return lowest


def _result(value: float, exact: bool) -> Rlof:
    """Nothing is below zero, so an upper bound of zero is exact."""
    return Rlof(0.0, True) if value < 100 * ZERO else Rlof(round(value, 9), exact)
