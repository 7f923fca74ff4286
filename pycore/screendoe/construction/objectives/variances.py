"""D, A and I, with or without a prior and pure error: the determinant or a weighted trace of the covariance V.

With weights W and G = VWV, a run whose row goes from a to b divides det V by Δ = (1 + b′Vb)(1 − a′Va) + (a′Vb)², and
lowers tr VW by ((1 − a′Va) b′Gb + 2 a′Vb a′Gb − (1 + b′Vb) a′Ga) / Δ. Few of a row's entries change, so only those are
summed over. A whole plot's error is one more coefficient with a prior, which makes this generalised least squares.
"""

from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import Freedom, pure_df
from screendoe.construction.engine.search import Objective
from screendoe.construction.engine.trial import CHANGED, VERSION, Trial
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, kernel
from screendoe.runtime.lanes import WIDTH, load, padded, spread, store
from screendoe.runtime.vectors import add, copy, cross_product, dot, padded_rows

_SINGULAR = 1e-9  # a value of Δ
_UPDATES_FOR_EACH_RUN = 40  # After so many, V is worked out afresh, which clears rounding errors.
_SWAP_SHARE = 0.02  # A swap changes two runs, which takes many times as long to weigh.

# The rows of `Variances.vectors`, and the slots of `Covariance.totals` and `Variances.tally`.
_ROW, _OLD_ROW, _BY_MATRIX, _BY_SPREAD = range(4)
_LOG_DET, _TRACE = range(2)
_VERSION, _UPDATES = range(2)


class Covariance(NamedTuple):
    matrix: Floats  # V, for the first so many columns of the model
    spread: Floats  # G, which has no rows under a determinant
    totals: Floats  # the logarithm of det V over that of the prior, and tr VW
    places: Ints  # room for those of a vector's entries that are not zero


class Variances(NamedTuple):
    prior: Floats  # V before any run
    weights: Floats  # W, which has no rows under a determinant
    scale: float  # what the logarithm of the criterion is multiplied by
    by_pure_df: Floats  # what is added to that logarithm for each number of pure-error df, if anything
    kept: Covariance
    tried: Covariance
    rows: Floats  # of the design that `kept` belongs to
    keys: Ints
    leverages: Floats  # for each run: a′Va, a′Ga, and the version of the design that they belong to
    vectors: Floats
    tally: Ints


def new_variances(
    runs: int, prior: Floats, weights: Floats | None = None, scale: float = 1.0, by_pure_df: Floats | None = None
) -> Variances:
    prior = padded_rows(prior)
    weights = prior[:0] if weights is None else padded_rows(weights)
    kept, tried = (
        Covariance(np.zeros(prior.shape), np.zeros(weights.shape), np.zeros(2), np.zeros(len(prior), np.int64))
        for _ in range(2)
    )
    return Variances(
        prior=prior,
        weights=weights,
        scale=float(scale),
        by_pure_df=np.zeros(0) if by_pure_df is None else by_pure_df,
        kept=kept,
        tried=tried,
        rows=np.zeros((runs, prior.shape[1])),
        keys=np.full(runs, -1),
        leverages=np.full((runs, 3), -1.0),
        vectors=np.zeros((4, prior.shape[1])),
        tally=np.array([-1, 0]),
    )


def variance_objective(workspace: Variances) -> Objective:
    count = len(workspace.prior)
    cost = (2 if len(workspace.weights) else 1) * padded(count) ** 2 / 2 + 1500
    return Objective(weigh_variances, workspace, cost, _SWAP_SHARE)


@helper
def _read(target: Floats, place: int, rows: Floats, run: int) -> None:
    """Copy as much of a row as the target has room for."""
    for at in range(0, target.shape[1], WIDTH):
        store(target, place * target.shape[1] + at, load(rows, run * rows.shape[1] + at))


@helper
def _multiply(covariance: Covariance, vectors: Floats, source: int) -> None:
    """V and G times one of the vectors, into two others."""
    width, entries, places, count = vectors.shape[1], vectors[source], covariance.places, 0
    for column in range(len(covariance.matrix)):
        places[np.uint64(count)] = column
        count += entries[np.uint64(column)] != 0
    for at in range(0, width, WIDTH):
        by_matrix, by_spread = spread(0.0), spread(0.0)
        for place in range(np.uint64(count)):
            column = places[place]
            entry = spread(entries[np.uint64(column)])
            by_matrix = by_matrix + entry * load(covariance.matrix, column * width + at)
            if len(covariance.spread):
                by_spread = by_spread + entry * load(covariance.spread, column * width + at)
        store(vectors, _BY_MATRIX * width + at, by_matrix)
        store(vectors, _BY_SPREAD * width + at, by_spread)


@helper
def _update(covariance: Covariance, vectors: Floats, rows: Floats, run: int, sign: float) -> None:
    """A row joins the design or, with a `sign` of −1, leaves it."""
    _read(vectors, _ROW, rows, run)
    _multiply(covariance, vectors, _ROW)
    ratio = 1 + sign * dot(vectors, _BY_MATRIX, vectors, _ROW)
    scale, own = sign / ratio, dot(vectors, _BY_SPREAD, vectors, _ROW)
    covariance.totals[_LOG_DET] -= np.log(ratio)
    covariance.totals[_TRACE] -= scale * own
    width = vectors.shape[1]
    for column in range(len(covariance.matrix)):
        along = scale * vectors[_BY_MATRIX, column]
        add(covariance.matrix, column, -along, vectors, _BY_MATRIX)
        if len(covariance.spread):
            across = spread(scale * (own * along - vectors[_BY_SPREAD, column]))
            for at in range(0, width, WIDTH):
                change = across * load(vectors, _BY_MATRIX * width + at)
                change = change - spread(along) * load(vectors, _BY_SPREAD * width + at)
                store(covariance.spread, column * width + at, load(covariance.spread, column * width + at) + change)


