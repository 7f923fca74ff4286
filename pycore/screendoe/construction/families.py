"""Designs with a name: definitive screening designs, Plackett-Burman designs and regular fractions."""

import math
from collections.abc import Sequence
from itertools import count, islice

import numpy as np

from screendoe.construction.columns import column_choices
from screendoe.construction.matrices import conference_matrix, hadamard_matrix
from screendoe.criteria.rlof import rlof
from screendoe.errors import InputError, counted, listed
from screendoe.factors import Factor, check_size
from screendoe.linalg import Floats, Ints
from screendoe.runs import Runs, planned_runs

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
            f"A definitive screening design takes two labels at most, not those of {listed(wide)}. "
            "Use `screendoe design`."
        )
    if len(factors) < 3:
        raise InputError("A definitive screening design needs at least 3 factors. For fewer, use `screendoe design`.")
    if order > MAX_ORDER:
        raise InputError(f"Factors and fake factors can total {MAX_ORDER}. Use --fake {MAX_ORDER - len(factors)}.")
    for name, value in (("replicates", replicates), ("blocks", blocks)):
        if value > order:
            raise InputError(f"There are only {order} foldover pairs. Use --{name} {order} or fewer.")
    if odd := [f.name for f in factors if f.curved and f.coded_levels.tolist() != [-1, 0, 1]]:
        raise InputError(
            f"A definitive screening design uses three equally spaced levels, which {listed(odd)} does not have. "
            "Give a range, or use `screendoe design`."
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


def plackett_burman(factors: Sequence[Factor], runs: int | None) -> Runs:
    """The columns of a Hadamard matrix whose main effects are least aliased."""
    _check_two_levels(factors)
    possible = [n for n in range(4, 101, 4) if n > len(factors) and hadamard_matrix(n) is not None]
    matrix = hadamard_matrix(_allowed_runs("Plackett-Burman design", runs, possible, len(factors)))
    assert matrix is not None
    return planned_runs(factors, column_choices(matrix[:, 1:], len(factors), 1)[0])


def regular_fraction(factors: Sequence[Factor], runs: int | None) -> tuple[Runs, list[str]]:
    """A 2^(k−p) design with as little aberration as a search finds, and a note of its generators."""
    _check_two_levels(factors)
    k = len(factors)
    possible = [2**power for power in range(1, min(k, 8) + 1) if 2**power > k]
    size = _allowed_runs("regular fraction", runs, possible, k)
    bits = (np.arange(size)[:, None] >> np.arange(size.bit_length() - 1)) & 1
    parities = (bits @ bits.T) % 2  # Column c is the product of the basic factors in c's binary digits.
    basic = [2**power for power in range(bits.shape[1])]
    words = _least_aberration(parities, basic, k - len(basic))
    generators = [
        f"{factor.name} = {'×'.join(factors[j].name for j in np.flatnonzero(bits[word]).tolist())}"
        for factor, word in zip(factors[len(basic) :], words, strict=True)
    ]
    notes = [f"Generators: {', '.join(generators)}."] if words else []
    return planned_runs(factors, 1.0 - 2 * parities[:, basic + words]), notes


def _least_aberration(parities: Ints, basic: list[int], added: int) -> list[int]:
    """A beam search. Ordering by the moments of the runs' agreements is ordering by aberration (Xu, 2003)."""
    agreements = 1 - parities
    interactions = [word for word in range(1, len(parities)) if word not in basic]
    powers = np.arange(len(basic) + added + 1)[:, None] ** np.arange(3, 10)
    # Beside the best so far, keep the best of the even designs, from which the large resolution IV ones come.
    finalists = []
    for allowed in (interactions, [word for word in interactions if word.bit_count() % 2]):
        beam: dict[tuple[int, ...], list[int]] = {(): []}
        for _ in range(added):
            grown: dict[tuple[int, ...], list[int]] = {}
            for words in beam.values():
                options = [word for word in allowed if word not in words]
                totals = agreements[:, basic + words].sum(axis=1) + agreements[options]
                for word, moments in zip(options, powers[totals].sum(axis=1).tolist(), strict=True):
                    grown.setdefault(tuple(moments), [*words, word])
            beam = dict(islice(sorted(grown.items()), 60))
        finalists += list(beam.items())
    return sorted(min(finalists)[1])


def _allowed_runs(family: str, runs: int | None, possible: list[int], factors: int) -> int:
    if runs is not None and runs not in possible:
        nearest = min(possible, key=lambda n: (abs(n - runs), -n))
        raise InputError(
            f"There is no {family} for {counted(factors, 'factor')} in {runs} runs. The nearest has {nearest}; "
            "`screendoe design` takes any run count."
        )
    return runs or possible[0]


def _check_two_levels(factors: Sequence[Factor]) -> None:
    if curved := [factor.name for factor in factors if len(factor.levels) > 2]:
        raise InputError(f"This family has two levels only. Give {listed(curved)} two, or use `screendoe design`.")
