"""Good subsets, quickly: a bar for the exact searches, and the answer if they run out of time."""

import numpy as np

from screendoe.linalg import Floats, residuals
from screendoe.runtime import clock
from screendoe.subsets.problem import NEGLIGIBLE, Problem
from screendoe.subsets.shortlist import Subset


def good_subsets(problem: Problem, bar: float, deadline: float) -> tuple[list[Subset], list[int]]:
    """Forward selection, with swaps until the deadline. Also returns all candidates, the most useful first."""
    chosen: list[int] = []
    found = []
    columns = problem.vectors.T
    adjusted = columns
    for size in range(1, len(problem.offset)):
        if np.all(problem.slope[size:] * problem.floor + problem.offset[size:] > bar):
            break
        gains = _gains(adjusted)
        if gains.max() < 0:
            break
        chosen.append(int(gains.argmax()))
        newest = adjusted[:, chosen[-1:]]
        adjusted = residuals(adjusted, newest / np.linalg.norm(newest))
        while clock.now() < deadline and (swap := _best_swap(columns, chosen, adjusted)):
            chosen[swap[0]] = swap[1]
            adjusted = residuals(columns, np.linalg.qr(columns[:, chosen]).Q)
        rss = problem.floor + float(adjusted[:, -1] @ adjusted[:, -1])
        score = float(problem.slope[size] * rss + problem.offset[size])
        if score < np.inf:
            found.append(Subset(score, rss, tuple(sorted(chosen))))
            bar = min(bar, score)
    rest = [int(column) for column in np.argsort(-_gains(adjusted), kind="stable") if column not in chosen]
    return found, chosen + rest


def _gains(adjusted: Floats) -> Floats:
    """The fall in RSS from adding each candidate; -1 where it would add no rank."""
    lengths = np.einsum("ij,ij->j", adjusted[:, :-1], adjusted[:, :-1])
    return _ratio(adjusted[:, -1] @ adjusted[:, :-1], lengths)


def _ratio(products: Floats, lengths: Floats) -> Floats:
    return np.where(lengths > 1e4 * NEGLIGIBLE, products**2 / np.maximum(lengths, NEGLIGIBLE), -1.0)


def _best_swap(columns: Floats, chosen: list[int], adjusted: Floats) -> tuple[int, int] | None:
    """The place in `chosen` and the candidate whose exchange lowers the RSS most, if any does."""
    duals = np.linalg.pinv(columns[:, chosen])  # Row i is the direction that dropping member i frees.
    freed = (duals / np.linalg.norm(duals, axis=1, keepdims=True)) @ columns
    lengths = np.einsum("ij,ij->j", adjusted, adjusted) + freed**2
    products = adjusted[:, -1] @ adjusted + freed * freed[:, -1:]
    gains = _ratio(products[:, :-1], lengths[:, :-1]) - freed[:, -1:] ** 2
    place, candidate = np.unravel_index(gains.argmax(), gains.shape)
    worthwhile = gains[place, candidate] > 1e-9 * float(columns[:, -1] @ columns[:, -1])
    return (int(place), int(candidate)) if worthwhile and candidate not in chosen else None
