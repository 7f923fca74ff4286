"""How much the data say for each effect."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from screendoe.analysis.averaging.chains import NULL_GATE
from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.judging.aliases import Aliases
from screendoe.analysis.two_stage.stage_one import StageOne
from screendoe.experiment.model import Model
from screendoe.linalg import Floats

Verdict = Literal["found", "aliased", "possible", "not seen"]

FOUND, POSSIBLE = 0.85, 0.10  # probabilities
IN_DOUBT = 0.3  # the probability from which what is only possible is worth a user's thought
# A main effect needs less if stage 1, which assumes no prior, finds it too.
_CORROBORATED, _ALPHA, _LENIENT_ALPHA = 0.6, 0.05, 0.10
_NOT_REFUTED = 0.05  # Below this, even a very small p-value may only come from replicates that agree by chance.
_UNBIASED = 0.1  # the most aliasing at which a stage-1 test counts for that
_CLEAR_PART = 0.5  # the probability that a part needs if its test in stage 1 is clear
_SIGN_CERTAIN = 0.99
_SURE = 0.995  # a probability
_GATE_BESIDE_SURE = 0.05  # the most probable that it may be that the sure effects are all


def judge(
    model: Model, posterior: Posterior, aliases: Aliases, first: StageOne | None, selected: Collection[int], ruled: bool
) -> list[Verdict]:
    """`selected` effects are at least possible. If `ruled`, a main effect may be in only for heredity's sake.

    So may one between whole plots, of which the data say little.
    """
    p_values = np.ones(len(posterior.chances))
    if first:
        p_values[: model.factor_count] = [effect.p_value for effect in first.effects]
    needed = _probabilities_needed(model, posterior, aliases, p_values[: model.factor_count])
    # A part's test also finds one that only dilutes another, so it needs some probability too.
    for j in model.parts:
        is_clear = p_values[j] < _ALPHA / model.factor_count
        needed[j], p_values[j] = _CLEAR_PART if is_clear else max(needed[j], FOUND), 1
    selected = set(selected) - set(model.parts)  # Every model holds those.
    untestable = np.flatnonzero(model.effect_dfs == 0).tolist() if model.strata.is_split else []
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


def _probabilities_needed(model: Model, posterior: Posterior, aliases: Aliases, p_values: Floats) -> Floats:
    """The probability that each effect needs in order to be found. `p_values` are those of stage 1.

    In noise, some effect often looks likely, and so it does in the noise beside one sure effect. So any other finding
    needs strong evidence that the sure effects are not all.
    """
    sure = [effect for group in aliases.groups if posterior.chance_of_any(group) >= _SURE for effect in group]
    nothing_else = np.mean(~np.delete(posterior.included, sure, axis=1).any(axis=1))
    is_more_active = nothing_else <= (_GATE_BESIDE_SURE if sure else NULL_GATE)
    needed = np.full(len(posterior.chances), FOUND if is_more_active else _SURE)
    for j in np.flatnonzero(model.aliasing <= _UNBIASED):
        if p_values[j] < _ALPHA / model.factor_count:
            needed[j] = _NOT_REFUTED
        elif p_values[j] < _ALPHA and is_more_active:
            needed[j] = _CORROBORATED
    return needed


def _has_a_sign(model: Model, posterior: Posterior, effect: int) -> bool:
    draws = posterior.coefficients[posterior.included[:, effect], model.effects.part(effect)]
    return bool(np.sum(draws @ draws.sum(axis=0) > 0) >= _SIGN_CERTAIN * len(draws))
