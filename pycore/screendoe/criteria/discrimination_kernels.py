"""A branch and bound search for the two closest models, by the squared sines of their principal angles.

A rival of a model is built term by term, as an orthonormal basis. The share of a basis vector that lies outside the
model is at most the largest squared sine, and those shares add up to the total of the squared sines. Neither falls as
terms are added, so a part of a rival can rule out the whole.
"""

from typing import NamedTuple

import numpy as np

from screendoe.experiment.groups import Groups
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, kernel

ALIKE = 1e-9  # A squared sine below this is rounding.
LARGEST, TOTAL = 0, 1  # places in `Search.least`
_GAIN = 1e-12  # A pair must be closer by this much, so that ties are not explored.
_HALVINGS = 50


class Search(NamedTuple):
    columns: Floats  # a row for each column of the terms, orthonormal within a term
    starts: Ints  # each term's first row, and last the number of rows
    least: Floats  # over the pairs so far: the largest squared sine, and tr (H1 − H2)² / 2
    work: Floats  # one number: the multiplications so far
    # The model. An array by depth has an entry before each term, and one after the last.
    basis: Floats
    ends: Ints  # by depth: the rows of the basis
    outside: Floats  # by depth: the share of each column that lies outside the model
    # Its rival.
    candidates: Ints  # the terms near the model, and then its own
    picks: Ints  # the rival's places among those
    rival_basis: Floats
    rival_ends: Ints  # by depth
    new_columns: Ints  # by depth: how many come from terms that the model lacks
    totals: Floats  # by depth: the total of the squared sines
    floors: Floats  # by depth: a lower bound on the largest
    cosines: Floats  # between the two bases
    triangle: Floats  # scratch


def new_search(terms: Groups, size: int) -> Search:
    rank, count = terms.columns.shape
    widest = int(np.sort(terms.widths)[-size:].sum())
    return Search(
        columns=np.ascontiguousarray(terms.columns.T),
        starts=terms.starts.astype(np.int64),
        least=np.array([1.0, np.inf]),
        work=np.zeros(1),
        basis=np.zeros((widest, rank)),
        ends=np.zeros(size + 1, np.int64),
        outside=np.ones((size + 1, count)),
        candidates=np.zeros(len(terms), np.int64),
        picks=np.zeros(size, np.int64),
        rival_basis=np.zeros((widest, rank)),
        rival_ends=np.zeros(size + 1, np.int64),
        new_columns=np.zeros(size + 1, np.int64),
        totals=np.zeros(size + 1),
        floors=np.zeros(size + 1),
        cosines=np.zeros((widest, widest)),
        triangle=np.zeros((widest, widest)),
    )


@helper
def _dot(left: Floats, left_row: int, right: Floats, right_row: int, length: int) -> float:
    result = 0.0
    for at in range(length):
        result += left[left_row, at] * right[right_row, at]
    return result


@helper
def _extend(search: Search, basis: Floats, ends: Ints, depth: int, term: int) -> bool:
    """Add a term to the first `depth` of a basis by Gram and Schmidt's method, unless it is dependent on them."""
    rank = basis.shape[1]
    row = ends[depth]
    for column in range(search.starts[term], search.starts[term + 1]):
        search.work[0] += 2 * (row + 1) * rank
        for at in range(rank):
            basis[row, at] = search.columns[column, at]
        for earlier in range(row):
            along = _dot(basis, row, basis, earlier, rank)
            for at in range(rank):
                basis[row, at] -= along * basis[earlier, at]
        left = _dot(basis, row, basis, row, rank)
        if left < ALIKE:
            return False
        scale = 1 / np.sqrt(left)
        for at in range(rank):
            basis[row, at] *= scale
        row += 1
    ends[depth + 1] = row
    return True


@helper
def _add_to_model(search: Search, depth: int, term: int) -> bool:
    if not _extend(search, search.basis, search.ends, depth, term):
        return False
    rank = search.basis.shape[1]
    for column in range(len(search.columns)):
        share = search.outside[depth, column]
        for row in range(search.ends[depth], search.ends[depth + 1]):
            share -= _dot(search.basis, row, search.columns, column, rank) ** 2
        search.outside[depth + 1, column] = share
    search.work[0] += (search.ends[depth + 1] - search.ends[depth]) * len(search.columns) * rank
    return True


@helper
def _may_be_closer(search: Search, floor: float, total: float) -> bool:
    return floor < search.least[LARGEST] - _GAIN or total < search.least[TOTAL] - _GAIN


