"""The final model as a statsmodels result, with named terms and the runs in the user's order."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from screendoe.analysis.refit import Refit
from screendoe.linalg import independent_columns


def model_frame(refit: Refit) -> pd.DataFrame:
    """The final model's columns. A label's coefficient is its departure from the average of all, as in `Refit`."""
    sample, factors = refit.sample, refit.sample.runs.factors
    model, held, nuisance = refit.reported.model, refit.reported.effects, refit.reported.nuisance
    departures = {j: np.vstack([np.eye(factors[j].width), -np.ones(factors[j].width)]) for j in model.contrasts}
    effects = replace(model, contrasts=departures).effects.take(held)
    names = list(nuisance)
    for effect, width in zip(held, effects.widths, strict=True):
        own = (factors[j] for j in model.parents[effect])
        parts = ([f"{f.name}[{level}]" for level in f.levels[:-1]] if f.width > 1 else [f.name] for f in own)
        names += map(":".join, product(*parts)) if width > 1 else [sample.effect_names[effect]]
    columns = np.column_stack([*nuisance.values(), effects.columns])
    return pd.DataFrame(columns, sample.runs.positions, names).iloc[:, independent_columns(columns)]


def as_ols(refit: Refit) -> Any:
    """A split plot's data are whitened first, so that the estimates are those of generalised least squares."""
    sample, frame, whiten = refit.sample, model_frame(refit), refit.regression.errors.whiten
    x = pd.DataFrame(whiten(frame.to_numpy()), frame.index, frame.columns)
    y = pd.Series(whiten(sample.y), frame.index, name=sample.scale)
    return OLS(y.sort_index(), x.sort_index(), hasconst=True).fit()
