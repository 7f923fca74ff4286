"""Guided subsets (Jones and Nachtsheim, 2017), in the general form of Stallrich and McKibben."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from screendoe.analysis.choice import Choice
from screendoe.analysis.options import Options
from screendoe.analysis.two_stage.stage_two import TermSpace, lack_of_fit_limit
from screendoe.analysis.variances import Variance
from screendoe.linalg import Floats, span, sum_of_squares
from screendoe.subsets.grouped import best_of_each_size, rank_terms
from screendoe.subsets.search import only_size


def select_guided(space: TermSpace, y: Floats, variance: Variance, options: Options, deadline: float) -> Choice:
    """The best model of the first size at which one shows no lack of fit. Scores are RSS."""
    tested = space.basis
    if options.guided_space == "whole":
        tested = np.hstack([tested, space.outside_basis])
    cap, proven_size, floor = _cap(space, options), None, 0.0
    rankings = best_of_each_size(space.candidates, y, space.forced, deadline, options.max_size, options.patient)
    for used, each in enumerate(islice(rankings, cap + 1)):
        if not each.exact and proven_size is None:
            proven_size = used - 1
        if not each.subsets:  # No terms have just this many df together.
            continue
        size, ranking = used, each
        if size == 0:
            floor = ranking.subsets[0].rss - sum_of_squares(tested.T @ y)
        df = tested.shape[1] - size
        limit = floor + lack_of_fit_limit(df, variance, options.guided_alpha) if df else math.inf
        if passes := ranking.subsets[0].rss <= limit:
            break
    choice = space.choice(ranking, "" if passes else f"Lack of fit remains at the cap of {min(cap, used)}.")
    if options.guided_union and passes and size:
        members, exact = _in_a_passing_model(space, y, size, limit, deadline)
        union = space.scored(members, math.nan)
        choice = Choice(union, [union], remark=f"The union of all passing models of size {size}.")
        proven_size = size - 1 if proven_size is None and not exact else proven_size
    return replace(choice, exact=proven_size is None, proven_size=proven_size)


def _cap(space: TermSpace, options: Options) -> int:
    whole = space.model.second_order_rank
    cap = whole // 2 if options.guided_cap == "half-rank" else whole - 1
    widest = int(space.candidates.widths.max(initial=0))  # Half of a term's df would never let it in.
    cap = max(cap - (space.forced_basis.shape[1] - space.model.first_basis.shape[1]), widest * (widest > 1))
    return min(cap, space.basis.shape[1])


def _in_a_passing_model(
    space: TermSpace, y: Floats, size: int, limit: float, deadline: float
) -> tuple[list[int], bool]:
    """A term is in some passing model exactly when the best model that holds it passes."""
    members: set[int] = set()
    exact = True
    for column, own in enumerate(space.candidates):
        if column not in members and 0 < (df := span(own, space.forced_basis).shape[1]) <= size:
            forced = np.hstack([space.forced, own])
            ranking = rank_terms(space.candidates, y, forced, *only_size(size - df), bar=limit, deadline=deadline)
            if ranking.subsets:
                members.update((column, *ranking.subsets[0].columns))
            else:
                exact &= ranking.exact
    return sorted(members), exact
