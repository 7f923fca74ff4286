"""How much the data say for each effect."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from screendoe.analysis.aliases import Aliases
from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.two_stage.stage_one import StageOne
from screendoe.terms import Model

Verdict = Literal["found", "aliased", "possible", "not seen"]

FOUND, POSSIBLE = 0.85, 0.10  # probabilities
# A main effect needs less if stage 1, which assumes no prior, finds it too.
_CORROBORATED, _ALPHA, _LENIENT_ALPHA = 0.6, 0.05, 0.10
_UNBIASED = 0.1  # the most aliasing at which a stage-1 test counts for that
# In pure noise, few runs can make one effect look likely. So "nothing is active" must be this unlikely too.
_NOTHING_ACTIVE = 0.08
_SIGN_CERTAIN = 0.99


def judge(
    model: Model, posterior: Posterior, aliases: Aliases, first: StageOne | None, selected: Collection[int], ruled: bool
) -> list[Verdict]:
    """`selected` effects are at least possible. If `ruled`, a main effect may be in only for heredity's sake."""
    p_values = np.ones(len(posterior.chances))
    if first:
        p_values[: model.factor_count] = [effect.p_value for effect in first.effects]
    needed = np.full(len(p_values), FOUND if posterior.nothing_active <= _NOTHING_ACTIVE else np.inf)
    for j in np.flatnonzero((p_values[: model.factor_count] < _ALPHA) & (model.aliasing <= _UNBIASED)):
        needed[j] -= FOUND - _CORROBORATED
    needed[list(aliases.inestimable)] = np.inf

    verdicts: dict[int, Verdict] = {}
    for group in aliases.groups:
        chance = posterior.chance_of_any(group)
        verdict: Verdict = "not seen"
        if ruled and len(group) == 1 and group[0] < model.factor_count and not _has_a_sign(posterior, group[0]):
            chance = min(chance, POSSIBLE)
        if chance >= needed[group[0]]:
            verdict = "found" if len(group) == 1 else "aliased"
        elif chance >= POSSIBLE or any(effect in selected or p_values[effect] < _LENIENT_ALPHA for effect in group):
            verdict = "possible"
        verdicts |= dict.fromkeys(group, verdict)
    return [verdicts[effect] for effect in range(len(verdicts))]


def _has_a_sign(posterior: Posterior, effect: int) -> bool:
    draws = posterior.coefficients[posterior.included[:, effect], effect]
    return bool(max(np.sum(draws > 0), np.sum(draws < 0)) >= _SIGN_CERTAIN * len(draws))
