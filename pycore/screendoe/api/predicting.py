"""`confirm`, and the predictions that the command line prints."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from screendoe import arguments, defaults
from screendoe.advice import option
from screendoe.analysis.prediction.predictor import COLUMNS
from screendoe.api.analysis import Analysis, analyses
from screendoe.api.goals import Goals, goals_for
from screendoe.api.inputs import TableLike, study_for
from screendoe.api.reporting import Reportable
from screendoe.api.result import Result, lift, public
from screendoe.api.settings import new_rows, settings_for
from screendoe.errors import InputError, counted, listed, unknown
from screendoe.experiment.goals import Goal
from screendoe.experiment.study import StudyLike
from screendoe.linalg import Floats
from screendoe.optimisation.confirming import Agreement, ConfirmationRuns, compare
from screendoe.reports.columns import columns_sections
from screendoe.reports.document import Document
from screendoe.reports.predictions import confirmation_document, judgement, prediction_document
from screendoe.tables.cells.table import Reading
from screendoe.tables.roles.assigning import Roles
from screendoe.tables.same_runs import Copies


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Confirmation(Agreement, Reportable):
    """New runs beside their predictions. The attributes are the keys of `to_dict`."""

    columns: tuple[Roles, ...] = field(repr=False)  # of each analysis
    new_columns: str = field(repr=False)  # what those of the new runs were taken for

    @property
    def conclusion(self) -> str:
        return " ".join(judgement(self))

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"conclusion": self.conclusion}

    def _document(self) -> Document:
        return confirmation_document(self, self.columns, self.new_columns)


@public
def confirm(
    fits: Analysis | Sequence[Analysis],
    new_runs: TableLike | Mapping[str, Any],
    *,
    goals: Goals = None,
    study: StudyLike = None,
    level: float = defaults.LEVEL,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    below_detection: float | None = None,
) -> Confirmation:
    """Check whether new runs meet the goals and agree with the predictions.

    At each setting, the mean of the new runs is set against the interval for such a mean. Each run is taken to be set
    up afresh, and all to be in one new block. Runs that were fitted do not count, and if there are no others, nothing
    is confirmed: `has_new_runs` and `agrees` are then false.

    Parameters
    ----------
    fits
        The analyses of the earlier runs.
    new_runs
        A table with their settings and results, such as `Optimum.run_sheet` once it is filled in.
    goals, study
        The goals are as for `optimize`, and are met if each mean is within their limits. By default they are those of
        the `study`, or of the one that goes with the new runs, or else of the analyses'.
    level
        The probability with which all the intervals hold together.

    Returns
    -------
    A `Confirmation`, whose `meets_goals` and `agrees` hold the two answers.

    Examples
    --------
    >>> import screendoe as sd
    >>> fit = sd.analyze(sd.reactor_example())
    >>> sd.confirm(fit, {"A": 1, "B": 1, "C": 1, "D": 1, "E": -1, "y": 20}).agrees
    False
    """
    by_name, level = analyses(fits), arguments.probability("level", level)
    rows = new_rows(new_runs, list(by_name.values()), Reading(sheet, encoding, decimal, below_detection), results=True)
    results = {name: rows.response(name) for name in by_name if name in rows}
    if not (results := {name: y for name, y in results.items() if not np.isnan(y).all()}):
        raise InputError(f"The new runs have no result for {listed(by_name)}. Enter them, and then confirm again.")
    places = {name: settings_for(by_name[name], rows, any_block=True) for name in results}
    cautions = (text for name, at in places.items() for text in (*by_name[name].sample.runs.warnings, *at.warnings))
    warnings = list(dict.fromkeys(cautions))
    carried = study_for(new_runs, study, sheet)
    wanted, unheeded = goals_for(by_name, goals, {}, carried.goals)
    warnings += unheeded
    if goals is None and study is None:
        warnings += _conflicting_goals(by_name, wanted, carried.source)
    for name, y in results.items():
        warnings += _about_new_runs(by_name[name], y)
    if lacking := [name for name in by_name if name not in results]:
        warnings.append(f"The new runs have no result for {listed(lacking)}, which is therefore not confirmed.")
    given = [
        ConfirmationRuns(by_name[name], at.coded, at.nuisance, results[name], wanted.get(name))
        for name, at in places.items()
    ]
    unseen = []
    for runs in given:
        copies = by_name[runs.fit.response]._fitted_among(runs.coded, runs.y, rows.labels)
        y = runs.y.copy()
        if copies.are_sure:
            y[copies.rows] = np.nan
        if not np.isnan(y).all():
            unseen.append(runs._replace(y=y))
        warnings += _about_copies(runs.fit.response, copies, any_left=not np.isnan(y).all())
    # If nothing is new, the fitted runs are still compared, but confirm nothing.
    agreement = compare(unseen or given, wanted, level, warnings, has_new_runs=bool(unseen))
    roles = tuple(fit.columns for fit in by_name.values())
    return lift(Confirmation, agreement, columns=roles, new_columns=rows.account())


def _about_copies(response: str, copies: Copies, any_left: bool) -> Iterator[str]:
    if not copies.rows:
        return
    said = (
        f"The experiment already has the settings and the {response} of {counted(len(copies.rows), 'new row')} "
        f"(counting from the top: {listed(row + 1 for row in copies.rows)}). A run that was fitted cannot confirm "
        "the fit"
    )
    if not copies.are_sure:
        yield f"{said}, so take out any that is a copy."
    elif any_left:
        yield f"{said}, so only the others count."
    else:
        yield f"{said}, so {response} is not confirmed."


def _conflicting_goals(fits: Mapping[str, Analysis], used: Mapping[str, Goal], source: str) -> Iterator[str]:
    for name, goal in used.items():
        own = fits[name].sample.runs.study.goals.get(name)
        if own and own.bounded and goal.bounded and own.limits != goal.limits:
            yield (
                f"The experiment's study wants {own.in_words(name)}, but the study that came with the new runs "
                f"({source or 'from optimize'}) wants {goal.in_words(name)}, and that was used. To use another "
                "goal, give it, or name its study with " + option("study") + "."
            )


def _about_new_runs(fit: Analysis, y: Floats) -> Iterator[str]:
    if blanks := (np.flatnonzero(np.isnan(y)) + 1).tolist():
        yield (
            f"{fit.response} has no result in {counted(len(blanks), 'new run')} of {len(y)} (counting from the top: "
            f"{listed(blanks)}). Only the other runs are judged, so repeat any that failed."
        )
    if fit.whole_plots and len(y) - len(blanks) > 1:
        yield (
            "Each new run is taken to be in a whole plot of its own. If several shared one, the interval is too "
            "narrow: give their mean as one run."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    response: str
    level: float
    settings: list[dict[str, Any]]
    predictions: list[dict[str, float]]
    warnings: tuple[str, ...]
    columns: Roles = field(repr=False)
    new_columns: str = field(repr=False)

    def _document(self) -> Document:
        columns = columns_sections([self.columns], self.new_columns)
        return prediction_document(self.response, self.level, self.settings, self.predictions, self.warnings, columns)


@public
def predict(fits: Sequence[Analysis], settings: Any, level: float, reading: Reading) -> list[Prediction]:
    """`Analysis.prediction`, with its settings and warnings."""
    level, rows, results = arguments.probability("level", level), new_rows(settings, fits, reading), []
    for fit in fits:
        runs = fit.sample.runs
        known = [*runs.names, *runs.covariates, *filter(None, [runs.block_name])]
        known += runs.filler.parts if runs.filler else ()
        strangers = [name for name in rows.names if name.casefold() not in map(str.casefold, known)]
        if strangers and isinstance(settings, list):
            raise unknown("factor", strangers[0], known)
        at, factors = settings_for(fit, rows), fit.sample.runs.factors
        given = {f.name: f.decode(x) for f, x in zip(factors, at.coded.T, strict=True) if f.name in rows or f.total}
        centred = listed(f.name for f in factors if f.name not in given)
        warnings = [*at.warnings, centred and f"Not given, and so taken at the centre or the average label: {centred}."]
        band = fit.predictor.band(at.coded, at.nuisance, level).tolist()
        shown = [{name: values[row] for name, values in given.items()} for row in range(rows.count)]
        predictions = [dict(zip(COLUMNS, row, strict=True)) for row in band]
        cautions = (*filter(None, warnings), *fit.answer_warnings)
        results.append(Prediction(fit.response, level, shown, predictions, cautions, fit.columns, rows.account()))
    return results
