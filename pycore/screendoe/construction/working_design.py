"""A design under search, held as the kernels need it, and the linear algebra that they share."""

from typing import NamedTuple

import numpy as np

from screendoe.construction.spec import DesignSpec
from screendoe.criteria.rlof_kernels import ZERO
from screendoe.experiment.ruled import SLACK
from screendoe.experiment.terms import contrasts_of
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper, inlined, kernel
from screendoe.runtime.lanes import WIDTH, load, padded, spread, store, total
from screendoe.runtime.vectors import add, assign, cross_product

# The columns of a summary.
MEAN_ERROR, MEAN_ALIASING, ERROR_DF, PURE_DF, RANK, QUADRATICS = range(6)
SUMMARY_LENGTH = 6


class Grid(NamedTuple):
    levels: Floats  # (factors, most levels), coded
    counts: Ints
    contrasts: Floats  # (factors, most levels, most df), for those with more than two labels
    pairs: Ints  # the two columns of X1 that each of X2 is made of
    parts: Floats  # (rules, factors, most levels): what each level adds to each rule
    bounds: Floats  # the most that each rule's parts may sum to


class Trial(NamedTuple):
    """Each row of `rows` is X1's (blocks, then main effects) and X2's, each padded. So are the next two."""

    rows: Floats
    moments: Floats  # X1'(X1|X2)
    inverse: Floats  # (X1'X1)⁻¹
    keys: Floats  # equal for runs that are equal within a block
    mains: int  # where the main effects start in a row
    settings: Floats
    widths: Ints  # each factor's df


class Adjusted(NamedTuple):
    """Room for X2|1 and what follows from it."""

    alias: Floats
    columns: Floats
    gram: Floats
    factor: Floats
    run_gram: Floats
    scratch: Floats


def new_grid(spec: DesignSpec) -> Grid:
    coded = [factor.coded_levels for factor in spec.region.factors]
    levels = np.zeros((len(coded), max(map(len, coded))))
    contrasts = np.zeros((*levels.shape, max(factor.width for factor in spec.region.factors)))
    parts = np.zeros((len(spec.region.rules), *levels.shape))
    for j, each in enumerate(coded):
        levels[j, : len(each)] = each
        parts[:, j, : len(each)] = spec.region.parts(j, each).T
    for j, rows in contrasts_of(spec.region.factors).items():
        contrasts[j, : len(rows), : rows.shape[1]] = rows
    return Grid(levels, np.array([len(each) for each in coded]), contrasts, spec.pairs, parts, spec.region.bounds)


def new_trial(spec: DesignSpec) -> Trial:
    nuisance, first = spec.nuisance, spec.first_order_count
    width = padded(first) + padded(len(spec.pairs))
    rows = np.zeros((spec.runs, width))
    rows[:, : nuisance.shape[1]] = nuisance
    return Trial(
        rows,
        np.zeros((first, width)),
        np.zeros((first, padded(first))),
        np.zeros(spec.runs),
        nuisance.shape[1],
        np.zeros((spec.runs, len(spec.region.factors))),
        np.array([factor.width for factor in spec.region.factors]),
    )


def new_adjusted(spec: DesignSpec) -> Adjusted:
    heights = (spec.first_order_count, spec.runs, len(spec.pairs), spec.runs + 1)
    alias, columns, gram, factor = (np.zeros((height, padded(len(spec.pairs)))) for height in heights)
    run_gram, scratch = (np.zeros((height, padded(spec.runs))) for height in (spec.runs, 4))
    return Adjusted(alias, columns, gram, factor, run_gram, scratch)


@inlined
def complete_row(grid: Grid, trial: Trial, run: int) -> None:
    """Bring a run's row and key into line with its settings."""
    row, start, mains = trial.rows[run], trial.inverse.shape[1], trial.mains
    at = mains
    for j in range(len(trial.widths)):
        row[at], width = trial.settings[run, j], trial.widths[j]
        for column in range(width if width > 1 else 0):
            row[at + column] = grid.contrasts[j, int((trial.settings[run, j] + 1) * width / 2 + 0.5), column]
        at += width
    for term in range(len(grid.pairs)):
        row[start + term] = row[np.uint64(mains + grid.pairs[term, 0])] * row[np.uint64(mains + grid.pairs[term, 1])]
    key = 0.0
    for column in range(len(trial.inverse)):
        key = key * 1.0471975511965976 + row[column]
    trial.keys[run] = key


@helper
def set_row(grid: Grid, trial: Trial, run: int, settings: Floats) -> None:
    for j in range(len(settings)):
        trial.settings[run, j] = settings[j]
    complete_row(grid, trial, run)


@helper
def read_settings(trial: Trial, settings: Floats) -> None:
    for run in range(settings.shape[0]):
        for j in range(settings.shape[1]):
            settings[run, j] = trial.settings[run, j]


@inlined
def allowed(grid: Grid, trial: Trial, run: int) -> bool:
    """Under any rule, a setting that is at none of its factor's levels is not allowed."""
    for rule in range(len(grid.bounds)):
        value = 0.0
        for j in range(len(grid.counts)):
            part = np.inf
            for place in range(grid.counts[j]):
                if abs(grid.levels[j, place] - trial.settings[run, j]) < 1e-9:
                    part = grid.parts[rule, j, place]
            value += part
        if value > grid.bounds[rule] + SLACK:
            return False
    return True


