"""A design under search, as the kernels hold it: the one that was last kept, and a proposal that differs in few runs.

A *setting* is a row of the `Lattice`'s tables, and a *cell* is the setting of one factor in one run.
"""

from typing import NamedTuple

import numpy as np

from screendoe.experiment.ruled import SLACK
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, inlined
from screendoe.runtime.vectors import assign

# What may be done with a cell.
FIXED, FOLLOWS, LEADS = range(3)
# The slots of `Trial.tally`.
CHANGED, VERSION, WEIGHED, PRICE, BREACHES = range(5)
TALLY_LENGTH = 5
PRICE_UNIT = 1e-6  # Prices are whole numbers, so that undoing a move leaves no rounding behind.


class Lattice(NamedTuple):
    """The settings of one factor follow each other. Those that only fixed cells have come last."""

    columns: Floats  # what each setting puts in its factor's main columns
    loads: Floats  # what it adds to each rule
    bounds: Floats  # the most that each rule's loads may sum to
    hashes: Ints  # what it adds to a run's key
    lowest: Ints  # of each factor, the first setting that a move may give it
    highest: Ints  # and the last
    first_columns: Ints  # of each factor among the main columns, and last their number
    products: Ints  # for each column of the effects, three main columns to multiply. One past the last stands for 1.
    touched: Ints  # the columns of the effects that each factor in turn has a part in
    first_touched: Ints  # where each factor's start among those, and last their number
    fixed: int  # the columns before the effects: the intercept, the blocks, and then the whole plots
    pool: Ints  # allowed runs
    groups: Ints  # each run's whole plot, or else its block
    is_hard: Ints  # for each factor, whether it is hard to change
    giving_way: Ints  # the easy factors that rules tie to a hard one


class Ties(NamedTuple):
    """Cells that move together. Each table has a row for each run, and a column for each factor."""

    roles: Ints
    next_run: Ints  # Following these from any cell goes once round all that are tied to it.
    flipped: Ints  # 1 where a cell mirrors its leader
    leading_runs: Ints  # those with a cell that leads


class Prices(NamedTuple):
    """What it costs to run each setting so many times."""

    kinds: Ints  # for each setting, its row of the table. The first row is of zeros.
    table: Ints  # a column for each count from 0


class Version(NamedTuple):
    settings: Ints  # (runs, factors)
    rows: Floats  # the model matrix, padded
    keys: Ints  # equal for runs that are equal within a group


class Trial(NamedTuple):
    lattice: Lattice
    ties: Ties
    prices: Prices
    new: Version
    kept: Version
    changed: Ints  # the runs in which they differ come first
    is_changed: Ints
    counts: Ints  # how many runs have each setting, for those with a price
    mains: Floats  # the main columns of each run of the proposal, and then a 1
    tally: Ints


@inlined
def _replace(trial: Trial, run: int, j: int, setting: int) -> None:
    lattice, old = trial.lattice, trial.new.settings[run, j]
    trial.new.settings[run, j] = setting
    trial.new.keys[run] += lattice.hashes[setting] - lattice.hashes[old]
    start = lattice.first_columns[j]
    for column in range(lattice.first_columns[j + 1] - start):
        trial.mains[run, start + column] = lattice.columns[setting, column]
    kinds, table, counts = trial.prices.kinds, trial.prices.table, trial.counts
    if kinds[old]:
        trial.tally[PRICE] += table[kinds[old], counts[old] - 1] - table[kinds[old], counts[old]]
        counts[old] -= 1
    if kinds[setting]:
        trial.tally[PRICE] += table[kinds[setting], counts[setting] + 1] - table[kinds[setting], counts[setting]]
        counts[setting] += 1


@helper
def put(trial: Trial, run: int, j: int, setting: int) -> None:
    """Change one cell of the proposal, whatever it is tied to."""
    if trial.new.settings[run, j] == setting:
        return
    _replace(trial, run, j, setting)
    if not trial.is_changed[run]:
        trial.is_changed[run] = 1
        trial.changed[trial.tally[CHANGED]] = run
        trial.tally[CHANGED] += 1


@helper
def put_tied(trial: Trial, run: int, j: int, setting: int) -> None:
    """Change a cell, and all that are tied to it."""
    ties = trial.ties
    opposite = trial.lattice.lowest[j] + trial.lattice.highest[j] - setting
    other = run
    while True:
        put(trial, other, j, setting if ties.flipped[other, j] == ties.flipped[run, j] else opposite)
        other = ties.next_run[other, j]
        if other == run:
            break


@inlined
def keeps_the_rules(trial: Trial, run: int) -> bool:
    lattice, settings = trial.lattice, trial.new.settings
    for rule in range(len(lattice.bounds)):
        load = 0.0
        for j in range(settings.shape[1]):
            load += lattice.loads[settings[run, j], rule]
        if load > lattice.bounds[rule] + SLACK:
            return False
    return True


@helper
def is_allowed(trial: Trial) -> bool:
    """Whether all the changed runs keep to the rules."""
    broken = 0
    for place in range(trial.tally[CHANGED] if len(trial.lattice.bounds) else 0):
        broken += not keeps_the_rules(trial, trial.changed[place])
    return not broken


@helper
def fill_rows(trial: Trial) -> None:
    """Bring the proposal's model matrix into line with its settings."""
    lattice, products = trial.lattice, trial.lattice.products
    for place in range(trial.tally[CHANGED]):
        run = trial.changed[place]
        mains, row = trial.mains[run], trial.new.rows[run, lattice.fixed :]
        for j in range(trial.new.settings.shape[1]):
            if trial.new.settings[run, j] == trial.kept.settings[run, j]:
                continue
            for at in range(np.uint64(lattice.first_touched[j]), np.uint64(lattice.first_touched[j + 1])):
                column = np.uint64(lattice.touched[at])
                pair = mains[np.uint64(products[column, 0])] * mains[np.uint64(products[column, 1])]
                row[column] = pair * mains[np.uint64(products[column, 2])]


@helper
def undo(trial: Trial) -> None:
    for place in range(trial.tally[CHANGED]):
        run = trial.changed[place]
        trial.is_changed[run] = 0
        assign(trial.new.rows, run, 1.0, trial.kept.rows, run)
        for j in range(trial.new.settings.shape[1]):
            if trial.new.settings[run, j] != trial.kept.settings[run, j]:
                _replace(trial, run, j, trial.kept.settings[run, j])
    trial.tally[CHANGED] = 0


@helper
def keep(trial: Trial) -> None:
    """Make the proposal the kept design. Its rows must be filled."""
    for place in range(trial.tally[CHANGED]):
        run = trial.changed[place]
        trial.is_changed[run] = 0
        assign(trial.kept.rows, run, 1.0, trial.new.rows, run)
        trial.kept.keys[run] = trial.new.keys[run]
        for j in range(trial.new.settings.shape[1]):
            trial.kept.settings[run, j] = trial.new.settings[run, j]
    trial.tally[CHANGED] = 0
    trial.tally[VERSION] += 1


@helper
def take_up(trial: Trial, design: Ints) -> None:
    """Make any design the kept one."""
    for run in range(design.shape[0]):
        for j in range(design.shape[1]):
            put(trial, run, j, design[run, j])
    fill_rows(trial)
    keep(trial)


@helper
def write_down(trial: Trial, design: Ints) -> None:
    for run in range(design.shape[0]):
        for j in range(design.shape[1]):
            design[run, j] = trial.kept.settings[run, j]
