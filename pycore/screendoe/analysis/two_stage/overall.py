"""One all-subsets search over main effects and second-order terms together."""

import math
from typing import NamedTuple

import numpy as np

from screendoe.advice import option
from screendoe.analysis.choice import Choice, Forced, Scored
from screendoe.analysis.options import Options
from screendoe.analysis.variances import Variance
from screendoe.errors import InputError
from screendoe.experiment.model import Model
from screendoe.experiment.terms import PARENTS_NEEDED
from screendoe.linalg import Floats, residual_sum_of_squares, span
from screendoe.subsets.hierarchy import Family, rank_hereditary
from screendoe.subsets.search import only_size


class _Candidates(NamedTuple):
    family: Family
    fixed: Floats
    mains: list[int]  # the factors and the terms that are open to selection
    terms: list[int]


def _candidates(model: Model, options: Options, forced: Forced) -> _Candidates:
    mains = [j for j in range(model.factor_count) if j not in (*forced.factors, *model.parts)]
    terms = [t for t in range(len(model.terms)) if t not in forced.terms]
    parents = [[mains.index(j) if j in mains else -1 for j in model.terms[t]] for t in terms]
    family = Family(
        model.mains.take(mains),
        model.second.take(terms),
        np.array(parents, dtype=np.int64).reshape(-1, 2),
        PARENTS_NEEDED[options.heredity],
    )
    return _Candidates(family, _columns(model, forced), mains, terms)


def select_overall(model: Model, y: Floats, variance: Variance | None, options: Options, forced: Forced) -> Choice:
    """Select main effects and terms together: by mBIC on the given variance, or without one by AICc.

    AICc = n log(2π RSS/n) + n + 2K + 2K(K + 1)/(n − K − 1), where K counts σ² too.
    """
    (family, fixed, mains, terms), runs = _candidates(model, options, forced), model.runs
    columns = fixed.shape[1] + np.arange(largest_size(model, options, forced) + 1)
    if variance:
        slope, offset = np.full(len(columns), 1 / variance.value), options.penalty_for(model) * columns
    else:
        # exp(AICc/n) is linear in RSS, which is the form that the search takes.
        slope = 2 * math.pi / runs * np.exp(1 + 2 * (columns + 1) / (runs - columns - 2))
        offset = np.zeros(len(columns))
    deadline = options.deadline("overall" if options.method == "averaged" else options.method)
    ranking = rank_hereditary(
        family,
        y,
        fixed,
        slope,
        offset,
        most=options.max_size,
        keep=options.keep,
        deadline=deadline,
        patient=options.patient,
    )
    ranked = [
        Scored(
            tuple(sorted({*forced.factors, *model.parts, *(mains[c] for c in subset.columns if c < len(mains))})),
            tuple(sorted([*forced.terms, *(terms[c - len(mains)] for c in subset.columns if c >= len(mains))])),
            subset.score if variance else runs * math.log(max(subset.score, 1e-300)),
        )
        for subset in ranking.subsets
    ]
    proven_size = None if ranking.exact else ranking.proven_size
    return Choice(ranked[0], ranked[: len(ranking.ties)], ranked, ranking.exact, proven_size)


def _columns(model: Model, chosen: Scored | Forced) -> Floats:
    """Every model of a mixture holds all its parts."""
    effects = Scored(tuple(sorted({*chosen.factors, *model.parts})), chosen.terms, 0).effects(model.factor_count)
    return np.hstack([model.nuisance, model.effects.of(model.without_redundant(effects))])


def rss_of(model: Model, y: Floats, chosen: Scored) -> float:
    return residual_sum_of_squares(y, _columns(model, chosen))


def aicc_of(model: Model, y: Floats, chosen: Scored) -> float:
    """The AICc of a model, or inf if the model is too large to have one."""
    columns = _columns(model, chosen)
    runs, count = model.runs, (columns if model.mains.plain else span(columns)).shape[1] + 1
    if count >= runs - 1:
        return math.inf
    fit = runs * math.log(max(2 * math.pi * rss_of(model, y, chosen) / runs, 1e-300))
    return fit + runs + 2 * count * runs / (runs - count - 1)


def overall_rss_by_size(model: Model, y: Floats, options: Options, forced: Forced, sizes: int) -> list[float]:
    """The lowest RSS with 0, 1, … df; inf where heredity allows no model of full rank."""
    (family, fixed, _, _), deadline = _candidates(model, options, forced), options.timed(0).deadline()
    rankings = (
        rank_hereditary(family, y, fixed, *only_size(size), most=options.max_size, keep=1, deadline=deadline)
        for size in range(sizes)
    )
    return [ranking.subsets[0].rss if ranking.subsets else math.inf for ranking in rankings]


def largest_size(model: Model, options: Options, forced: Forced) -> int:
    """How many df the search may add to the forced ones. AICc goes up to n/2 in all."""
    included = _columns(model, forced).shape[1] - model.nuisance.shape[1]
    largest = max(model.runs - model.error_df - model.plot_df - model.nuisance.shape[1] - included, 0)
    if model.error_df == 0 and options.sigma is None:
        largest = min(max(model.runs // 2 - included, 0), largest - 3)
        if largest < (0 if included else 1):
            raise InputError(
                f"Too few runs: {model.runs} leave no error degrees of freedom, and are too few to compare "
                "models by AICc. Give " + option("sigma") + " if you know it, or add runs."
            )
    return largest if options.max_size is None else min(largest, options.max_size * int(model.effects.widths.max()))
