"""Best subsets of terms that may have several columns, which enter and leave together.

Once it is settled which of the wide terms are in, what is left is the ordinary search among single columns. So this
branches on the wide terms only, and with none it is that search. A subset's size is its df.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from screendoe.experiment.groups import Groups
from screendoe.linalg import RANK_TOLERANCE, Floats, compressed, residuals, span, sum_of_squares
from screendoe.runtime import clock, progress
from screendoe.subsets import search
from screendoe.subsets.search import Ranking, only_size, rank_subsets, ranked
from screendoe.subsets.shortlist import Subset, tie_margin

_WELL_CONDITIONED = 1e-4
_GRACE = 200  # nodes that are visited however late it is, so that a small problem is always solved


def rank_terms(
    terms: Groups,
    y: Floats,
    forced: Floats,
    slope: Floats,
    offset: Floats,
    *,
    most: int | None = None,
    keep: int = 1,
    bar: float = math.inf,
    deadline: float = math.inf,
    patient: bool = True,
) -> Ranking:
    """Rank subsets as `rank_subsets` does, with at `most` that many terms.

    A term has the df that it adds to the forced columns.
    """
    end = len(offset) if most is None else most + 1
    if terms.plain:
        return rank_subsets(
            terms.columns, y, forced, slope[:end], offset[:end], keep=keep, bar=bar, deadline=deadline, patient=patient
        )
    return _Branching(terms, y, forced, slope, offset, end, keep, bar, deadline).run()


def best_of_each_size(
    terms: Groups, y: Floats, forced: Floats, deadline: float = math.inf, most: int | None = None, patient: bool = True
) -> Iterator[Ranking]:
    """The lowest RSS on 0, 1, … df, each found when it is asked for. There may be no subset of some sizes."""
    if terms.plain:
        rankings = search.best_of_each_size(terms.columns, y, forced, deadline, patient)
        return islice(rankings, None if most is None else min(most, len(y)) + 1)
    rank = span(terms.columns, span(forced)).shape[1]
    return (rank_terms(terms, y, forced, *only_size(size), most=most, deadline=deadline) for size in range(rank + 1))


class _Branching:
    """A node holds the columns that are still open, adjusted for its terms: the single ones, the wide ones from the
    least useful to the most, and the response. Its j-th child takes the j-th wide term and gives up those after it."""

    def __init__(
        self,
        terms: Groups,
        y: Floats,
        forced: Floats,
        slope: Floats,
        offset: Floats,
        end: int,
        keep: int,
        bar: float,
        deadline: float,
    ) -> None:
        self.slope, self.offset, self.end, self.keep, self.bar, self.deadline = slope, offset, end, keep, bar, deadline
        basis = span(forced)
        bases, left = [span(columns, basis) for columns in terms], residuals(y, basis)
        self.singles = [term for term, each in enumerate(bases) if each.shape[1] == 1]
        wide = [term for term, each in enumerate(bases) if each.shape[1] > 1]
        self.wide = sorted(wide, key=lambda term: sum_of_squares(left @ bases[term]) / bases[term].shape[1])
        self.groups = Groups.joined([bases[term] for term in (*self.singles, *self.wide)], len(y))
        self.root = compressed(np.column_stack([self.groups.columns, left]))
        self.slack, self.nodes = 1e-10 * sum_of_squares(left), 0
        self.weights = self._weights()
        self.found: list[Subset] = []
        self.unproven = len(offset)  # the smallest size at which a subset may have been missed

    def _weights(self) -> Floats | None:
        """W, for which dropping any terms costs at least the sum of their (Wβ)². That holds at every node."""
        triangle = self.root[: self.root.shape[1] - 1, :-1]
        if not 0 < triangle.shape[1] == len(triangle) or np.linalg.svd(triangle)[1][-1] < _WELL_CONDITIONED:
            return None
        inverse = np.linalg.inv(triangle)
        parts = (inverse[self.groups.part(group)] for group in range(len(self.groups)))
        weights = block_diag(*(np.linalg.inv(np.linalg.cholesky(rows @ rows.T)) for rows in parts))
        return (1 - 1e-6) * weights / np.linalg.norm(weights @ inverse, 2)

    def run(self) -> Ranking:
        self._visit(self.root, (), 0, len(self.wide))
        exact = self.unproven == len(self.offset)
        return Ranking(self.found, exact, self.unproven - 1, exact)

    def _visit(self, node: Floats, taken: tuple[int, ...], size: int, open_terms: int) -> None:
        singles, starts, self.nodes = len(self.singles), self.groups.starts[len(self.singles) :], self.nodes + 1
        node = compressed(node)
        # The RSS with the first 0, 1, … columns. With dependent ones it is too low, which is safe in a bound.
        tails = np.append(np.cumsum(node[::-1, -1] ** 2)[::-1], np.zeros(node.shape[1]))
        if not self._promising(size, self._least_rss(node, tails)):
            return
        if self._promising(size, np.full(singles + 1, tails[singles])):
            self._search_singles(node, taken, size)
        for place in reversed(range(open_terms if len(taken) + 1 < self.end else 0)):
            start, stop = starts[place], starts[place + 1]
            if not self._promising(size + stop - start, np.full(start + 1, tails[stop])):
                continue
            if self.nodes > _GRACE and clock.now() > self.deadline:
                self.unproven = min(self.unproven, int(size + stop - start))
                continue
            basis, lengths, _ = np.linalg.svd(node[:, start:stop], full_matrices=False)
            if len(lengths) == stop - start and lengths[-1] > RANK_TOLERANCE:
                rest = residuals(np.hstack([node[:, :start], node[:, -1:]]), basis)
                self._visit(rest, (*taken, self.wide[place]), size + stop - start, place)
            progress.advance("Subsets of terms", 0.0)

    def _least_rss(self, node: Floats, tails: Floats) -> Floats:
        """Bounds with 0, 1, … more df."""
        width = node.shape[1] - 1
        if self.weights is None or not width:
            return np.full(width + 1, tails[width])
        coefficients = solve_triangular(node[:width, :width], node[:width, -1], check_finite=False)
        owners = self.groups.owners[:width]
        costs = np.bincount(owners, (self.weights[:width, :width] @ coefficients) ** 2) / np.bincount(owners)
        return tails[width] + np.append(np.cumsum(np.sort(costs[owners]))[::-1], 0.0)

    def _promising(self, size: int, rss: Floats) -> bool:
        slope, offset = self.slope[size : size + len(rss)], self.offset[size : size + len(rss)]
        scores = slope * (rss[: len(slope)] - self.slack) + offset
        return bool(np.any((scores <= self.bar) & (scores < np.inf)))

    def _search_singles(self, node: Floats, taken: tuple[int, ...], size: int) -> None:
        columns, sizes = node[:, : len(self.singles)], slice(size, size + self.end - len(taken))
        columns = columns * (np.linalg.norm(columns, axis=0) > RANK_TOLERANCE)
        ranking = rank_subsets(
            columns,
            node[:, -1],
            node[:, :0],
            self.slope[sizes],
            self.offset[sizes],
            keep=self.keep,
            bar=self.bar,
            deadline=self.deadline,
        )
        if not ranking.exact:
            self.unproven = min(self.unproven, size + ranking.proven_size + 1)
        whole = [
            each._replace(columns=tuple(sorted([*taken, *(self.singles[column] for column in each.columns)])))
            for each in ranking.subsets
        ]
        self.found = ranked(self.found + whole, self.keep)
        if len(self.found) >= self.keep:
            last = self.found[self.keep - 1].score
            self.bar = min(self.bar, last + tie_margin(last))
