"""Simulated annealing within a layout, on ECI or directly on rLOF under a limit on ECI.

rLOF is a minimum over models, so one bad model is enough to reject a move. The acceptance threshold is drawn
first, and the models that have been worst lately are tried against it. Only a move that survives them gets a
search for new bad models, and only a record gets the thorough one.
"""

from typing import NamedTuple

import numpy as np

from screendoe.construction.annealing.layouts import Layout
from screendoe.construction.working_design import (
    ERROR_DF,
    MEAN_ALIASING,
    MEAN_ERROR,
    PURE_DF,
    QUADRATICS,
    RANK,
    Adjusted,
    Grid,
    Trial,
    allowed,
    complete_row,
    read_settings,
    refresh,
    set_row,
    summarise,
)
from screendoe.criteria.rlof_kernels import Walk, begin, descend, draw_model, value_of, visit_all
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, kernel
from screendoe.runtime.draws import Stream, below, uniform

# Energies are logs of a criterion. These are the prices of 100% too much ECI, and of each df or quadratic short.
_ECI_PRICE, _SHORTFALL_PRICE = 4.0, 0.5
_RLOF_FLOOR = 0.05


class Objective(NamedTuple):
    margins: Floats  # c(α, g), finite at g = 0 too
    bias: float
    max_eci: float
    error_df: int
    pure_df: int
    lack_df: int
    quadratics: int
    on_rlof: bool
    enumerate_records: bool  # or else descend from more random models


class Schedule(NamedTuple):
    moves: int
    hot: float
    cold: float


class MoveScratch(NamedTuple):
    summary: Floats
    witnesses: Ints  # (count, p2): the latest to reject a move first
    control: Ints


@helper
def _set_cell(grid: Grid, trial: Trial, layout: Layout, run: int, j: int, level: float) -> bool:
    """Change a setting, and the runs that follow it. Returns whether they are all allowed."""
    opposite, fine = -level, True
    for place in range(grid.counts[j]):
        if grid.levels[j, place] == level:
            opposite = grid.levels[j, grid.counts[j] - 1 - place]
    for other in range(len(layout.source)):
        if layout.source[other] == run:
            trial.settings[other, j] = opposite if layout.mirrored[other] else level
            complete_row(grid, trial, other)
            fine &= allowed(grid, trial, other)
    return fine


@helper
def _propose(grid: Grid, trial: Trial, layout: Layout, current: Floats, draws: Stream) -> bool:
    """Change one setting, swap two within a factor, or make a run repeat another. False if that is no use."""
    cell, kind = below(draws, len(layout.cells)), uniform(draws)
    run, j = layout.cells[cell, 0], layout.cells[cell, 1]
    if kind < 0.6:
        level = grid.levels[j, below(draws, grid.counts[j] - 1)]
        if level == current[run, j]:
            level = grid.levels[j, grid.counts[j] - 1]
        return _set_cell(grid, trial, layout, run, j, level)
    other = layout.cells[below(draws, len(layout.cells)), 0]
    if layout.centred[run] or layout.centred[other]:
        return False
    if kind < 0.97:
        if current[run, j] == current[other, j]:
            return False
        fine = _set_cell(grid, trial, layout, run, j, current[other, j])
        return _set_cell(grid, trial, layout, other, j, current[run, j]) and fine
    other, fine = below(draws, len(current)), False
    for j in range(current.shape[1]):
        fine = _set_cell(grid, trial, layout, run, j, current[other, j])
    return fine


@helper
def _restore(grid: Grid, trial: Trial, current: Floats) -> None:
    for run in range(len(current)):
        differences = 0
        for j in range(current.shape[1]):
            differences += trial.settings[run, j] != current[run, j]
        if differences:
            set_row(grid, trial, run, current[run])


@helper
def _promote(witnesses: Ints, place: int, model: Ints) -> None:
    """Put `model` first, in place of the witness at `place`."""
    for member in range(len(model)):
        term = model[member]
        for later in range(place, 0, -1):
            witnesses[later, member] = witnesses[later - 1, member]
        witnesses[0, member] = term


