"""How much the data say for each effect."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from screendoe.analysis.aliases import Aliases
from screendoe.analysis.averaging.chains import NULL_GATE
from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.two_stage.stage_one import StageOne
from screendoe.experiment.model import Model

Verdict = Literal["found", "aliased", "possible", "not seen"]

FOUND, POSSIBLE = 0.85, 0.10  # probabilities
# A main effect needs less if stage 1, which assumes no prior, finds it too.
_CORROBORATED, _ALPHA, _LENIENT_ALPHA = 0.6, 0.05, 0.10
_UNBIASED = 0.1  # the most aliasing at which a stage-1 test counts for that
_SIGN_CERTAIN = 0.99


def judge(
    model: Model, posterior: Posterior, aliases: Aliases, first: StageOne | None, selected: Collection[int], ruled: bool
) -> list[Verdict]:
    """`selected` effects are at least possible. If `ruled`, a main effect may be in only for heredity's sake.

    So may one between whole plots, of which the data say little.
    """
    p_values = np.ones(len(posterior.chances))
    if first:
        p_values[: model.factor_count] = [effect.p_value for effect in first.effects]
    needed = np.full(len(p_values), FOUND if posterior.nothing_active <= NULL_GATE else np.inf)
    for j in np.flatnonzero((p_values[: model.factor_count] < _ALPHA) & (model.aliasing <= _UNBIASED)):
        needed[j] -= FOUND - _CORROBORATED
    untestable = np.flatnonzero(model.effect_dfs == 0).tolist() if model.plots is not None else []
    needed[[*aliases.inestimable, *untestable]] = np.inf
    selected = {*selected, *(effect for effect in untestable if effect < model.factor_count)}

    verdicts: dict[int, Verdict] = {}
    for group in aliases.groups:
        chance = posterior.chance_of_any(group)
        verdict: Verdict = "not seen"
        inherited = group[0] in model.hard or (ruled and group[0] < model.factor_count)
        if inherited and len(group) == 1 and not _has_a_sign(model, posterior, group[0]):
            chance = min(chance, POSSIBLE)
        if chance >= needed[group[0]]:
            verdict = "found" if len(group) == 1 else "aliased"
        elif chance >= POSSIBLE or any(effect in selected or p_values[effect] < _LENIENT_ALPHA for effect in group):
            verdict = "possible"
        verdicts |= dict.fromkeys(group, verdict)
    return [verdicts[effect] for effect in range(len(verdicts))]


def _has_a_sign(model: Model, posterior: Posterior, effect: int) -> bool:
    draws = posterior.coefficients[posterior.included[:, effect], model.effects.part(effect)]
    return bool(np.sum(draws @ draws.sum(axis=0) > 0) >= _SIGN_CERTAIN * len(draws))
