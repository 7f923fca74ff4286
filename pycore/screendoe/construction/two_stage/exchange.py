"""The paper's algorithm: from many random starts, the engine's sweeps in turn with an exchange of the replicates."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import Needs
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.kernel import (
    CURRENT,
    LEAST_GAIN,
    ChainState,
    Weigh,
    scatter,
    settle,
    sweep,
    value_below,
)
from screendoe.construction.engine.layouts import Layout, layouts
from screendoe.construction.engine.search import DesignChain, DesignSearch
from screendoe.construction.engine.shapes import Shape
from screendoe.construction.engine.trial import FOLLOWS, LEADS, Trial, put, take_up, undo, write_down
from screendoe.construction.objectives.penalised_eci import penalised_eci_objective
from screendoe.construction.spec import DesignSpec
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, kernel
from screendoe.runtime.draws import below
from screendoe.runtime.workers import each_result

PAPER_STARTS = 10_000
_MOST_STEPS = 30
_MOST_CHOICES = 500  # of replicates. Where there are more, so many random changes are tried.
_SWEEPS = 6  # that a start takes, roughly
_DEFAULT_WORK, _TASK_WORK = 2e11, 1e9


class Replicates(NamedTuple):
    """A replicate may repeat any unrestricted run of its block. Those stand together among the `originals`."""

    runs: Ints  # block by block
    originals: Ints
    firsts: Ints  # for each replicate, the first place among the originals that it may take
    ends: Ints  # and the place after the last
    tried: Ints  # the place that each takes
    chosen: Ints


class Start(NamedTuple):
    value: float  # of the penalised ECI
    visited: Floats  # the design after each step; the last is the result


def paper_settings(spec: DesignSpec) -> list[tuple[int, int, float]]:
    """The paper's r in 0, 1, 2 and ℓ in 0, 1, raised to what was asked for, at τ² and at 1."""
    pairs = sorted({(max(r, spec.pure_error), max(lack, spec.lack_of_fit)) for r in range(3) for lack in range(2)})
    return [
        (r, lack, tau2) for tau2 in (spec.conditions.tau2, 1.0) for r, lack in pairs if 0 < r + lack <= spec.spare_runs
    ]


def _start_cost(search: DesignSearch) -> float:
    return _SWEEPS * search.grid.spec.runs * sum(len(own) - 1 for own in search.grid.levels) * search.objective.cost


def default_starts(search: DesignSearch, effort: float) -> int:
    """The paper's 10,000, or fewer for a large design."""
    return max(2, int(effort * min(PAPER_STARTS, _DEFAULT_WORK / _start_cost(search))))