@helper
def _estimate(walk: Walk, witnesses: Ints, rank: int, enough: float, draws: Stream) -> float:
    """An upper bound on rLOF, returned as soon as it falls below `enough`."""
    size = len(walk.worst)
    lowest, worst = np.inf, 0
    for place in range(len(witnesses)):
        value = value_of(walk, witnesses[place], rank, lowest)
        if value < lowest:
            lowest, worst = value, place
            if lowest < enough:
                break
    _promote(witnesses, worst, witnesses[worst])
    if lowest < enough:
        return lowest
    for member in range(size):
        walk.worst[member] = witnesses[0, member]
    value = descend(walk, rank, enough, 3 * size)
    if value < lowest - 1e-9:
        lowest = value
        _promote(witnesses, len(witnesses) - 1, walk.worst)
    return _probe(walk, witnesses, rank, lowest, enough, 1, draws)


@helper
def _probe(walk: Walk, witnesses: Ints, rank: int, lowest: float, enough: float, starts: int, draws: Stream) -> float:
    """Descend from random models, and keep any that go below `lowest` as witnesses."""
    for _ in range(starts):
        if lowest < enough:
            break
        draw_model(walk, draws)
        value = descend(walk, rank, enough, 3 * len(walk.worst))
        if value < lowest - 1e-9:
            lowest = value
            _promote(witnesses, len(witnesses) - 1, walk.worst)
    return lowest


@helper
def _energy(
    objective: Objective, walk: Walk, scratch: MoveScratch, threshold: float, record: float, draws: Stream
) -> tuple[float, bool]:
    """The summarised design's energy, or inf if that is above `threshold`; and whether it meets the objective."""
    summary = scratch.summary
    df, pure = summary[ERROR_DF], summary[PURE_DF]
    eci = objective.bias * summary[MEAN_ALIASING] + objective.margins[int(df)] * summary[MEAN_ERROR]
    short = max(objective.error_df - df, 0) + max(objective.pure_df - pure, 0) + max(objective.lack_df - (df - pure), 0)
    price = _SHORTFALL_PRICE * (short + max(objective.quadratics - summary[QUADRATICS], 0))
    if not objective.on_rlof:
        return np.log(eci) + price, price == 0
    price += _ECI_PRICE * max(np.log(eci / (objective.max_eci + 1e-9)), 0.0)
    rank, enough, value = int(summary[RANK]), np.exp(price - threshold) - _RLOF_FLOOR, 0.0
    if rank > len(walk.worst):
        begin(walk)
        value = _estimate(walk, scratch.witnesses, rank, max(enough, 1e-7), draws)
        needed = np.exp(-record) - _RLOF_FLOOR + 1e-7
        if price == 0 and value >= max(enough, needed):
            value = _probe(walk, scratch.witnesses, rank, value, needed, 30, draws)
            if objective.enumerate_records and value >= needed:
                estimated, value = value, visit_all(walk, rank, value, needed, scratch.control)
                if value < estimated:
                    _promote(scratch.witnesses, len(scratch.witnesses) - 1, walk.worst)
    return price - np.log(max(value, 0.0) + _RLOF_FLOOR), price == 0


@kernel
def anneal(
    grid: Grid,
    trial: Trial,
    adjusted: Adjusted,
    layout: Layout,
    objective: Objective,
    schedule: Schedule,
    walk: Walk,
    scratch: MoveScratch,
    draws: Stream,
    current: Floats,
    best: Floats,
    record: float,
) -> float:
    """Anneal `current` in place. Each design that meets the objective below the energy `record` goes into `best`."""
    for run in range(len(current)):
        set_row(grid, trial, run, current[run])
    energy = np.inf
    for move in range(schedule.moves):
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** (move / schedule.moves)
        threshold = energy - temperature * np.log(uniform(draws))
        if (move == 0 or _propose(grid, trial, layout, current, draws)) and refresh(trial) > -np.inf:
            summarise(grid, trial, adjusted, scratch.summary)
            proposed, meets_objective = _energy(objective, walk, scratch, threshold, record, draws)
            if proposed <= threshold:
                energy = proposed
                read_settings(trial, current)
                if meets_objective and energy < record - 1e-6:
                    record = energy
                    read_settings(trial, best)
                continue
        _restore(grid, trial, current)
    return record
