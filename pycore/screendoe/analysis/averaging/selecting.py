"""From a posterior to one model."""

from collections.abc import Sequence
from itertools import compress, islice, product

import numpy as np

from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.choice import Choice, Forced, Scored
from screendoe.analysis.judging.aliases import Aliases
from screendoe.analysis.likelihoods.events import Events
from screendoe.analysis.options import Options
from screendoe.experiment.model import Model
from screendoe.experiment.terms import PARENTS_NEEDED
from screendoe.subsets.shortlist import MAX_TIES

_RARE = 0.1  # Effects below this probability are left out of the candidates, in which they would only be noise.
_MOST_CANDIDATES = 500
# Nothing is selected if "nothing is active" is this probable. Pure noise passes these in about a fifth of experiments.
_NOTHING_ACTIVE, _WITH_FEW_DF = 0.4, 0.25
_UNDER_A_LIKELIHOOD, _OF_MANY_EVENTS = 0.5, 0.7  # Among many events, sampling sets the size of the noise.
_LIKELY_ENOUGH = 0.4  # An effect adds to the expected F1 score from about half of that score.
# The prior of extra dispersion is a guarded one, for the sake of verdicts and intervals. A selection is only a best
# guess, so there the draws that have any get this much weight.
_DISPERSED_WEIGHT = 0.05


def select(posterior: Posterior, model: Model, aliases: Aliases, options: Options, forced: Forced) -> Choice:
    """The model that is expected to score the highest F1. Aliases count as one effect."""
    locked = set(forced.effects(model.factor_count))
    chosen = []
    if posterior.likelihood:
        chosen = _likely_enough(posterior, model, aliases)
    elif posterior.nothing_active < (_NOTHING_ACTIVE if model.error_df >= 2 else _WITH_FEW_DF):
        chosen = _closest_to_all_draws(posterior, aliases)
    members = [likeliest(posterior, group, aliases) for group in chosen if not locked.intersection(group)]
    mains = locked.union(each[0] for each in members)
    needed = 0 if options.soft_heredity else PARENTS_NEEDED[options.heredity]

    def allowed(effect: int) -> bool:
        term = effect - model.factor_count
        return term < 0 or sum(parent in mains or parent in model.parts for parent in model.terms[term]) >= needed

    members = [kept for each in members if (kept := list(filter(allowed, each)))]
    ties = [_scored(posterior, model, [*locked, *each]) for each in islice(product(*members), MAX_TIES)]
    return Choice(ties[0], ties, exact=posterior.settled)


def _likely_enough(posterior: Posterior, model: Model, aliases: Aliases) -> list[tuple[int, ...]]:
    """Results that are not exact leave many effects in doubt, and then each does better on its own probability."""
    results = posterior.likelihood
    weights = np.where(posterior.dispersions > 1, _DISPERSED_WEIGHT, 1)

    def chance_of_any(effects: Sequence[int]) -> float:
        return float(np.average(posterior.included[:, list(effects)].any(axis=1), weights=weights))

    if isinstance(results, Events):
        gate = _OF_MANY_EVENTS if results.can_be_dispersed else _UNDER_A_LIKELIHOOD
    else:
        gate = _UNDER_A_LIKELIHOOD if model.error_df >= 2 else _WITH_FEW_DF
    anything = chance_of_any(range(len(posterior.chances)))
    if 1 - anything >= gate:
        return []
    groups = [group for group in aliases.groups if group[0] not in aliases.inestimable]
    return [group for group in groups if chance_of_any(group) > _LIKELY_ENOUGH * anything]


def _closest_to_all_draws(posterior: Posterior, aliases: Aliases) -> list[tuple[int, ...]]:
    """The best of the models that were drawn.

    The most probable model is too small when many effects are in doubt. Taking each effect on its own probability
    takes none of several rival explanations, or parts of each.
    """
    included, least = posterior.included[posterior.included.any(axis=1)], _RARE * (1 - posterior.nothing_active)
    groups = [g for g in aliases.groups if g[0] not in aliases.inestimable and posterior.chance_of_any(g) >= least]
    drawn = np.zeros((len(included), len(groups)))
    for place, group in enumerate(groups):
        drawn[:, place] = included[:, list(group)].any(axis=1)
    candidates = drawn[:: -(-len(drawn) // _MOST_CANDIDATES)]
    weights = 1 / (np.arange(len(groups) + 1)[:, None] + included.sum(axis=1))  # by a candidate's size, and by draw
    worths = weights @ drawn / len(drawn)  # by that size: half of what each group adds to the expected F1
    scores = (candidates * worths[candidates.sum(axis=1).astype(int)]).sum(axis=1)
    return list(compress(groups, candidates[np.round(scores, 10).argmax()]))


def likeliest(posterior: Posterior, group: Sequence[int], aliases: Aliases) -> list[int]:
    """The most probable of some effects, and those that equal it within Monte Carlo error, sorted by name."""
    group = sorted(group, key=aliases.by_name.__getitem__)
    best = max(group, key=lambda effect: posterior.chances[effect])
    margins = np.clip(3 * (posterior.errors + posterior.errors[best]), 0.02, posterior.chances[best] / 2)
    return [effect for effect in group if posterior.chances[effect] >= posterior.chances[best] - margins[effect]]


def most_probable(posterior: Posterior, model: Model, count: int) -> list[Scored]:
    _, first, counts = np.unique(np.packbits(posterior.included, axis=1), axis=0, return_index=True, return_counts=True)
    commonest = first[np.argsort(-counts, kind="stable")[:count]]
    return [_scored(posterior, model, np.flatnonzero(posterior.included[draw]).tolist()) for draw in commonest]


def _scored(posterior: Posterior, model: Model, effects: Sequence[int]) -> Scored:
    """A model, scored by the share of the draws that are just that model."""
    marks, count = np.isin(np.arange(len(posterior.chances)), effects), model.factor_count
    factors, terms = (tuple(np.flatnonzero(part).tolist()) for part in (marks[:count], marks[count:]))
    return Scored(factors, terms, float((posterior.included == marks).all(axis=1).mean()))
