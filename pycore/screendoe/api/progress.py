"""How far the runs of a study have got: which were made, which are under way, and which have no result."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from screendoe.advice import option
from screendoe.errors import InputError, runs_called
from screendoe.experiment.observations import Observations
from screendoe.linalg import Ints
from screendoe.tables.reading import Experiment
from screendoe.tables.roles.identities import labels_named


class Progress(NamedTuple):
    """Rows of the experiment, one for each run."""

    made: Ints  # Before there are any results, all count as made.
    pending: Ints  # A run that still lacks only some of its results is among both.
    failed: Ints  # those with no result, of which nothing was said
    warnings: Sequence[str]

    @property
    def begun(self) -> Ints:
        return np.union1d(self.made, self.pending)


def progress_of(experiment: Experiment, results: Mapping[str, Observations], pending: Sequence[str]) -> Progress:
    runs, rows = experiment.runs, experiment.one_row_each()
    labels = labels_named(pending, experiment.run_names, "to call pending")
    if left_out := [label for label in labels if label in runs.excluded]:
        raise InputError(
            f"Run {left_out[0]} cannot be under way, since it is excluded or impossible. Take it out of "
            + option("pending")
            + ", or out of those."
        )
    is_named = np.isin(np.array(runs.numbers)[rows], labels)
    measured = [own.counts[rows] > 0 for name, own in results.items() if not runs.study.entry_of(name).formula]
    if not measured:
        return Progress(rows, rows[is_named], rows[:0], ())

    has_some, has_all = np.any(measured, axis=0), np.all(measured, axis=0)
    warnings = []
    if done := [runs.numbers[row] for row in rows[is_named & has_all]]:
        warnings.append(
            f"The table has every result of {runs_called(done)}, so that is not under way, and those results are used. "
            "Check the numbers in " + option("pending") + "."
        )
    return Progress(rows[has_some], rows[is_named & ~has_all], rows[~has_some & ~is_named], warnings)