def exchange(grid: SearchGrid, settings: list[tuple[int, int, float]], starts: int) -> Iterator[list[Start]]:
    """Batches of finished starts. They take the settings in turn."""
    ways = [
        (DesignSearch(grid, penalised_eci_objective(grid, tau2, lack), Needs()), layout)
        for replicates, lack, tau2 in settings
        for layout in layouts(grid, [Shape(repeats=replicates)])
    ]
    batch = max(1, min(int(_TASK_WORK / _start_cost(ways[0][0])), 100, starts // len(ways)))
    firsts = enumerate(range(0, starts, batch))
    tasks = [(*ways[number % len(ways)], number, min(batch, starts - first)) for number, first in firsts]
    return each_result(_run_batch, tasks, name="Exchange", jobs=grid.spec.jobs)


def _run_batch(search: DesignSearch, layout: Layout, number: int, count: int) -> list[Start]:
    weigh, workspace, state = search.new_state(DesignChain(layout), search.moves(), (number,))
    roles, blocks = state.trial.ties.roles[:, 0], search.grid.spec.blocks
    by_block = np.argsort(blocks, kind="stable")
    runs, originals = (by_block[roles[by_block] == role] for role in (FOLLOWS, LEADS))
    firsts, ends = (np.searchsorted(blocks[originals], blocks[runs], side) for side in ("left", "right"))
    replicates = Replicates(runs, originals, firsts, ends, firsts.copy(), firsts.copy())
    visited = np.zeros((count, _MOST_STEPS, *state.best.shape), np.int64)
    steps, values = np.zeros(count, np.int64), np.zeros(count)
    _run_starts(weigh, workspace, state, replicates, visited, steps, values)
    return [
        Start(float(np.exp(value)), search.grid.coded(own[:made]))
        for value, own, made in zip(values, visited, steps, strict=True)
    ]


@helper
def _propose(trial: Trial, replicates: Replicates, places: Ints) -> None:
    for number in range(len(places)):
        for j in range(trial.new.settings.shape[1]):
            put(trial, replicates.runs[number], j, trial.kept.settings[replicates.originals[places[number]], j])


@helper
def _adopt_the_chosen(weigh: Weigh, workspace: Any, state: ChainState, replicates: Replicates) -> None:
    """Make each replicate repeat its chosen run, and move with it from now on."""
    next_run = state.trial.ties.next_run
    for j in range(next_run.shape[1]):
        for run in range(len(next_run)):
            next_run[run, j] = run
        for number in range(len(replicates.runs)):
            run, original = replicates.runs[number], replicates.originals[replicates.chosen[number]]
            next_run[run, j] = next_run[original, j]
            next_run[original, j] = run
    _propose(state.trial, replicates, replicates.chosen)
    settle(weigh, workspace, state, np.inf)


@helper
def _choice_count(replicates: Replicates) -> float:
    count, within_block = 1.0, 0
    for number in range(len(replicates.runs)):
        is_same_block = number > 0 and replicates.firsts[number] == replicates.firsts[number - 1]
        within_block = within_block + 1 if is_same_block else 1
        count *= (replicates.ends[number] - replicates.firsts[number] + within_block - 1) / within_block
    return count


@helper
def _next_choice(replicates: Replicates) -> None:
    """An odometer in which no replicate passes the one before it in its block, so that each set comes once."""
    tried, firsts = replicates.tried, replicates.firsts
    for number in range(len(tried) - 1, -1, -1):
        is_same_block = number > 0 and firsts[number] == firsts[number - 1]
        if tried[number] < (tried[number - 1] if is_same_block else replicates.ends[number] - 1):
            tried[number] += 1
            return
        tried[number] = firsts[number]


@helper
def _exchange_replicates(weigh: Weigh, workspace: Any, state: ChainState, replicates: Replicates) -> bool:
    """Try every choice of runs to replicate. Where there are too many, try random changes to the best."""
    tried, chosen, count = replicates.tried, replicates.chosen, _choice_count(replicates)
    bar, has_helped = state.values[CURRENT] - LEAST_GAIN, False
    for number in range(len(tried)):
        tried[number] = replicates.firsts[number]
    for _ in range(int(min(count + 0.5, _MOST_CHOICES))):
        if count <= _MOST_CHOICES:
            _next_choice(replicates)
        else:
            for number in range(len(tried)):
                first, end = replicates.firsts[number], replicates.ends[number]
                is_redrawn = below(state.draws, len(tried) + 1) == 0
                tried[number] = first + below(state.draws, end - first) if is_redrawn else chosen[number]
        _propose(state.trial, replicates, tried)
        value = value_below(weigh, workspace, state, bar)
        undo(state.trial)
        if value < bar:
            bar, has_helped = value - LEAST_GAIN, True
            for number in range(len(tried)):
                chosen[number] = tried[number]
    if has_helped:
        _adopt_the_chosen(weigh, workspace, state, replicates)
    return has_helped


@kernel
def _run_starts(
    weigh: Weigh, workspace: Any, state: ChainState, replicates: Replicates, visited: Ints, steps: Ints, values: Floats
) -> None:
    """Improve each random design until no exchange helps. The design after each step goes into `visited`."""
    take_up(state.trial, state.best)
    for start in range(len(visited)):
        scatter(state)
        for number in range(len(replicates.runs)):
            first = replicates.firsts[number]
            replicates.chosen[number] = first + below(state.draws, replicates.ends[number] - first)
        _adopt_the_chosen(weigh, workspace, state, replicates)
        idle, turn = 0, 0
        while idle < 2 and steps[start] < visited.shape[1]:
            if turn % 2 == 0:
                has_helped = sweep(weigh, workspace, state)
            else:
                has_helped = _exchange_replicates(weigh, workspace, state, replicates)
            idle = 0 if has_helped else idle + 1
            if has_helped or turn == 0:
                write_down(state.trial, visited[start, steps[start]])
                steps[start] += 1
            turn += 1
        values[start] = state.values[CURRENT]
