"""The final model as a statsmodels result, with a formula that takes settings in real units."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from patsy import INTERCEPT, ModelDesc, Term, dmatrices
from statsmodels.regression.linear_model import OLS, OLSResults, RegressionResultsWrapper

from screendoe.analysis.families.counted import Counted
from screendoe.analysis.final_model.refit import Refit
from screendoe.errors import InputError
from screendoe.experiment import runs as experiment_runs
from screendoe.experiment.factors import Categorical, Factor, level_places
from screendoe.experiment.transforms import IDENTITY, scale_name
from screendoe.linalg import Floats, independent_columns
from screendoe.polars_frames import from_polars, is_polars


class _Variable:
    """A factor of a patsy formula. It makes some columns of numbers from a table in real units."""

    origin = None

    def __init__(self, name: str, columns: Sequence[str], coded: Callable[[Any], Floats]) -> None:
        self._name, self.columns, self.coded = name, list(columns), coded

    def name(self) -> str:
        return self._name

    def memorize_passes_needed(self, state: Any, environment: Any) -> int:
        return 0

    def eval(self, state: Any, data: Any) -> pd.DataFrame:
        table = pd.DataFrame(data)
        return pd.DataFrame(self.coded(table), table.index)


class _Results(OLSResults):
    """It also predicts from the model's own columns, as a result without a formula does."""

    refit: Refit

    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **kwargs: Any) -> Any:
        exog, is_matrix = self._in_order(exog)
        return super().predict(exog, transform and not is_matrix, *args, **kwargs)

    def get_prediction(self, exog: Any = None, transform: bool = True, *args: Any, **kwargs: Any) -> Any:
        exog, is_matrix = self._in_order(exog)
        return super().get_prediction(exog, transform and not is_matrix, *args, **kwargs)

    def _in_order(self, exog: Any) -> tuple[Any, bool]:
        """The rows to predict, and whether they are a model matrix."""
        if is_polars(exog):
            exog = from_polars(exog)
        if isinstance(exog, dict | pd.Series):
            is_one_row = all(map(np.isscalar, dict(exog).values()))
            exog = pd.DataFrame([dict(exog)] if is_one_row else exog)
        if not isinstance(exog, pd.DataFrame):
            return exog, True
        names = self.model.exog_names
        if set(exog.columns) != set(names):
            return exog, False
        # A mixture's linear model has the parts' own names, but takes shares that sum to 1.
        if set(names) <= set(self.refit.sample.runs.names) and not np.allclose(exog.sum(axis=1), 1):
            return exog, False
        return exog[names], True

    def __reduce__(self) -> Any:
        return _fitted, (self.refit,)  # patsy's objects cannot be pickled.


def as_ols(refit: Refit) -> Any:
    return RegressionResultsWrapper(_fitted(refit))


def _fitted(refit: Refit) -> _Results:
    """A split plot's data are whitened first, so that the estimates are those of generalised least squares."""
    sample, order = refit.sample, np.argsort(refit.sample.runs.positions)
    table = _runs_table(refit).iloc[order]
    link = IDENTITY if isinstance(sample.family, Counted) else sample.scaling  # A share of 0 has no logit.
    name = scale_name(link.transform, sample.response)
    terms = list(_estimable(refit, table))
    response = _Variable(name, [name], lambda runs: link.forward(runs[sample.response]))
    formula = ModelDesc([Term([response])], [Term(variables) if variables else INTERCEPT for variables in terms])
    y, x = dmatrices(formula, table, return_type="dataframe")
    names, design = [name for variables in terms for name in _column_names(variables)], x.design_info
    whiten, back = sample.model.strata.at_ratio(refit.regression.errors.ratio).whiten, np.argsort(order)
    y, x = (whiten(each.to_numpy()[back])[order] for each in (y, x))
    model = OLS(pd.Series(y[:, 0], table.index, name=name), pd.DataFrame(x, table.index, names), hasconst=True)
    # These are what `from_formula` would set, but it takes only text. statsmodels 0.15 renamed the design.
    model.formula = model.data.formula = formula.describe()
    model.data.frame, model.data.design_info, model.data.model_spec = table, design, design
    fit = model.fit()
    results = _Results(model, fit.params.to_numpy(), model.normalized_cov_params)
    results.refit = refit
    return results


