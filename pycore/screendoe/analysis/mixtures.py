"""What the two stages need for a mixture: models that do not depend on the parts' order."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from screendoe.analysis.choice import Choice, Forced, Scored
from screendoe.experiment.model import Model


def with_cubic_terms_forced(model: Model, forced: Forced) -> Forced:
    """The searches are over second-order terms, so a product of three parts stays in, and with it their pairs."""
    cubic = [model.factor_count + place for place, term in enumerate(model.terms) if len(term) == 3]
    if not cubic:
        return forced
    terms = {effect - model.factor_count for effect in with_all_they_imply(model, cubic)}
    return replace(forced, terms=tuple(sorted({*forced.terms, *(term for term in terms if term >= 0)})))


def with_all_they_imply(model: Model, effects: Sequence[int]) -> list[int]:
    """Some effects of a mixture, with every part, and with what each term becomes without some of its parts.

    Only then is the model the same whether shares are measured from the centre or, as Scheffé has them, from zero.
    """
    if not model.blend:
        return sorted(effects)
    held = np.isin(range(len(model.parents)), [*effects, *model.parts])
    for effect in effects:
        term = model.parents[effect]
        for smaller in (each for size in range(1, len(term)) for each in combinations(term, size)):
            if set(term) - set(smaller) and set(term) - set(smaller) <= set(model.parts) and smaller in model.parents:
                held[model.parents.index(smaller)] = True
    return np.flatnonzero(model.with_whole_sets(held[None])[0]).tolist()


def in_any_order(model: Model, choice: Choice) -> Choice:
    """Models that are the same but for the part that they leave out become one. Of true ties, names decide."""
    if not (blend := model.blend):
        return choice
    count, ranks = model.factor_count, dict(zip(blend.places, blend.names, strict=True))

    def whole(scored: Scored) -> Scored:
        held = model.with_whole_sets(np.isin(range(len(model.parents)), scored.effects(count))[None])[0]
        return scored._replace(terms=tuple(np.flatnonzero(held[count:]).tolist()))

    def distinct(models: Sequence[Scored]) -> list[Scored]:
        return list({each[:2]: each for each in map(whole, models)}.values())

    def names(scored: Scored) -> list[list[str]]:
        return sorted(sorted(ranks.get(j, f" {j}") for j in model.terms[term]) for term in scored.terms)

    ties = sorted(distinct(choice.ties), key=names)
    ranked = distinct([*ties, *choice.ranked]) if choice.ranked else []
    return replace(choice, best=ties[0], ties=ties, ranked=ranked)
