"""Rows that sum up the runs.

Their numbers make them suspects. A suspect is dropped only if it also lacks a setting, or is labelled as no run is.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from screendoe.errors import listed
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.numbers import is_missing
from screendoe.tables.cells.table import cell_text
from screendoe.tables.roles import vocabulary
from screendoe.tables.roles.suspects import ORDER_STATISTICS, Match, find_suspects, is_numeric, kind_of_cell

_MOST_LISTED = 6  # rows, which keeps the warning short
_TOTAL = re.compile(r"(grand |sub ?)?(total|sum)s?[.:]?", re.IGNORECASE)


def without_summaries(
    columns: Columns, factors_of: Callable[[Columns], Sequence[str]]
) -> tuple[Columns, dict[int, str]]:
    """The runs; and for each that was kept although it may sum up the others, the statistic that it equals.

    `factors_of` names the factors of a table. It is asked only if there are suspects, and is not shown them.
    """
    suspects = find_suspects(columns)
    if not suspects:
        return columns, {}
    rows = range(len(columns.table))
    runs = columns.take([row for row in rows if row not in suspects])
    dropped = _summary_rows(columns, suspects, runs, factors_of(runs))
    kept = [row for row in rows if row not in dropped]
    doubtful = {
        kept.index(row): match.statistic
        for row, match in suspects.items()
        if row not in dropped and _is_doubtful(columns, row, match, runs)
    }
    if not dropped:
        return columns, doubtful
    places = listed(map(columns.table.place, dropped), _MOST_LISTED)
    warning = (
        f"Left out, as a summary of the runs: {places}. If that is a run, give it its settings, and a label like "
        "those of the others."
    )
    table = replace(columns.table.take(kept), warnings=(*columns.table.warnings, warning))
    return Columns(table, columns.reading), doubtful


def _summary_rows(columns: Columns, suspects: dict[int, Match], runs: Columns, factors: Sequence[str]) -> list[int]:
    """The suspects that lack a setting or are labelled as summaries.

    If those are all order statistics, they may well be runs, so each must show both signs.
    """
    unset = {row for row in suspects if _lacks_a_setting(columns, row, runs, factors)}
    labelled = {row for row, match in suspects.items() if _is_labelled(columns, row, match, runs, factors)}
    with_either_sign = unset | labelled
    if all(suspects[row].statistic in ORDER_STATISTICS for row in with_either_sign):
        return sorted(unset & labelled)
    return sorted(with_either_sign)


def _lacks_a_setting(columns: Columns, row: int, runs: Columns, factors: Sequence[str]) -> bool:
    """A blank may mean "as above" if other runs have one too. Any word is a usable label, however rare."""
    for name in factors:
        cell = columns.table.columns[name][row]
        if is_missing(cell):
            if cell not in runs.table.columns[name]:
                return True
        elif is_numeric(runs, name) and np.isnan(columns.numbers(name)[row]):
            return True
    return False


def _is_labelled(columns: Columns, row: int, match: Match, runs: Columns, factors: Sequence[str]) -> bool:
    """Whether the row is labelled as no run is."""
    return (
        _is_named_as_a_statistic(columns, row, match, runs)
        or _has_a_word_among_numbers(columns, row, runs, factors)
        or _lacks_a_run_id(columns, row, match, runs, factors)
    )


def _is_named_as_a_statistic(columns: Columns, row: int, match: Match, runs: Columns) -> bool:
    """By a word that no run has. One such as "mean" may be a rare level, so it needs more decimals to back it."""
    if match.statistic == "sum":
        words = _TOTAL
    elif match.has_more_decimals and match.statistic not in ORDER_STATISTICS:
        words = vocabulary.SUMMARY
    else:
        return False
    for name, cells in columns.table.columns.items():
        if cells[row] not in runs.table.columns[name] and words.fullmatch(cell_text(cells[row])):
            return True
    return False


def _has_a_word_among_numbers(columns: Columns, row: int, runs: Columns, factors: Sequence[str]) -> bool:
    """Any word, in a column that is not a factor and where every run has a number or an ID of its own."""
    for name, cells in columns.table.columns.items():
        if name in factors or kind_of_cell(cells[row]) != "word":
            continue
        if _has_only_values(runs, name) and (_is_unique(runs, name) or is_numeric(runs, name)):
            return True
    return False


def _lacks_a_run_id(columns: Columns, row: int, match: Match, runs: Columns, factors: Sequence[str]) -> bool:
    """A blank in a first column that identifies each run. It shows nothing if the row's numbers look like a run's."""
    is_a_likely_result = match.statistic in ("mean", *ORDER_STATISTICS)
    if is_a_likely_result and not match.has_more_decimals:
        return False
    first = next(iter(columns.table.columns))
    if first in factors or columns.table.columns[first][row] is not None:
        return False
    return _has_only_values(runs, first) and _is_unique(runs, first)


def _has_only_values(runs: Columns, name: str) -> bool:
    """Whether every run has a number or an ID there."""
    return {kind_of_cell(cell) for cell in runs.table.columns[name]} == {"value"}


def _is_unique(runs: Columns, name: str) -> bool:
    cells = runs.table.columns[name]
    return len(set(cells)) == len(cells)


def _is_doubtful(columns: Columns, row: int, match: Match, runs: Columns) -> bool:
    """Whether a suspect that is kept deserves a warning. One that shares a label with a run is taken for a run."""
    if match.statistic in ORDER_STATISTICS:
        return False
    for name, cells in columns.table.columns.items():
        is_a_label = cells[row] is not None and not is_numeric(runs, name)
        if is_a_label and cells[row] in runs.table.columns[name]:
            return False
    return True
