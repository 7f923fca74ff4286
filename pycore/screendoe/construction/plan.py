"""A design as it is handed to the experimenter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from screendoe.construction.pool import Point
from screendoe.construction.run_counts import RunCount
from screendoe.criteria.diagnostics import Diagnostics
from screendoe.runs import Runs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    method: str  # how it was built, in words
    seed: int
    evaluation: Diagnostics
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _runs: Runs  # in the order to run them
    _results: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # the columns after the factors, so far
    _front: Sequence[Point] = ()
    _run_counts: Sequence[RunCount] = ()
    _done: int = 0

    @property
    def coded(self) -> pd.DataFrame:
        """The factors in coded units, in the order of the run sheet."""
        return pd.DataFrame(self._runs.coded.copy(), columns=list(self._runs.names))

    def run_sheet(self) -> pd.DataFrame:
        """The runs in real units, randomised within blocks, with an empty column for each response."""
        runs = self._runs
        sheet: dict[str, Any] = {"Run": np.arange(1, len(runs.coded) + 1)}
        if runs.block_name:
            labels = [runs.block_labels[block] for block in runs.blocks]
            numbered = all(label.isdecimal() and label[0] != "0" for label in labels)
            sheet["Block"] = list(map(int, labels)) if numbered else labels
        sheet |= {factor.name: factor.decode(column) for factor, column in zip(runs.factors, runs.coded.T, strict=True)}
        sheet |= {name: [*known, *[np.nan] * (len(runs.coded) - len(known))] for name, known in self._results.items()}
        return pd.DataFrame(sheet)

    @property
    def front(self) -> pd.DataFrame:
        """The designs that no other beat on both ECI and rLOF, numbered from 1 for `pick`."""
        rows = [(point.eci, point.rlof.value, point.rlof.exact) for point in self._front]
        index = pd.RangeIndex(1, len(rows) + 1, name="point")
        return pd.DataFrame(rows, index=index, columns=["eci", "rlof", "rlof_exact"])

    @property
    def run_counts(self) -> pd.DataFrame:
        """ECI and power by run count, for a design that was asked for by its signal-to-noise ratio."""
        return pd.DataFrame([count[:-1] for count in self._run_counts], columns=list(RunCount._fields[:-1]))


def randomised(runs: Runs, seed: int, done: int = 0) -> Runs:
    """Block by block, in random order within each. The first `done` runs stay where they are."""
    new = np.random.default_rng(seed).permutation(np.arange(done, len(runs.coded)))
    return runs.take(np.concatenate([np.arange(done), new[np.argsort(runs.blocks[new], kind="stable")]]))
