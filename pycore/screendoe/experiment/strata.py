"""How runs share their errors: in blocks, and in the whole plots of a split plot."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from screendoe.experiment.terms import indicators
from screendoe.linalg import Floats, Ints


@dataclass(frozen=True, eq=False)
class Strata:
    """The runs of a block share a shift, and those of a whole plot share an error. Plots lie within blocks."""

    blocks: Ints  # each run's block
    plots: Ints | None = None  # each run's whole plot
    ratio: float = 0.0  # of the variance between whole plots to that within them
    roots: Floats | None = None  # of the runs' weights, if each row of the data was multiplied by its own

    @classmethod
    def one_block(cls, runs: int) -> "Strata":
        return cls(np.zeros(runs, np.int64))

    @property
    def is_split(self) -> bool:
        return self.plots is not None

    @cached_property
    def block_count(self) -> int:
        return len(np.unique(self.blocks))

    @property
    def plot_count(self) -> int | None:
        return None if self.plots is None else len(np.unique(self.plots))

    @property
    def block_columns(self) -> Floats:
        """The intercept and sum-to-zero block contrasts, so that the intercept is the average block's."""
        each = indicators(self.blocks)
        return np.column_stack([np.ones(len(self.blocks)), each[:, :-1] - each[:, -1:]])

    @property
    def plot_columns(self) -> Floats:
        """An indicator for each whole plot, and so no column unless this is a split plot."""
        if self.plots is None:
            return np.empty((len(self.blocks), 0))
        return indicators(self.plots) if self.roots is None else self.roots[:, None] * indicators(self.plots)

    @property
    def covariance(self) -> Floats:
        """That of the runs' errors, in units of the variance within whole plots."""
        plots = self.plot_columns
        return np.eye(len(self.blocks)) + self.ratio * plots @ plots.T

    def at_ratio(self, ratio: float) -> "Strata":
        return replace(self, ratio=ratio)

    def weighted(self, roots: Floats) -> "Strata":
        return replace(self, roots=roots)

    def take(self, rows: Ints) -> "Strata":
        return Strata(self.blocks[rows], None if self.plots is None else self.plots[rows], self.ratio)

    def with_new_block(self, block: int, runs: int, plots: Ints | None) -> "Strata":
        """These runs and then some more, in one block. Their whole `plots` count from 0, and are all new.

        Unless this is a split plot, each of those plots is a block of its own instead.
        """
        blocks = np.append(self.blocks, [block] * runs)
        if plots is None:
            return Strata(blocks)
        if self.plots is None:
            return Strata(np.append(self.blocks, block + plots))
        return Strata(blocks, np.append(self.plots, self.plots.max() + 1 + plots), self.ratio)

    def with_plots_as_they_come(self) -> "Strata":
        """Each whole plot is numbered by its first run, so that the user's labels cannot matter."""
        if self.plots is None:
            return self
        _, first_runs, places = np.unique(self.plots, return_index=True, return_inverse=True)
        return replace(self, plots=first_runs[places])

    def whiten(self, values: Floats) -> Floats:
        """Transform some columns so that their errors are independent, with the variance within whole plots."""
        if self.plots is None or not self.ratio:
            return values
        plots = self.plot_columns
        sizes = (plots**2).sum(axis=0)
        return values - (plots * (1 - 1 / np.sqrt(1 + self.ratio * sizes)) / sizes) @ (plots.T @ values)
