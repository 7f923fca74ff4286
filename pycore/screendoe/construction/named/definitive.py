"""Definitive screening designs."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import count

import numpy as np

from screendoe.advice import command, option
from screendoe.construction.named.column_choices import column_choices
from screendoe.construction.named.matrices import conference_matrix
from screendoe.criteria.rlof import rlof
from screendoe.errors import InputError, counted, listed
from screendoe.experiment.factors import Factor, check_size
from screendoe.experiment.runs import Runs, planned_runs
from screendoe.linalg import Floats

MAX_ORDER = 64
_RLOF_MODELS = 3e7


def definitive_screening(
    factors: Sequence[Factor], fake: int, centers: int | None, replicates: int, blocks: int
) -> tuple[Runs, list[str]]:
    """A folded conference matrix with centre runs, and notes on what had to differ from the request.

    Two-level factors follow Jones and Nachtsheim (2013), and blocks take whole foldover pairs.
    """
    _check_dsd(factors, fake, replicates, blocks)
    check_size(0, centers or 0)
    wanted = len(factors) + fake
    order = next(m for m in count(max(wanted, 4)) if conference_matrix(m) is not None)
    notes = []
    if order > wanted:
        reason = "exists" if wanted % 2 or wanted in (22, 34, 58) else "is available"
        notes.append(
            f"No conference matrix of order {wanted} {reason}, so order {order} was used, "
            f"with {counted(order - len(factors), 'fake factor')}."
        )
    two_level = [j for j, factor in enumerate(factors) if not factor.curved]
    centre_runs = 2 if two_level else 1
    centers = centre_runs * blocks if centers is None else centers
    if centers % centre_runs:
        centers += 1
        notes.append(f"With a two-level factor, centre runs come in mirror pairs, so there are {centers}.")

    designs = []
    for half in column_choices(conference_matrix(order), len(factors), 6):  # type: ignore[arg-type]
        rows = np.vstack([half, np.zeros((centers // centre_runs, len(factors)))])
        rows = with_signs_for_zeros(rows, two_level)
        # Replicates repeat the rows that hold a middle level first, and stay in their block.
        repeated = np.argsort(np.all(half != 0, axis=1), kind="stable")[:replicates]
        pair_blocks = np.arange(order) % blocks
        centre_blocks = np.arange(len(rows) - order) % blocks
        folded = np.concatenate([np.arange(order), repeated, np.arange(order, len(rows) if two_level else order)])
        block_of = np.concatenate([pair_blocks, centre_blocks])
        single = np.arange(len(rows) if two_level else order, len(rows))
        coded = np.vstack([rows[folded], -rows[folded], rows[single]])
        designs.append(planned_runs(factors, coded, block_of[np.concatenate([folded, folded, single])]))
    return _best_separating(designs), notes


def largest_adsd(factors: Sequence[Factor], runs: int, blocks: int) -> Runs | None:
    """The largest DSD with fake factors that fits, filled up with centre runs. None if there is no such design."""
    return _largest_adsd(tuple(factors), runs, blocks)


@lru_cache(maxsize=8)
def _largest_adsd(factors: tuple[Factor, ...], runs: int, blocks: int) -> Runs | None:
    """One search asks for it several times, and choosing its columns can take seconds."""
    orders = [m for m in range(max(len(factors), 4), min(runs // 2, MAX_ORDER) + 1) if conference_matrix(m) is not None]
    if not orders or not any(factor.curved for factor in factors):
        return None
    centers = runs - 2 * orders[-1]
    if not all(factor.curved for factor in factors):
        centers -= centers % 2
    try:
        return definitive_screening(factors, orders[-1] - len(factors), centers, 0, blocks)[0]
    except InputError:
        return None


def _check_dsd(factors: Sequence[Factor], fake: int, replicates: int, blocks: int) -> None:
    order = len(factors) + fake
    if wide := [factor.name for factor in factors if factor.width > 1]:
        raise InputError(
            f"A definitive screening design takes two labels at most, not those of {listed(wide)}. Use "
            f"{command('design')}."
        )
    if len(factors) < 3:
        raise InputError(f"A definitive screening design needs at least 3 factors. For fewer, use {command('design')}.")
    if order > MAX_ORDER:
        raise InputError(
            f"Factors and fake factors can total {MAX_ORDER}. Use " + option("fake", MAX_ORDER - len(factors)) + "."
        )
    for name, value in (("replicates", replicates), ("blocks", blocks)):
        if value > order:
            raise InputError(f"There are only {order} foldover pairs. Use " + option(name, order) + " or fewer.")
    if odd := [f.name for f in factors if f.curved and not f.steps and f.coded_levels.tolist() != [-1, 0, 1]]:
        raise InputError(
            f"A definitive screening design uses three equally spaced levels, which {listed(odd)} does not "
            f"have. Give a range, or use {command('design')}."
        )


def with_signs_for_zeros(half: Floats, columns: Sequence[int]) -> Floats:
    """Give two-level factors ±1 wherever half a foldover has 0, choosing the signs for the largest determinant."""
    half = half.copy()
    cells = [(row, j) for j in columns for row in np.flatnonzero(half[:, j] == 0)]
    for cell in cells:
        half[cell] = 1
    best, improved = np.linalg.slogdet(half.T @ half).logabsdet, True
    while improved:
        improved = False
        for cell in cells:
            half[cell] *= -1
            if (log_det := np.linalg.slogdet(half.T @ half).logabsdet) > best + 1e-9:
                best, improved = log_det, True
            else:
                half[cell] *= -1
    return half


def _best_separating(designs: list[Runs]) -> Runs:
    """The highest rLOF where that is quick to tell, and else the first."""
    models = [runs.model("quadratic") for runs in designs]
    size = max(model.second_order_rank for model in models) // 2
    if len(designs) == 1 or math.comb(len(models[0].terms), size) > _RLOF_MODELS:
        return designs[0]
    best, highest = designs[0], 0.0
    for runs, model in zip(designs, models, strict=True):
        value = rlof(model.adjusted_second_order, model.second_order_rank, size, enough=highest + 1e-6).value
        if value > highest + 1e-6:
            best, highest = runs, value
    return best
