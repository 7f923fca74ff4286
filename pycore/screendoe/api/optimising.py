"""`optimize`: the settings to use."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from screendoe import arguments, defaults
from screendoe.api.analysis import Analysis, analyses
from screendoe.api.candidates import read_candidates
from screendoe.api.constraining import limits_and_settings
from screendoe.api.goals import Goals, by_name, goals_for, no_goal
from screendoe.api.inputs import Names
from screendoe.api.reporting import Reportable
from screendoe.api.result import lift, public
from screendoe.experiment.completing import with_coding
from screendoe.experiment.study import Study
from screendoe.optimisation.noise import about_confirmation, confirmation_runs, noise_for_confirmation
from screendoe.optimisation.optimum import Best, find_best
from screendoe.optimisation.surfaces import Surfaces
from screendoe.reports.document import Document
from screendoe.reports.next_round import next_round
from screendoe.reports.optima import optimum_document, recommendation
from screendoe.tables.roles.assigning import Roles
from screendoe.tables.sheets.companions import carrying
from screendoe.tables.sheets.saving import write_sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RUNS = 1_000
_ON_DEMAND = (
    "conclusion",
    "windows",
    "next_command",
    "in_spec",
    "in_spec_interval",
    "in_spec_if_halved",
    "chance_of_a_unit",
    "capability",
    "in_production",
    "noise_factors",
    "noise_effects",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Best, Reportable):
    """The best settings for some goals. The attributes are the keys of `to_dict`."""

    runs: int  # of confirmation
    _analyses: tuple[Analysis, ...]
    _given_constraints: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[Roles, ...]:
        """What each analysis took the columns of its table for."""
        return tuple(fit.columns for fit in self._analyses)

    @property
    def conclusion(self) -> str:
        return " ".join(recommendation(self, self.columns))

    @property
    def next_command(self) -> str | None:
        """The call of `augment` that would follow the optimum over an edge, if it is on one.

        There is none with noise factors, since `augment` would head for the kindest noise.
        """
        first, *others = self._analyses
        if not self.edges or self.noise_factors or any(fit._table is not first._table for fit in others):
            return None
        return next_round(self, first._table, first._reading, self._given_constraints)

    @cached_property
    def front(self) -> pd.DataFrame | None:
        """Settings that no other beats on every goal, with their predicted means. None if there is only one goal."""
        found = self.found_front
        if not found:
            return None
        settings = pd.DataFrame([self.surfaces.settings(point) for point in found.points])
        return pd.concat([settings, pd.DataFrame(found.means, columns=list(self.goals))], axis=1)

    @cached_property
    def study(self) -> Study:
        """The study of the analyses, with these goals. It goes with the run sheet, so that `confirm` knows them."""
        studies = [with_coding(fit.sample.planned) for fit in self.surfaces.fits]
        responses = {name: own.responses[name] for name, own in zip(self.goals, studies, strict=True)}
        for parent in filter(None, (fit._spread_of for fit in self._analyses)):
            responses.setdefault(parent.response, parent.sample.entry)
        ignore = tuple(name for name in studies[0].ignore if name not in responses)
        covariates = tuple(name for name in studies[0].covariates if name not in responses)
        study = replace(studies[0], responses=responses, ignore=ignore, covariates=covariates, source="")
        # The confirmation runs have labels of their own.
        excluded = self.surfaces.fits[0].sample.planned.excluded
        study = replace(study, exclude=(), impossible=(), excluded_from_fit=excluded)
        return study.with_goals(self.goals).with_constraints(self._given_constraints, self.surfaces.names)

    def run_sheet(self) -> pd.DataFrame:
        """Confirmation runs at the settings, rounded, with an empty column for each covariate and response.

        Any noise factors go through their ends and labels, to show whether the setting withstands them.
        """
        settings = {name: [value] * self.runs for name, value in self.settable.items()}
        settings |= noise_for_confirmation(self.surfaces, self.runs)
        covariates = [name for fit in self._analyses for name in fit.columns.covariates if name not in settings]
        spreads = [fit.response for fit in self._analyses if fit._spread_of]  # Their readings have the columns.
        results = [name for name in self.study.recording_columns if name not in spreads]
        sheet = {"Run": np.arange(1, self.runs + 1)} | settings | dict.fromkeys([*covariates, *results], np.nan)
        return carrying(pd.DataFrame(sheet), self.study)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the confirmation runs as CSV, TSV or xlsx, and their study.

        An existing file takes `force`, and is kept under a new name if it may hold results.
        """
        sources = [source for fit in self._analyses for source in fit._sources]
        return write_sheet(self.run_sheet(), self.study, path, force, sources)

    def plot_contour(self, x: str | None = None, y: str | None = None) -> "Figure":
        """Each response over two numeric factors, by default the strongest, with the runs and the optimum."""
        from screendoe.reports.plots import contours

        return contours.contours(self.surfaces, self.point, x, y, self)

    def plot_front(self) -> "Figure":
        """Each pair of responses along the `front`, with the limits and the recommended setting."""
        from screendoe.reports.plots import production

        return production.front(self)

    def plot_variation(self) -> "Figure":
        """The share of each response's variance in production that comes from each source."""
        from screendoe.reports.plots import production

        return production.sources(self)

    def _content(self) -> dict[str, Any]:
        tables = {
            "front": None if self.front is None else self.front.to_dict("list"),
            "run_sheet": self.run_sheet().to_dict("list"),
        }
        on_demand = {name: getattr(self, name) for name in _ON_DEMAND}
        return super()._content() | on_demand | tables | {"study": self.study.to_dict()}

    def _document(self) -> Document:
        return optimum_document(self, [fit._analysed for fit in self._analyses], self.next_command)


