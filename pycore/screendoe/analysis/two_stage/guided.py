"""Guided subsets (Jones and Nachtsheim, 2017), in the general form of Stallrich and McKibben."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from screendoe.analysis.choice import Choice
from screendoe.analysis.inference import Variance
from screendoe.analysis.options import Options
from screendoe.analysis.two_stage.stage_two import TermSpace, lack_of_fit_limit
from screendoe.linalg import Floats, span, sum_of_squares
from screendoe.subsets.search import best_of_each_size, only_size, rank_subsets


def select_guided(space: TermSpace, y: Floats, variance: Variance, options: Options, deadline: float) -> Choice:
    """The best model of the first size at which one shows no lack of fit. Scores are RSS."""
    tested = space.basis
    if options.guided_space == "whole":
        tested = np.hstack([tested, space.outside_basis])
    cap, proven_size = _cap(space, options), None
    floor = 0.0
    for size, ranking in enumerate(islice(best_of_each_size(space.candidates, y, space.forced, deadline), cap + 1)):
        if not ranking.exact and proven_size is None:
            proven_size = size - 1
        if size == 0:
            floor = ranking.subsets[0].rss - sum_of_squares(tested.T @ y)
        df = tested.shape[1] - size
        limit = floor + lack_of_fit_limit(df, variance, options.guided_alpha) if df else math.inf
        if passes := ranking.subsets[0].rss <= limit:
            break
    choice = space.choice(ranking, "" if passes else f"Lack of fit remains at the cap of {cap}.")
    if options.guided_union and passes and size:
        members, exact = _in_a_passing_model(space, y, size, limit, deadline)
        union = space.scored(members, math.nan)
        choice = Choice(union, [union], remark=f"The union of all passing models of size {size}.")
        proven_size = size - 1 if proven_size is None and not exact else proven_size
    return replace(choice, exact=proven_size is None, proven_size=proven_size)


def _cap(space: TermSpace, options: Options) -> int:
    whole = space.model.second_order_rank
    cap = whole // 2 if options.guided_cap == "half-rank" else whole - 1
    cap = min(max(cap - len(space.forced_terms), 0), space.basis.shape[1])
    return cap if options.max_size is None else min(cap, options.max_size)


def _in_a_passing_model(
    space: TermSpace, y: Floats, size: int, limit: float, deadline: float
) -> tuple[list[int], bool]:
    """A term is in some passing model exactly when the best model that holds it passes."""
    members: set[int] = set()
    exact, forced_basis = True, span(space.forced)
    for column in range(len(space.terms)):
        own = space.candidates[:, [column]]
        if column not in members and span(own, forced_basis).size:
            forced = np.hstack([space.forced, own])
            ranking = rank_subsets(space.candidates, y, forced, *only_size(size - 1), bar=limit, deadline=deadline)
            if ranking.subsets:
                members.update((column, *ranking.subsets[0].columns))
            else:
                exact &= ranking.exact
    return sorted(members), exact
