"""What a criterion needs in order to run on the exchange engine."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from screendoe import defaults
from screendoe.construction.spec import DesignSpec
from screendoe.construction.working_design import Adjusted, Trial, adjust, main_effect_means
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, inlined
from screendoe.runtime.vectors import assign, cholesky_log_det, dot, extend_basis, project_out

# The slots of `Moving.state`.
RUN, OTHERS, KEPT = range(3)
_NEGLIGIBLE = 1e-12


class Moving(NamedTuple):
    """The run being changed, with its replicates, and the row space of all the others."""

    source: Ints  # the run that each run replicates, or its own number
    state: Ints  # the run; the others' rank, or -1 until it is needed; whether `products` is filled
    basis: Floats
    products: Floats  # (runs, padded runs), for a criterion to keep while only this run changes


# (trial, adjusted, moving, constants, log det X1'X1, bar) -> a value to minimise.
# It may return anything from `bar` up as soon as it is plain that the design does not beat `bar`.
Score = Callable[[Trial, Adjusted, Moving, Floats, float, float], float]


class Setting(NamedTuple):
    """One way to run a start."""

    replicates: int
    constants: Floats  # a matrix, for the score's own use


class Tuning(NamedTuple):
    prior_variance: float = 1.0  # τ² of the Bayesian criteria
    min_efficiency: float = defaults.MIN_EFFICIENCY
    best_log_det: float = 0.0  # of the D-optimal design, for a criterion that asks for it


@dataclass(frozen=True)
class Criterion:
    score: Score
    settings: Callable[[DesignSpec, Tuning], list[Setting]]
    needs_error_df: bool = False
    needs_d_optimum: bool = False
    # Compares the starts' results, where their own scores are not comparable.
    final_score: Callable[[DesignSpec, Tuning, Floats], float] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to a cluster by name, so that its workers use their own cached kernels."""
        return pkgutil.resolve_name, (f"{self.score.__module__}:CRITERION",)


def plain_settings(spec: DesignSpec, tuning: Tuning) -> list[Setting]:
    return [Setting(spec.pure_error, np.zeros((1, 1)))]


def pure_error_settings(spec: DesignSpec, df: int, extra: float = 0.0) -> list[Setting]:
    """A setting for each number of replicates. The constants are df × log F(df, r) by r, and then `extra`."""
    constants = np.full((2, spec.runs), extra)
    constants[0, 0] = np.inf
    constants[0, 1:] = df * np.log(special.fdtri(df, np.arange(1, spec.runs), 1 - spec.conditions.alpha))
    return [Setting(r, constants) for r in range(max(spec.pure_error, 1), spec.spare_runs + 1)]


@inlined
def start_moving(moving: Moving, run: int) -> None:
    """A run of -1 means that any may change, but only into a replicate."""
    moving.state[RUN], moving.state[OTHERS], moving.state[KEPT] = run, -1, 0


@inlined
def error_df(trial: Trial, moving: Moving) -> int:
    """n − rank(X1|X2). The other runs' row space is found once for all the changes to a run."""
    rows, basis, run = trial.rows, moving.basis, moving.state[RUN]
    if moving.state[OTHERS] < 0:
        rank = 0
        for other in range(len(rows)):
            if other != run and moving.source[other] == other:
                rank += extend_basis(basis, rank, rows, other, _NEGLIGIBLE)
        moving.state[OTHERS] = rank
    rank = moving.state[OTHERS]
    if run >= 0:
        assign(basis, rank, 1.0, rows, run)
        rank += project_out(basis, rank, basis, rank) > _NEGLIGIBLE
    return len(rows) - rank


@helper
def sum_of_variances(trial: Trial) -> float:
    variances = 0.0
    for row in range(trial.mains, len(trial.inverse)):
        variances += trial.inverse[row, row]
    return variances


@helper
def fill_run_gram(adjusted: Adjusted) -> None:
    """X2|1 X2|1', which has the positive eigenvalues of C and is smaller."""
    gram = adjusted.run_gram
    for run in range(len(gram)):
        for other in range(run, len(gram)):
            gram[run, other] = gram[other, run] = dot(adjusted.columns, run, adjusted.columns, other)


@helper
def log_det_potential(trial: Trial, adjusted: Adjusted, tau2: float) -> float:
    """log det(I + τ²C), which with log det X1'X1 is log det(X'X + K/τ²) up to a constant."""
    main_effect_means(trial, adjusted.alias)
    adjust(trial, adjusted)
    fill_run_gram(adjusted)
    gram = adjusted.run_gram
    for run in range(len(gram)):
        assign(gram, run, tau2, gram, run)
        gram[run, run] += 1.0
    return cholesky_log_det(gram, len(gram))
