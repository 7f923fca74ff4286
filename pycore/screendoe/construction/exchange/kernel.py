"""One start of the paper's algorithm: coordinate exchange and exchange of replicates, in turn."""

from typing import NamedTuple

import numpy as np

from screendoe.construction.exchange.scoring import Moving, Score, start_moving
from screendoe.construction.working_design import (
    Adjusted,
    Grid,
    Trial,
    allowed,
    complete_row,
    read_settings,
    refresh,
    set_row,
)
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, inlined, kernel
from screendoe.runtime.draws import Stream, below
from screendoe.runtime.lanes import WIDTH, load, spread, store
from screendoe.runtime.vectors import assign, copy

_IMPROVEMENT = 1e-9
_SINGULAR = 1e-7
_DRAWS = 200
_MAX_REPLICATE_CHOICES = 500


class Workspace(NamedTuple):
    """The accepted design's matrices, from which each trial's are updated."""

    moments: Floats
    inverse: Floats
    old_row: Floats  # (1, width)
    products: Floats  # (2, padded X1): the inverse times the new and the old row
    blocks: Ints
    best_source: Ints


@inlined
def update(trial: Trial, base: Workspace, run: int, weight: float) -> float:
    """Replace `weight` copies of the old row by the run's, in the inverse and the moments.

    Returns the ratio of determinants, (1 + r x̃'Vx̃)(1 − r x'Vx) + (r x'Vx̃)². Zero means singular.
    """
    new, old, products = trial.rows[run], base.old_row[0], base.products
    count, padded_count, width = len(trial.inverse), trial.inverse.shape[1], len(old)
    for at in range(0, padded_count, WIDTH):
        by_new, by_old = spread(0.0), spread(0.0)
        for row in range(count):
            entries = load(base.inverse, row * padded_count + at)
            by_new, by_old = by_new + spread(new[row]) * entries, by_old + spread(old[row]) * entries
        store(products, at, by_new)
        store(products, padded_count + at, by_old)
    gained, kept, shared = 1.0, 1.0, 0.0
    for row in range(count):
        gained += weight * new[row] * products[0, row]
        kept -= weight * old[row] * products[1, row]
        shared += weight * old[row] * products[0, row]
    ratio = gained * kept + shared * shared
    if ratio < _SINGULAR:
        return 0.0
    scale = weight / ratio
    for row in range(count):
        along_new = spread(scale * (kept * products[0, row] + shared * products[1, row]))
        along_old = spread(scale * (shared * products[0, row] - gained * products[1, row]))
        for at in range(0, padded_count, WIDTH):
            change = along_new * load(products, at) + along_old * load(products, padded_count + at)
            store(trial.inverse, row * padded_count + at, load(base.inverse, row * padded_count + at) - change)
        for at in range(0, width, WIDTH):
            change = spread(weight * new[row]) * load(new, at) - spread(weight * old[row]) * load(old, at)
            store(trial.moments, row * width + at, load(base.moments, row * width + at) + change)
    return ratio


@inlined
def accept(trial: Trial, base: Workspace) -> None:
    copy(base.inverse, trial.inverse)
    copy(base.moments, trial.moments)


@inlined
def _copy_run(trial: Trial, run: int, source: int) -> None:
    assign(trial.rows, run, 1.0, trial.rows, source)
    trial.keys[run] = trial.keys[source]
    for j in range(len(trial.widths)):
        trial.settings[run, j] = trial.settings[source, j]


@inlined
def _set_coordinate(grid: Grid, trial: Trial, source: Ints, run: int, j: int, level: float) -> int:
    """Change a run and its replicates, and return how many rows that is."""
    trial.settings[run, j] = level
    complete_row(grid, trial, run)
    rows = 1
    for other in range(len(source)):
        if source[other] == run and other != run:
            _copy_run(trial, other, run)
            rows += 1
    return rows


@helper
def _exchange_coordinates(
    score: Score,
    constants: Floats,
    grid: Grid,
    trial: Trial,
    adjusted: Adjusted,
    moving: Moving,
    base: Workspace,
    done: int,
) -> float:
    log_det = refresh(trial)
    accept(trial, base)
    start_moving(moving, -1)
    best = score(trial, adjusted, moving, constants, log_det, np.inf)
    for run in range(done, len(trial.rows)):
        if moving.source[run] != run:
            continue
        start_moving(moving, run)
        assign(base.old_row, 0, 1.0, trial.rows, run)
        for j in range(len(grid.counts)):
            original = current = trial.settings[run, j]
            for place in range(grid.counts[j]):
                level = grid.levels[j, place]
                if level == original:
                    continue
                rows = _set_coordinate(grid, trial, moving.source, run, j, level)
                ratio = update(trial, base, run, float(rows)) if allowed(grid, trial, run) else 0.0
                if ratio > 0:
                    value = score(trial, adjusted, moving, constants, log_det + np.log(ratio), best - _IMPROVEMENT)
                    if value < best - _IMPROVEMENT:
                        best, current, log_det = value, level, log_det + np.log(ratio)
                        accept(trial, base)
                        assign(base.old_row, 0, 1.0, trial.rows, run)
            trial.settings[run, j] = current
        _set_coordinate(grid, trial, moving.source, run, 0, trial.settings[run, 0])
    return best


