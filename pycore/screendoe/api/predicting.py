"""`confirm`, and the predictions that the command line prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.analysis.predicting import COLUMNS
from screendoe.api.analysing import Analysis, analyses
from screendoe.api.inputs import TableLike
from screendoe.api.reporting import Reportable
from screendoe.api.result import Result, lift, public
from screendoe.api.settings import new_rows, settings_for
from screendoe.errors import InputError, listed, unknown
from screendoe.optimisation.confirming import Agreement, NewRuns, compare
from screendoe.reports.document import Document
from screendoe.reports.predictions import confirmation_document, judgement, prediction_document
from screendoe.tables.cells.table import Reading


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Confirmation(Agreement, Reportable):
    """New runs beside their predictions. The attributes are the keys of `to_dict`."""

    @property
    def conclusion(self) -> str:
        return " ".join(judgement(self))

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"conclusion": self.conclusion}

    def _document(self) -> Document:
        return confirmation_document(self)


@public
def confirm(
    fits: Analysis | Sequence[Analysis],
    new_runs: TableLike | Mapping[str, Any],
    *,
    level: float = 0.95,
    encoding: str | None = None,
    decimal: str | None = None,
    below_detection: float | None = None,
) -> Confirmation:
    """Whether the results of new runs, such as those of `Optimum.run_sheet`, agree with the predictions.

    At each setting, the mean of the new runs is set against the interval for such a mean. All the intervals hold
    together with probability `level`. Each run is taken to be set up afresh, and in an average block.

    >>> import screendoe as sd
    >>> fit = sd.analyze(sd.reactor_example())
    >>> sd.confirm(fit, {"A": 1, "B": 1, "C": 1, "D": 1, "E": -1, "y": 20}).agrees
    False
    """
    by_name, level = analyses(fits), arguments.probability("level", level)
    rows = new_rows(new_runs, list(by_name.values()), Reading(None, encoding, decimal, below_detection), results=True)
    results = {name: rows.response(name) for name in by_name if name in rows}
    if not (results := {name: y for name, y in results.items() if not np.isnan(y).all()}):
        raise InputError(f"The new runs have no result for {listed(by_name)}. Enter them, and then confirm again.")
    places = {name: settings_for(by_name[name], rows, any_block=True) for name in results}
    warnings = list(dict.fromkeys(warning for at in places.values() for warning in at.warnings))
    if lacking := [name for name in by_name if name not in results]:
        warnings.append(f"The new runs have no result for {listed(lacking)}, which is therefore not confirmed.")
    responses = [NewRuns(by_name[name], at.coded, at.nuisance, results[name]) for name, at in places.items()]
    return lift(Confirmation, compare(responses, level, warnings))


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    response: str
    level: float
    settings: list[dict[str, Any]]
    predictions: list[dict[str, float]]
    warnings: tuple[str, ...]

    def _document(self) -> Document:
        return prediction_document(self.response, self.level, self.settings, self.predictions, self.warnings)


@public
def predict(fits: Sequence[Analysis], settings: Any, level: float) -> list[Prediction]:
    """`Analysis.prediction`, with its settings and warnings."""
    level, rows, results = arguments.probability("level", level), new_rows(settings, fits), []
    for fit in fits:
        runs = fit.sample.runs
        known = [*runs.names, *runs.covariates, *filter(None, [runs.block_name])]
        strangers = [name for name in rows.names if name.casefold() not in map(str.casefold, known)]
        if strangers and isinstance(settings, list):
            raise unknown("factor", strangers[0], known)
        at, factors = settings_for(fit, rows), fit.sample.runs.factors
        given = {f.name: f.decode(x) for f, x in zip(factors, at.coded.T, strict=True) if f.name in rows}
        centred = listed(f.name for f in factors if f.name not in given)
        warnings = [*at.warnings, centred and f"Not given, and so taken at the centre or the average label: {centred}."]
        band = fit.predictor.band(at.coded, at.nuisance, level).tolist()
        shown = [{name: values[row] for name, values in given.items()} for row in range(rows.count)]
        predictions = [dict(zip(COLUMNS, row, strict=True)) for row in band]
        results.append(
            Prediction(fit.response, level, shown, predictions, (*fit.sample.runs.warnings, *filter(None, warnings)))
        )
    return results
