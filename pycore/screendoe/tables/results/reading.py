"""From the columns of one response to its `Observations`."""

from dataclasses import replace

import numpy as np

from screendoe.errors import InputError
from screendoe.experiment.observations import Observations
from screendoe.experiment.responses import COUNTED, ResponseEntry
from screendoe.linalg import Ints
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.table import MAX_ROWS
from screendoe.tables.results import events, limits


def as_recorded(columns: Columns, name: str, entry: ResponseEntry) -> ResponseEntry:
    """The entry with the word for a pass, if the cells show that. Later runs are then read alike."""
    if entry.formula or entry.success or entry.trials or entry.fails or entry.declared_family not in (None, "binomial"):
        return entry
    return replace(entry, success=events.guessed_success(columns, entry.result_columns(name)))


def read_results(columns: Columns, name: str, entry: ResponseEntry, failed: str | None = None) -> Observations:
    """The columns that the `entry` names must be spelt as the table has them. `failed` is a status, if it is known."""
    names = entry.result_columns(name)
    results = Observations.side_by_side(name, [_one_column(columns, each, entry) for each in names])
    results = replace(results, family=results.family or entry.declared_family)
    for status, labels in (entry.censored or {}).items():
        results = limits.with_survivors(results, columns, status, labels, failed)
    if entry.trials is not None and (results.is_read & (results.typed == "")).any():
        results = events.with_sizes(results, columns, entry.trials, "trials")
    if entry.fails is not None:
        results = events.with_fails(results, columns, entry.fails)
    if entry.exposure is not None:
        results = events.with_sizes(results, columns, entry.exposure, "exposure")
    return events.checked_events(results, columns, names) if results.family in COUNTED else results


def _one_column(columns: Columns, name: str, entry: ResponseEntry) -> Observations:
    columns.check_calculated(name)
    if entry.success:
        return events.read_words(columns, name, entry.success)
    if entry.declared_family in (None, "binomial") and events.is_in_fractions(columns, name):
        return events.read_fractions(columns, name)
    return limits.read_numbers_and_limits(columns, name, entry.detection_limit)


def with_frequencies(results: Observations, columns: Columns, name: str, settings: Ints | None) -> Observations:
    """The column called `name` says how many units share each row. Rows with equal `settings` are alike.

    The passes and fails of one setting become one run, of so many trials. Any other row stands for so many runs, as
    they do too without `settings`.
    """
    frequencies = columns.measured(name, "frequency")
    is_wrong = (results.counts > 0) & ~((frequencies >= 0) & (frequencies % 1 == 0))
    if is_wrong.any():
        raise InputError(
            f"The frequency {name} has {columns.quoted(name, [int(is_wrong.argmax())])}, where a whole number of units "
            "belongs. Correct it."
        )
    units = np.nan_to_num(frequencies)[:, None]
    if settings is not None and results.family in (None, "binomial") and results.is_pass_or_fail:
        columns.notes.append(
            f"The units of each setting were taken as one run, so {results.name} may vary from run to run by more than "
            'sampling explains. If each unit was a run of its own, write repeats = "replicates" in the study.'
        )
        run_numbers = settings if results.run_numbers is None else results.run_numbers
        readings, sizes, typed = results.readings * units, results.sizes * units, np.full_like(results.typed, "")
        return replace(results, readings=readings, sizes=sizes, typed=typed, run_numbers=run_numbers, family="binomial")
    if units.sum() > MAX_ROWS:
        raise InputError(
            f"The frequency {name} sums to {units.sum():,.0f} units, and the limit is {MAX_ROWS:,}. Check that it is "
            "the right column, or analyse a random part of the units."
        )
    return replace(results, frequencies=units[:, 0].astype(np.int64))
