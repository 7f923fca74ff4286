"""The settings at which an analysis is asked to predict."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from screendoe.analysis.fit import Fit
from screendoe.experiment.extrapolation import cautions_about
from screendoe.linalg import Floats
from screendoe.tables.cells.table import Reading
from screendoe.tables.new_rows import NewRows


class At(NamedTuple):
    coded: Floats
    nuisance: Floats
    labels: pd.Index | None
    warnings: list[str]

    def warned(self) -> "At":
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=3)
        return self


def new_rows(given: Any, fits: Sequence[Fit], reading: Reading | None = None, results: bool = False) -> NewRows:
    """The rows of a table of settings, or with `results`, of new runs."""
    if isinstance(given, NewRows):
        return given
    source = given.run_sheet() if hasattr(given, "run_sheet") else given
    factors = list(dict.fromkeys(name for fit in fits for name in fit.factors))
    return NewRows(source, factors, reading or Reading(), [fit.response for fit in fits] if results else [])


def settings_for(fit: Fit, given: Any, final: bool = False, any_block: bool = False) -> At:
    """The `final` model ignores the factors that it does not hold. With `any_block`, the average one is taken."""
    runs, needed = fit.sample.runs, fit.refit.factors
    rows = new_rows(given, [fit])
    coded = rows.coded(runs.factors, needed, strict=not final)
    nuisance = fit.sample.nuisance_rows(
        len(coded), [] if any_block else rows.blocks(runs.block_name), rows.covariates(runs.covariates)
    )
    among = needed if final else [j for j, name in enumerate(runs.names) if name in rows]
    cautions = [*rows.warnings, *cautions_about(runs, fit.sample.planned, coded, among)]
    if fit.method == "given" and not final and not fit.predictor.can_estimate(coded).all():
        cautions.append(
            f"With these --terms, {fit.response} cannot be estimated at a combination of levels that no run had, so "
            "there is no prediction for it. Leave out that interaction, or make a run there."
        )
    return At(coded, nuisance, rows.index, cautions)