@inlined
def _originals(moving: Moving, blocks: Ints, run: int, done: int) -> tuple[int, int]:
    """The range of unrestricted runs that a replicate may repeat: those of its own block."""
    first = done
    while blocks[first] != blocks[run]:
        first += 1
    last = first
    while moving.source[last] == last:
        last += 1
    return first, last


@helper
def _exchange_replicates(
    score: Score,
    constants: Floats,
    trial: Trial,
    adjusted: Adjusted,
    moving: Moving,
    base: Workspace,
    done: int,
    best: float,
    draws: Stream,
) -> float:
    """Try every choice of runs to replicate. Where there are too many, try random changes to the best."""
    source, runs = moving.source, len(moving.source)
    choices, place = 1.0, 0
    for run in range(runs):
        base.best_source[run] = source[run]
        if source[run] != run:
            first, last = _originals(moving, base.blocks, run, done)
            place = place + 1 if run > last else 1
            choices *= (last - first + place - 1) / place
    if choices == 1:
        return best
    exhaustive = choices <= _MAX_REPLICATE_CHOICES
    start_moving(moving, -1)
    log_det = refresh(trial)
    accept(trial, base)
    for choice in range(int(min(choices + 0.5, _MAX_REPLICATE_CHOICES))):
        carry, restart = True, choice == 0
        for run in range(runs - 1, -1, -1):
            if source[run] == run:
                continue
            first, last = _originals(moving, base.blocks, run, done)
            wanted = source[run]
            if not exhaustive:
                wanted = first + below(draws, last - first) if below(draws, place + 1) == 0 else base.best_source[run]
            elif restart:
                wanted = first
            elif carry:  # An odometer in which no replicate passes the one before it, so each set comes once.
                carry = wanted == (source[run - 1] if run > last else last - 1)
                wanted = first if carry else wanted + 1
            if wanted != source[run]:
                assign(base.old_row, 0, 1.0, trial.rows, run)
                source[run] = wanted
                _copy_run(trial, run, wanted)
                log_det += np.log(update(trial, base, run, 1.0))
                accept(trial, base)
        value = score(trial, adjusted, moving, constants, log_det, best - _IMPROVEMENT)
        if value < best - _IMPROVEMENT:
            best = value
            for run in range(runs):
                base.best_source[run] = source[run]
    for run in range(runs):
        source[run] = base.best_source[run]
        _copy_run(trial, run, source[run])
    return best


@helper
def _draw_start(
    grid: Grid, trial: Trial, moving: Moving, blocks: Ints, done: int, points: Floats, draws: Stream
) -> bool:
    for _ in range(_DRAWS):
        for run in range(done, len(trial.rows)):
            if moving.source[run] == run:
                set_row(grid, trial, run, points[below(draws, len(points))])
            else:
                first, last = _originals(moving, blocks, run, done)
                moving.source[run] = first + below(draws, last - first)
                _copy_run(trial, run, moving.source[run])
        if refresh(trial) > -np.inf:
            return True
    return False


@kernel
def run_start(
    score: Score,
    constants: Floats,
    grid: Grid,
    trial: Trial,
    adjusted: Adjusted,
    moving: Moving,
    base: Workspace,
    done: Floats,
    points: Floats,
    draws: Stream,
    visited: Floats,
) -> tuple[int, float]:
    """Improve a random design until no exchange helps, or `visited` is full.

    The design after each step goes into `visited`. Returns their number and the last one's score.
    """
    for run in range(len(done)):
        set_row(grid, trial, run, done[run])
    if not _draw_start(grid, trial, moving, base.blocks, len(done), points, draws):
        return 0, np.inf
    count, best, idle, step = 0, np.inf, 0, 0
    while idle < 2 and count < len(visited):
        if step % 2 == 0:
            value = _exchange_coordinates(score, constants, grid, trial, adjusted, moving, base, len(done))
        else:
            value = _exchange_replicates(score, constants, trial, adjusted, moving, base, len(done), best, draws)
        step, idle = step + 1, idle + 1
        if value < best - _IMPROVEMENT:
            read_settings(trial, visited[count])
            count, best, idle = count + 1, value, 0
    return count, best
