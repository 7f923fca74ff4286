"""`optimize`: the settings to use."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from screendoe import arguments
from screendoe.api.analysing import Analysis, analyses
from screendoe.api.inputs import Names
from screendoe.api.reporting import Reportable
from screendoe.api.result import lift, public
from screendoe.errors import InputError, unknown
from screendoe.experiment.goals import read_goal
from screendoe.optimisation.optimum import Best, find_best
from screendoe.reports.document import Document
from screendoe.reports.optima import optimum_document, recommendation, settable
from screendoe.tables.sheets.saving import rows_of, write_sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RUNS = 1_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Best, Reportable):
    """The best settings for some goals. The attributes are the keys of `to_dict`."""

    runs: int  # of confirmation

    @property
    def conclusion(self) -> str:
        return " ".join(recommendation(self))

    def run_sheet(self) -> pd.DataFrame:
        """Confirmation runs at the settings, rounded, with an empty column for each response."""
        settings = {name: [value] * self.runs for name, value in settable(self).items()}
        return pd.DataFrame({"Run": np.arange(1, self.runs + 1)} | settings | dict.fromkeys(self.goals, np.nan))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the confirmation runs as CSV, TSV or xlsx. An existing file is kept unless `force` is set."""
        return write_sheet(rows_of(self.run_sheet()), path, force)

    def plot_contour(self, x: str | None = None, y: str | None = None) -> "Figure":
        """Each response over two numeric factors, by default the strongest, with the runs and the optimum."""
        from screendoe.reports.plots import contours

        return contours.contours(self.surfaces, self.point, x, y, self)

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"conclusion": self.conclusion, "run_sheet": self.run_sheet().to_dict("list")}

    def _document(self) -> Document:
        return optimum_document(self)


@public
def optimize(
    fits: Analysis | Sequence[Analysis],
    goals: Mapping[str, Any] | str | tuple[Any, ...],
    *,
    fixed: Mapping[str, Any] | None = None,
    constraints: Names = None,
    weights: Mapping[str, float] | None = None,
    level: float = 0.95,
    runs: int = 3,
) -> Optimum:
    """The settings of highest desirability (Derringer and Suich, 1980), within the ranges of the experiment.

    It rests on each analysis's `prediction`, and so on all models unless you gave `terms`.

    goals
        For each response ``"max"``, ``"min"``, ``("max", low, high)``, ``("min", low, high)`` or
        ``("target", low, value, high)``. Desirability is 0 past a limit and 1 at the good end. One number is the limit
        alone, or the target. An end that is not given is the most or the least that the model predicts.
    fixed, constraints
        Settings to hold, and linear limits such as ``"Temp + 10*pH <= 250"``, in real units.
    weights
        How much each response counts in the geometric mean; 1 by default.
    level, runs
        That of the intervals, and the number of confirmation runs in `run_sheet`.

    >>> import screendoe as sd
    >>> best = sd.optimize(sd.analyze(sd.reactor_example()), {"y": "max"})
    >>> best.settings["B"], best.edges["B"]
    (1.0, 'higher')
    """
    by_name, weights = analyses(fits), _by_name("weights", weights)
    goals = dict.fromkeys(by_name, goals) if isinstance(goals, str | tuple) else _by_name("goals", goals)
    if not goals:
        raise InputError("Give a goal: --maximize, --minimize or --target, with the name of a response.")
    for names, known, kind in ((goals, by_name, "analysis of the response"), (weights, goals, "goal for")):
        if strangers := [name for name in names if name not in known]:
            raise unknown(kind, strangers[0], known)
    runs = arguments.whole("runs", runs, 1, _MOST_RUNS)
    best = find_best(
        [by_name[name] for name in goals],
        [read_goal(name, goal, weights.get(name, 1)) for name, goal in goals.items()],
        _by_name("fixed", fixed),
        arguments.names(constraints),
        arguments.probability("level", level),
    )
    return lift(Optimum, best, runs=runs)


def _by_name(argument: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a dictionary by name, not {given!r}.")
    return dict(given or {})
