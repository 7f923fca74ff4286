"""One all-subsets search over main effects and second-order terms together."""

import math
from dataclasses import dataclass

import numpy as np

from screendoe.analysis.inference import Variance
from screendoe.analysis.options import Options
from screendoe.analysis.stage_two import Choice, Scored
from screendoe.errors import InputError
from screendoe.linalg import Floats
from screendoe.subsets.hierarchy import Family, rank_hereditary
from screendoe.terms import PARENTS_NEEDED, Model


@dataclass(frozen=True)
class Forced:
    """The positions of the factors and the second-order terms that every model holds."""

    factors: tuple[int, ...] = ()
    terms: tuple[int, ...] = ()


def select_overall(model: Model, y: Floats, variance: Variance | None, options: Options, forced: Forced) -> Choice:
    """By mBIC on the given variance, or without one by AICc with up to n/2 terms.

    AICc = n log(2π RSS/n) + n + 2K + 2K(K + 1)/(n − K − 1), where K counts σ² too.
    """
    mains = [j for j in range(model.factor_count) if j not in forced.factors]
    terms = [t for t in range(len(model.terms)) if t not in forced.terms]
    parents = [[mains.index(j) if j in mains else -1 for j in model.terms[t]] for t in terms]
    family = Family(
        np.ascontiguousarray(model.coded[:, mains]),
        np.ascontiguousarray(model.second_order[:, terms]),
        np.array(parents, dtype=np.int64).reshape(-1, 2),
        PARENTS_NEEDED[options.heredity],
    )
    fixed = np.hstack([model.nuisance, model.coded[:, list(forced.factors)], model.second_order[:, list(forced.terms)]])
    runs = model.runs
    columns = fixed.shape[1] + np.arange(_largest_size(model, fixed.shape[1], variance, options) + 1)
    if variance:
        slope, offset = np.full(len(columns), 1 / variance.value), options.penalty_for(model) * columns
    else:
        # exp(AICc/n) is linear in RSS, which is the form that the search takes.
        slope = 2 * math.pi / runs * np.exp(1 + 2 * (columns + 1) / (runs - columns - 2))
        offset = np.zeros(len(columns))
    deadline = options.deadline(options.method)
    ranking = rank_hereditary(family, y, fixed, slope, offset, keep=options.keep, deadline=deadline)
    ranked = [
        Scored(
            tuple(sorted([*forced.factors, *(mains[c] for c in subset.columns if c < len(mains))])),
            tuple(sorted([*forced.terms, *(terms[c - len(mains)] for c in subset.columns if c >= len(mains))])),
            subset.score if variance else runs * math.log(max(subset.score, 1e-300)),
        )
        for subset in ranking.subsets
    ]
    proven_size = None if ranking.exact else ranking.proven_size
    return Choice(ranked[0], ranked[: len(ranking.ties)], ranked, ranking.exact, proven_size)


def _largest_size(model: Model, fixed: int, variance: Variance | None, options: Options) -> int:
    largest = model.runs - model.error_df - fixed
    if variance is None:
        largest = min(max(model.runs // 2 - (fixed - model.nuisance.shape[1]), 0), model.runs - fixed - 3)
        if largest < (1 if fixed == model.nuisance.shape[1] else 0):
            raise InputError(
                f"Too few runs: {model.runs} leave no error degrees of freedom, and are too few to compare models "
                "by AICc. Give --sigma if you know it, or add runs."
            )
    return largest if options.max_size is None else min(largest, options.max_size)
