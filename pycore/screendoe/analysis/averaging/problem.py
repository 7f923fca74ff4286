"""An experiment as the sampler takes it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.averaging import counting
from screendoe.analysis.averaging.prior import BAD_RUN, INTERACTION, MAIN, QUADRATIC
from screendoe.analysis.averaging.sampler import Problem
from screendoe.analysis.choice import Forced
from screendoe.linalg import Floats, Ints, residuals, span
from screendoe.runtime.vectors import padded_rows
from screendoe.terms import Model

MOST_SUSPECTS = 100  # In a larger experiment, only this many runs of the worst fit can be bad.
_SPARE_DF = 2  # With fewer left for σ, any large model fits, and a chain stays among them.
_MOST_SIGMAS = 1e7  # A known σ below this share of the response's length would be lost in rounding.


@dataclass(frozen=True, eq=False)
class Layout:
    """The effects are the main effects, then the second-order terms, then one for each suspect run."""

    problem: Problem
    effects: Ints  # as `counting` has them, with none in the model
    tally: Ints
    most_columns: int
    simplest: int  # the version of the response that main effects alone fit best
    suspects: Ints
    unit: float  # The response was divided by this, which may be negative.


def lay_out(
    model: Model, versions: Floats, weights: Sequence[float], sigma: float | None, forced: Forced, max_size: int | None
) -> Layout:
    """`versions` has a column for each version of the response, and `weights` their prior probabilities.

    The random numbers must meet the same problem whatever the order of the rows, and the response's units and sign.
    """
    fixed = span(model.nuisance)
    columns = residuals(np.hstack([model.coded, model.second_order]), fixed)
    versions = residuals(versions - versions.mean(axis=0), fixed)
    length = float(np.linalg.norm(versions[:, 0]))
    unit = (max(sigma, length / _MOST_SIGMAS) if sigma else length) * _sign(model, versions[:, 0])
    suspects = _suspects(model, columns, versions[:, 0] / unit)
    indicators = (np.arange(model.runs)[:, None] == suspects).astype(float)
    whole = np.hstack([columns, residuals(indicators, fixed), versions / unit])

    effects, term_at = _effects(model, len(suspects), forced)
    tally = np.zeros(counting.MOST_BAD_RUNS + 1, np.int64)
    tally[[counting.FACTORS, counting.RUNS]] = model.factor_count, model.runs
    tally[counting.PAIRED] = any(i != j for i, j in model.terms)
    tally[counting.MOST_TERMS] = min(len(model.terms), len(model.terms) if max_size is None else max_size)
    tally[counting.MOST_TERMS] += len(forced.terms)
    # Each bad run uses up an error df. Beyond those, several bad runs cannot be told from an interaction.
    tally[counting.MOST_BAD_RUNS] = max(model.error_df, 1)
    df = model.runs - fixed.shape[1]
    gram = padded_rows(np.pad(whole.T @ whole, ((0, 0), (0, 1))))
    problem = Problem(gram, term_at, np.log(weights), 0.0 if sigma else float(df))
    most = max(df - _SPARE_DF * (not sigma), len(forced.factors) + len(forced.terms) + 1)
    simplest = int(np.linalg.norm(residuals(versions, model.first_basis), axis=0).argmin())
    return Layout(problem, effects, tally, min(len(effects), most), simplest, suspects, unit)


def _effects(model: Model, suspects: int, forced: Forced) -> tuple[Ints, Ints]:
    count, pairs = model.factor_count, np.array(model.terms, dtype=np.int64).reshape(-1, 2)
    terms = count + np.arange(len(pairs))
    term_at = np.full((count, count), -1, np.int64)
    term_at[pairs[:, 0], pairs[:, 1]] = term_at[pairs[:, 1], pairs[:, 0]] = terms
    kinds = [MAIN] * count + [QUADRATIC if i == j else INTERACTION for i, j in model.terms] + [BAD_RUN] * suspects
    effects = np.zeros((len(kinds), counting.CHILDREN + 1), np.int64)
    effects[:, counting.START], effects[:, counting.COUNT], effects[:, counting.KIND] = range(len(kinds)), 1, kinds
    effects[terms, counting.FIRST], effects[terms, counting.SECOND] = pairs.T
    effects[:count, counting.CURVED] = term_at.diagonal() >= 0
    effects[forced.effects(count), counting.LOCKED] = 1
    # A forced effect may well be zero, and says nothing of the experiment's scale.
    effects[:, counting.SIZES] = np.where(effects[:, counting.LOCKED], BAD_RUN, kinds)
    return effects, term_at


def _sign(model: Model, y: Floats) -> float:
    """That of the response's product with a fixed, irregular function of the settings."""
    return 1.0 if y @ np.sin(1.0 + model.replicate_groups) >= 0 else -1.0


def _suspects(model: Model, columns: Floats, y: Floats) -> Ints:
    runs = np.lexsort([y, model.replicate_groups])
    if model.runs <= MOST_SUSPECTS:
        return runs
    # Studentised residuals of a ridge fit, which exist even if the full model is saturated.
    weights = np.linalg.solve(columns.T @ columns + 0.01 * np.eye(columns.shape[1]), columns.T)
    errors = np.abs(y - columns @ (weights @ y)) / np.sqrt(1 - np.einsum("ij,ji->i", columns, weights))
    ranks = np.argsort(-np.round(errors[runs] / errors.max(), 6), kind="stable")
    return runs[np.sort(ranks[:MOST_SUSPECTS])]
