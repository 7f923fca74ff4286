"""What was recorded of a response, before any model is thought of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.responses import FamilyName
from screendoe.linalg import Floats, Ints

BELOW, EXACT, ABOVE = -1, 0, 1  # where the true value lies from the one that was written down


@dataclass(frozen=True, eq=False)
class Observations:
    """The results of one response, by row of the table. A run's readings stand side by side, or in several rows.

    The first four arrays have a row for each of the table's, and a column for each reading in it.
    """

    name: str
    readings: Floats  # NaN where there is no result. For a censored one it is the limit.
    sides: Ints  # `BELOW`, `EXACT` or `ABOVE`
    sizes: Floats  # the trials of a number of passes, or the exposure of a count; otherwise 1
    typed: NDArray[np.object_]  # the text of each cell that is not a plain number, and otherwise ""
    run_numbers: Ints | None = None  # shared by the rows of one run; None if each row is a run
    frequencies: Ints | None = None  # how many runs each row stands for
    family: FamilyName | None = None  # if the study or the cells say
    status_of_failures: str | None = None  # in a life test, the label of the units that failed
    question: str = ""  # to the user, if the results look like a kind that was not declared
    asked_about: str | None = None  # the column that the question is about, if its answer may explain odd results

    @classmethod
    def of(cls, name: str, values: Floats) -> "Observations":
        """Plain numbers, one in each row."""
        readings = values[:, None]
        shape = readings.shape
        return cls(name, readings, np.zeros(shape, np.int64), np.ones(shape), np.full(shape, "", object))

    @classmethod
    def side_by_side(cls, name: str, columns: Sequence["Observations"]) -> "Observations":
        return cls(
            name,
            np.hstack([each.readings for each in columns]),
            np.hstack([each.sides for each in columns]),
            np.hstack([each.sizes for each in columns]),
            np.hstack([each.typed for each in columns]),
            family=next((each.family for each in columns if each.family), None),
        )

    @cached_property
    def is_read(self) -> NDArray[np.bool_]:
        return np.isfinite(self.readings)

    @property
    def counts(self) -> Ints:
        """The number of readings in each row."""
        return self.is_read.sum(axis=1)

    @cached_property
    def values(self) -> Floats:
        """The result of each row: the mean of its readings, or NaN if it has none."""
        return self.row_means(self.readings)

    @property
    def totals(self) -> Floats:
        """The sum of each row's readings."""
        return np.nansum(self.readings, axis=1)

    @property
    def total_sizes(self) -> Floats:
        """The trials or the exposure behind each of the `totals`."""
        return np.sum(self.sizes * self.is_read, axis=1)

    @property
    def is_censored(self) -> NDArray[np.bool_]:
        """For each row, whether any of its readings is."""
        return np.any(self.sides != EXACT, axis=1)

    @property
    def varies(self) -> bool:
        """Whether there is anything to explain. Every row must have a result."""
        return bool(np.ptp(self.totals / self.total_sizes) or np.ptp(self.sides.sum(axis=1)))

    @property
    def is_pass_or_fail(self) -> bool:
        """Whether every reading is exactly 0 or 1, of one trial."""
        are_plain = not self.sides.any() and (self.sizes[self.is_read] == 1).all()
        return bool(are_plain and np.isin(self.readings[self.is_read], (0, 1)).all())

    @property
    def present(self) -> Ints:
        """The rows that have a result."""
        return np.flatnonzero(self.counts)

    @property
    def absent(self) -> Ints:
        return np.flatnonzero(self.counts == 0)

    @property
    def expanded_rows(self) -> Ints:
        """The rows that have a result, each as many times as it stands for."""
        rows = np.flatnonzero(self.total_sizes)
        return rows if self.frequencies is None else rows.repeat(self.frequencies[rows])

    @property
    def first_rows(self) -> Ints:
        """The first row of each run."""
        if self.run_numbers is None:
            return np.arange(len(self.readings))
        return np.unique(self.run_numbers, return_index=True)[1]

    def row_means(self, values: Floats) -> Floats:
        """The mean in each row of some values, one for each reading."""
        counts = self.counts
        return np.where(self.is_read, values, 0).sum(axis=1) / np.where(counts, counts, np.nan)

    def run_means(self, values: Floats) -> Floats:
        """The mean over each run's rows of some values, one for each row."""
        if self.run_numbers is None:
            return values
        runs = np.unique(self.run_numbers, return_inverse=True)[1]
        order = np.argsort(values)  # Sums are then rounded alike, whatever the order of the rows.
        return np.bincount(runs[order], values[order]) / np.bincount(runs)

    def take(self, rows: Ints) -> "Observations":
        """Each of these rows then stands for one run or reading, whatever its frequency was."""
        run_numbers = None if self.run_numbers is None else self.run_numbers[rows]
        return replace(self._rearranged(lambda cells, _: cells[rows]), run_numbers=run_numbers, frequencies=None)

    def without_results_in(self, rows: Sequence[int]) -> "Observations":
        readings = self.readings.copy()
        readings[list(rows)] = np.nan
        return replace(self, readings=readings)

    def placed(self, rows: Ints, count: int) -> "Observations":
        """Its rows at some places among so many, of which the others have no result."""

        def among_blanks(cells: NDArray[Any], blank: Any) -> NDArray[Any]:
            table = np.full((count, cells.shape[1]), blank, cells.dtype)
            table[rows] = cells
            return table

        return self._rearranged(among_blanks)

    def by_run(self) -> "Observations":
        """One row for each run, with its readings in order of size. The table's layout can then not matter."""
        rows, columns = np.nonzero(self.is_read)
        runs = rows if self.run_numbers is None else np.unique(self.run_numbers, return_inverse=True)[1][rows]
        order = np.lexsort([self.sides[rows, columns], self.readings[rows, columns], runs])
        rows, columns, runs = rows[order], columns[order], runs[order]
        places = np.arange(len(runs)) - np.searchsorted(runs, runs)
        shape = (len(self.first_rows), places.max(initial=0) + 1)

        def gathered(cells: NDArray[Any], blank: Any) -> NDArray[Any]:
            table = np.full(shape, blank, cells.dtype)
            table[runs, places] = cells[rows, columns]
            return table

        return replace(self._rearranged(gathered), run_numbers=None)

    def _rearranged(self, move: Callable[[NDArray[Any], Any], NDArray[Any]]) -> "Observations":
        """`move` takes one of the arrays, and what it has for a blank."""
        return replace(
            self,
            readings=move(self.readings, np.nan),
            sides=move(self.sides, EXACT),
            sizes=move(self.sizes, 1.0),
            typed=move(self.typed, ""),
        )
