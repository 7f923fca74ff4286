"""`confirm`, and the predictions that the command line prints."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from screendoe import arguments, defaults
from screendoe.advice import option
from screendoe.analysis.prediction.predictor import COLUMNS
from screendoe.analysis.spread import standard_deviations
from screendoe.api.analysis import Analysis, analyses
from screendoe.api.goals import Goals, goals_for
from screendoe.api.inputs import TableLike, study_for
from screendoe.api.reporting import Reportable
from screendoe.api.result import Result, lift, public
from screendoe.api.settings import new_rows, settings_for
from screendoe.errors import InputError, counted, listed, unknown
from screendoe.experiment.goals import Goal
from screendoe.experiment.observations import Observations
from screendoe.experiment.study import StudyLike
from screendoe.optimisation.confirming import Agreement, ConfirmationRuns, compare
from screendoe.reports.columns import columns_sections
from screendoe.reports.document import Document
from screendoe.reports.predictions import confirmation_document, judgement, prediction_document
from screendoe.tables.cells.table import Reading
from screendoe.tables.new_rows import NewRows
from screendoe.tables.roles.assigning import Roles
from screendoe.tables.roles.identities import numbered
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
    is confirmed: `has_new_runs` and `agrees` are then false. Results are read as those of the experiment were, with
    their readings, limits, trials or exposures.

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
    measured = {name: fit for name, fit in by_name.items() if fit.method != "known"}
    results = {name: own for name, fit in measured.items() if (own := _new_results(fit, rows)) and own.present.size}
    if not results:
        raise InputError(
            f"The new runs have no result for {listed(measured or by_name)}. Enter them, and then confirm again."
        )
    places = {name: settings_for(by_name[name], rows, any_block=True) for name in results}
    cautions = (text for name, at in places.items() for text in (*by_name[name].sample.runs.warnings, *at.warnings))
    warnings = list(dict.fromkeys(cautions))
    carried = study_for(new_runs, study, sheet)
    wanted, unheeded = goals_for(by_name, goals, {}, carried.goals)
    warnings += unheeded
    if goals is None and study is None:
        warnings += _conflicting_goals(by_name, wanted, carried.source)
    for name, own in results.items():
        warnings += _about_new_runs(by_name[name], own)
    if lacking := [name for name in measured if name not in results]:
        warnings.append(f"The new runs have no result for {listed(lacking)}, which is therefore not confirmed.")
    given, unseen = [], []
    for name, own in results.items():
        fit, at = by_name[name], places[name]
        given.append(ConfirmationRuns.of(fit, at.coded, at.nuisance, own, wanted.get(name)))
        copies = fit._fitted_among(at.coded, own.values, rows.labels)
        new = own.without_results_in(copies.rows) if copies.are_sure else own
        if new.present.size:
            unseen.append(ConfirmationRuns.of(fit, at.coded, at.nuisance, new, wanted.get(name)))
        warnings += _about_copies(name, copies, any_left=bool(new.present.size))
    known = [_worked_out(fit, rows, wanted.get(name)) for name, fit in by_name.items() if name not in measured]
    # If nothing is new, the fitted runs are still compared, but confirm nothing.
    agreement = compare([*(unseen or given), *known], wanted, level, warnings, has_new_runs=bool(unseen))
    roles = tuple(fit.columns for fit in by_name.values())
    return lift(Confirmation, agreement, columns=roles, new_columns=rows.account())


def _new_results(fit: Analysis, rows: NewRows) -> Observations | None:
    """They are read as those of the experiment were. None if they have no column."""
    if parent := fit._spread_of:
        readings = _new_results(parent, rows)
        if readings is None:
            return None
        by_run = readings.take(readings.present).by_run()
        deviations = standard_deviations(fit.response, by_run, parent.sample.scaling)
        return deviations.placed(readings.present[readings.take(readings.present).first_rows], rows.count)
    sample = fit.sample
    if not rows.has_results(fit.response, sample.entry):
        return None
    entry = replace(sample.entry, family="binomial") if fit.family == "binomial" else sample.entry
    results = rows.results(fit.response, entry, sample.runs.study.frequency, sample.observations.status_of_failures)
    if sample.observations.run_numbers is None:
        return results
    settings = map(bytes, settings_for(fit, rows, any_block=True).coded)
    return replace(results, run_numbers=numbered(zip(settings, rows.labels or [""] * rows.count, strict=True)))


def _worked_out(fit: Analysis, rows: NewRows, goal: Goal | None) -> ConfirmationRuns:
    """A response that is known needs no result, and only has to meet its goal."""
    at = settings_for(fit, rows, any_block=True)
    values = at.band(fit.predictor, defaults.LEVEL)[:, 0]
    return ConfirmationRuns(fit, at.coded, at.nuisance, Observations.of(fit.response, values), goal)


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


def _about_new_runs(fit: Analysis, results: Observations) -> Iterator[str]:
    y = results.values
    old, new = (int(np.median(each.counts)) for each in (fit.sample.recorded, results.take(results.present).by_run()))
    if old != new and not fit.sample.is_counted:
        yield (
            f"The new runs have {counted(new, 'reading')} of {fit.response} each, and the experiment's had {old}. "
            f"The interval is for runs of {old}, so it is too {'narrow' if new < old else 'wide'} unless "
            + ("each result is itself a mean of so many." if new < old else "readings hardly vary.")
        )
    if (blanks := (results.absent + 1).tolist()) and not fit._spread_of:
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
        known += [name for each in fits for name in each.sample.entry.companions]
        known += runs.filler.parts if runs.filler else ()
        known += runs.study.held_shares
        strangers = [name for name in rows.names if name.casefold() not in map(str.casefold, known)]
        if strangers and isinstance(settings, list):
            raise unknown("factor", strangers[0], known)
        at, factors = settings_for(fit, rows), fit.sample.runs.factors
        given = {f.name: f.decode(x) for f, x in zip(factors, at.coded.T, strict=True) if f.name in rows or f.total}
        centred = listed(f.name for f in factors if f.name not in given)
        warnings = [*at.warnings, centred and f"Not given, and so taken at the centre or the average label: {centred}."]
        band = at.band(fit.predictor, level).tolist()
        shown = [{name: values[row] for name, values in given.items()} for row in range(rows.count)]
        predictions = [dict(zip(COLUMNS, row, strict=True)) for row in band]
        cautions = (*filter(None, warnings), *fit.answer_warnings)
        results.append(Prediction(fit.response, level, shown, predictions, cautions, fit.columns, rows.account()))
    return results
