"""The exact search: which algorithm runs when, and what is proven if time runs out."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product, takewhile
from typing import NamedTuple

import numpy as np

from screendoe.linalg import Floats, Ints
from screendoe.runtime import clock
from screendoe.runtime.threads import STOP, control_array, cores, supervise
from screendoe.subsets import by_covariance, dropping
from screendoe.subsets.by_size import walk_sizes
from screendoe.subsets.greedy import good_subsets
from screendoe.subsets.problem import Problem, reduce
from screendoe.subsets.shortlist import MAX_TIES, Shortlist, Subset, new_shortlist, subsets_in, tie_margin

# Estimated seconds of work: done in one call; worth starting threads for; worth a greedy start.
_AT_ONCE, _THREADS_FROM, _GREEDY_FROM = 1e-4, 1e-3, 1e-2
_ALWAYS_WALKED = 3.0  # estimated seconds
_NODES_AT_ONCE = 5_000


class Ranking(NamedTuple):
    subsets: list[Subset]  # best first; ties by size, then in dictionary order
    exact: bool  # whether the first is proven best
    proven_size: int  # no unseen subset up to this size beats it
    complete: bool = True  # whether the runners-up are proven too

    @property
    def ties(self) -> list[Subset]:
        return tied_for_best(self.subsets)


def tied_for_best(ranked: list[Subset]) -> list[Subset]:
    limit = ranked[0].score + tie_margin(ranked[0].score) if ranked else 0
    return list(takewhile(lambda subset: subset.score <= limit, ranked))


def rank_subsets(
    candidates: Floats,
    y: Floats,
    forced: Floats,
    slope: Floats,
    offset: Floats,
    *,
    keep: int = 1,
    bar: float = math.inf,
    deadline: float = math.inf,
    patient: bool = True,
    jobs: int | None = None,
) -> Ranking:
    """The `keep` subsets with the lowest ``slope[size] * RSS + offset[size]`` up to `bar`, and their ties.

    Subsets that differ only in fully aliased columns count once towards `keep`, and are all listed. A search that is
    not `patient` stops once it sees that it could not finish by the deadline.
    """
    return _solve(*reduce(candidates, y, forced, slope, offset), keep, bar, deadline, patient, jobs)


def _solve(
    problem: Problem, groups: Ints, keep: int, bar: float, deadline: float, patient: bool, jobs: int | None
) -> Ranking:
    search = _Search(problem, keep, bar, deadline, patient, jobs)
    search.run()
    best = min(bar, search.found[0].score) if search.found else bar
    exact = search.largest_size(best - tie_margin(best) if best < math.inf else best) <= search.proven_size
    proven_size = len(problem.offset) - 1 if exact else search.proven_size
    complete = search.largest_size(search.bar) <= search.proven_size
    return Ranking(_with_aliases(search.found, groups), exact, proven_size, complete)


def best_of_each_size(
    candidates: Floats, y: Floats, forced: Floats, deadline: float = math.inf, patient: bool = True
) -> Iterator[Ranking]:
    """The subsets with the lowest RSS at sizes 0, 1, … up to the rank, each found only when it is asked for."""
    problem, groups = reduce(candidates, y, forced, *only_size(0))
    for size in range(problem.rank + 1):
        slope, offset = only_size(size)
        yield _solve(problem._replace(slope=slope, offset=offset), groups, 1, math.inf, deadline, patient, None)


def only_size(size: int) -> tuple[Floats, Floats]:
    """The slope and offset under which a subset of this size scores its RSS, and no other size counts."""
    return np.ones(size + 1), np.append(np.full(size, np.inf), 0.0)


def ranked(subsets: Iterable[Subset], keep: int) -> list[Subset]:
    """The best `keep` distinct subsets and those that tie with them, in an order that rounding cannot change."""
    result: list[Subset] = []
    rest = sorted({subset.columns: subset for subset in subsets}.values())
    while rest and len(result) < keep:
        tied = tied_for_best(rest)
        rest = rest[len(tied) :]
        result += sorted(tied, key=lambda subset: (len(subset.columns), subset.columns))[:MAX_TIES]
    return result


def _with_aliases(subsets: list[Subset], groups: Ints) -> list[Subset]:
    members: dict[int, list[int]] = {}
    for column, group in enumerate(groups.tolist()):
        members.setdefault(group, []).append(column)
    if len(members) == len(groups) and -1 not in members:
        return subsets
    expanded = [
        subset._replace(columns=tuple(sorted(columns)))
        for subset in subsets
        for columns in islice(product(*(members[group] for group in subset.columns)), MAX_TIES)
    ]
    return ranked(expanded, len(expanded))


def seconds_to_walk(count: int, size: int, rank: int) -> float:
    """About how long one core takes over all subsets of one size."""
    if size <= 2 or size > count:
        return math.comb(count, size) * (20 + rank) * 1e-9
    return min(math.comb(count, size) + 150 * math.comb(count - 2, size - 2), 10**200) * 1.5e-10


class _Search:
    def __init__(
        self, problem: Problem, keep: int, bar: float, deadline: float, patient: bool, jobs: int | None
    ) -> None:
        self.patient = patient
        self.problem, self.keep, self.bar, self.deadline, self.jobs = problem, keep, bar, deadline, jobs
        self.count = len(problem.vectors) - 1
        self.best_possible = (problem.slope * problem.floor + problem.offset).tolist()
        self.found: list[Subset] = []
        self.proven_size = -1

    def run(self) -> None:
        """Small sizes first, since each better subset rules out larger sizes."""
        order = None
        while (size := self.proven_size + 1) <= (largest := self.largest_size(self.bar)):
            seconds = self.walk_seconds(size)
            if seconds > _GREEDY_FROM and order is None:
                subsets, order = good_subsets(self.problem, self.bar, self.deadline)
                self.take(subsets)
            elif seconds > _GREEDY_FROM and order and self.dropping_is_faster(largest):
                self.drop(order, largest)
                return
            elif self.is_out_of_reach(size) or not self.walk(size, largest):
                return

    def is_out_of_reach(self, size: int) -> bool:
        """Whether this size is slow to walk, and the best subset so far could not be proven in time anyway."""
        if self.patient or self.walk_seconds(size) < _ALWAYS_WALKED:
            return False
        largest = self.largest_size(self.found[0].score if self.found else self.bar)
        seconds = sum(map(self.walk_seconds, range(size, max(size, largest) + 1))) / (self.jobs or cores())
        return clock.now() + seconds > self.deadline

    def largest_size(self, bar: float) -> int:
        """The largest size at which a perfect fit would still reach the bar."""
        for size in reversed(range(len(self.best_possible))):
            if self.best_possible[size] <= bar and self.best_possible[size] < math.inf:
                return size
        return -1

    def walk_seconds(self, size: int) -> float:
        if self.best_possible[size] == math.inf:
            return 0.0
        return seconds_to_walk(self.count, size, self.problem.rank)

    def dropping_is_faster(self, largest: int) -> bool:
        """Dropping has no bound until the surplus columns and a few more are gone."""
        nodes = min(math.comb(self.count - self.problem.rank + 3 + largest, largest), 10**200)
        walking = sum(map(self.walk_seconds, range(self.proven_size + 1, largest + 1)))
        tall = self.count == self.problem.rank
        return self.count <= dropping.MAX_CANDIDATES and (tall or nodes * 2e-6 < walking)

    def walk(self, first: int, largest: int) -> bool:
        last, seconds = first, self.walk_seconds(first)
        while last < largest and (more := seconds + self.walk_seconds(last + 1)) < _AT_ONCE:
            last, seconds = last + 1, more

        def work(shortlist: Shortlist, control: Ints) -> None:
            walk_sizes(self.problem, shortlist, first, last, control)

        if seconds < _THREADS_FROM:
            self.take(self.collect(work, control_array()))
        elif not self.on_threads(work, f"Subsets of {last} terms", min(math.comb(self.count, last), 10**200)):
            return False
        self.proven_size = last
        return True

    def drop(self, order: list[int], largest: int) -> None:
        root = dropping.root_node(self.problem, order)

        def work(shortlist: Shortlist, control: Ints) -> None:
            dropping.drop_columns(self.problem, shortlist, root, self.proven_size + 1, control)

        control = control_array(budget=min(_NODES_AT_ONCE, 3 * 10**8 // self.count**3))
        self.take(self.collect(work, control))
        if not control[STOP]:
            self.proven_size = largest
            return
        fit = by_covariance.full_fit(root)

        def faster(shortlist: Shortlist, control: Ints) -> None:
            assert fit is not None
            by_covariance.drop_by_covariance(self.problem, shortlist, fit, self.proven_size + 1, control)

        if self.on_threads(faster if fit else work, "Branch and bound", math.inf):
            self.proven_size = largest

    def collect(self, work: Callable[[Shortlist, Ints], None], control: Ints) -> list[Subset]:
        shortlist = new_shortlist(self.problem, self.keep, self.bar)
        work(shortlist, control)
        return subsets_in(shortlist)

    def on_threads(self, work: Callable[[Shortlist, Ints], None], task: str, units: float) -> bool:
        if clock.now() >= self.deadline:
            return False
        shares, finished = supervise(
            lambda control: self.collect(work, control),
            task=task,
            units=units,
            deadline=self.deadline,
            workers=self.jobs or cores(),
        )
        self.take([subset for share in shares for subset in share])
        return finished

    def take(self, subsets: list[Subset]) -> None:
        self.found = ranked([subset for subset in self.found + subsets if subset.score <= self.bar], self.keep)
        if len(self.found) >= self.keep:
            last = self.found[self.keep - 1].score
            self.bar = min(self.bar, last + tie_margin(last))
