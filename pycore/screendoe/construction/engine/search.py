"""A search on one objective: a race of chains over some layouts, in which the best go on at lower temperatures."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from screendoe.construction.engine import kernel
from screendoe.construction.engine.freedom import Freedom, Needs, new_run_products
from screendoe.construction.engine.grid import CANDIDATE, SearchGrid
from screendoe.construction.engine.kernel import ChainState, Schedule, Weigh
from screendoe.construction.engine.layouts import Layout
from screendoe.construction.engine.moves import Moves
from screendoe.construction.engine.prices import prices_on
from screendoe.construction.engine.trial import PRICE, TALLY_LENGTH, Prices, Ties, Trial, Version
from screendoe.linalg import Floats, Ints, Mask
from screendoe.runtime.compiler import pointer_to
from screendoe.runtime.draws import stream
from screendoe.runtime.vectors import padded_rows
from screendoe.runtime.workers import back_end_is_set, each_result

Sink = Callable[[Floats], object]  # takes some designs as soon as they are ready

# Effort is counted in multiplications and never by the clock, so that a seed repeats.
_TASK_WORK = 4e9  # Ctrl-C waits for a task to end.
_WORTH_THREADS = 1e8  # Less takes no longer than starting them.
_JUMP_WORK = 2e8  # for one sweep through a table of candidates
_STARTS_AT_ONCE = 100
_VISITS_IN_A_DESCENT = 8  # to each cell, roughly
_FEWEST_CHAINS = 2
_FIRST_VISITS = 2  # to each cell of a random start
_WARM = 0.05  # a temperature at which most moves are taken


class Objective(NamedTuple):
    weigh: Weigh
    workspace: Any  # a named tuple of arrays, of which each chain gets a copy
    cost: float  # roughly the multiplications in weighing one proposal
    swap_share: float = 0.35  # of the random moves


class Cooling(NamedTuple):
    """The temperatures are in the objective's units."""

    chains: int
    hot: float
    cold: float
    kicks: float = 0.0  # the share of the proposals that go to descents from the best design, after the annealing
    descends: bool = False  # whether it ends in one descent even with no kicks, if it can afford that
    by_small_steps: bool = False

    def schedules(self, proposals: float, cost: float, cells: int) -> list[Schedule]:
        """For one chain, in legs that are short enough for Ctrl-C. Each starts from the best design so far."""
        legs = max(math.ceil(proposals * cost / _TASK_WORK), 1)
        annealed, kicks = (int(share * proposals / legs) for share in (1 - self.kicks, self.kicks))
        temperatures = np.geomspace(self.hot, self.cold, legs + 1).tolist()
        descends = self.kicks > 0 or (self.descends and proposals >= _VISITS_IN_A_DESCENT * cells)
        return [Schedule(annealed, hot, cold, descends, kicks) for hot, cold in pairwise(temperatures)]


@dataclass(frozen=True, eq=False)
class DesignChain:
    layout: Layout
    design: Floats | None = None  # its best so far, or None for a random start
    value: float = math.inf

    @property
    def is_sound(self) -> bool:
        """Whether its design has all that is needed, and keeps to the objective's own limits."""
        return self.value < kernel.BREACH / 2

    def standing(self) -> float:
        """To sort by. Rounding must not decide between equals, or the design would depend on the machine."""
        return round(self.value, 7)


def best_of_each_layout(chains: Iterable[DesignChain]) -> list[DesignChain]:
    """The chains must come best first, and stay in that order."""
    firsts: dict[Layout, DesignChain] = {}
    for chain in chains:
        firsts.setdefault(chain.layout, chain)
    return list(firsts.values())


class Summaries(NamedTuple):
    """Each has an entry for each design."""

    values: Floats  # with the prices
    prices: Floats
    breaches: Mask  # of the objective's own limits
    error_df: Ints
    plot_df: Ints
    pure_df: Ints
    curved_rank: Ints

    def meet(self, needs: Needs) -> Mask:
        have = np.array([self.error_df, self.plot_df, self.pure_df, self.error_df - self.pure_df, self.curved_rank])
        return np.min(have.T - needs, axis=1) >= 0


