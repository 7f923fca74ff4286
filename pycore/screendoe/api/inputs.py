"""The ``table`` argument and the arguments that name its columns."""

import os
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from screendoe import arguments
from screendoe.advice import option
from screendoe.construction.plan import Plan
from screendoe.errors import InputError
from screendoe.experiment.entries import FactorEntry, entries_given
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study, StudyLike, as_study
from screendoe.polars_frames import is_polars
from screendoe.tables.cells.table import Reading, cell_text, to_cell
from screendoe.tables.reading import Experiment, read_experiment
from screendoe.tables.roles.assigning import Roles
from screendoe.tables.roles.request import Request
from screendoe.tables.sheets.companions import study_with
from screendoe.tables.sheets.lost_study import about_lost_study

TableLike: TypeAlias = pd.DataFrame | Plan | str | os.PathLike[str]
Sheets: TypeAlias = TableLike | Sequence[pd.DataFrame | str | os.PathLike[str]]  # Each of several is a block.
Names = str | Sequence[str] | None
RunLabels = str | int | Sequence[str | int] | None
FactorNames = Names | Mapping[str, Sequence[Any]]


def column_names(names: FactorNames) -> tuple[str, ...]:
    return tuple(unicodedata.normalize("NFC", name).strip() for name in arguments.names(names))


def run_labels(given: RunLabels) -> tuple[str, ...]:
    labels: Any = () if given is None else given
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        labels = [labels]
    return tuple(cell_text(to_cell(label)) for label in labels)


def request_for(
    response: Names,
    factors: FactorNames,
    block: str | None,
    ignore: Names,
    exclude: RunLabels,
    categorical: Names,
    whole_plot: Names = None,
    covariates: Names = None,
    readings: Names = None,
    impossible: RunLabels = None,
) -> Request:
    responses, beside = column_names(response), column_names(readings)
    if beside and len(responses) != 1:
        raise InputError(
            "The mean of "
            + option("readings")
            + " is one response. Give it one name with "
            + option("response")
            + ", or none."
        )
    return Request(
        responses,
        column_names(factors),
        block and str(block).strip(),
        column_names(ignore),
        exclude=run_labels(exclude),
        impossible=run_labels(impossible),
        readings=beside,
        categorical=column_names(categorical),
        covariates=column_names(covariates),
        whole_plot=column_names(whole_plot or None),
    )


def study_for(table: Any, given: StudyLike, sheet: str | int | None) -> Study:
    """The study that is given, or else the one that goes with the table. Only an empty one has no `source`."""
    if given is not None:
        study = as_study(given)
        return study if study.source or study == Study() else replace(study, source="the one given")
    own = getattr(table, "study", None) if hasattr(table, "run_sheet") else None
    if own:
        return replace(own, source=own.source or "the design's own", found=True)
    return study_with(table, sheet) or Study()


def with_hint_of_lost_study(error: InputError, table: Any, given: StudyLike, reading: Reading) -> InputError:
    """A sheet that has lost its study often cannot be used at all, so the error says where that study may be."""
    hints = about_lost_study(table, reading) if given is None else []
    return InputError(error.message + " " + hints[0]) if hints else error


def read_with_own_study(
    read: Callable[[Study], Experiment], table: Any, given: StudyLike, reading: Reading
) -> Experiment:
    """Reads a table under the study that is given or goes with it. If it has none, one in its folder is named."""
    try:
        experiment = read(study_for(table, given, reading.sheet))
    except InputError as error:
        raise with_hint_of_lost_study(error, table, given, reading) from None
    if given is not None or experiment.roles.study:
        return experiment
    warnings = (*about_lost_study(table, reading, experiment.roles.factors), *experiment.runs.warnings)
    return replace(experiment, runs=replace(experiment.runs, warnings=warnings))


def experiment_from(
    table: Any, request: Request, factors: FactorNames, reading: Reading, given: StudyLike
) -> Experiment:
    return read_with_own_study(partial(read_as_declared, table, request, factors, reading), table, given, reading)


def read_as_declared(table: Any, request: Request, factors: FactorNames, reading: Reading, study: Study) -> Experiment:
    """`factors` may map each name to its range or its labels, which then override the study's."""
    if isinstance(factors, Mapping):
        given = entries_given(factors, freed=True)
        named = {name: entry.varying_as(study.factors.get(name, FactorEntry())) for name, entry in given.items()}
        study = study.with_factors(named)
    if isinstance(table, Plan):
        own = tuple(name for name in table.layout.names if name not in request.ignore)
        request, table = replace(request, factors=request.factors or own), table.run_sheet()
    return read_experiment(table, request, reading, with_first_sheets_factors(table, request, reading, study))


def with_first_sheets_factors(table: Any, request: Request, reading: Reading, study: Study) -> Study:
    """Later rounds have many levels, and no longer look designed. So the first of several sheets says what was set."""
    if not isinstance(table, list | tuple) or len(table) < 2 or request.factors or study.factors:
        return study
    try:
        names = read_experiment(table[0], replace(request, exclude=(), impossible=()), reading, study).roles.factors
    except InputError:  # The sheets together may not have that fault, and will name it if they do.
        return study
    return study.with_factors(dict.fromkeys(names, FactorEntry()))


def design_from(
    table: TableLike, request: Request, factors: FactorNames, reading: Reading, study: StudyLike
) -> tuple[Runs, Roles | None]:
    """The runs alone. A design of our own has no columns to explain."""
    if isinstance(table, Plan) and request == Request() and study is None:
        return table.evaluation.layout, None
    experiment = experiment_from(table, replace(request, is_design=True), factors, reading, study)
    return experiment.runs.take(experiment.one_row_each()), experiment.roles


def named_tables(tables: Any) -> dict[str, Any] | None:
    """Several tables by name, or None if this is a single one. A mapping of plain lists is a single table."""
    if isinstance(tables, Mapping) and all(
        isinstance(t, pd.DataFrame | Plan | str | os.PathLike | Mapping) or is_polars(t) for t in tables.values()
    ):
        return {str(name): table for name, table in tables.items()}
    if not isinstance(tables, list | tuple):
        return None
    names = [Path(t).stem if isinstance(t, str | os.PathLike) else f"design {n}" for n, t in enumerate(tables, 1)]
    unique = [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
    return dict(zip(unique, tables, strict=True))