@public
def optimize(
    fits: Analysis | Sequence[Analysis],
    goals: Goals = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    constraints: Names = None,
    widen: bool = False,
    candidates: Any = None,
    weights: Mapping[str, float] | None = None,
    level: float = defaults.LEVEL,
    runs: int | None = None,
) -> Optimum:
    """The settings of highest desirability (Derringer and Suich, 1980), within the region of the experiment.

    It rests on each analysis's `prediction`, and so on all models unless you gave `terms`. If the study gives a
    factor an ``sd`` or makes it ``noise``, or if runs have several readings, the desirability is averaged over the
    single units that production would make. A noise factor then gets no setting.

    Parameters
    ----------
    goals
        For each response ``"max"``, ``"min"``, ``("max", low, high)``, ``("min", low, high)`` or
        ``("target", low, value, high)``. Desirability is 0 past a limit and 1 at the good end. One number is the limit
        alone, or the target. An end that is not given is the most or the least that the model predicts. By default
        the goals are those of the study.
    fixed, constraints
        Settings to hold, and limits such as ``"Temp + 10*pH <= 250"``, in real units. A noise factor
        that is held is no longer noise. An equality may hold one factor, or repeat the total of a mixture.
    widen
        Search the whole box of the ranges, and not only the region that the runs show. The study's rules still hold.
    candidates
        A table. The setting is then its best row that the study allows, unrounded.
    weights
        How much each response counts in the geometric mean; 1 by default.
    level, runs
        That of the intervals, and the number of confirmation runs in `run_sheet`: by default three, or as many as it
        takes to vary the noise factors.

    Returns
    -------
    An `Optimum`, with the setting, its predictions, the share of units in specification, an operating range, the
    trade-offs among the goals, and a sheet of confirmation runs.

    Examples
    --------
    >>> import screendoe as sd
    >>> best = sd.optimize(sd.analyze(sd.reactor_example()), {"y": "max"})
    >>> best.settings["B"], best.edges["B"]
    (1.0, 'higher')
    """
    analysed = analyses(fits)
    wanted, unheeded = goals_for(analysed, goals, by_name("weights", weights))
    if not wanted:
        raise no_goal("goals")
    runs = None if runs is None else arguments.whole("runs", runs, 1, _MOST_RUNS)
    used = [analysed[name] for name in wanted]
    level = arguments.probability("level", level)
    made = [fit.sample.runs for fit in used]
    limits, held = limits_and_settings(made, arguments.names(constraints), by_name("fixed", fixed))
    offered = None
    if candidates is not None:
        surfaces = Surfaces(used, widen=True)
        noise = Surfaces(used, in_production=True).noise
        settings = surfaces.settings(surfaces.point(held))
        named = {name.casefold() for name in [*held, *(surfaces.names[j] for j in noise)]}
        offered = read_candidates(
            candidates, surfaces.factors, {n: x for n, x in settings.items() if n.casefold() in named}
        )
    spreads = [fit.spread for fit in used]
    best = find_best(used, spreads, list(wanted.values()), held, limits, level, bool(widen), offered)
    runs = runs or confirmation_runs(best.surfaces, defaults.CONFIRMATION_RUNS)
    return lift(
        Optimum,
        best,
        runs=runs,
        warnings=(*unheeded, *best.warnings, *about_confirmation(best.surfaces, runs)),
        _analyses=tuple(used),
        _given_constraints=limits,
    )
