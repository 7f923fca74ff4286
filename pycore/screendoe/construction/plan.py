"""A design as it is handed to the experimenter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from screendoe.construction.outcome import Point, Recovery
from screendoe.construction.two_stage.run_counts import RunCount
from screendoe.criteria.diagnostics import Conditions, Diagnostics
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    method: str  # how it was built, in words
    seed: int
    evaluation: Diagnostics
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    recovery: tuple[Recovery, ...] = ()  # under the default criterion: of this design first, and then of its rivals
    is_front_short: bool = False  # whether the front and the paper's choice come from a shorter search than rlof's
    resolution: int | None = None  # of a regular fraction
    confounded: tuple[str, ...] = ()  # the terms that the blocks of a factorial take up
    alias_chains: tuple[tuple[str, ...], ...] = ()
    # These are of follow-up runs.
    purposes: tuple[str, ...] = ()  # of each new run, such as "explores" or "confirms"
    aimed_at: tuple[str, ...] = ()  # the effects that they are to settle
    expected_gain: float | None = None  # in the units of the response, or for several goals, in desirability
    expected_gains: Mapping[str, float] | None = None  # towards each response's goal, in its own units
    worthwhile: bool | None = None
    advice: tuple[str, ...] = field(default=(), repr=False)
    layout: Runs = field(repr=False)  # in the order to run them
    _results: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # the columns after the factors, so far
    front_points: Sequence[Point] = field(default=(), repr=False)
    front_conditions: Conditions | None = field(default=None, repr=False)
    front_warnings: tuple[str, ...] = field(default=(), repr=False)
    counts_tried: Sequence[RunCount] = field(default=(), repr=False)
    runs_done: int = field(default=0, repr=False)

    @property
    def study(self) -> Study:
        """All that is known of the experiment besides its runs. It goes with the run sheet."""
        return self.layout.study

    @property
    def coded(self) -> pd.DataFrame:
        """The factors in coded units, in the order of the run sheet. One with more than two labels keeps them."""
        table = pd.DataFrame(self.layout.coded.copy(), columns=list(self.layout.names))
        for factor, column in zip(self.layout.factors, self.layout.coded.T, strict=True):
            if factor.width > 1:
                table[factor.name] = pd.Categorical(factor.decode(column), factor.levels)
        return table

    def run_sheet(self) -> pd.DataFrame:
        """The runs in real units, randomised within blocks, with an empty column for each response."""
        runs = self.layout
        sheet: dict[str, Any] = {"Run": np.arange(1, len(runs.coded) + 1)}
        if runs.block_name:
            labels = [runs.block_labels[block] for block in runs.strata.blocks]
            numbered = all(label.isdecimal() and label[0] != "0" for label in labels)
            sheet[runs.block_name] = list(map(int, labels)) if numbered else labels
        if runs.strata.plots is not None:
            sheet[runs.study.whole_plot[0]] = runs.strata.plots + 1
        for factor, column in zip(runs.factors, runs.coded.T, strict=True):
            # As plain text, labels such as 1, 2 and 3 would be read back as numbers.
            numbered = factor.width > 1 and all(any(map(str.isdecimal, level[:2])) for level in factor.levels)
            sheet[factor.name] = (
                pd.Categorical(factor.decode(column), factor.levels) if numbered else factor.decode(column)
            )
        sheet |= {name: [*known, *[np.nan] * (len(runs.coded) - len(known))] for name, known in self._results.items()}
        return pd.DataFrame(sheet)

    @property
    def front(self) -> pd.DataFrame:
        """The designs that no other beat on both ECI and rLOF, numbered from 1 for `pick`."""
        rows = [(point.eci, point.rlof.value, point.rlof.exact) for point in self.front_points]
        index = pd.RangeIndex(1, len(rows) + 1, name="point")
        return pd.DataFrame(rows, index=index, columns=["eci", "rlof", "rlof_exact"])

    @property
    def run_counts(self) -> pd.DataFrame:
        """ECI and power by run count, for a design that was asked for by its signal-to-noise ratio."""
        return pd.DataFrame([count[:-1] for count in self.counts_tried], columns=list(RunCount._fields[:-1]))


def randomised(runs: Runs, seed: int) -> Runs:
    """Block by block, in random order within each, and so for whole plots."""
    rng = np.random.default_rng(seed)
    new = rng.permutation(len(runs.coded))
    if runs.strata.plots is not None:
        new = new[np.argsort(rng.permutation(runs.strata.plots.max() + 1)[runs.strata.plots[new]], kind="stable")]
    runs = runs.take(new[np.argsort(runs.strata.blocks[new], kind="stable")])
    if (plots := runs.strata.plots) is None:
        return runs
    in_run_order = np.cumsum(np.diff(plots, prepend=-1) != 0) - 1
    return replace(runs, strata=replace(runs.strata, plots=in_run_order))
