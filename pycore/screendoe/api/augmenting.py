"""`augment`: add runs to a finished experiment."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import Any, Literal, get_args

import numpy as np

from screendoe import arguments
from screendoe.analysis.fit import fit_response
from screendoe.analysis.options import Options
from screendoe.analysis.rivals import rival_terms
from screendoe.analysis.sample import take_sample
from screendoe.api.evaluating import Evaluation
from screendoe.api.inputs import FactorNames, Names, TableLike, experiment_from
from screendoe.api.plans import Design
from screendoe.api.result import lift, public
from screendoe.construction.augmenting import follow_up_runs
from screendoe.construction.plan import randomised
from screendoe.criteria.diagnostics import Yardstick, diagnose
from screendoe.errors import InputError, listed
from screendoe.linalg import Floats
from screendoe.runs import Runs, planned_runs
from screendoe.tables.experiment import Experiment
from screendoe.tables.numbers import is_missing
from screendoe.tables.table import Reading
from screendoe.terms import Heredity, ModelName, Term, term_name

Goal = Literal["auto", "error", "separate"]


@public
def augment(
    table: TableLike,
    runs: int = 4,
    *,
    goal: Goal = "auto",
    response: Names = None,
    factors: FactorNames = None,
    block: str | None = None,
    ignore: Names = None,
    model: ModelName = "quadratic",
    alpha: float = 0.05,
    heredity: Heredity = "strong",
    constraints: Names = None,
    seed: int | None = None,
    jobs: int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Design:
    """Add `runs` runs as a new block. The result holds the old runs and their results, then the new runs.

    ``goal="error"`` gains error df, at the lowest ECI. ``goal="separate"`` tells apart the models that tie, or
    else the best few. By default, models are separated if some tie, and otherwise error df are gained.

    >>> import screendoe as sd
    >>> sd.augment(sd.dsd(6), runs=4, seed=1).evaluation.error_df
    3
    """
    arguments.choice("goal", goal, get_args(Goal))
    if (runs := arguments.whole("runs", runs, 1)) < 2:
        raise InputError("One new run would only estimate its own block. Use --runs 2 or more.")
    seed, yardstick = arguments.seed_or_fresh(seed), Yardstick(model, alpha)
    experiment = experiment_from(table, response, factors, block, ignore, Reading(sheet, encoding, decimal))
    old = experiment.runs
    results = experiment.responses or {
        name: experiment.columns.response(name) for name in experiment.roles.measurements
    }
    results = {name: y for name, y in results.items() if not np.isnan(y).all()}
    made = np.flatnonzero(~np.all(np.isnan(list(results.values())), axis=0)) if results else np.arange(len(old.coded))
    before = old.take(made).model(model)

    contested = _contested(old, results, Options(model=model, alpha=alpha, time_limit=10).with_heredity(heredity), goal)
    added = follow_up_runs(
        old.take(made), runs, contested, yardstick, arguments.names(constraints), seed, arguments.jobs(jobs)
    )
    whole = randomised(_with_new_block(old, added), seed, len(old.coded))
    usable = whole.take(np.concatenate([made, np.arange(len(old.coded), len(whole.coded))]))
    evaluation = lift(Evaluation, diagnose(usable, yardstick))
    aim = f"to separate {listed(term_name(term, old.names) for term in contested)}" if contested else "to gain error df"
    return Design(
        method=f"{runs} new runs as block {whole.block_labels[-1]}, chosen {aim}.",
        seed=seed,
        evaluation=evaluation,
        notes=(f"Error df go from {before.error_df} to {evaluation.error_df}.",),
        warnings=(*_still_aliased(usable, contested, model), *evaluation.warnings),
        columns=experiment.roles,
        _runs=whole,
        _results=_other_columns(experiment),
        _done=len(old.coded),
    )


def _contested(runs: Runs, results: Mapping[str, Floats], options: Options, goal: Goal) -> list[Term]:
    if goal == "error":
        return []
    fits = [fit_response(take_sample(runs, name, y, options.model, False), options) for name, y in results.items()]
    terms = sorted({term for fit in fits for term in rival_terms(fit, ties_only=goal == "auto")})
    if goal == "separate" and not terms:
        raise InputError("There are no rival second-order models to separate. Name a --response, or use --goal error.")
    return terms


def _with_new_block(old: Runs, added: Floats) -> Runs:
    label = next(str(number) for number in count(len(old.block_labels) + 1) if str(number) not in old.block_labels)
    blocks = np.append(old.blocks, [len(old.block_labels)] * len(added))
    return replace(
        planned_runs(old.factors, np.vstack([old.coded, added]), blocks),
        block_labels=(*old.block_labels, label),
    )


def _still_aliased(runs: Runs, contested: list[Term], name: ModelName) -> list[str]:
    short = len(contested) - replace(runs.model(name), terms=tuple(contested)).second_order_rank
    return [f"The rival terms still cannot all be estimated together. That takes {short} more runs."] if short else []


def _other_columns(experiment: Experiment) -> dict[str, list[Any]]:
    """The results and notes so far, so that the new sheet loses nothing."""
    columns, roles = experiment.columns, experiment.roles
    kept: dict[str, list[Any]] = {}
    for name, cells in columns.table.columns.items():
        if name not in (*roles.factors, roles.block) and (name not in ("Run", "Block")):
            try:
                kept[name] = columns.response(name).tolist()
            except InputError:
                kept[name] = [np.nan if is_missing(cell) else cell for cell in cells]
    return kept or {"y": []}
