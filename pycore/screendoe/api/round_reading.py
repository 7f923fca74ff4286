"""Reading the runs so far for `augment`, which need name no response, and may free a column that was held."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from screendoe.api.inputs import FactorNames, read_as_declared, with_first_sheets_factors
from screendoe.construction.plan import Plan
from screendoe.experiment.observations import Observations
from screendoe.experiment.study import Study
from screendoe.tables.cells.numbers import is_missing
from screendoe.tables.cells.table import Reading
from screendoe.tables.formats.source import read_table
from screendoe.tables.new_rows import NewRows
from screendoe.tables.reading import Experiment
from screendoe.tables.roles.request import Request


def read_so_far(
    table: Any,
    request: Request,
    factors: FactorNames,
    reading: Reading,
    changed: Sequence[str],
    offered: NewRows | None,
    study: Study,
) -> Experiment:
    """A `changed` column that is constant is not yet a factor. A rare label is no slip if it is `offered` too."""
    declared = with_first_sheets_factors(table, request, reading, study)
    if not isinstance(table, Plan):
        table = read_table(table, reading, [*request.named, *declared.factors, *declared.responses])
        names = {name.casefold() for name in changed}
        held = [n for n, cells in table.columns.items() if n.casefold() in names and len(set(cells) - {None}) == 1]
        kept = tuple(name for name in request.factors if name.casefold() not in map(str.casefold, held))
        request = replace(request, factors=kept, ignore=tuple(dict.fromkeys([*request.ignore, *held])))
        others = {name.casefold() for name in request.named} - {name.casefold() for name in kept}
        labelled = [
            name
            for name, cells in table.columns.items()
            if offered and name in offered and name.casefold() not in others and (not kept or name in kept)
            if all(isinstance(cell, str) and cell[0].isalpha() for cell in cells) and set(cells) <= offered.cells(name)
        ]
        request = replace(request, categorical=tuple(dict.fromkeys([*request.categorical, *labelled])))
    experiment = read_as_declared(table, request, factors, reading, declared)
    measurements = experiment.roles.measurements
    if not request.responses and (named := _responses_in(experiment)):  # Covariates count only beside a response.
        experiment = read_as_declared(table, replace(request, responses=named), factors, reading, declared)
    results = results_in(experiment)
    roles = experiment.roles
    unused = tuple(name for name in roles.unused if name not in results)
    shown = replace(roles, responses=roles.responses or tuple(results), unused=unused, measurements=measurements)
    spare = {name: values for name, values in experiment.runs.spare.items() if name not in results}
    return replace(experiment, runs=replace(experiment.runs, spare=spare), roles=shown)


def _responses_in(experiment: Experiment) -> tuple[str, ...]:
    """For when none is named: those of the study that have results, and other columns that look like results."""
    study, cells = experiment.runs.study, experiment.columns.table.columns
    undeclared = [name for name in experiment.roles.measurements if name not in study.recording_columns]
    own = {name: study.entry_of(name).result_columns(name) for name in [*study.responses, *undeclared]}
    filled = {column for column in cells if not all(map(is_missing, set(cells[column])))}
    measured = [name for name, columns in own.items() if filled.intersection(columns) - set(study.ignore)]
    known = [name for name, columns in own.items() if not columns]
    return (*measured, *known) if measured else ()


def results_in(experiment: Experiment) -> dict[str, Observations]:
    """The responses that have any."""
    return {name: own for name, own in experiment.responses.items() if own.present.size}
