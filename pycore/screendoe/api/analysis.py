"""`Analysis`: what `analyze` returns, with its predictions and plots."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import pandas as pd

from screendoe import arguments, defaults
from screendoe.analysis.checks.r_check import RCheck
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.fit import ON_DEMAND, Fit
from screendoe.analysis.fitting import fit_response
from screendoe.analysis.prediction.predictor import COLUMNS
from screendoe.analysis.spread import spread_sample
from screendoe.api.inputs import Names, TableLike
from screendoe.api.reporting import Reportable
from screendoe.api.result import lift, showing_progress
from screendoe.api.settings import disagreement, settings_for
from screendoe.errors import InputError
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.completing import completed
from screendoe.experiment.study import Study
from screendoe.linalg import Floats
from screendoe.optimisation.surfaces import Surfaces
from screendoe.reports.analysis.conclusions import conclusion
from screendoe.reports.analysis.data import Analysed
from screendoe.reports.analysis.whole import analysis_document
from screendoe.reports.document import Document
from screendoe.tables.cells.table import Source
from screendoe.tables.roles.assigning import Roles
from screendoe.tables.same_runs import Copies, Records, copies_in
from screendoe.writing import check_target, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PlottedModel = Literal["final", "conclusion"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Fit, Reportable):
    """The analysis of one response. The attributes are the keys of `to_dict`."""

    columns: Roles
    r_check: RCheck | None = None
    _sources: tuple[Source, ...] = ()
    _table: Any = None  # as it was given, and the arguments that say how to read it, for commands that follow on
    _reading: Mapping[str, Any] = field(default_factory=dict)
    _spread_of: "Analysis | None" = None  # the analysis of the readings, if this is that of their spread

    @property
    def conclusion(self) -> str:
        return " ".join(conclusion([self._analysed]))

    @cached_property
    def spread(self) -> "Analysis | None":
        """The analysis of the standard deviation of each run's readings, or None if runs have only one."""
        if not (sample := spread_sample(self.sample, self.options.model)):
            return None
        with showing_progress():
            fit = fit_response(sample, replace(self.options, sigma=None, assumes_normal=False).timed(0))
        return lift(Analysis, fit, columns=self.columns, _sources=self._sources, _spread_of=self)

    @cached_property
    def study(self) -> Study:
        """What was declared of the experiment, and what was worked out from its table."""
        return completed(self.sample.planned)

    @cached_property
    def ols(self) -> Any:
        """The final model as a statsmodels result, for `anova_lm`, influence measures and the like.

        Its coefficients are in coded units, and its `predict` takes a frame in real units. Under a transform it stays
        on that scale. Its index is each run's place in your table.

        Where results are not exact and normal, it is only least squares on stand-ins for them, and warns of that.
        """
        if self.sample.likelihood:
            warnings.warn(
                f"{self.response} is {self.family}, and `ols` takes it for exact and normal, so it differs from this "
                "analysis. Use `final_model` and `anova`.",
                stacklevel=3,
            )
        from screendoe.analysis.final_model.as_statsmodels import as_ols

        return as_ols(self.refit)

    def predict(self, new_settings: TableLike | Mapping[str, Any]) -> pd.Series:
        """The selected model alone, by default mBIC's, at settings in real units. To act on, prefer `prediction`.

        Only the factors in the model are needed. Without the block or a covariate, predictions are for its average.
        Under a transform they are turned back to the response's own scale, where they estimate its median. There is a
        warning for extrapolation, and for a value outside the interval that `prediction` gives for the mean.
        """
        if self.method == "known":
            return self.prediction(new_settings)["mean"].rename(self.response)
        at = settings_for(self, new_settings, final=True)
        values = self.sample.scaling.backward(self.refit.predict(at.coded, at.nuisance))
        with showing_progress():
            at.warnings.extend(disagreement(self, at, values))
        return pd.Series(at.in_user_units(values), at.warned().labels, name=self.response)

    def prediction(self, settings: TableLike | Mapping[str, Any], level: float = defaults.LEVEL) -> pd.DataFrame:
        """The predicted mean, with intervals for it and for a new run that allow for doubt about the model.

        It mixes the average of all quadratic models with a Gaussian process, and is what the conclusion, the plots,
        `optimize` and `confirm` use. Under `terms` it is that model, with its ordinary intervals. Settings are as for
        `predict`. A factor that is not in the final model is taken at its centre if not given. Unless its block is
        given, a new run is in a new one.

        The mean is a share for passes, and the median under a log. For counts it is that in one unit of exposure, or
        in each setting's own exposure if that is given too.
        """
        level, at = arguments.probability("level", level), settings_for(self, settings).warned()
        with showing_progress():
            return pd.DataFrame(at.band(self.predictor, level), at.labels, list(COLUMNS))

    def to_r_script(self, path: str | os.PathLike[str] | None = None, *, force: bool = False) -> str:
        """A self-contained R script that repeats this analysis. It is also written to `path`, if one is given."""
        from screendoe.reports.analysis.r_script import r_script

        script = r_script(self)
        if path is not None:
            write_file(check_target(path, [".r"], force), script.encode(), force)
        return script

    def plot_effects(self) -> "Figure":
        """The main effects, with their intervals."""
        from screendoe.reports.plots import analyses

        return analyses.effects(self)

    def plot_levels(self) -> "Figure":
        """The mean of each level of each categorical factor, with its interval."""
        from screendoe.reports.plots import levels

        return levels.level_means(self)

    def plot_models(self) -> "Figure":
        """The terms of the best models, with their mBIC."""
        from screendoe.reports.plots import analyses

        return analyses.best_models(self)

    def plot_inclusion(self) -> "Figure":
        """The inclusion probabilities from model averaging, whichever method was used."""
        from screendoe.reports.plots import analyses

        return analyses.inclusion(self)

    def plot_profiles(self) -> "Figure":
        """The predicted response along each factor that matters, and its interactions, in real units."""
        from screendoe.reports.plots import analyses

        return analyses.profiles(self)

    def plot_contour(self, x: str | None = None, y: str | None = None, at: Mapping[str, Any] | None = None) -> "Figure":
        """The mean over two numeric factors, by default the strongest, with the others `at` settings or centred."""
        from screendoe.reports.plots import contours

        surfaces = Surfaces([self])
        return contours.contours(surfaces, surfaces.point(at or {}), x, y)

    def plot_trace(self, at: Mapping[str, Any] | None = None) -> "Figure":
        """The mean as each part of a mixture changes from the central blend, or that `at` some settings."""
        from screendoe.reports.plots import mixtures

        surfaces = Surfaces([self])
        return mixtures.trace(surfaces, surfaces.point(at or {}))

    def plot_ternary(self, parts: Names = None, at: Mapping[str, Any] | None = None) -> "Figure":
        """The mean over three parts of a mixture, by default the strongest, with the rest `at` settings or centred."""
        from screendoe.reports.plots import mixtures

        surfaces = Surfaces([self])
        return mixtures.ternary(surfaces, surfaces.point(at or {}), arguments.names(parts))

    def plot_residuals(self, model: PlottedModel = "final") -> "Figure":
        """Residuals against the fitted values and the run order, their normal plot, and the fit.

        They are the final model's, or with ``model="conclusion"`` those of the model that reports show.
        """
        from screendoe.reports.plots import final_model

        return final_model.residuals(self._model_called(model))

    def plot_pareto(self, model: PlottedModel = "final") -> "Figure":
        """A model's terms, ranked by their t values. `model` is as for `plot_residuals`."""
        from screendoe.reports.plots import final_model

        return final_model.pareto(self, self._model_called(model))

    def plot_half_normal(self) -> "Figure":
        """The sizes of all contrasts, with Lenth's limits. The design must be orthogonal and two-level."""
        from screendoe.reports.plots import half_normal

        return half_normal.half_normal(self)

    def _model_called(self, name: PlottedModel) -> Refit:
        arguments.choice("model", name, get_args(PlottedModel))
        return self.refit if name == "final" else self.answer.model

    def _content(self) -> dict[str, Any]:
        ends = {factor.name: factor.ends for factor in self.sample.runs.factors}
        return (
            super()._content()
            | {name: getattr(self, name) for name in ON_DEMAND}
            | {
                "block": self.columns.block,
                "coding": ends,
                "study": self.study.to_dict(),
                "conclusion": self.conclusion,
                "spread": self.spread and self.spread.to_dict(),
            }
        )

    @property
    def _analysed(self) -> Analysed:
        return Analysed(self, self.columns, self._sources, self.r_check, self.spread)

    def _fitted_among(self, coded: Floats, y: Floats, labels: Sequence[str] | None) -> Copies:
        """Those of some new rows that this analysis has already seen, as they stood or as means of readings."""
        planned, factors = self.sample.planned, self.sample.runs.factors
        settings = {factor.name: factor.decode(x) for factor, x in zip(planned.factors, planned.coded.T, strict=True)}
        fitted = Candidates.of(planned.factors, settings).coded(factors)
        new = Records(factors, coded, y[:, None], labels)
        of_rows = copies_in(new, Records(factors, fitted, self.sample.observations.values[:, None], planned.numbers))
        if of_rows.are_sure:  # Then the old runs that were excluded are there too.
            excluded = [labels.index(label) for label in planned.excluded if labels and label in labels]
            return Copies(sorted({*of_rows.rows, *excluded}), True)
        were_averaged = len(self.sample.observed) < len(self.sample.observations.present)
        if not were_averaged:
            return of_rows
        of_means = copies_in(new, Records(factors, self.sample.runs.coded, self.sample.observed[:, None], None))
        return of_means if of_means.are_sure else of_rows

    def _document(self) -> Document:
        return analysis_document([self._analysed])


def analyses(fits: Any) -> dict[str, Analysis]:
    """One analysis or several, by the name of the response."""
    if isinstance(fits, Mapping):
        fits = list(fits.values())
    several = fits if isinstance(fits, list | tuple) else [fits]
    if not several or not all(isinstance(fit, Analysis) for fit in several):
        raise InputError("Give the result of analyze, or a list of them.")
    if len(by_name := {fit.response: fit for fit in several}) < len(several):
        raise InputError("Two analyses are of the same response. Give one for each.")
    return by_name
