"""`Design`, the result of every function that plans runs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from screendoe import arguments
from screendoe.api.evaluating import Evaluation
from screendoe.api.planning import Planning
from screendoe.api.reporting import Reportable
from screendoe.api.result import lift, public_fields
from screendoe.construction.named.definitive import largest_adsd
from screendoe.construction.outcome import SHORT_SEARCH
from screendoe.construction.plan import Plan, randomised
from screendoe.criteria.diagnostics import Conditions, diagnose
from screendoe.errors import InputError
from screendoe.experiment.runs import Runs
from screendoe.reports.designs import plan_document
from screendoe.reports.document import Document
from screendoe.tables.held_parts import with_held_parts
from screendoe.tables.roles.assigning import Roles
from screendoe.tables.sheets.companions import carrying
from screendoe.tables.sheets.continuing import Continued
from screendoe.tables.sheets.saving import write_sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design(Plan, Reportable):
    """Runs to make. See `coded`, `run_sheet`, `save`, `evaluation`, `front` and `pick`."""

    evaluation: Evaluation
    columns: Roles | None = None
    _sheet: Continued | None = None  # the user's own table, where runs were added to one

    @property
    def front_yardstick(self) -> Conditions | None:
        """The earlier name of `front_conditions`."""
        return self.front_conditions

    def run_sheet(self) -> pd.DataFrame:
        """The runs in real units, randomised within blocks, with an empty column for each response."""
        if self._sheet:
            return carrying(self._sheet.frame.copy(), self.study)
        return carrying(with_held_parts(super().run_sheet(), self.study), self.study)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the run sheet as CSV, TSV or xlsx, and its study beside it.

        An existing file takes `force`, and is kept under a new name if it may hold results. Runs that were added to
        a workbook's table and are saved to that workbook go into it, and its other cells stay as they are.
        """
        if self._sheet:
            return write_sheet(self._sheet, self.study, path, force, self._sheet.old.sources)
        return write_sheet(self.run_sheet(), self.study, path, force)

    def pick(self, point: int) -> "Design":
        """The design at another point of `front`."""
        if not 1 <= (point := arguments.whole("pick", point)) <= len(self.front_points):
            raise InputError(f"There is no point {point}: this design's front has {len(self.front_points)}.")
        old = self.evaluation
        runs = replace(
            self.layout,
            coded=self.front_points[point - 1].coded + 0.0,
            strata=replace(self.layout.strata, blocks=np.sort(self.layout.strata.blocks)),
        )
        runs = randomised(runs, self.seed)
        new = lift(Evaluation, diagnose(runs, self.front_conditions or old.conditions))
        kept = (warning for warning in (*self.warnings, *self.front_warnings) if warning not in old.warnings)
        short = SHORT_SEARCH if self.is_front_short else ""
        method = f"Point {point} of the ECI-rLOF front{short}." if self.recovery else self.method
        warnings = tuple(dict.fromkeys([*kept, *new.warnings]))
        picked = replace(self, layout=runs, evaluation=new, warnings=warnings, method=method, recovery=())
        picked._remember(f"{self._command}.pick({point})")
        return picked

    def plot_runs(self) -> "Figure":
        """The settings of each factor, in the order of the run sheet."""
        from screendoe.reports.plots import designs

        return designs.run_matrix(self.layout)

    def plot_correlations(self) -> "Figure":
        """The absolute correlation of each pair of terms."""
        return self.evaluation.plot_correlations()

    def plot_power(self) -> "Figure":
        """The power for a main effect against its size: in the named model, or else in stage 1."""
        return self.evaluation.plot_power()

    def plot_fds(self) -> "Figure":
        """The fraction of the design space: the share of the region that has at most each variance of prediction."""
        return self.evaluation.plot_fds()

    def plot_front(self) -> "Figure":
        """The ECI-rLOF front, with this design, the utopia point, and the ADSD of this size if there is one."""
        from screendoe.reports.plots import designs

        adsd = (
            None
            if self.evaluation.whole_plots
            else largest_adsd(self.layout.factors, self.evaluation.runs, self.evaluation.blocks)
        )
        points = [(point.eci, point.rlof.value) for point in self.front_points]
        own, conditions = self.evaluation, self.front_conditions if points else None
        marked = diagnose(own.layout, conditions) if conditions and conditions.alpha != own.alpha else own
        return designs.front(points, marked, diagnose(adsd, marked.conditions) if adsd else None)

    def _parts(self) -> dict[str, Evaluation]:
        return {".evaluation": self.evaluation}

    def _content(self) -> dict[str, Any]:
        own = {name: value for name, value in public_fields(self).items() if name != "evaluation"}
        return (
            self.evaluation._content()
            | own
            | {
                "advice": self.advice,
                "levels": {factor.name: factor.levels for factor in self.layout.factors},
                "study": self.study.to_dict(),
                "coded": self.coded.to_dict("list"),
                "run_sheet": self.run_sheet().to_dict("list"),
                "front": self.front.reset_index().to_dict("records"),
                "run_counts": self.run_counts.to_dict("records"),
            }
        )

    def _document(self) -> Document:
        return plan_document(self, self.columns)


def new_design(
    plan: Planning, runs: Runs, conditions: Conditions, seed: int, warnings: Sequence[str] = (), **fields: Any
) -> Design:
    """Give the runs their study, and then randomise and evaluate them."""
    warnings = [*plan.about_steps(runs), *warnings]
    runs = randomised(plan.applied_to(runs), seed)
    evaluation = lift(Evaluation, diagnose(runs, conditions))
    results: dict[str, list[float]] = {name: [] for name in (*runs.study.covariates, *runs.study.recording_columns)}
    if plan.study.source:
        fields["notes"] = (f"Study: {plan.study.source}", *fields.get("notes", ()))
    return Design(
        seed=seed,
        evaluation=evaluation,
        warnings=(*plan.warnings, *warnings, *evaluation.warnings),
        layout=runs,
        _results=results,
        **fields,
    )