def _runs_table(refit: Refit) -> pd.DataFrame:
    runs = refit.sample.runs
    columns: dict[str, Any] = {f.name: f.decode(x) for f, x in zip(runs.factors, runs.coded.T, strict=True)}
    if runs.block_name:
        columns[runs.block_name] = [runs.block_labels[block] for block in runs.strata.blocks]
    return pd.DataFrame({**columns, **runs.covariates, refit.sample.response: refit.sample.observed}, runs.positions)


def _terms(refit: Refit) -> Iterator[list[_Variable]]:
    """Each term is a product of variables, and the intercept is the product of none."""
    sample, runs = refit.sample, refit.sample.runs
    if experiment_runs.INTERCEPT in refit.reported.nuisance:
        yield []
    if len(blocks := [runs.block_labels[block] for block in np.unique(runs.strata.blocks)]) > 1:
        name = str(runs.block_name)
        yield [_Variable(name, sample.nuisance_names[: len(blocks) - 1], partial(_block_columns, name, blocks))]
    for name, values in runs.covariates.items():
        yield [_Variable(name, [name], partial(_covariate_column, name, float(values.mean())))]
    mains = []
    for factor in runs.factors:
        names = [f"{factor.name}[{level}]" for level in factor.levels[:-1]] if factor.width > 1 else [factor.name]
        mains.append(_Variable(factor.name, names, partial(_factor_columns, factor)))
    for effect in refit.reported.effects:
        variables, name = [mains[j] for j in refit.model.parents[effect]], sample.effect_names[effect]
        is_square = len(set(variables)) < len(variables)
        yield [_Variable(name, [name], partial(_product, variables, [0]))] if is_square else variables


def _estimable(refit: Refit, table: pd.DataFrame) -> Iterator[list[_Variable]]:
    """The terms, without any column that earlier ones span."""
    terms = list(_terms(refit))
    columns = [_product(variables, slice(None), table) for variables in terms]
    kept, start = set(independent_columns(np.hstack(columns))), 0
    for variables, own in zip(terms, columns, strict=True):
        places = [place for place in range(own.shape[1]) if start + place in kept]
        start += own.shape[1]
        if len(places) == own.shape[1]:
            yield variables
        elif places:
            name, names = ":".join(each.name() for each in variables), _column_names(variables)
            yield [_Variable(name, [names[place] for place in places], partial(_product, variables, places))]


def _column_names(variables: Sequence[_Variable]) -> list[str]:
    """The names of a term's columns in patsy's order, where the first variable's change fastest."""
    combinations = product(*(each.columns for each in reversed(variables)))
    return [":".join(reversed(names)) or experiment_runs.INTERCEPT for names in combinations]


def _product(variables: Sequence[_Variable], places: Any, table: pd.DataFrame) -> Floats:
    columns = np.ones((len(table), 1))
    for variable in variables:
        columns = np.hstack([columns * column[:, None] for column in variable.coded(table).T])
    return columns[:, places]


def _factor_columns(factor: Factor, table: pd.DataFrame) -> Floats:
    if factor.name not in table:
        raise InputError(f"There is no column {factor.name!r}, and the model needs it. Give it in real units.")
    if factor.categorical:
        departures = _departures(factor.name, factor.levels, table)
        return departures if factor.width > 1 else -departures
    values = table[factor.name].to_numpy(float)
    return (values / factor.total if factor.total else factor.code(values))[:, None]


def _block_columns(name: str, labels: Sequence[str], table: pd.DataFrame) -> Floats:
    return _departures(name, labels, table) if name in table else np.zeros((len(table), len(labels) - 1))


def _covariate_column(name: str, mean: float, table: pd.DataFrame) -> Floats:
    return table[[name]].to_numpy(float) - mean if name in table else np.zeros((len(table), 1))


def _departures(name: str, labels: Sequence[str], table: pd.DataFrame) -> Floats:
    """Sum-to-zero contrasts, whose coefficients are the labels' departures from the average of all."""
    given = [f"{value:.15g}" if isinstance(value, float) else value for value in table[name]]
    places = level_places(Categorical(name, tuple(labels)).code(given), len(labels))
    return np.vstack([np.eye(len(labels) - 1), -np.ones(len(labels) - 1)])[places]
