"""The settings at which an analysis is asked to predict."""

import warnings
from typing import Any, NamedTuple

import pandas as pd

from screendoe.analysis.fit import Fit
from screendoe.construction.plan import Plan
from screendoe.hull import extrapolation
from screendoe.linalg import Floats
from screendoe.tables.settings import NewRows
from screendoe.tables.table import Reading


class At(NamedTuple):
    coded: Floats
    nuisance: Floats
    labels: pd.Index | None
    warning: str | None

    def warned(self) -> "At":
        if self.warning:
            warnings.warn(self.warning, stacklevel=3)
        return self


def new_rows(given: Any, names: list[str], reading: Reading | None = None) -> NewRows:
    source = given.run_sheet() if isinstance(given, Plan) else given
    return source if isinstance(source, NewRows) else NewRows(source, names, reading or Reading())


def settings_for(fit: Fit, given: Any, final: bool = False, any_block: bool = False) -> At:
    """The `final` model ignores the factors that it does not hold. With `any_block`, the average one is taken."""
    runs, needed = fit.sample.runs, fit.refit.factors
    rows = new_rows(given, list(runs.names))
    coded = rows.coded(runs.factors, needed, strict=not final)
    nuisance = fit.sample.nuisance_rows(
        len(coded), [] if any_block else rows.blocks(runs.block_name), rows.covariates(runs.covariates)
    )
    among = needed if final else [j for j, name in enumerate(runs.names) if name in rows.names]
    return At(coded, nuisance, rows.index, extrapolation(runs.factors, runs.coded, coded, among))
