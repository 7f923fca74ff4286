"""A subset problem, reduced to the few dimensions in which its candidates differ."""

from typing import NamedTuple

import numpy as np

from screendoe.linalg import RANK_TOLERANCE, Floats, Ints, compressed
from screendoe.runtime.compiler import allocating_kernel, helper
from screendoe.runtime.lanes import padded
from screendoe.runtime.vectors import assign, dot, extend_basis, project_out

NEGLIGIBLE = RANK_TOLERANCE**2
_COMPRESS_FROM = 10**6


class Problem(NamedTuple):
    """Minimise ``slope[size] * RSS + offset[size]`` over full-rank subsets.

    That one form covers mBIC, AICc (through its exponential) and the best subset of one size.
    """

    vectors: Floats  # (distinct candidates + 1, padded rank): unit candidates, then the response
    floor: float  # the RSS that no candidate can explain
    rank: int
    slope: Floats  # by size
    offset: Floats  # by size; inf rules a size out


def reduce(candidates: Floats, y: Floats, forced: Floats, slope: Floats, offset: Floats) -> tuple[Problem, Ints]:
    """Project out the forced columns and merge candidates that are then parallel.

    Also returns each candidate's row in the problem, or -1 if the forced columns already span it.
    """
    columns = np.concatenate((forced, candidates, y[:, None]), axis=1)
    if columns.shape[0] > columns.shape[1] and columns.size * columns.shape[1] > _COMPRESS_FROM:
        columns = compressed(columns)
    vectors, floor, rank, groups = reduce_columns(
        np.ascontiguousarray(columns), np.arange(columns.shape[1]), forced.shape[1]
    )
    return Problem(vectors, floor, rank, slope[: rank + 1], offset[: rank + 1]), groups


@allocating_kernel
def reduce_columns(columns: Floats, chosen: Ints, forced: int) -> tuple[Floats, float, int, Ints]:
    """`chosen` lists the forced columns, the candidates and last the response."""
    runs, last = len(columns), len(chosen) - 1
    rows = np.zeros((last + 1, padded(runs)))
    basis = np.zeros((min(runs, last) + 1, padded(runs)))
    for run in range(runs):
        for column in range(last + 1):
            rows[column, run] = columns[run, chosen[column]]

    fixed = 0
    for column in range(forced):
        fixed += extend_basis(basis, fixed, rows, column, NEGLIGIBLE * dot(rows, column, rows, column))
    project_out(rows, last, basis, fixed)

    groups = np.empty(last - forced, np.int64)
    distinct, spanned = 0, fixed
    for column in range(forced, last):
        groups[column - forced] = group = _group_of(rows, column, basis, fixed, distinct)
        if group == distinct:
            assign(rows, distinct, 1.0, rows, column)
            spanned += extend_basis(basis, spanned, rows, distinct, NEGLIGIBLE)
            distinct += 1

    assign(rows, distinct, 1.0, rows, last)
    vectors = np.zeros((distinct + 1, padded(spanned - fixed)))
    for row in range(distinct + 1):
        for axis in range(fixed, spanned):
            vectors[row, axis - fixed] = dot(rows, row, basis, axis)
    return vectors, project_out(rows, distinct, basis, spanned), spanned - fixed, groups


@helper
def _group_of(rows: Floats, row: int, basis: Floats, fixed: int, distinct: int) -> int:
    """Adjust and normalise a candidate in place, and find the first of the distinct rows parallel to it."""
    length = dot(rows, row, rows, row)
    adjusted = project_out(rows, row, basis, fixed)
    if adjusted <= NEGLIGIBLE * length:
        return -1
    assign(rows, row, 1.0 / np.sqrt(adjusted), rows, row)
    for other in range(distinct):
        cosine = dot(rows, row, rows, other)
        if abs(cosine) > 1.0 - 1e-9:
            gap = 0.0
            for run in range(rows.shape[1]):
                difference = rows[row, run] - cosine * rows[other, run]
                gap += difference * difference
            if gap <= NEGLIGIBLE:
                return other
    return distinct
