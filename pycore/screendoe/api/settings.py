"""The settings at which an analysis is asked to predict."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from screendoe.advice import option
from screendoe.analysis.checks.cautions import off_the_scale
from screendoe.analysis.fit import Fit
from screendoe.analysis.prediction.predictor import Predictor
from screendoe.errors import InputError, counted
from screendoe.experiment.extrapolation import cautions_about
from screendoe.languages import language
from screendoe.linalg import Floats
from screendoe.reports.analysis.final_model import model_name
from screendoe.reports.numbers import interval_texts
from screendoe.tables.cells.table import Reading
from screendoe.tables.held_parts import are_off
from screendoe.tables.new_rows import NewRows

_MOST_COMPARED = 500  # settings


class At(NamedTuple):
    coded: Floats
    nuisance: Floats
    labels: pd.Index | None
    warnings: list[str]
    sizes: Floats | None = None  # the trials or the exposure of each row, if they are given
    is_exposure: bool = False

    def warned(self) -> "At":
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=3)
        return self

    def in_user_units(self, rates: Floats) -> Floats:
        """Predictions with a row for each setting. Where its exposure is given, a rate becomes a count."""
        if self.sizes is None or not self.is_exposure:
            return rates
        if len(rows := np.flatnonzero(np.isnan(self.sizes))):
            raise InputError(
                f"Setting {rows[0] + 1} has no exposure above 0. Fill it in, or leave out that column for the count in "
                "one unit of exposure."
            )
        return (rates.T * self.sizes).T

    def band(self, predictor: Predictor, level: float) -> Floats:
        return self.in_user_units(predictor.band(self.coded, self.nuisance, level, sizes=self.sizes))


def new_rows(given: Any, fits: Sequence[Fit], reading: Reading | None = None, results: bool = False) -> NewRows:
    """The rows of a table of settings, or with `results`, of new runs."""
    if isinstance(given, NewRows):
        return given
    source = given.run_sheet() if hasattr(given, "run_sheet") else given
    factors = list(dict.fromkeys(name for fit in fits for name in fit.factors))
    columns = [name for fit in fits for name in (fit.response, *(fit.sample.entry.readings or ()))]
    return NewRows(source, factors, reading or Reading(), columns if results else [])


def settings_for(fit: Fit, given: Any, final: bool = False, any_block: bool = False) -> At:
    """The `final` model ignores the factors that it does not hold. With `any_block`, the average one is taken."""
    runs, needed = fit.sample.runs, fit.refit.factors
    if fit.method == "known":
        needed = sorted(fit.answer.all_runs.found_factors)
    rows = new_rows(given, [fit])
    coded = rows.coded(runs.factors, needed, strict=not final)
    covariates = rows.covariates(runs.covariates)
    nuisance = fit.sample.nuisance_rows(len(coded), [] if any_block else rows.blocks(runs.block_name), covariates)
    among = needed if final else [j for j, name in enumerate(runs.names) if name in rows]
    cautions = [*rows.warnings, *cautions_about(runs, fit.sample.planned, coded, among)]
    for name, share in runs.study.held_shares.items():
        if name in rows and are_off(rows.amounts(name, runs.study.factors[name].unit or ""), share).any():
            cautions.append(f"{name} was held at {share:g} in the experiment, so its other shares here are ignored.")
    for name, values in covariates.items():
        if blanks := int(np.isnan(values).sum()):
            cautions.append(
                f"{name} is blank in {counted(blanks, 'new row')}, and is taken there at its average in the "
                f"experiment, {runs.covariates[name].mean():.4g}. Fill it in if it was measured."
            )
    if fit.method == "given" and not final and not fit.predictor.can_estimate(coded).all():
        cautions.append(
            "With these "
            + option("terms")
            + f", {fit.response} cannot be estimated at a combination of levels that no run had, so there is no "
            "prediction for it. Leave out that interaction, or make a run there."
        )
    if not final:
        cautions += off_the_scale(fit.predictor, coded)
    entry = fit.sample.entry
    return At(coded, nuisance, rows.index, cautions, rows.sizes(entry.trials or entry.exposure), bool(entry.exposure))


def disagreement(fit: Fit, at: At, values: Floats) -> Iterator[str]:
    """A warning if the selected model's `values` lie outside the predictor's interval for the mean."""
    predictor = fit.predictor
    gaps = np.abs(values - predictor.scaling.bounded(predictor.mean(at.coded)))
    rows = np.argsort(-gaps, kind="stable")[:_MOST_COMPARED]
    yield from off_the_scale(predictor, at.coded[rows])
    band, slack = predictor.band(at.coded[rows], at.nuisance[rows], 0.95), 1e-9 * np.abs(values[rows])
    outside = np.flatnonzero((values[rows] < band[:, 1] - slack) | (values[rows] > band[:, 2] + slack))
    if not len(outside):
        return
    mean, low, high, value = interval_texts(*band[outside[0], :3], values[rows[outside[0]]])
    where = "" if len(values) == 1 else f" at {counted(len(outside), 'setting')}"
    if len(values) > _MOST_COMPARED:
        where += " or more"
    other = '`predict(model = "averaged")`' if language() == "r" else "`prediction`"
    yield (
        f"{model_name(fit)} lies outside the 95% interval of {other}{where}: it gives {fit.response} = {value}, "
        f"against {mean} ({low} to {high}). Act on {other}, which allows for doubt about the model and keeps to "
        "the response's bounds."
    )
