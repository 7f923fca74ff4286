"""What was recorded of a response, before any model is thought of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from screendoe.linalg import Floats, Ints


@dataclass(frozen=True, eq=False)
class Observations:
    """The results of one response, by row of the table. A run's readings stand side by side, or in several rows."""

    name: str
    readings: Floats  # (rows, columns), with NaN where there is no result
    run_numbers: Ints | None = None  # shared by the rows of one run; None if each row is a run

    @classmethod
    def of(cls, name: str, columns: Sequence[Floats], run_numbers: Ints | None = None) -> "Observations":
        return cls(name, np.column_stack(columns), run_numbers)

    @property
    def counts(self) -> Ints:
        """The number of readings in each row."""
        return np.isfinite(self.readings).sum(axis=1)

    @cached_property
    def values(self) -> Floats:
        """The result of each row: the mean of its readings, or NaN if it has none."""
        counts = self.counts
        return np.nansum(self.readings, axis=1) / np.where(counts, counts, np.nan)

    @property
    def present(self) -> Ints:
        """The rows that have a result."""
        return np.flatnonzero(self.counts)

    @property
    def absent(self) -> Ints:
        return np.flatnonzero(self.counts == 0)

    @property
    def first_rows(self) -> Ints:
        """The first row of each run."""
        if self.run_numbers is None:
            return np.arange(len(self.readings))
        return np.unique(self.run_numbers, return_index=True)[1]

    def take(self, rows: Ints) -> "Observations":
        run_numbers = None if self.run_numbers is None else self.run_numbers[rows]
        return replace(self, readings=self.readings[rows], run_numbers=run_numbers)

    def run_means(self, values: Floats) -> Floats:
        """The mean over each run's rows of some values, one for each row."""
        if self.run_numbers is None:
            return values
        runs = np.unique(self.run_numbers, return_inverse=True)[1]
        order = np.argsort(values)  # Sums are then rounded alike, whatever the order of the rows.
        return np.bincount(runs[order], values[order]) / np.bincount(runs)
