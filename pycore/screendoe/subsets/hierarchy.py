"""Best subsets of main effects and second-order terms together, under a heredity rule.

Once the main effects are fixed, the rule only says which terms are candidates. So this goes through the sets of main
effects. A bound rules out most, a compiled screen nearly all the rest, and the ordinary search takes those that remain.

The bound is what a set leaves unexplained even beside every term. In a foldover it is sharp, because the main effects
are orthogonal to the terms. It also tells in advance how much work a proof would be.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.groups import Groups
from screendoe.linalg import Floats, Ints, compressed, residuals, span, sum_of_squares
from screendoe.runtime import clock, progress
from screendoe.runtime.compiler import allocating_kernel
from screendoe.runtime.threads import control_array, cores
from screendoe.subsets.by_size import walk_sizes
from screendoe.subsets.grouped import rank_terms
from screendoe.subsets.problem import Problem, reduce_columns
from screendoe.subsets.search import Ranking, ranked, seconds_to_walk
from screendoe.subsets.shortlist import COUNT, Subset, new_shortlist, tie_margin

_BATCH = 20_000  # sets of main effects that are bounded at once
_SCREEN_LIMIT = 3e8  # subsets that the screen may walk for one set of main effects
# Work is in estimated seconds of one core, and never by the clock, so that a result repeats.
_WHOLE_PROOF, _PARTIAL_PROOF = 3.5, 1.0  # the most that is spent on each, unless the search is told to be patient
_SEED_WORK, _TASK_WORK = 0.01, 0.05  # on each first guess; on each task of the screen
_BOUND_WORK, _SCREEN_WORK = 2e-6, 5e-5  # on one set of main effects, before any of its terms
_WELL_CONDITIONED = 1e-4


class Family(NamedTuple):
    """In a subset, j is main effect j, and the terms follow the main effects."""

    mains: Groups
    terms: Groups
    parents: Ints  # (terms, 2); -1 for a parent that is always present
    needed: int  # how many of its parents a term needs


def rank_hereditary(
    family: Family,
    y: Floats,
    forced: Floats,
    slope: Floats,
    offset: Floats,
    *,
    most: int | None = None,
    keep: int,
    deadline: float,
    patient: bool = True,
) -> Ranking:
    """Rank the subsets that obey heredity, as `rank_terms` does.

    Unless it is `patient`, a long search proves only the best subset, and only as far as a few seconds allow.
    """
    if family.needed == 0:
        everything = family.mains + family.terms
        return rank_terms(
            everything, y, forced, slope, offset, most=most, keep=keep, deadline=deadline, patient=patient
        )
    search, largest = _Search(family, y, forced, slope, offset, most, keep, deadline), len(offset) - 1
    search.guess()
    reach = largest
    if not patient and not search.can_prove_within(_PARTIAL_PROOF):
        search.proves_runners_up = False
        search.improve_the_guess()
        if not search.can_prove_within(_WHOLE_PROOF):
            reach = search.size_provable_within(_PARTIAL_PROOF)
    proven_size = search.prove_up_to(reach)
    is_exact = proven_size == largest
    return Ranking(search.found, is_exact, proven_size, complete=is_exact and search.proves_runners_up)


class _Search:
    def __init__(
        self,
        family: Family,
        y: Floats,
        forced: Floats,
        slope: Floats,
        offset: Floats,
        most: int | None,
        keep: int,
        deadline: float,
    ) -> None:
        self.family, self.y, self.forced, self.slope, self.offset = family, y, forced, slope, offset
        self.keep, self.deadline, self.count = keep, deadline, len(family.mains)
        self.most = len(offset) - 1 if most is None else min(most, len(offset) - 1)
        self.floor, self.losses = _least_losses(family, y, forced)
        self.found: list[Subset] = []
        self.proves_runners_up = True

    @property
    def bar(self) -> float:
        """The score that a subset must reach to matter."""
        place = self.keep - 1 if self.proves_runners_up else 0
        return self.found[place].score + tie_margin(self.found[place].score) if place < len(self.found) else math.inf

    def with_mains(self, mains: list[int], reach: int, deadline: float) -> Ranking:
        """Search the terms that some main effects allow, up to `reach` df in all, and keep what is found."""
        family, used = self.family, len(self.family.mains.places(mains))
        if used > reach:
            return Ranking([], True, reach)
        terms = np.flatnonzero(self._allowed(mains))
        fixed, sizes = np.hstack([self.forced, family.mains.of(mains)]), slice(used, reach + 1)
        ranking = rank_terms(
            family.terms.take(terms.tolist()),
            self.y,
            fixed,
            self.slope[sizes],
            self.offset[sizes],
            most=self.most - len(mains),
            keep=self.keep,
            bar=self.bar,
            deadline=deadline,
        )
        whole = [s._replace(columns=(*mains, *(self.count + terms[list(s.columns)]).tolist())) for s in ranking.subsets]
        self.found = ranked(self.found + whole, self.keep)
        return ranking

    def guess(self) -> None:
        """Try the strongest main effect, then the strongest two, and so on."""
        strongest = _by_strength(self.family.mains, self.y, self.forced)
        for used in range(min(self.count, self.most) + 1):
            self._briefly(sorted(strongest[:used]))

    def improve_the_guess(self) -> None:
        """Add or drop one main effect of the best subset, for as long as that helps."""
        while self.found and clock.now() < self.deadline:
            best = self.found[0]
            mains = {column for column in best.columns if column < self.count}
            for j in range(self.count):
                if len(mains ^ {j}) <= self.most:
                    self._briefly(sorted(mains ^ {j}))
            if self.found[0].score >= best.score:
                return

    def _briefly(self, mains: list[int]) -> None:
        work = self._work(np.array([mains], np.int64))[0].cumsum()
        self.with_mains(mains, max(int(np.sum(work <= _SEED_WORK)) - 1, 0), self.deadline)

    def can_prove_within(self, budget: float) -> bool:
        return all(work.sum() <= budget for _, work in self._work_so_far())

    def size_provable_within(self, budget: float) -> int:
        reach = len(self.offset) - 1
        for used, work in self._work_so_far():
            reach = int(np.sum(work.cumsum() <= budget)) - 1
            if used > reach:
                break
        return reach

    def _work_so_far(self) -> Iterator[tuple[int, Floats]]:
        """The work of a proof at each size, as ever larger sets of main effects are counted in; and their size."""
        work = np.zeros(len(self.offset))
        for used in range(min(self.count, self.most) + 1):
            work[used] += math.comb(self.count, used) * _BOUND_WORK
            yield used, work
            for sets in _sets_of(self.count, used):
                work += self._work(sets).sum(axis=0)
                yield used, work

    def prove_up_to(self, reach: int) -> int:
        """Gives the size up to which no better subset was missed, which is less than `reach` if time ran out."""
        family, sizes = self.family, range(min(self.count, self.most, reach) + 1)
        columns = compressed(np.column_stack([self.forced, family.mains.columns, family.terms.columns, self.y]))
        # The screen lets a term's columns in one by one, which can only make it pass more.
        rule = _Rule(family.mains.starts, family.parents[family.terms.owners], family.needed)
        slope, offset, proven_size = self.slope[: reach + 1], self.offset[: reach + 1], reach

        def screened(sets: Ints) -> Ints:
            return sets[_first_promising(columns, rule, sets, slope, offset, self.bar, control_array()) :]

        with ThreadPoolExecutor(workers := cores()) as pool:
            for used in sizes:
                tasks = (task for sets in _sets_of(self.count, used) for task in self._tasks(sets, reach))
                waiting: list[Ints] = []
                while wave := [*waiting, *islice(tasks, workers - len(waiting))]:
                    progress.advance("Overall search", used / len(sizes))
                    if clock.now() >= self.deadline:
                        return min(proven_size, used - 1)
                    left = [sets for sets in list((pool.map if len(wave) > 1 else map)(screened, wave)) if len(sets)]
                    for sets in left:
                        if not (ranking := self.with_mains(sets[0].tolist(), reach, self.deadline)).exact:
                            proven_size = min(proven_size, used + ranking.proven_size)
                    waiting = [sets[1:] for sets in left if len(sets) > 1]
        return proven_size

    def _tasks(self, sets: Ints, reach: int) -> list[Ints]:
        """The sets that the bound cannot rule out, in parts of about equal work."""
        work = self._work(sets)[:, : reach + 1].sum(axis=1)
        sets, work = sets[work > 0], work[work > 0]
        return np.split(sets, np.flatnonzero(np.diff(work.cumsum() // _TASK_WORK)) + 1) if len(sets) else []

    def _work(self, sets: Ints) -> Floats:
        """For each set of main effects and each size in all, the work of searching it; 0 if the bound rules it out."""
        used, sizes = sets.shape[1], np.arange(len(self.offset))
        least_rss = np.maximum(self.floor + self.losses.sum() - self.losses[sets].sum(axis=1), 0)
        is_open = (
            (np.outer(least_rss, self.slope) + self.offset <= self.bar) & np.isfinite(self.offset) & (sizes >= used)
        )
        rows = np.flatnonzero(is_open.any(axis=1))
        # Any set has about as many candidates as the first.
        terms = int(self.family.terms.widths @ self._allowed(sets[0].tolist()))
        walks = [seconds_to_walk(terms, size - used, len(self.y)) if size >= used else 0.0 for size in sizes.tolist()]
        work = is_open * (np.array(walks) + 1e-12)
        work[rows, is_open[rows].argmax(axis=1)] += _SCREEN_WORK
        return work

    def _allowed(self, mains: list[int]) -> NDArray[np.bool_]:
        """For each term, whether the rule allows it beside these main effects."""
        return np.isin(self.family.parents, [-1, *mains]).sum(axis=1) >= self.family.needed


def _least_losses(family: Family, y: Floats, forced: Floats) -> tuple[float, Floats]:
    """The RSS of everything, and for each main effect a loss. Dropping some adds at least the sum of theirs to it."""
    basis = span(np.hstack([forced, family.terms.columns]))
    mains, left = residuals(family.mains.columns, basis), residuals(y, basis)
    floor = max(sum_of_squares(residuals(left, span(mains))) - 1e-9 * sum_of_squares(y), 0.0) * (1 - 1e-6)
    mains = mains / np.linalg.norm(family.mains.columns, axis=0)
    if not 0 < mains.shape[1] <= len(y) or np.linalg.svd(mains, compute_uv=False)[-1] < _WELL_CONDITIONED:
        return floor, np.zeros(len(family.mains))
    weights = np.linalg.pinv(mains)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return floor, (1 - 1e-6) * family.mains.sums((weights @ left) ** 2) / np.linalg.norm(weights, 2) ** 2


def _by_strength(mains: Groups, y: Floats, forced: Floats) -> list[int]:
    adjusted = residuals(mains.columns, span(forced))
    return np.argsort(-mains.means((y @ adjusted / np.linalg.norm(adjusted, axis=0)) ** 2), kind="stable").tolist()


def _sets_of(count: int, size: int) -> Iterator[Ints]:
    """All the sets of so many main effects, in batches."""
    sets = combinations(range(count), size)
    while batch := list(islice(sets, _BATCH)):
        yield np.fromiter(chain.from_iterable(batch), np.int64).reshape(len(batch), size)


class _Rule(NamedTuple):
    starts: Ints  # of the main effects' columns
    parents: Ints  # of each column of the terms
    needed: int


@allocating_kernel
def _first_promising(
    columns: Floats, rule: _Rule, sets: Ints, slope: Floats, offset: Floats, bar: float, control: Ints
) -> int:
    """The first set of main effects that has a model within the bar, or too many models to tell quickly."""
    count, last = rule.starts[-1], columns.shape[1] - 1
    forced = last - count - len(rule.parents)
    chosen = np.empty(last + 1, np.int64)
    for place in range(len(sets)):
        present, used = 1, forced
        for column in range(forced):
            chosen[column] = column
        for main in sets[place]:
            present |= 2 << main
            for column in range(rule.starts[main], rule.starts[main + 1]):
                chosen[used] = forced + column
                used += 1
        fixed, taken = used, used - forced
        for term in range(len(rule.parents)):
            first, second = rule.parents[term, 0] + 1, rule.parents[term, 1] + 1
            if (present >> first & 1) + (present >> second & 1) >= rule.needed:
                chosen[used] = forced + count + term
                used += 1
        chosen[used] = last
        vectors, floor, rank, _ = reduce_columns(columns, chosen[: used + 1], fixed)
        problem = Problem(vectors, floor, rank, slope[taken : taken + rank + 1], offset[taken : taken + rank + 1])

        largest, subsets = -1, 1.0
        for size in range(len(problem.offset)):
            if problem.slope[size] * floor + problem.offset[size] <= bar:
                largest = size
                if subsets > _SCREEN_LIMIT:
                    return place
            subsets = max(subsets, subsets * (len(vectors) - 1 - size) / (size + 1))
        if largest >= 0:
            shortlist = new_shortlist(problem, 1, bar)
            walk_sizes(problem, shortlist, min(largest, 0), largest, control)  # A literal 0 would compile a copy.
            if shortlist.state[COUNT]:
                return place
    return len(sets)
