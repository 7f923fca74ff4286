"""`analyze`: the two-stage analysis of one response or several."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, get_args, overload

import numpy as np
import pandas as pd

import screendoe_r
from screendoe import arguments, defaults
from screendoe.advice import option
from screendoe.analysis.checks.r_check import Engine, RCheck, check_in_r
from screendoe.analysis.checks.r_problem import check_repeatable
from screendoe.analysis.fit import ON_DEMAND, Fit, fit_response
from screendoe.analysis.options import GuidedCap, GuidedSpace, Method, Options, Penalty, TimeLimit
from screendoe.analysis.prediction.predictor import COLUMNS
from screendoe.analysis.sample import take_sample
from screendoe.api.inputs import FactorNames, Names, RunLabels, Sheets, TableLike, experiment_from, request_for
from screendoe.api.reporting import Reportable
from screendoe.api.result import lift, public, showing_progress
from screendoe.api.settings import disagreement, settings_for
from screendoe.errors import InputError
from screendoe.experiment.completing import completed
from screendoe.experiment.entries import ResponseEntry
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study, StudyLike
from screendoe.experiment.terms import Heredity, ModelName
from screendoe.experiment.transforms import Transform
from screendoe.optimisation.surfaces import Surfaces
from screendoe.reports.analysis.conclusions import conclusion
from screendoe.reports.analysis.data import Analysed
from screendoe.reports.analysis.whole import analysis_document
from screendoe.reports.document import Document
from screendoe.runtime import clock
from screendoe.tables.cells.table import Reading, Source
from screendoe.tables.roles.assigning import Roles
from screendoe.tables.roles.request import column_called
from screendoe.writing import check_target, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Fit, Reportable):
    """The analysis of one response. The attributes are the keys of `to_dict`."""

    columns: Roles
    r_check: RCheck | None = None
    _sources: tuple[Source, ...] = ()
    _table: Any = None  # as it was given, and the arguments that say how to read it, for commands that follow on
    _reading: Mapping[str, Any] = field(default_factory=dict)

    @property
    def conclusion(self) -> str:
        return " ".join(conclusion([self]))

    @cached_property
    def study(self) -> Study:
        """What was declared of the experiment, and what was worked out from its table."""
        return completed(self.sample.planned)

    @cached_property
    def ols(self) -> Any:
        """The final model as a statsmodels result, for `anova_lm`, influence measures and the like.

        Its coefficients are in coded units, and its `predict` takes a frame in real units. Under a transform it stays
        on that scale. Its index is each run's place in your table.
        """
        from screendoe.analysis.as_statsmodels import as_ols

        return as_ols(self.refit)

    def predict(self, new_settings: TableLike | Mapping[str, Any]) -> pd.Series:
        """The selected model alone, by default mBIC's, at settings in real units. To act on, prefer `prediction`.

        Only the factors in the model are needed. Without the block or a covariate, predictions are for its average.
        Under a transform they are turned back to the response's own scale, where they estimate its median. There is a
        warning for extrapolation, and for a value outside the interval that `prediction` gives for the mean.
        """
        at = settings_for(self, new_settings, final=True)
        values = self.sample.scaling.backward(self.refit.predict(at.coded, at.nuisance))
        with showing_progress():
            at.warnings.extend(disagreement(self, at, values))
        return pd.Series(values, at.warned().labels, name=self.response)

    def prediction(self, settings: TableLike | Mapping[str, Any], level: float = defaults.LEVEL) -> pd.DataFrame:
        """The predicted mean, with intervals for it and for a new run that allow for doubt about the model.

        It mixes the average of all quadratic models with a Gaussian process, and is what the conclusion, the plots,
        `optimize` and `confirm` use. Under `terms` it is that model, with its ordinary intervals. Settings are as for
        `predict`. A factor that is not in the final model is taken at its centre if not given. Unless its block is
        given, a new run is in a new one.
        """
        level, at = arguments.probability("level", level), settings_for(self, settings).warned()
        with showing_progress():
            return pd.DataFrame(self.predictor.band(at.coded, at.nuisance, level), at.labels, list(COLUMNS))

    def to_r_script(self, path: str | os.PathLike[str] | None = None, *, force: bool = False) -> str:
        """A self-contained R script that repeats this analysis. It is also written to `path`, if one is given."""
        from screendoe.reports.analysis.r_script import r_script

        script = r_script(self)
        if path is not None:
            write_atomically(check_target(path, [".r"], force), script.encode(), force)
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

    def plot_residuals(self) -> "Figure":
        """The final model's residuals against its fitted values and run order, their normal plot, and its fit."""
        from screendoe.reports.plots import final_model

        return final_model.residuals(self)

    def plot_pareto(self) -> "Figure":
        """The final model's terms, ranked by their t values."""
        from screendoe.reports.plots import final_model

        return final_model.pareto(self)

    def plot_half_normal(self) -> "Figure":
        """The sizes of all contrasts, with Lenth's limits. The design must be orthogonal and two-level."""
        from screendoe.reports.plots import half_normal

        return half_normal.half_normal(self)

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
            }
        )

    @property
    def _analysed(self) -> Analysed:
        return Analysed(self, self.columns, self._sources, self.r_check)

    def _document(self) -> Document:
        return analysis_document([self._analysed])


