"""One chain of the search: annealing by random moves, and then descents by coordinate exchange.

An objective is a kernel ``weigh(trial, freedom, workspace, bar, record)``, which returns a value to minimise. As soon
as it is plain that the value is above `bar`, it may return anything that is. A value below `record` will be kept as
the best. If the proposal breaks a limit of the objective's own, it counts that in the tally's `BREACHES`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import Freedom, error_df, plot_df, pure_df, rank_of, shortfall
from screendoe.construction.engine.moves import Moves, jump, make_way, move_at_random, slide, steps_of
from screendoe.construction.engine.trial import (
    BREACHES,
    CHANGED,
    LEADS,
    PRICE,
    PRICE_UNIT,
    WEIGHED,
    Trial,
    fill_rows,
    is_allowed,
    keep,
    take_up,
    undo,
    write_down,
)
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, kernel
from screendoe.runtime.draws import Stream, below, uniform

Weigh = Callable[[Trial, Freedom, Any, float, float], float]

LEAST_GAIN = 1e-6
SHORTFALL_PRICE = 0.5  # for each degree of freedom. A chain may pay it in order to pass through.
BREACH = 1000.0  # It is added to the record of a design that falls short, so that any other beats it.
_JUMPS_TO_START = 20  # for each run, until one keeps to the rules
_MOST_KICKED = 3  # runs
_MOST_SWEEPS = 40

# The slots of `ChainState.values`: the kept design's value, the same with any `BREACH`, and the lowest of those so far.
CURRENT, STANDING, RECORD = range(3)
# The columns of a summary.
VALUE, OWN_PRICE, OWN_BREACHES, ERROR_DF, PLOT_DF, PURE_DF, CURVED_RANK = range(7)
SUMMARY_LENGTH = 7


class Schedule(NamedTuple):
    proposals: int
    hot: float  # the temperature at the start, in the objective's units
    cold: float
    descends: bool  # whether coordinate exchange then takes the best design to a local optimum
    kicks: int = 0  # the proposals after that, in descents from the best design with a few runs moved at random
    is_scattered: bool = False  # whether the runs are first placed at random


class ChainState(NamedTuple):
    trial: Trial
    freedom: Freedom
    moves: Moves
    draws: Stream
    values: Floats
    best: Ints


@helper
def value_below(weigh: Weigh, workspace: Any, state: ChainState, bar: float) -> float:
    """The proposal's value with all its prices, or inf if that is above the bar."""
    trial = state.trial
    if not is_allowed(trial):
        return np.inf
    fill_rows(trial)
    trial.tally[WEIGHED] += 1
    trial.tally[BREACHES] = 0
    price = trial.tally[PRICE] * PRICE_UNIT
    value = price + weigh(trial, state.freedom, workspace, bar - price, state.values[RECORD] - price)
    if value <= bar:
        short = shortfall(state.freedom, trial)
        trial.tally[BREACHES] += short
        value += SHORTFALL_PRICE * short
    return value if value <= bar else np.inf


@helper
def settle(weigh: Weigh, workspace: Any, state: ChainState, bar: float) -> bool:
    """Keep the proposal if its value is within the bar, and otherwise undo it."""
    value = value_below(weigh, workspace, state, bar)
    if value == np.inf:
        undo(state.trial)
        return False
    keep(state.trial)
    state.values[CURRENT] = value
    state.values[STANDING] = value + BREACH * (state.trial.tally[BREACHES] > 0)
    if state.values[STANDING] < state.values[RECORD] - LEAST_GAIN / 2:
        state.values[RECORD] = state.values[STANDING]
        write_down(state.trial, state.best)
    return True


@helper
def _place_at_random(state: ChainState, run: int) -> None:
    trial = state.trial
    for _ in range(_JUMPS_TO_START):
        jump(trial, run, below(state.draws, len(trial.lattice.pool)))
        make_way(trial, state.draws)
        if is_allowed(trial):
            fill_rows(trial)
            keep(trial)
            return
        undo(trial)


@helper
def scatter(state: ChainState) -> None:
    for place in range(len(state.trial.ties.leading_runs)):
        _place_at_random(state, state.trial.ties.leading_runs[place])


@helper
def _anneal(weigh: Weigh, workspace: Any, state: ChainState, schedule: Schedule) -> None:
    """The cells take turns, since an objective is quicker on a run that it has just weighed."""
    trial, leading = state.trial, state.trial.ties.leading_runs
    proposals, visits = 0, 0
    while proposals < schedule.proposals:
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** (proposals / schedule.proposals)
        run = leading[visits % len(leading)]
        visits += 1
        for j in range(trial.new.settings.shape[1]):
            if trial.ties.roles[run, j] == LEADS:
                proposals += 1
                move_at_random(trial, state.moves, run, j, state.draws)
                if trial.tally[CHANGED]:
                    settle(weigh, workspace, state, state.values[CURRENT] - temperature * np.log(uniform(state.draws)))