@helper
def _add_to_rival(search: Search, depth: int, term: int, is_new: bool) -> bool:
    """Whether the rival can still be estimated, and can still be the closest."""
    if not _extend(search, search.rival_basis, search.rival_ends, depth, term):
        return False
    rank = search.basis.shape[1]
    width = search.ends[len(search.picks)]
    total = search.totals[depth]
    floor = search.floors[depth]
    for row in range(search.rival_ends[depth], search.rival_ends[depth + 1]):
        for own in range(width):
            search.cosines[row, own] = _dot(search.rival_basis, row, search.basis, own, rank)
        share = 1 - _dot(search.cosines, row, search.cosines, row, width)
        total += share
        floor = max(floor, share)
        search.work[0] += width * rank
    # No more angles than the new columns differ from zero, and the largest is at least their mean.
    search.new_columns[depth + 1] = search.rival_ends[depth + 1] if is_new else search.new_columns[depth]
    search.floors[depth + 1] = max(floor, total / search.new_columns[depth + 1])
    search.totals[depth + 1] = total
    return _may_be_closer(search, search.floors[depth + 1], total)


@helper
def _sines_are_below(search: Search, width: int, bound: float) -> bool:
    """Whether CC′ − (1 − bound) I has a Cholesky factor, with C the cosines."""
    triangle = search.triangle
    search.work[0] += width**3
    for row in range(width):
        for other in range(row + 1):
            entry = _dot(search.cosines, row, search.cosines, other, width) - _dot(
                triangle, row, triangle, other, other
            )
            if other < row:
                triangle[row, other] = entry / triangle[other, other]
            elif entry > 1 - bound:
                triangle[row, row] = np.sqrt(entry - (1 - bound))
            else:
                return False
    return True


@helper
def _record_pair(search: Search) -> None:
    """Models of unequal widths are at a right angle, since the wider holds a direction that the other lacks."""
    size = len(search.picks)
    width = search.ends[size]
    narrower_by = width - search.rival_ends[size]
    search.least[TOTAL] = min(search.least[TOTAL], search.totals[size] + narrower_by / 2)
    low = search.floors[size]
    high = search.least[LARGEST] - _GAIN
    if narrower_by != 0 or low >= high or not _sines_are_below(search, width, high):
        return
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _sines_are_below(search, width, middle):
            high = middle
        else:
            low = middle
    search.least[LARGEST] = high


@helper
def _list_candidates(search: Search, models: Ints, model: int) -> int:
    """Gives the number of other terms that are near enough to the model to be in a closest rival."""
    size = len(search.picks)
    near = 0
    for term in range(len(search.candidates)):
        floor = 0.0
        total = 0.0
        for column in range(search.starts[term], search.starts[term + 1]):
            floor = max(floor, search.outside[size, column])
            total += search.outside[size, column]
        is_near = _may_be_closer(search, floor, total)
        for depth in range(size if is_near else 0):
            is_near = is_near and models[model, depth] != term
        if is_near:
            search.candidates[near] = term
            near += 1
    for depth in range(size):
        search.candidates[near + depth] = models[model, depth]
    return near


@helper
def _is_over(search: Search, most_work: float) -> bool:
    return search.work[0] > most_work or search.least[LARGEST] < ALIKE


@helper
def _visit_rivals(search: Search, near: int, most_new: int, most_work: float) -> None:
    """Those with from one to `most_new` of the near terms, and the rest from the model."""
    picks = search.picks
    size = len(picks)
    depth = 0
    picks[0] = -1
    while depth >= 0 and not _is_over(search, most_work):
        picks[depth] += 1
        if depth >= most_new:
            picks[depth] = max(picks[depth], near)
        last = near + depth if depth else near - 1
        if picks[depth] > last:
            depth -= 1
        elif _add_to_rival(search, depth, search.candidates[picks[depth]], picks[depth] < near):
            if depth == size - 1:
                _record_pair(search)
            else:
                depth += 1
                picks[depth] = picks[depth - 1]


@kernel
def compare_with_rivals(search: Search, models: Ints, most_new: int, most_work: float) -> bool:
    """Lower `search.least` by each row of `models` and its rivals. False if it stops early, at zero or `most_work`."""
    size = models.shape[1]
    fitted = 0  # the leading terms of the last model that are in the basis
    for model in range(len(models)):
        depth = 0
        while depth < fitted and models[model, depth] == models[model - 1, depth]:
            depth += 1
        while depth < size and _add_to_model(search, depth, models[model, depth]):
            depth += 1
        fitted = depth
        if fitted == size:
            _visit_rivals(search, _list_candidates(search, models, model), most_new, most_work)
        if _is_over(search, most_work):
            return False
    return True