@helper
def refresh(trial: Trial) -> float:
    """Recompute the moments and the inverse. Returns log det X1'X1, which is −inf if it is singular."""
    inverse, count = trial.inverse, len(trial.inverse)
    width = inverse.shape[1]
    cross_product(trial.rows, trial.rows, trial.moments)
    for row in range(count):
        for at in range(0, width, WIDTH):
            store(inverse, row * width + at, load(trial.moments, row * trial.moments.shape[1] + at))
    determinant = 1.0
    for pivot in range(count):  # Gauss-Jordan in place
        own = inverse[pivot, pivot]
        if own < 1e-7:
            return -np.inf
        determinant *= own / len(trial.rows)
        inverse[pivot, pivot] = 1.0 + own  # The extra `own` makes each step below clear its own column.
        assign(inverse, pivot, 1.0 / own, inverse, pivot)
        for row in range(count):
            if row != pivot:
                add(inverse, row, -inverse[row, pivot], inverse, pivot)
        inverse[pivot, pivot] = 1.0 / own
    return np.log(determinant) + count * np.log(len(trial.rows))


@inlined
def alias_row(trial: Trial, row: int, alias: Floats) -> float:
    """Fill one row of A = (X1'X1)⁻¹X1'X2, and return its sum of squares."""
    start, width = trial.inverse.shape[1], trial.moments.shape[1]
    squares = spread(0.0)
    for at in range(start, width, WIDTH):
        sums = spread(0.0)
        for column in range(len(trial.inverse)):
            sums = sums + spread(trial.inverse[row, column]) * load(trial.moments, column * width + at)
        store(alias, row * (width - start) + at - start, sums)
        squares = squares + sums * sums
    return total(squares)


@inlined
def main_effect_means(trial: Trial, alias: Floats) -> tuple[float, float]:
    """The mean design standard error and the mean aliasing."""
    errors, aliasing, count, row = 0.0, 0.0, len(trial.widths), trial.mains
    for j in range(count):
        variance, squares, width = 0.0, 0.0, trial.widths[j]
        for _ in range(width):
            variance += trial.inverse[row, row]
            squares += alias_row(trial, row, alias)
            row += 1
        errors += np.sqrt(variance / width)
        aliasing += np.sqrt(squares / width)
    return errors / count, aliasing / count


@inlined
def pure_error_df(trial: Trial) -> int:
    keys, repeats = trial.keys, 0
    for run in range(len(keys)):
        matches = 0
        for earlier in range(run):
            matches += keys[earlier] == keys[run]
        repeats += matches > 0
    return repeats


@helper
def adjust(trial: Trial, adjusted: Adjusted) -> None:
    """Fill X2|1. The main effects' rows of the alias matrix must be up to date."""
    for row in range(trial.mains):
        alias_row(trial, row, adjusted.alias)
    start, width = trial.inverse.shape[1], adjusted.alias.shape[1]
    for run in range(len(trial.rows)):
        for at in range(0, width, WIDTH):
            left = load(trial.rows, run * (start + width) + start + at)
            for column in range(len(trial.inverse)):
                left = left - spread(trial.rows[run, column]) * load(adjusted.alias, column * width + at)
            store(adjusted.columns, run * width + at, left)


@helper
def _ranks(grid: Grid, adjusted: Adjusted) -> tuple[int, int]:
    """The rank of the quadratics and of all of X2|1, by a pivoted Cholesky decomposition, quadratics first."""
    gram, factor = adjusted.gram, adjusted.factor
    count, width, spare = len(gram), gram.shape[1], len(factor) - 1
    left = factor[spare]
    first = count
    for term in range(count):
        left[term] = gram[term, term]
        first -= grid.pairs[term, 0] == grid.pairs[term, 1]
    rank, quadratics = 0, -1
    while rank < spare:
        pivot, own = -1, ZERO
        for term in range(first, count):
            if left[term] > own:
                pivot, own = term, left[term]
        if pivot < 0:
            if quadratics >= 0:
                break
            first, quadratics = 0, rank
            continue
        scale = spread(1.0 / np.sqrt(own))
        for at in range(0, width, WIDTH):
            row = load(gram, pivot * width + at)
            for earlier in range(rank):
                row = row - spread(factor[earlier, pivot]) * load(factor, earlier * width + at)
            row = row * scale
            store(factor, rank * width + at, row)
            store(left, at, load(left, at) - row * row)
        rank += 1
    return quadratics, rank


@helper
def summarise(grid: Grid, trial: Trial, adjusted: Adjusted, summary: Floats) -> None:
    """All that ECI needs, at any α and τ². Leaves C = X2|1'X2|1 in `adjusted`."""
    summary[MEAN_ERROR], summary[MEAN_ALIASING] = main_effect_means(trial, adjusted.alias)
    adjust(trial, adjusted)
    cross_product(adjusted.columns, adjusted.columns, adjusted.gram)
    summary[QUADRATICS], summary[RANK] = _ranks(grid, adjusted)
    summary[ERROR_DF] = max(len(trial.rows) - len(trial.inverse) - summary[RANK], 0.0)
    summary[PURE_DF] = pure_error_df(trial)


@kernel
def summarise_all(grid: Grid, trial: Trial, adjusted: Adjusted, designs: Floats, summaries: Floats) -> None:
    """A singular design gets an infinite standard error."""
    for design in range(len(designs)):
        for run in range(len(trial.rows)):
            set_row(grid, trial, run, designs[design, run])
        if refresh(trial) > -np.inf:
            summarise(grid, trial, adjusted, summaries[design])
        else:
            summaries[design, MEAN_ERROR] = np.inf