@helper
def _exchange_cell(weigh: Weigh, workspace: Any, state: ChainState, run: int, j: int) -> bool:
    """Make the best of one cell's slides, if any helps."""
    trial, moves = state.trial, state.moves
    bar = state.values[CURRENT] - LEAST_GAIN
    best_direction, best_steps = 0, 0
    for direction in range(moves.first_directions[j], moves.first_directions[j + 1]):
        to_beat = state.values[CURRENT]  # along a smooth direction
        for place in range(moves.step_counts[direction]):
            steps = steps_of(trial, moves, run, direction, place)
            if not steps:
                continue
            is_climbing = moves.is_smooth[j] and moves.steps[direction, place] > 0
            slide(trial, moves, run, direction, steps)
            value = value_below(weigh, workspace, state, to_beat if is_climbing else bar)
            undo(trial)
            if value < bar:
                bar, best_direction, best_steps = value - LEAST_GAIN, direction, steps
            if is_climbing:
                if value == np.inf:
                    break
                to_beat = value
    if not best_steps:
        return False
    slide(trial, moves, run, best_direction, best_steps)
    return settle(weigh, workspace, state, state.values[CURRENT])


@helper
def _exchange_run(weigh: Weigh, workspace: Any, state: ChainState, run: int) -> bool:
    """Try some of the pool's runs in its place."""
    size = len(state.trial.lattice.pool)
    first, has_helped = below(state.draws, size), False
    for place in range(first, first + state.moves.jumps):
        jump(state.trial, run, place % size)
        has_helped |= settle(weigh, workspace, state, state.values[CURRENT] - LEAST_GAIN)
    return has_helped


@helper
def sweep(weigh: Weigh, workspace: Any, state: ChainState) -> bool:
    """One pass of coordinate exchange. Returns whether it changed anything."""
    ties, has_helped = state.trial.ties, False
    for place in range(len(ties.leading_runs)):
        run = ties.leading_runs[place]
        if state.moves.jumps:
            has_helped |= _exchange_run(weigh, workspace, state, run)
            continue
        for j in range(ties.roles.shape[1]):
            if ties.roles[run, j] == LEADS:
                has_helped |= _exchange_cell(weigh, workspace, state, run, j)
    return has_helped


@helper
def _descend(weigh: Weigh, workspace: Any, state: ChainState) -> None:
    """From the kept design, until no exchange helps."""
    state.values[CURRENT] = state.values[STANDING] = np.inf
    settle(weigh, workspace, state, np.inf)
    for _ in range(_MOST_SWEEPS):
        if not sweep(weigh, workspace, state):
            break


@helper
def _kick_about(weigh: Weigh, workspace: Any, state: ChainState, proposals: int) -> None:
    trial, leading = state.trial, state.trial.ties.leading_runs
    end = trial.tally[WEIGHED] + proposals
    while trial.tally[WEIGHED] < end:
        # A design that is as good as the best is taken too, to cross plateaus.
        if state.values[STANDING] < state.values[RECORD] + LEAST_GAIN:
            write_down(trial, state.best)
        take_up(trial, state.best)
        for _ in range(1 + below(state.draws, _MOST_KICKED)):
            _place_at_random(state, leading[below(state.draws, len(leading))])
        _descend(weigh, workspace, state)


@kernel
def run_chain(weigh: Weigh, workspace: Any, state: ChainState, schedule: Schedule) -> float:
    """Start from the design in `state.best`, and leave the best there. Returns its record."""
    take_up(state.trial, state.best)
    if schedule.is_scattered:
        scatter(state)
    settle(weigh, workspace, state, np.inf)
    if not len(state.trial.ties.leading_runs):
        return state.values[RECORD]
    _anneal(weigh, workspace, state, schedule)
    if schedule.descends:
        take_up(state.trial, state.best)
        _descend(weigh, workspace, state)
    _kick_about(weigh, workspace, state, schedule.kicks)
    return state.values[RECORD]


@kernel
def summarise(weigh: Weigh, workspace: Any, trial: Trial, freedom: Freedom, designs: Ints, summaries: Floats) -> None:
    """Each design's value with the prices of its settings, and its degrees of freedom."""
    for place in range(len(designs)):
        take_up(trial, designs[place])
        trial.tally[BREACHES] = 0
        summaries[place, OWN_PRICE] = trial.tally[PRICE] * PRICE_UNIT
        summaries[place, VALUE] = summaries[place, OWN_PRICE] + weigh(trial, freedom, workspace, np.inf, -np.inf)
        summaries[place, OWN_BREACHES] = trial.tally[BREACHES]
        summaries[place, ERROR_DF] = error_df(freedom, trial)
        summaries[place, PLOT_DF] = plot_df(freedom, trial)
        summaries[place, PURE_DF] = pure_df(trial)
        summaries[place, CURVED_RANK] = rank_of(freedom.curved, trial)