def analyses(fits: Any) -> dict[str, Analysis]:
    """One or several, by response."""
    several = list(fits.values() if isinstance(fits, Mapping) else fits if isinstance(fits, list | tuple) else [fits])
    if not several or not all(isinstance(fit, Analysis) for fit in several):
        raise InputError("Give the result of analyze, or a list of them.")
    if len(by_name := {fit.response: fit for fit in several}) < len(several):
        raise InputError("Two analyses are of the same response. Give one for each.")
    return by_name


@overload
def analyze(table: Sheets, response: str, *others: Any, **options: Any) -> Analysis: ...
@overload
def analyze(table: Sheets, response: list[str] | tuple[str, ...], *others: Any, **options: Any) -> list[Analysis]: ...
# Without a name the study decides. `Any` stands for the list that a study of several responses gives, so that
# the usual case needs no cast.
@overload
def analyze(table: Sheets, response: Names = None, *others: Any, **options: Any) -> Analysis | Any: ...
@public
def analyze(
    table: Sheets,
    response: Names = None,
    factors: FactorNames = None,
    block: str | None = None,
    alpha: float = defaults.ALPHA,
    heredity: Heredity | None = None,
    method: Method = defaults.METHOD,
    *,
    study: StudyLike = None,
    model: ModelName = defaults.MODEL,
    categorical: Names = None,
    covariates: Names = None,
    whole_plot: Names = None,
    include: Names = None,
    terms: Names = None,
    exclude: RunLabels = None,
    transform: Transform | Mapping[str, Transform] | None = None,
    sigma: float | None = None,
    pool: bool = True,
    average: bool = False,
    readings: Names = None,
    max_size: int | None = None,
    keep: int = defaults.KEEP,
    penalty: Penalty | float = defaults.PENALTY,
    gate: float | None = None,
    guided_alpha: float = defaults.GUIDED_ALPHA,
    guided_cap: GuidedCap = defaults.GUIDED_CAP,
    guided_space: GuidedSpace = defaults.GUIDED_SPACE,
    guided_union: bool = False,
    time_limit: TimeLimit = "auto",
    check_r: bool = False,
    r_engine: Engine = defaults.R_ENGINE,
    r_time_limit: float = defaults.R_TIME_LIMIT,
    ignore: Names = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    below_detection: float | None = None,
) -> Analysis | list[Analysis]:
    """Test the main effects, then select second-order terms (Stallrich and McKibben).

    Errors are assumed normal, and independent but for any whole plots. With no error df and no `sigma`, the paper's
    methods give way to an overall search by AICc. Whatever the method, `verdicts` rest on model averaging, and
    `conclusion` on those and on `prediction`.

    Parameters
    ----------
    table
        A data frame, a design or a path. In a list of several, each is a block.
    response
        A column's name, or a list of names. The default is the study's responses, or else y.
    study
        A path, a dictionary or a `Study`. By default it is the one that goes with the table, and ``{}`` means none.
        Any other argument overrides it.
    factors, block, ignore
        Column names. By default they are worked out from the table, and shown in the result.
    categorical, covariates, whole_plot
        Factors whose numbers are only labels; measured columns to adjust for; the column of a split plot's plots,
        or several whose combinations are the plots.
    heredity
        ``"strong"``, ``"weak"`` or ``"none"``. By default it is strong for the paper's methods, and soft for averaging.
    method
        ``"mbic"`` (all subsets), ``"guided"`` (Jones and Nachtsheim), ``"averaged"`` (Bayesian model
        averaging, with inclusion probabilities), or ``"overall"`` (main effects and second-order terms in one search).
    include
        Factors or terms, such as ``"A"`` or ``"A:B"``, to force into the model.
    terms
        Your own model, such as ``["A", "B", "A:B"]``, or ``"all"``. Nothing is selected, and intervals are ordinary.
        It may hold three-factor terms, such as ``"A:B:C"``. For a mixture, ``"special-cubic"`` names Scheffé's.
    exclude
        The labels of runs to leave out: those of the Run column, or else their places from 1.
    transform
        ``"log"`` (natural), ``"sqrt"``, ``"inverse"``, or ``"logit"`` between the response's bounds. Estimates and σ
        are then on that scale, but not predictions. By default the conclusion and `prediction` move to a scale that is
        clearly better, and ``"none"`` prevents that.
        A dictionary gives each response its own, and ``"*"`` there stands for all others.
    sigma, pool, average
        A known σ; whether inactive main effects join the error; whether to average repeated measurements.
    readings, below_detection
        Columns whose mean is the response; the value to give results such as ND or <0.5.
    max_size, keep
        The most terms that a search may choose, and how many of the best models to list.
    penalty, gate
        mBIC's charge for each term, and the level of an overall F-test that must reject first.
        ``penalty="log-rank", gate=0.20`` is what the paper's simulations used.
    guided_alpha, guided_cap, guided_space, guided_union
        Guided subsets' level, largest size, the space in which it tests lack of fit, and whether it
        returns the union of all passing models.
    time_limit
        Seconds for each response, set-up included. A search then returns its best so far, with ``exact=False``.
        Under ``"auto"`` it has a minute, but stops as soon as it sees that a proof is out of reach. None is no limit.
    check_r, r_engine, r_time_limit
        Repeat the analysis in R, with lmSubsets if it is installed and otherwise leaps. See `r_check` in the
        result. A missing or failing R gives a verdict with advice, and no exception.

    Returns
    -------
    An `Analysis` for one `response`, or a list of them for several.

    Examples
    --------
    >>> import screendoe as sd
    >>> fit = sd.analyze(sd.reactor_example(), alpha=0.10)
    >>> fit.active_factors, fit.second_order_terms
    (('B', 'D', 'E'), ('B:D', 'B:E', 'D:E'))
    """
    started = clock.now()
    options = Options(
        method=method,
        sigma=sigma,
        keep=keep,
        model=model,
        alpha=alpha,
        pool=pool,
        max_size=max_size,
        penalty=penalty,
        gate=gate,
        guided_alpha=guided_alpha,
        guided_cap=guided_cap,
        guided_space=guided_space,
        guided_union=guided_union,
    )
    options = options.under(heredity).within(time_limit)
    # `augment` needs these too, to read the table alike.
    how_to_read = {
        "study": study,
        "factors": factors,
        "block": block,
        "ignore": ignore,
        "exclude": exclude,
        "categorical": categorical,
        "covariates": covariates,
        "whole_plot": whole_plot,
        "transform": transform,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
        "below_detection": below_detection,
    }
    if terms is not None and (include or method != "mbic"):
        raise InputError(
            "With "
            + option("terms")
            + " nothing is selected, so leave out "
            + option("method")
            + " and "
            + option("include")
            + "."
        )
    arguments.choice("r_engine", r_engine, get_args(Engine))
    arguments.positive("r_time_limit", r_time_limit)
    if response is not None and not arguments.names(response):
        raise InputError("Name the column to analyse with " + option("response") + ".")
    named = "y" if response is None else response
    request = replace(
        request_for(named, factors, block, ignore, exclude, categorical, whole_plot, covariates, readings),
        average=bool(average),
        by_default=response is None,
    )
    experiment = experiment_from(table, request, factors, Reading(sheet, encoding, decimal, below_detection), study)
    if check_r:
        check_repeatable(experiment.runs)
    runs = with_transforms(experiment.runs, transform, list(experiment.responses))
    samples = [
        take_sample(runs, name, y, model, experiment.readings, runs.study.transform_of(name))
        for name, y in experiment.responses.items()
    ]
    set_up = clock.now() - started
    own = None if terms is None else arguments.names(terms)
    fits = [fit_response(sample, options.timed(set_up), arguments.names(include), own) for sample in samples]
    results = [
        lift(
            Analysis,
            fit,
            columns=experiment.roles,
            _sources=experiment.table.sources,
            _table=table,
            _reading=how_to_read,
        )
        for fit in fits
    ]
    if check_r:
        with screendoe_r.Session() as session:
            results = [replace(each, r_check=check_in_r(each, session, r_engine, r_time_limit)) for each in results]
    return results[0] if np.isscalar(named) and len(results) == 1 else results


def with_transforms(runs: Runs, transform: Any, responses: list[str]) -> Runs:
    """The runs, with the transforms that were asked for written into their study."""
    given = dict(transform) if isinstance(transform, Mapping) else {"*": transform}
    for each in filter(None, given.values()):
        arguments.choice("transform", each, (*get_args(Transform), "none"))
    entries = dict(runs.study.responses)
    asked = dict.fromkeys(responses, for_all) if (for_all := given.pop("*", None)) else {}
    asked |= {column_called(name, list(dict.fromkeys([*responses, *entries]))): each for name, each in given.items()}
    for name, each in asked.items():
        entries[name] = replace(entries.get(name, ResponseEntry()), transform=each)
    return replace(runs, study=replace(runs.study, responses=entries))
