"""`augment`: add runs to a finished experiment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from screendoe import arguments
from screendoe.analysis.fit import fit_response
from screendoe.analysis.options import Options
from screendoe.analysis.rivals import rival_terms
from screendoe.analysis.sample import take_sample
from screendoe.api.evaluating import Evaluation
from screendoe.api.inputs import FactorNames, Names, RunLabels, TableLike, experiment_from, request_for
from screendoe.api.plans import Design
from screendoe.api.result import lift, public
from screendoe.construction.augmenting import follow_up_runs, region_of
from screendoe.construction.brief import MAX_DESIGN_RUNS
from screendoe.construction.plan import randomised
from screendoe.criteria.diagnostics import Yardstick, diagnose
from screendoe.errors import InputError, listed
from screendoe.experiment.completing import with_coding
from screendoe.experiment.runs import Runs, planned_runs
from screendoe.experiment.study import StudyLike
from screendoe.experiment.terms import Heredity, ModelName, Term, term_name
from screendoe.linalg import Floats
from screendoe.reports.optima import assumed
from screendoe.tables.cells.table import Reading
from screendoe.tables.reading import Experiment
from screendoe.tables.sheets.continuing import continued, next_block

Goal = Literal["auto", "error", "separate"]


@public
def augment(
    table: TableLike,
    runs: int = 4,
    *,
    study: StudyLike = None,
    goal: Goal = "auto",
    response: Names = None,
    factors: FactorNames = None,
    block: str | None = None,
    ignore: Names = None,
    exclude: RunLabels = None,
    categorical: Names = None,
    model: ModelName = "quadratic",
    alpha: float = 0.05,
    heredity: Heredity = "strong",
    constraints: Names = None,
    widen: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    below_detection: float | None = None,
) -> Design:
    """Add `runs` runs as a new block. The result holds the old runs and their results, then the new runs.

    ``goal="error"`` gains error df, at the lowest ECI. ``goal="separate"`` tells apart the models that tie, or
    else the best few. By default, models are separated if some tie, and otherwise error df are gained.
    New runs are at the old levels. They keep to the study and the `constraints`, and unless you `widen` the region,
    to the limits that the old runs show.

    >>> import screendoe as sd
    >>> sd.augment(sd.dsd(6), runs=4, seed=1).evaluation.error_df
    3
    """
    arguments.choice("goal", goal, get_args(Goal))
    if (runs := arguments.whole("runs", runs, 1, MAX_DESIGN_RUNS)) < 2:
        raise InputError("One new run would only estimate its own block. Use --runs 2 or more.")
    seed, yardstick, jobs = arguments.seed_or_fresh(seed), Yardstick(model, alpha), arguments.jobs(jobs)
    options = Options.among(locals(), time_limit=10)
    request = request_for(response, factors, block, ignore, exclude, categorical)
    experiment = experiment_from(table, request, factors, Reading(sheet, encoding, decimal, below_detection), study)
    if name := experiment.roles.whole_plot:
        raise InputError(
            f"{name} makes this a split plot, and runs cannot be added to one: they would be chosen as if the errors "
            "were independent. Plan more whole plots with `screendoe design --hard-to-change`, as a new block."
        )
    old, rows = experiment.runs, experiment.one_row_each()
    results = experiment.responses or {
        name: experiment.columns.response(name) for name in experiment.roles.measurements
    }
    results = {name: y for name, y in results.items() if not np.isnan(y).all()}
    made = rows[~np.all(np.isnan(list(results.values())), axis=0)[rows]] if results else rows
    before = old.take(made).model(model)

    contested = _contested(experiment, results, options, goal)
    region = region_of(old, arguments.names(constraints), bool(widen))
    added = follow_up_runs(old.take(made), region, runs, contested, yardstick, seed, jobs)
    whole = randomised(_with_new_block(old, added, next_block(experiment)), seed, len(old.coded))
    new = np.arange(len(old.coded), len(whole.coded))
    sheet_so_far = continued(experiment, whole.coded[new])
    grown = with_coding(old).with_constraints(arguments.names(constraints), old.names)
    whole = replace(whole, study=replace(grown, block=sheet_so_far.block))
    usable = whole.take(np.concatenate([made, new]))
    evaluation = lift(Evaluation, diagnose(usable, yardstick))
    aim = f"to separate {listed(term_name(term, old.names) for term in contested)}" if contested else "to gain error df"
    return Design(
        method=f"{runs} new runs as block {whole.block_labels[-1]}, chosen {aim}.",
        seed=seed,
        evaluation=evaluation,
        notes=(f"Error df go from {before.error_df} to {evaluation.error_df}.", *assumed(region.rules)),
        warnings=(
            *old.warnings,
            *region.idle_constraints(arguments.names(constraints)),
            *_still_aliased(usable, contested, model),
            *evaluation.warnings,
        ),
        columns=experiment.roles,
        layout=whole,
        runs_done=len(experiment.table),
        _sheet=sheet_so_far,
    )


def _contested(experiment: Experiment, results: Mapping[str, Floats], options: Options, goal: Goal) -> list[Term]:
    if goal == "error":
        return []
    runs, readings = experiment.runs, experiment.readings
    samples = (
        take_sample(runs, name, y, options.model, readings, runs.study.transform_of(name))
        for name, y in results.items()
    )
    terms = sorted(
        {term for each in samples for term in rival_terms(fit_response(each, options), ties_only=goal == "auto")}
    )
    if goal == "separate" and not terms:
        raise InputError("There are no rival second-order models to separate. Name a --response, or use --goal error.")
    return terms


def _with_new_block(old: Runs, added: Floats, label: str) -> Runs:
    blocks = np.append(old.blocks, [len(old.block_labels)] * len(added))
    return replace(
        planned_runs(old.factors, np.vstack([old.coded, added]), blocks), block_labels=(*old.block_labels, label)
    )


def _still_aliased(runs: Runs, contested: list[Term], name: ModelName) -> list[str]:
    short = len(contested) - replace(runs.model(name), terms=tuple(contested)).second_order_rank
    return [f"The rival terms still cannot all be estimated together. That takes {short} more runs."] if short else []
