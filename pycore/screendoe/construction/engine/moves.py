"""The ways to change a design. Each turns the kept design into a proposal, which may then break a rule."""

from typing import NamedTuple

from screendoe.construction.engine.trial import (
    CHANGED,
    FIXED,
    LEADS,
    Trial,
    is_allowed,
    keeps_the_rules,
    put_tied,
    undo,
)
from screendoe.linalg import Ints
from screendoe.runtime.compiler import helper
from screendoe.runtime.draws import Stream, below, uniform

# These stand among the numbers of steps, for as far as the ranges and the rules allow, and for half of that.
TO_THE_EDGE, HALFWAY = -1, -2
_REPEAT_SHARE, _TRADE_SHARE = 0.03, 0.05  # of the random moves
_TRIES_TO_MAKE_WAY = 20


class Moves(NamedTuple):
    """A *slide* takes some steps in one direction, which changes one factor or two."""

    directions: Ints  # a factor and its change in each step, and then another and its change
    first_directions: Ints  # of each factor, and last their number
    steps: Ints  # for each direction, the numbers of steps to try
    step_counts: Ints  # and how many those are
    is_smooth: Ints  # for each factor, whether more steps are worth trying only as long as they gain more
    is_part: Ints  # for each factor, whether it belongs to a mixture
    swap_share: float  # of the random moves
    jumps: int  # If runs must come from the pool, the number that a sweep tries for each. There are no slides then.


@helper
def slide(trial: Trial, moves: Moves, run: int, direction: int, steps: int) -> None:
    for which in (0, 2):
        j, change = moves.directions[direction, which], moves.directions[direction, which + 1]
        if change:
            put_tied(trial, run, j, trial.kept.settings[run, j] + steps * change)


@helper
def _steps_within_ranges(trial: Trial, moves: Moves, run: int, direction: int) -> int:
    most = 1 << 40
    for which in (0, 2):
        j, change = moves.directions[direction, which], moves.directions[direction, which + 1]
        if trial.ties.roles[run, j] == FIXED:
            return 0
        if change > 0:
            most = min(most, (trial.lattice.highest[j] - trial.kept.settings[run, j]) // change)
        elif change < 0:
            most = min(most, (trial.kept.settings[run, j] - trial.lattice.lowest[j]) // -change)
    return most


@helper
def _steps_within_rules(trial: Trial, moves: Moves, run: int, direction: int, most: int) -> int:
    """Find by bisection how far a slide can go, so it stops at a boundary, though perhaps not at the first."""
    inside, outside, steps = 0, most + 1, most
    while outside - inside > 1:
        slide(trial, moves, run, direction, steps)
        if is_allowed(trial):
            inside = steps
        else:
            outside = steps
        undo(trial)
        steps = (inside + outside) // 2
    return inside


@helper
def steps_of(trial: Trial, moves: Moves, run: int, direction: int, place: int) -> int:
    """The number of steps at some place in a direction's list, or 0 if there is no room for them."""
    steps = moves.steps[direction, place]
    most = _steps_within_ranges(trial, moves, run, direction)
    if steps > 0:
        return steps if steps <= most else 0
    edge = _steps_within_rules(trial, moves, run, direction, most) if len(trial.lattice.bounds) else most
    return edge if steps == TO_THE_EDGE else edge // 2


@helper
def jump(trial: Trial, run: int, place: int) -> None:
    """Give the cells that a run leads the settings of one from the pool."""
    for j in range(trial.new.settings.shape[1]):
        if trial.ties.roles[run, j] == LEADS:
            put_tied(trial, run, j, trial.lattice.pool[place, j])


@helper
def make_way(trial: Trial, draws: Stream) -> None:
    """Where a whole plot's new setting breaks a rule, its runs take other settings of the easy factors in that rule."""
    lattice = trial.lattice
    for place in range(trial.tally[CHANGED] if len(lattice.giving_way) else 0):
        run = trial.changed[place]
        for _ in range(_TRIES_TO_MAKE_WAY):
            if keeps_the_rules(trial, run):
                break
            other = below(draws, len(lattice.pool))
            for at in range(len(lattice.giving_way)):
                j = lattice.giving_way[at]
                if trial.ties.roles[run, j] != FIXED:
                    put_tied(trial, run, j, lattice.pool[other, j])


@helper
def _swap(trial: Trial, run: int, other: int, j: int) -> None:
    if trial.ties.roles[run, j] != FIXED and trial.ties.roles[other, j] != FIXED:
        put_tied(trial, run, j, trial.kept.settings[other, j])
        put_tied(trial, other, j, trial.kept.settings[run, j])


@helper
def _trade(trial: Trial, run: int, other: int) -> None:
    """Two runs of different blocks or whole plots change places."""
    for j in range(trial.new.settings.shape[1]):
        if not trial.lattice.is_hard[j]:
            _swap(trial, run, other, j)


@helper
def _repeat(trial: Trial, run: int, other: int) -> None:
    for j in range(trial.new.settings.shape[1]):
        setting = trial.kept.settings[other, j]
        if trial.ties.roles[run, j] != FIXED and not trial.lattice.is_hard[j] and setting <= trial.lattice.highest[j]:
            put_tied(trial, run, j, setting)


@helper
def move_at_random(trial: Trial, moves: Moves, run: int, j: int, draws: Stream) -> None:
    """Mostly a slide of this cell, or a swap with another of its factor. It may come to no change at all."""
    kind, leading = uniform(draws), trial.ties.leading_runs
    other = leading[below(draws, len(leading))]
    if kind < _REPEAT_SHARE and not moves.jumps:
        _repeat(trial, run, below(draws, len(trial.changed)))
    elif kind < _REPEAT_SHARE + _TRADE_SHARE and trial.lattice.groups[run] != trial.lattice.groups[other]:
        _trade(trial, run, other)
    elif moves.jumps:
        jump(trial, run, below(draws, len(trial.lattice.pool)))
    elif kind > 1 - moves.swap_share and not moves.is_part[j]:
        _swap(trial, run, other, j)
    else:
        first = moves.first_directions[j]
        direction = first + below(draws, moves.first_directions[j + 1] - first)
        steps = steps_of(trial, moves, run, direction, below(draws, moves.step_counts[direction]))
        slide(trial, moves, run, direction, steps)
        if trial.lattice.is_hard[j]:
            make_way(trial, draws)
