"""The best subset under a penalty on its size."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from screendoe import arguments
from screendoe.errors import InputError
from screendoe.linalg import Floats
from screendoe.runtime.clock import deadline_after
from screendoe.subsets.search import rank_subsets
from screendoe.subsets.shortlist import Subset


@dataclass(frozen=True, repr=False)
class Subsets:
    """Columns are positions in `candidates`, from 0."""

    columns: tuple[int, ...]
    value: float
    rss: float
    exact: bool
    proven_size: int
    ties: tuple[tuple[int, ...], ...]
    models: tuple[Subset, ...]


def penalised_subsets(
    candidates: ArrayLike,
    y: ArrayLike,
    forced: ArrayLike | None,
    sigma2: float,
    penalty: float | None,
    *,
    max_size: int | None,
    keep: int,
    time_limit: float | None,
    jobs: int | None,
) -> Subsets:
    """Checks the arguments of `screendoe.best_subsets`, and searches."""
    response = _matrix("y", y, None)
    runs = len(response)
    if response.shape[1] != 1 or runs == 0:
        raise InputError(f"y must hold one value for each run, but its shape is {np.shape(y)}.")
    columns = _matrix("candidates", candidates, runs)
    penalty = math.log(runs) if penalty is None else arguments.number("penalty", penalty, 0)
    largest = runs if max_size is None else min(arguments.whole("max_size", max_size), runs)
    ranking = rank_subsets(
        columns,
        response[:, 0],
        np.empty((runs, 0)) if forced is None else _matrix("forced", forced, runs),
        np.full(largest + 1, 1 / arguments.positive("sigma2", sigma2)),
        penalty * np.arange(largest + 1, dtype=np.float64),
        keep=arguments.whole("keep", keep, 1),
        deadline=deadline_after(time_limit),
        jobs=arguments.jobs(jobs),
    )
    best = ranking.subsets[0]
    ties = tuple(subset.columns for subset in ranking.ties)
    return Subsets(best.columns, best.score, best.rss, ranking.exact, ranking.proven_size, ties, tuple(ranking.subsets))


def _matrix(name: str, values: ArrayLike, runs: int | None) -> Floats:
    try:
        matrix = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only. Code any text first.") from None
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or runs not in (None, len(matrix)):
        raise InputError(f"{name} must have one row for each value of y, but its shape is {np.shape(values)}.")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} holds a missing or infinite value. Leave that run out.")
    return matrix