@dataclass(frozen=True, eq=False)
class DesignSearch:
    grid: SearchGrid
    objective: Objective
    needs: Needs
    label_price: float = 0.0  # for each run that would have to change its label to make the labels even

    @cached_property
    def _prices(self) -> Prices:
        return prices_on(self.grid, self.label_price)

    def summaries(self, designs: Floats) -> Summaries:
        """Of any designs on the grid, whether or not they keep to the rules."""
        none = np.zeros((0, 0), np.int64)
        trial, freedom = self._trial(Ties(none, none, none, none.ravel())), self._freedom()
        workspace = _copied(self.objective.workspace)
        table = np.zeros((len(designs), kernel.SUMMARY_LENGTH))
        weigh = pointer_to(self.objective.weigh, trial, freedom, workspace, 0.0, 0.0)
        kernel.summarise(weigh, workspace, trial, freedom, self.grid.nearest(designs), table)
        values, prices, breaches, *counts = table.T.round(10)
        return Summaries(values, prices, breaches > 0, *(each.astype(np.int64) for each in counts))

    def race(
        self,
        chains: Iterable[DesignChain],
        rounds: Sequence[Cooling],
        proposals: float,
        name: str,
        on_results: Sink = lambda _: None,
    ) -> list[DesignChain]:
        """Share the proposals equally between rounds, each for the best chains of the last. Returns all, best first.

        The designs go to `on_results` after each leg.
        """
        if not (chains := list(chains)):
            return []
        cells = self.grid.spec.cells
        # A large design gains more from improving a few starts.
        affordable = max(int(proposals / len(rounds) / (_VISITS_IN_A_DESCENT * cells)), _FEWEST_CHAINS)
        live = [chains[place % len(chains)] for place in range(max(min(rounds[0].chains, affordable), len(chains)))]
        retired: list[DesignChain] = []
        for number, own in enumerate(rounds):
            if number:
                retired += live[own.chains :]
                live = live[: own.chains]
            moves = self.moves(own.by_small_steps)
            schedules = own.schedules(proposals / len(rounds) / len(live), self.objective.cost, cells)
            for leg, schedule in enumerate(schedules):
                label = f"{name}, round {number + 1} of {len(rounds)}"
                live = self._run_all(live, moves, schedule, (*name.encode(), number, leg), label, on_results)
            live.sort(key=DesignChain.standing)
        return sorted(live + retired, key=DesignChain.standing)

    def random_starts(self, layouts: Sequence[Layout]) -> list[DesignChain]:
        """A random design in each layout, in their order. Of many labels some would be missing, so it is mended."""
        proposals = _FIRST_VISITS * self.grid.spec.cells if self.grid.model.contrasts else 0
        moves, schedule = self.moves(), Schedule(proposals, hot=_WARM, cold=_WARM, descends=False)
        return [
            DesignChain(own, *self._run(DesignChain(own), moves, schedule, (place,)))
            for place, own in enumerate(layouts)
        ]

    def descents(self, layouts: Sequence[Layout], starts: int, on_results: Sink) -> list[DesignChain]:
        """Plain coordinate exchange from so many random starts, which take the layouts in turn. Returns the best."""
        moves, schedule = self.moves(), Schedule(proposals=0, hot=_WARM, cold=_WARM, descends=True)
        best: list[DesignChain] = []
        for first in range(0, starts if layouts else 0, _STARTS_AT_ONCE):
            numbers = range(first, min(first + _STARTS_AT_ONCE, starts))
            chains = [DesignChain(layouts[number % len(layouts)]) for number in numbers]
            chains = self._run_all(chains, moves, schedule, (first,), f"Exchange, from start {first + 1}", on_results)
            best = sorted([*best, *chains], key=DesignChain.standing)[:_STARTS_AT_ONCE]
        return best

    def _run_all(
        self,
        chains: Sequence[DesignChain],
        moves: Moves,
        schedule: Schedule,
        key: Sequence[int],
        label: str,
        on_results: Sink,
    ) -> list[DesignChain]:
        """The designs that are finished go to `on_results` even after Ctrl-C."""
        tasks = [(chain, moves, schedule, (*key, place)) for place, chain in enumerate(chains)]
        work = len(chains) * (schedule.proposals + schedule.kicks) * self.objective.cost
        jobs = 1 if 0 < work < _WORTH_THREADS and not back_end_is_set() else self.grid.jobs
        finished = []
        try:
            for chain, found in zip(chains, each_result(self._run, tasks, name=label, jobs=jobs), strict=True):
                finished.append(DesignChain(chain.layout, *found))
        finally:
            if finished:
                on_results(np.array([chain.design for chain in finished]))
        return finished

    def moves(self, by_small_steps: bool = False) -> Moves:
        jumps = math.ceil(_JUMP_WORK / self.objective.cost / self.grid.spec.runs)
        return self.grid.moves(self.objective.swap_share, jumps, by_small_steps)

    def new_state(self, chain: DesignChain, moves: Moves, key: Sequence[int]) -> tuple[Weigh, Any, ChainState]:
        """What a kernel takes in order to carry a chain on. `key` and the seed fix every random choice."""
        grid = self.grid
        start = grid.nearest(chain.layout.frame if chain.design is None else chain.design)
        ties = chain.layout.ties(has_candidates=bool(grid.distinct_candidates))
        if grid.distinct_candidates:
            start[ties.leading_runs, CANDIDATE] = grid.candidate_settings(grid.coded(start[ties.leading_runs]))
        trial, freedom = self._trial(ties), self._freedom()
        state = ChainState(trial, freedom, _copied(moves), stream(grid.spec.seed, *key), np.full(3, np.inf), start)
        workspace = _copied(self.objective.workspace)
        return pointer_to(self.objective.weigh, trial, freedom, workspace, 0.0, 0.0), workspace, state

    def _run(self, chain: DesignChain, moves: Moves, schedule: Schedule, key: Sequence[int]) -> tuple[Floats, float]:
        weigh, workspace, state = self.new_state(chain, moves, key)
        value = kernel.run_chain(weigh, workspace, state, schedule._replace(is_scattered=chain.design is None))
        return self.grid.coded(state.best), value

    def _trial(self, ties: Ties) -> Trial:
        """It starts with each factor at its first setting in every run."""
        grid, runs, prices = self.grid, self.grid.spec.runs, self._prices
        lattice = _copied(grid.lattice)
        settings = np.tile(lattice.lowest, (runs, 1))
        mains = np.ones(lattice.first_columns[-1] + 1)
        for j, width in enumerate(np.diff(lattice.first_columns)):
            mains[lattice.first_columns[j] : lattice.first_columns[j + 1]] = lattice.columns[lattice.lowest[j], :width]
        rows = padded_rows(np.hstack([grid.fixed_columns, np.tile(mains[lattice.products].prod(axis=1), (runs, 1))]))
        version = Version(settings, rows, lattice.hashes[settings].sum(axis=1) + lattice.groups)
        counts = np.bincount(settings.ravel(), minlength=len(lattice.hashes))
        tally = np.zeros(TALLY_LENGTH, np.int64)
        tally[PRICE] = prices.table[prices.kinds, counts].sum()
        changed, is_changed = np.zeros((2, runs), np.int64)
        return Trial(
            lattice,
            ties,
            _copied(prices),
            version,
            _copied(version),
            changed,
            is_changed,
            counts,
            np.tile(mains, (runs, 1)),
            tally,
        )

    def _freedom(self) -> Freedom:
        grid, runs = self.grid, self.grid.spec.runs
        is_curved = ~grid.is_plot & (grid.is_quadratic | ~grid.is_second_order)
        return Freedom(
            Needs(*map(int, self.needs)),
            model=new_run_products(runs, ~grid.is_plot),
            with_plots=new_run_products(runs if grid.spec.hard else 0, np.ones(len(grid.effects))),
            curved=new_run_products(runs, is_curved),
        )


def _copied(record: Any) -> Any:
    """A named tuple with copies of its arrays. A cluster's worker gets originals that cannot be written."""
    if isinstance(record, tuple):
        return type(record)(*map(_copied, record))
    return record.copy() if isinstance(record, np.ndarray) else record
