"""What a column looks like by its name and its own values."""

import re
from collections import Counter
from typing import Literal

import numpy as np

from screendoe.errors import InputError
from screendoe.experiment.factors import MAX_LABELS, target_levels
from screendoe.linalg import Floats, residual_sum_of_squares
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.numbers import is_missing, is_number
from screendoe.tables.roles import vocabulary
from screendoe.tables.roles.identities import is_numbering
from screendoe.tables.roles.vocabulary import is_called

# A "plausible" column has few levels, but not in a pattern that only a design has.
Kind = Literal["factor", "plausible", "measurement", "doubtful", "sparse", "bookkeeping", "unused"]

_MOST_LEVELS = 5  # of a column with a bookkeeping name that could still be a factor


def is_run_sheet(columns: Columns) -> bool:
    """Whether it starts as our own run sheets do."""
    return next(iter(columns.table.columns)) == "Run"


def kind_of(columns: Columns, name: str, block: str | None, settled: bool) -> Kind:
    """Once the factors are `settled`, no cell of another column may cause an error."""
    cells = columns.table.columns[name]
    distinct = len(set(cells))
    if (
        is_called(vocabulary.PLAIN_WORD, name)
        or is_called(vocabulary.PERHAPS_BOOKKEEPING, name)
        or not re.search(r"[^\W_]", name)
    ):
        few = 1 < distinct <= 3 or (
            1 < distinct <= min(_MOST_LEVELS, len(cells) / 3) and _may_be_settings(columns, name)
        )
        return "doubtful" if few and not settled else "bookkeeping"
    if vocabulary.names_bookkeeping(name):
        return "bookkeeping"
    filled = sum(cell is not None for cell in cells)
    if all(map(is_missing, set(cells))):
        return "unused"
    if not settled and _is_a_nested_amount(columns, name):
        return "factor"
    if 2 * filled <= len(cells):  # Notes, or a factor that was typed only where it changes.
        return "sparse" if filled > 1 and (distinct <= 3 or any(map(is_number, cells))) else "unused"
    try:
        columns.check_calculated(name)
        values = np.array([number for number in columns.settings(name) if number is not None])
    except InputError:
        if not settled:
            raise
        return "unused"
    if 2 * len(values) <= filled or (name in columns.table.level_orders and 2 < distinct < len(cells) / 1.5):
        most = MAX_LABELS if is_run_sheet(columns) and filled == len(cells) >= distinct + 2 else 2
        return "factor" if distinct <= max(most, len(cells) // 2) else "unused"
    if len(values) == len(cells) and counts_runs(values, columns.table.columns[block] if block else None):
        return "bookkeeping"
    kind = _pattern(values, in_run_sheet=is_run_sheet(columns))
    # Results may be missing, and y is what our run sheets call them.
    return "measurement" if kind == "plausible" and (len(values) < len(cells) or name == "y") else kind


def _is_a_nested_amount(columns: Columns, name: str) -> bool:
    """Whether it repeats a few numbers, and has a gap wherever another column says that it does not apply."""
    counts = Counter(cell for cell in columns.table.columns[name] if not is_missing(cell))
    has_levels = len(counts) > 1 and min(counts.values()) > 1 and all(map(is_number, counts))
    return has_levels and columns.applies_only_with(name) is not None


def _may_be_settings(columns: Columns, name: str) -> bool:
    """Four or five replicates or samples are numbered from 1, and days have dates or names."""
    cells = columns.table.columns[name]
    if is_called(vocabulary.PLAIN_WORD, name):
        return True
    if all(map(is_number, cells)):
        return set(columns.settings(name)) != set(range(1, len(set(cells)) + 1))
    are_words = all(isinstance(cell, str) and cell[:1].isalpha() and not vocabulary.DAY.match(cell) for cell in cells)
    is_balanced = len(set(Counter(cells).values())) == 1
    return are_words and is_balanced and not (is_run_sheet(columns) or is_numbering(columns.table, name))


def counts_runs(values: Floats, blocks: list[float | str | None] | None) -> bool:
    """Whether it numbers the runs from 0 or 1, throughout or within each block."""
    groupings = [[values]]
    if blocks:
        groupings.append([values[[each == block for each in blocks]] for block in set(blocks)])
    return any(
        max(map(len, groups)) > 5
        and all(group.min() in (0, 1) and np.all(np.diff(np.sort(group)) == 1) for group in groups)
        for groups in groupings
    )


def _pattern(values: Floats, in_run_sheet: bool) -> Kind:
    """A factor has a few levels, with the extremes well used or the levels placed symmetrically."""
    groups = target_levels(values)
    counts, centres = np.array([len(group) for group in groups]), np.array([np.median(g) for g in groups])
    distinct, commonest = len(np.unique(values)), np.unique(values, return_counts=True)[1]
    if distinct > len(groups):  # Settings a little off their targets, or a result with one huge effect.
        if distinct <= 0.6 * len(values) and np.sort(commonest)[-3:].sum() >= 0.75 * len(values):
            return "factor"
        tight = len(groups) <= 5 and counts.min() >= 2 and len(values) >= 3 * len(groups)
        return "plausible" if tight or (in_run_sheet and distinct <= 0.6 * len(values)) else "measurement"
    if distinct <= 3:
        return "factor" if distinct < len(values) or len(values) < 3 else "measurement"
    if distinct > 0.6 * len(values):
        return "measurement"
    symmetric = np.ptp(centres + centres[::-1]) <= 0.02 * np.ptp(centres) and (counts == counts[::-1]).all()
    if min(counts[0], counts[-1]) > max(counts.mean() - 1, 1) or (symmetric and distinct == 5):
        return "factor"
    return "plausible" if in_run_sheet or (np.ptp(counts) <= 2 and min(counts[0], counts[-1]) > 1) else "measurement"


def settle_plausible(columns: Columns, kinds: dict[str, Kind]) -> None:
    """Factors are set almost independently of each other, whereas a result follows them."""
    plausible = [name for name, kind in kinds.items() if kind == "plausible"]
    designed = [name for name, kind in kinds.items() if kind in ("factor", "plausible")] if plausible else []
    values = {}
    for name in designed:
        settings, cells = columns.settings(name), columns.table.columns[name]
        values[name] = np.array([cell == cells[0] for cell in cells] if None in settings else settings, dtype=float)
    for name in reversed(plausible):
        own = values.pop(name)
        others = np.column_stack([np.ones(len(own)), *values.values()])
        # In a run sheet, one that stands before another factor is a factor that a constraint has tied to the rest.
        tied = is_run_sheet(columns) and any(kinds[other] == "factor" for other in designed[designed.index(name) :])
        independent = tied or residual_sum_of_squares(own, others) > 0.5 * len(own) * own.var()
        kinds[name] = "factor" if independent else "measurement"
        if independent:
            values[name] = own
