"""A first design whose runs are rows of a user's table."""

import numpy as np

from screendoe.construction.picking import Information, Pick, Place, pick
from screendoe.errors import InputError
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import ModelName, second_order_terms
from screendoe.linalg import Ints

_WIDE = 1e4  # a prior variance, in σ²
_MOST_CANDIDATES, _STARTS = 5000, 8
_WANTED_DF = 2


def design_among(candidates: Candidates, blocks: Ints, name: ModelName, tau2: float, seed: int) -> Ints:
    """The rows of a Bayesian D-optimal design, in which second-order terms have the prior variance `tau2`.

    If that would leave stage 1 short of error df, and there are runs to spare, the last one or two repeat others.
    """
    rng, factors = np.random.default_rng(seed), candidates.factors
    some = np.sort(rng.permutation(len(candidates))[:_MOST_CANDIDATES])
    coded, terms = candidates.take(some).coded(), second_order_terms(factors, name)
    effects = Model.of(factors, coded, terms).effects
    variances = np.where(effects.owners < len(factors), _WIDE, tau2)
    criterion = Information(effects.columns, np.diag(variances), None, 0.0, _WIDE)
    places = [Place(np.ones(len(coded), bool), int(block)) for block in blocks]

    def best_for(free: list[Place]) -> list[Pick]:
        starts = [[Pick(int(row), free[0].group)] for row in rng.integers(len(coded), size=_STARTS)]
        return max((pick(criterion, free[1:], start, once=True) for start in starts), key=criterion.log_determinant)

    def model_of(picks: list[Pick]) -> Model:
        return Model.of(factors, coded[[each.row for each in picks]], terms, Strata(blocks))

    picks = best_for(places)
    if not (model := model_of(picks)).estimable:
        raise InputError("These candidates and runs cannot estimate every main effect. Add runs, or other candidates.")
    twins = min(_WANTED_DF - model.error_df, (model.runs - model.first_order.shape[1]) // 2)
    if twins > 0:
        picks = best_for(places[:-twins])
        for place in places[-twins:]:
            rows = [each.row for each in picks if each.group == place.group]
            picks = pick(
                criterion, [Place(np.isin(np.arange(len(coded)), rows) if rows else place.pool, place.group)], picks
            )
    return some[[each.row for each in picks]]
