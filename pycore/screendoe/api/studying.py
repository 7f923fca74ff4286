"""`study`: what screendoe takes a table for, as a study to edit."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from screendoe.api.inputs import FactorNames, Names, TableLike, read_as_declared, request_for, study_for
from screendoe.errors import InputError, Question, listed
from screendoe.experiment.completing import completed
from screendoe.experiment.responses import ResponseEntry, read_response
from screendoe.experiment.study import Study, StudyLike
from screendoe.tables.cells.numbers import is_missing
from screendoe.tables.cells.table import Reading
from screendoe.tables.reading import Experiment
from screendoe.tables.results.noticing import UndeclaredSurvivors
from screendoe.tables.roles.request import Request

_FEWEST_RESULTS = 8  # different values, in a column that is guessed to be the result
_TIMES_THE_LEVELS = 2  # how many times as many values it has as any factor
_HEADING = "What screendoe takes the table for. Correct each guess, and add what the runs cannot show."
_FOR_RESPONSES = (
    'Each may have a goal = ["max", 85, 95], a transform = "log" and bounds = [0, 100]. One that is not a plain number '
    'may have trials = 30, family = "poisson", censored = { Status = "running" }, readings or a formula.'
)


def study(
    table: TableLike,
    response: Names = None,
    factors: FactorNames = None,
    block: str | None = None,
    *,
    study: StudyLike = None,
    categorical: Names = None,
    covariates: Names = None,
    whole_plot: Names = None,
    ignore: Names = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    below_detection: float | None = None,
) -> Study:
    """The study of any table, with a comment on each guess.

    Where `analyze` would stop to ask, this takes the likeliest answer and writes the question down.

    Parameters
    ----------
    table
        A data frame, a design or a path.
    study
        What is declared already. By default it is the study that goes with the table.
    response, factors, block, categorical, covariates, whole_plot, ignore
        The roles of the columns, as for `analyze`.
    sheet, encoding, decimal, below_detection
        How to read a file, as for `analyze`.

    Returns
    -------
    A `Study`, which `save` writes to a file for you to correct.

    Examples
    --------
    >>> import screendoe as sd
    >>> sd.study(sd.reactor_example()).to_dict()["factors"]["A"]
    {'range': [-1, 1]}
    """
    request = request_for(response, factors, block, ignore, None, categorical, whole_plot, covariates)
    reading = Reading(sheet, encoding, decimal, below_detection)
    return _study_of(table, request, factors, reading, study_for(table, study, sheet))


def _study_of(table: TableLike, asked: Request, factors: FactorNames, reading: Reading, declared: Study) -> Study:
    request, doubts = asked, []
    while True:
        try:
            experiment = read_as_declared(table, request, factors, reading, declared)
            break
        except UndeclaredSurvivors as error:
            declared = declared.with_entry(error.response, **vars(read_response("", error.sign.keys)))
            declared = replace(declared, frequency=error.sign.frequency)
            doubts.append(f"In doubt, and settled below by a guess: {error.sign.seen}{error.sign.doubt}")
        except Question as question:
            if (answered := _answered(request, question.guess)) == request:
                raise InputError(str(question)) from None
            request = answered
            doubts.append(f"In doubt, and settled below by a guess: {question}")

    found, roles = completed(experiment.runs), experiment.roles
    results = [] if asked.responses else _likely_responses(experiment, found)
    if not (results or found.responses) and (name := _most_varied(experiment, {*asked.named, *declared.factors})):
        again = _study_of(table, replace(asked, responses=(name,)), factors, reading, declared)
        return replace(again, comments=dict(again.comments) | {("responses", name): "Guessed: this is a result."})
    doubts += filter(None, (each.question for each in experiment.responses.values()))
    unused = [
        name
        for name in roles.unused
        if name not in (*results, *found.responses, *found.recording_columns, *found.factors, *found.covariates)
    ]
    comments = {
        (): "\n".join([_HEADING, *doubts, *roles.notes, *experiment.runs.warnings]),
        ("responses",): _FOR_RESPONSES,
    }
    comments |= {("responses", name): "Guessed: this is a result." for name in results}
    guessed = {
        "block": (asked.block or declared.block, "this column marks the blocks."),
        "whole_plot": (asked.whole_plot or declared.whole_plot, "this column marks the whole plots of a split plot."),
        "mixture": (declared.mixture, "these sum to the total in every run."),
        "ignore": (
            set(unused) <= {*declared.ignore, *asked.ignore},
            "these are not used. Move one to covariates, factors or responses if it belongs there.",
        ),
    }
    comments |= {(key,): f"Guessed: {why}" for key, (is_known, why) in guessed.items() if not is_known}
    if roles.bookkeeping:
        comments[()] += f"\nTaken for bookkeeping: {listed(roles.bookkeeping, 30)}."
    return replace(
        found,
        responses=dict(found.responses) | dict.fromkeys(results, ResponseEntry()),
        ignore=tuple(unused),
        comments=comments | dict(found.comments),
        source="",
        found=False,
    )


def _answered(request: Request, guess: Mapping[str, Any]) -> Request:
    changes: dict[str, Any] = {role: tuple(dict.fromkeys([*getattr(request, role), *guess[role]])) for role in guess}
    if "ignore" in guess:
        changes["factors"] = tuple(
            name for name in changes.get("factors", request.factors) if name not in guess["ignore"]
        )
    return replace(request, **changes)


def _likely_responses(experiment: Experiment, found: Study) -> list[str]:
    """The columns after the factors that were measured, or that are still empty."""
    columns, roles = experiment.table.columns, experiment.roles
    after = list(columns)[max(map(list(columns).index, roles.factors)) + 1 :]
    taken = {*found.responses, *found.recording_columns, *found.factors, *found.covariates}
    free = [name for name in after if name in roles.unused and name not in taken]
    empty = [name for name in free if all(map(is_missing, columns[name]))]
    return [name for name in free if name in roles.measurements] or ([] if found.responses else empty)


def _most_varied(experiment: Experiment, spoken_for: set[str]) -> str | None:
    """Wherever it stands, a column of numbers with far more values than any factor is likely to be the result.

    So is y, with more values than any other, since an analysis takes it for that.
    """
    columns, roles = experiment.table.columns, experiment.roles
    counts = {name: len(set(columns[name])) for name in (*roles.factors, *roles.unused)}
    for name in sorted(counts, key=counts.__getitem__, reverse=True)[:1]:
        most_levels = max((counts[other] for other in roles.factors if other != name), default=math.inf)
        is_numeric = not np.isnan(np.array(experiment.columns.amounts_in(name, ""), dtype=float)).all()
        is_far_more = counts[name] >= max(_FEWEST_RESULTS, _TIMES_THE_LEVELS * most_levels)
        is_the_default = name == "y" and counts[name] > most_levels
        if is_numeric and name not in spoken_for and (is_far_more or is_the_default):
            return name
    return None
