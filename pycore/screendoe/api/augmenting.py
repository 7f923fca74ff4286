"""`augment`: the next runs of a study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np

from screendoe import arguments, defaults
from screendoe.advice import option
from screendoe.analysis.fitting import fit_response
from screendoe.analysis.options import Options
from screendoe.analysis.sample import take_sample
from screendoe.api import rounds
from screendoe.api.analysing import with_transforms
from screendoe.api.candidates import candidate_rows, read_candidates, unused_candidates
from screendoe.api.constraining import limits_and_settings, without_held_parts
from screendoe.api.evaluating import Evaluation
from screendoe.api.goals import Goals, by_name
from screendoe.api.inputs import (
    FactorNames,
    Names,
    RunLabels,
    Sheets,
    column_names,
    read_with_own_study,
    request_for,
    run_labels,
)
from screendoe.api.plans import Design
from screendoe.api.progress import progress_of
from screendoe.api.result import lift, public
from screendoe.api.round_aims import Aim, choose
from screendoe.api.round_reading import read_so_far, results_in
from screendoe.construction.spec import MAX_DESIGN_RUNS
from screendoe.criteria.diagnostics import Conditions, diagnose
from screendoe.errors import InputError, counted, listed
from screendoe.experiment.constraints import spelt
from screendoe.experiment.extrapolation import about_held
from screendoe.experiment.impossible.guesses import about_learning
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import StudyLike
from screendoe.experiment.terms import Heredity, ModelName, Term
from screendoe.experiment.transforms import Transform
from screendoe.followup.choosing import NewRuns, Round
from screendoe.followup.scope import Scope
from screendoe.reports import rounds as wording
from screendoe.reports.columns import about_the_study
from screendoe.reports.optima import assumed
from screendoe.tables.cells.table import Reading
from screendoe.tables.sheets.continuing import continued, new_blocks, plot_column

_MOST_TOWARDS_GOALS = 50  # runs


@public
def augment(
    table: Sheets,
    runs: int = defaults.ADDED_RUNS,
    *,
    study: StudyLike = None,
    goal: Aim = "auto",
    optimize: Goals | bool = None,
    ranges: Mapping[str, Sequence[Any]] | None = None,
    fixed: Mapping[str, Any] | None = None,
    so_far: Mapping[str, Any] | None = None,
    candidates: Any = None,
    pending: RunLabels = None,
    impossible: RunLabels = None,
    hard_to_change: Names = None,
    whole_plots: int | None = None,
    response: Names = None,
    factors: FactorNames = None,
    block: str | None = None,
    ignore: Names = None,
    exclude: RunLabels = None,
    categorical: Names = None,
    covariates: Names = None,
    whole_plot: Names = None,
    transform: Transform | Mapping[str, Transform] | None = None,
    model: ModelName = defaults.MODEL,
    alpha: float = defaults.ALPHA,
    heredity: Heredity | None = None,
    constraints: Names = None,
    widen: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    below_detection: float | None = None,
) -> Design:
    """Choose the next `runs` runs, as a new block.

    By default they settle what is in doubt, for all responses together. Before there are results, they clear aliases
    and gain error df. The table is read as by `analyze`.

    Parameters
    ----------
    goal
        ``"error"`` only gains error df. ``"separate"`` tells apart the models that tie, or else the best few.
    optimize
        Goals as for `optimize`, or True for those of the study. The runs then head for the best setting, and
        `expected_gain` and `worthwhile` say whether to make them.
    ranges, so_far
        Where runs may now go, as ``{"Temp": (70, 100)}``. One round steps out by at most the span of the old runs.
        A column that was held at one value becomes a factor. So does a new name, if `so_far` gives its value until now.
    fixed, constraints, widen
        Settings to hold in this round, and further limits. Unless you `widen`, runs keep to the old runs' region.
    candidates
        A table. The new runs are rows of it, each at most once. The study remembers them for later rounds.
    pending
        Runs that are under way, by their labels as for `exclude`. The new runs add to what those will tell.
    impossible
        Runs that could not be made, or gave nothing to measure. New runs keep out of the region that they show, and
        the study remembers them.
    hard_to_change, whole_plots
        Factors that keep one setting in each whole plot, and how many plots to add. By default that is one, so that
        the whole batch has one setting. A split plot keeps its own factors, and gets plots of the old size.

    Returns
    -------
    A `Design`, whose run sheet holds the old runs with their results, and then the new runs.

    Examples
    --------
    >>> import screendoe as sd
    >>> sd.augment(sd.dsd(6), runs=4, seed=1).evaluation.error_df
    3
    """
    arguments.choice("goal", goal, get_args(Aim))
    arguments.jobs(jobs)
    seed, limits = arguments.seed_or_fresh(seed), arguments.names(constraints)
    options = Options(model=model, alpha=alpha, time_limit=10, patient=False, assumes_normal=goal == "separate").under(
        heredity
    )
    runs = arguments.whole("runs", runs, 1, _MOST_TOWARDS_GOALS if optimize else MAX_DESIGN_RUNS)
    if runs < 2 and not optimize:
        raise InputError("One new run would only estimate its own block. Use " + option("runs", 2) + " or more.")
    if optimize and goal != "auto":
        raise InputError(
            "Runs that head for a goal cannot also be chosen by " + option("goal", goal) + ". Leave one out."
        )

    named = response or (list(optimize) if isinstance(optimize, Mapping) else None)
    request = request_for(
        named, factors, block, ignore, exclude, categorical, whole_plot, covariates, impossible=impossible
    )
    request = replace(request, constraints=limits)
    reading = Reading(sheet, encoding, decimal, below_detection)
    changed = [*by_name("ranges", ranges), *by_name("fixed", fixed)]
    offered_rows = (
        None if candidates is None else candidate_rows(candidates, request.factors, replace(reading, sheet=None))
    )
    read = partial(read_so_far, table, request, factors, reading, changed, offered_rows)
    experiment = read_with_own_study(read, table, study, reading)
    results = results_in(experiment)
    old = with_transforms(experiment.runs, transform, list(results))
    progress = progress_of(experiment, results, run_labels(pending))
    failed = old.take(progress.failed)

    added = list(by_name("ranges", ranges))
    limits, fixed = limits_and_settings([old], limits, by_name("fixed", fixed), added)
    ranges = without_held_parts(by_name("ranges", ranges), old.study.held_shares)
    scope = rounds.scope_of(experiment, progress, ranges, fixed, so_far, limits, bool(widen))
    offered, notes = None, list(assumed(scope.rules))
    if offered_rows is not None:
        every = read_candidates(offered_rows, scope.factors, dict(scope.fixed))
        offered = unused_candidates(every, old.study, runs)
        notes = wording.about_skipped_candidates(len(every) - len(offered))
        offered = scope.check_some(offered.take(scope.permits(offered)))
    hard, plot_sizes = _whole_plots(scope, runs, hard_to_change, whole_plots)
    batch = Round(
        scope=scope,
        count=runs,
        model_name=model,
        seed=seed,
        table=offered,
        failed=scope.as_candidates(failed) if len(failed.coded) else None,
        hard=hard,
        plot_sizes=plot_sizes,
        distinct_plots=old.strata.is_split and not plot_column(experiment),
    )
    if goal != "separate":  # The paper's searches are not used, so they get little time.
        options = replace(options, method="averaged", time_limit=30, may_move=batch.may_move)
    analysed = [] if goal == "error" else results.values()
    fits = [fit_response(take_sample(old, each, model, options.assumes_normal), options) for each in analysed]
    chosen = choose(batch, fits, goal, optimize)

    new = chosen.new
    blocks = list(dict.fromkeys(new_blocks(experiment, runs, new.plots)))
    whole = rounds.with_new_block(old, scope, new, blocks)
    settings = {name: new.settings.column(name) for name in new.settings.names}
    grown = continued(experiment, settings | rounds.held_columns(experiment, fixed, runs), scope.so_far, new.plots)
    grown_study = rounds.grown_study(old, scope, whole, limits, bool(widen))
    if not grown_study.goals:
        grown_study = grown_study.with_goals(chosen.goals)
    used = rounds.used_candidates(scope, None if offered is None else new.settings)
    excluded = tuple(label for label in old.excluded if label not in old.study.impossible)
    whole = replace(whole, study=replace(grown_study, block=grown.block, exclude=excluded, used_candidates=used))
    usable = whole.take(np.append(progress.begun, np.arange(len(old.coded), len(whole.coded))))
    evaluation = lift(Evaluation, diagnose(usable, Conditions(model, alpha), is_rlof_aside=True))
    warnings = [*old.warnings, *progress.warnings, *wording.about_failed_runs(failed.numbers, new), *chosen.warnings]
    warnings += _about_the_round(batch, limits)
    warnings += _still_aliased(usable, chosen.rivals, model)
    if not optimize:
        warnings += evaluation.warnings
    as_blocks = f"as {'block' if len(blocks) == 1 else 'blocks'} {listed(blocks)}"
    return Design(
        method=f"{counted(runs, 'new run')} {as_blocks}, chosen {chosen.why}.",
        seed=seed,
        evaluation=evaluation,
        notes=(f"Error df go from {batch.model.error_df} to {evaluation.error_df}.", *notes),
        warnings=tuple(dict.fromkeys(warnings)),
        purposes=tuple(new.purposes),
        aimed_at=tuple(new.aims),
        **_gains(new),
        worthwhile=chosen.worthwhile,
        advice=(
            f"The new runs are chosen {chosen.why}.",
            about_the_study([experiment.roles], [old.study]),
            *chosen.advice,
            *scope.steps_short(),
            *wording.about_repeats(new),
            *wording.about_whole_plots(new, batch.hard),
            *wording.about_the_scope(scope),
        ),
        columns=experiment.roles,
        layout=whole,
        runs_done=len(experiment.table),
        _sheet=grown,
    )


def _about_the_round(batch: Round, limits: Sequence[str]) -> Iterator[str]:
    scope = batch.scope
    yield from about_learning(scope.old)
    yield from wording.about_new_labels(scope)
    if batch.table is None:
        yield from wording.about_forgotten_candidates(scope.old.study)
    else:
        yield from wording.about_few_candidates(len(batch.table), batch.count)
    yield from scope.region.idle_constraints(limits)
    yield from about_held(list(scope.reach.values()), scope.fixed)


def _whole_plots(scope: Scope, runs: int, hard_to_change: Names, count: int | None) -> tuple[list[str], list[int]]:
    """The factors that keep one setting in each new whole plot, and the size of each."""
    names, plots = [factor.name for factor in scope.factors], scope.begun.strata.plots
    hard = [spelt(name, names) for name in column_names(hard_to_change)]
    if plots is None and not hard:
        if count is not None:
            raise InputError(
                "This is not a split plot, so it has no whole plots to add to. Name the factors to hold in each with "
                + option("hard_to_change")
                + ", or the column of the old plots with "
                + option("whole_plot")
                + "."
            )
        return [], []
    if plots is not None:
        hard += [names[j] for j in scope.begun.model("main").hard]
    if count is None and plots is not None:
        usual = np.median(np.unique(plots, return_counts=True)[1])
        count = max(round(runs / usual), min(2, runs // 2), 1)
    count = arguments.whole("whole_plots", 1 if count is None else count, 1, runs)
    if plots is None and count > max(runs // 2, 1):
        raise InputError(
            "Each new whole plot is a block, and a block of one run tells nothing. Add runs, or use "
            + option("whole_plots", max(runs // 2, 1))
            + " or fewer."
        )
    return list(dict.fromkeys(hard)), np.bincount(np.arange(runs) * count // runs).tolist()


def _gains(new: NewRuns) -> dict[str, Any]:
    if not new.gain:
        return {}
    each = new.gain.by_response
    return {
        "expected_gain": next(iter(each.values())) if len(each) == 1 else new.gain.desirability,
        "expected_gains": each,
    }


def _still_aliased(runs: Runs, rivals: Sequence[Term], name: ModelName) -> list[str]:
    short = len(rivals) - replace(runs.model(name), terms=tuple(rivals)).second_order_rank
    return (
        [f"The rival terms still cannot all be estimated together. That takes {short} more runs."] if short > 0 else []
    )
