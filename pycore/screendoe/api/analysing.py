"""`analyze`: the two-stage analysis of one response or several."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args, overload

import numpy as np

import screendoe_r
from screendoe import arguments, defaults
from screendoe.advice import option
from screendoe.analysis.checks.r_check import Engine, check_in_r
from screendoe.analysis.checks.r_problem import check_repeatable
from screendoe.analysis.fitting import fit_response
from screendoe.analysis.options import GuidedCap, GuidedSpace, Method, Options, Penalty, TimeLimit
from screendoe.analysis.sample import take_sample
from screendoe.api.analysis import Analysis
from screendoe.api.inputs import FactorNames, Names, RunLabels, Sheets, experiment_from, request_for
from screendoe.api.result import lift, public
from screendoe.errors import InputError
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import StudyLike
from screendoe.experiment.terms import Heredity, ModelName
from screendoe.experiment.transforms import Transform
from screendoe.reports.analysis.recording import about_exactness
from screendoe.runtime import clock
from screendoe.tables.cells.table import Reading
from screendoe.tables.roles.request import column_called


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
    method: Method | None = None,
    *,
    study: StudyLike = None,
    model: ModelName = defaults.MODEL,
    categorical: Names = None,
    covariates: Names = None,
    whole_plot: Names = None,
    include: Names = None,
    terms: Names = None,
    exclude: RunLabels = None,
    impossible: RunLabels = None,
    transform: Transform | Mapping[str, Transform] | None = None,
    sigma: float | None = None,
    pool: bool = True,
    average: bool | None = None,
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
    exclude, impossible
        The labels of runs to leave out: those of the Run column, or else their places from 1. The `impossible` ones
        could not be made, and `optimize` keeps out of the region that they show.
    transform
        ``"log"`` (natural), ``"sqrt"``, ``"inverse"``, or ``"logit"`` between the response's bounds. Estimates and σ
        are then on that scale, but not predictions. By default the conclusion and `prediction` move to a scale that is
        clearly better, and ``"none"`` prevents that.
        A dictionary gives each response its own, and ``"*"`` there stands for all others.
    sigma, pool, average
        A known σ; whether inactive main effects join the error; whether to average repeated measurements, which by
        default the study says.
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
        method=defaults.METHOD if method is None else method,
        assumes_normal=method not in (None, "averaged") or sigma is not None or bool(check_r),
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
        "impossible": impossible,
        "categorical": categorical,
        "covariates": covariates,
        "whole_plot": whole_plot,
        "transform": transform,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
        "below_detection": below_detection,
    }
    if terms is not None and (include or method not in (None, "mbic")):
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
        request_for(named, factors, block, ignore, exclude, categorical, whole_plot, covariates, readings, impossible),
        average=None if average is None else bool(average),
        can_average=True,
        by_default=response is None,
    )
    experiment = experiment_from(table, request, factors, Reading(sheet, encoding, decimal, below_detection), study)
    if check_r:
        check_repeatable(experiment.runs)
    runs = with_transforms(experiment.runs, transform, list(experiment.responses))
    samples = [
        take_sample(runs, observations, model, options.assumes_normal) for observations in experiment.responses.values()
    ]
    set_up = clock.now() - started
    own = None if terms is None else arguments.names(terms)
    fits = [fit_response(sample, options.timed(set_up), arguments.names(include), own) for sample in samples]
    notes = [note for fit in fits for note in about_exactness(fit)]
    results = [
        lift(
            Analysis,
            fit,
            columns=replace(experiment.roles, notes=(*experiment.roles.notes, *notes)),
            _sources=experiment.table.sources,
            _table=table,
            _reading=how_to_read,
        )
        for fit in fits
    ]
    if check_r:
        staged = [each for each in results if each.sample.is_normal] or results
        with screendoe_r.Session() as session:
            results = [
                replace(each, r_check=check_in_r(each, session, r_engine, r_time_limit)) if each in staged else each
                for each in results
            ]
    return results[0] if np.isscalar(named) and len(results) == 1 else results


def with_transforms(runs: Runs, transform: Any, responses: list[str]) -> Runs:
    """The runs, with the transforms that were asked for written into their study."""
    given = dict(transform) if isinstance(transform, Mapping) else {"*": transform}
    for each in filter(None, given.values()):
        arguments.choice("transform", each, (*get_args(Transform), "none"))
    study = runs.study
    asked = dict.fromkeys(responses, for_all) if (for_all := given.pop("*", None)) else {}
    asked |= {
        column_called(name, list(dict.fromkeys([*responses, *study.responses]))): each for name, each in given.items()
    }
    for name, each in asked.items():
        study = study.with_entry(name, transform=each)
    return replace(runs, study=study)