@helper
def _start_afresh(own: Variances, trial: Trial) -> None:
    kept = own.kept
    copy(kept.matrix, own.prior)
    kept.totals[_LOG_DET] = 0.0
    for run in range(len(own.rows)):
        _update(kept, own.vectors, trial.kept.rows, run, 1.0)
    if len(own.weights):
        cross_product(own.weights, kept.matrix, own.tried.matrix)
        cross_product(kept.matrix, own.tried.matrix, kept.spread)
        kept.totals[_TRACE] = 0.0
        for column in range(len(own.weights)):
            kept.totals[_TRACE] += own.tried.matrix[column, column]
    own.tally[_UPDATES] = 0


@helper
def _catch_up(own: Variances, trial: Trial) -> None:
    """Make `own.kept` that of the trial's kept design."""
    if own.tally[_VERSION] == trial.tally[VERSION]:
        return
    own.tally[_VERSION] = trial.tally[VERSION]
    runs, stale = len(own.rows), 0
    for run in range(runs):
        stale += own.keys[run] != trial.kept.keys[run]
    own.tally[_UPDATES] += stale
    before = own.kept.totals[_LOG_DET]
    is_afresh = 2 * stale > runs or own.tally[_UPDATES] > _UPDATES_FOR_EACH_RUN * runs
    for sign in (1.0, -1.0):  # The new rows join first, so that nothing is singular on the way.
        for run in range(0 if is_afresh else runs):
            if own.keys[run] != trial.kept.keys[run]:
                _update(own.kept, own.vectors, trial.kept.rows if sign > 0 else own.rows, run, sign)
    # A step into or out of a design that is all but singular leaves large errors behind.
    if is_afresh or not abs(own.kept.totals[_LOG_DET] - before) < 3.0:
        _start_afresh(own, trial)
    for run in range(runs):
        if own.keys[run] != trial.kept.keys[run]:
            own.keys[run] = trial.kept.keys[run]
            _read(own.rows, run, trial.kept.rows, run)


@helper
def try_in_full(own: Variances, trial: Trial) -> None:
    """Make `own.tried` that of the proposal."""
    _catch_up(own, trial)
    copy(own.tried.matrix, own.kept.matrix)
    copy(own.tried.spread, own.kept.spread)
    own.tried.totals[_LOG_DET] = own.kept.totals[_LOG_DET]
    own.tried.totals[_TRACE] = own.kept.totals[_TRACE]
    for sign in (1.0, -1.0):
        for place in range(trial.tally[CHANGED]):
            _update(own.tried, own.vectors, trial.new.rows if sign > 0 else trial.kept.rows, trial.changed[place], sign)


@helper
def _are_copies(trial: Trial) -> bool:
    """Whether the changed runs are one run and its replicates."""
    first, are_alike = trial.changed[0], trial.tally[CHANGED] > 0
    for place in range(1, trial.tally[CHANGED]):
        run = trial.changed[place]
        are_alike &= trial.new.keys[run] == trial.new.keys[first] and trial.kept.keys[run] == trial.kept.keys[first]
    return are_alike


@helper
def _with_copies_changed(own: Variances, trial: Trial) -> float:
    """The logarithm of the criterion, by the formula above. There d is b − a, and each product counts every copy."""
    _catch_up(own, trial)
    run, copies, vectors = trial.changed[0], trial.tally[CHANGED], own.vectors
    _read(vectors, _OLD_ROW, trial.kept.rows, run)
    if own.leverages[run, 2] != trial.tally[VERSION]:
        _multiply(own.kept, vectors, _OLD_ROW)
        own.leverages[run, 0] = dot(vectors, _BY_MATRIX, vectors, _OLD_ROW)
        own.leverages[run, 1] = dot(vectors, _BY_SPREAD, vectors, _OLD_ROW)
        own.leverages[run, 2] = trial.tally[VERSION]
    _read(vectors, _ROW, trial.new.rows, run)
    add(vectors, _ROW, -1.0, vectors, _OLD_ROW)
    _multiply(own.kept, vectors, _ROW)
    ava = copies * own.leverages[run, 0]
    dva = copies * dot(vectors, _BY_MATRIX, vectors, _OLD_ROW)
    avb = ava + dva
    bvb = avb + dva + copies * dot(vectors, _BY_MATRIX, vectors, _ROW)
    ratio = (1 + bvb) * (1 - ava) + avb * avb
    if ratio < _SINGULAR:
        return np.inf
    if not len(own.weights):
        return own.kept.totals[_LOG_DET] - np.log(ratio)
    aga = copies * own.leverages[run, 1]
    dga = copies * dot(vectors, _BY_SPREAD, vectors, _OLD_ROW)
    bgb = aga + 2 * dga + copies * dot(vectors, _BY_SPREAD, vectors, _ROW)
    return np.log(own.kept.totals[_TRACE] - ((1 - ava) * bgb + 2 * avb * (aga + dga) - (1 + bvb) * aga) / ratio)


@helper
def log_criterion(own: Variances, trial: Trial) -> float:
    if _are_copies(trial):
        return _with_copies_changed(own, trial)
    try_in_full(own, trial)
    return np.log(own.tried.totals[_TRACE]) if len(own.weights) else own.tried.totals[_LOG_DET]


@kernel
def weigh_variances(trial: Trial, freedom: Freedom, own: Variances, bar: float, record: float) -> float:
    value = log_criterion(own, trial)
    if len(own.by_pure_df):
        value += own.by_pure_df[pure_df(trial)]
    return own.scale * value
