"""How much the data say for each effect."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from screendoe.analysis.averaging.chains import NULL_GATE
from screendoe.analysis.averaging.posterior import Posterior
from screendoe.analysis.full_model import FAMILYWISE_ALPHA, FullModel, Group
from screendoe.experiment.model import Model

Verdict = Literal["found", "aliased", "possible", "not seen"]

# These are probabilities.
FOUND = 0.85
IN_DOUBT = 0.3  # from which what is only possible is worth a user's thought
POSSIBLE = 0.10
_SURE = 0.995
_AMID_DISPERSION = 0.95  # Extra dispersion may be skewed or uneven, and what it is not known to be passes for effects.
_CORROBORATED = 0.6  # enough for a main effect that stage 1, which assumes no prior, finds too
_CLEAR_PART = 0.5  # enough for a mixture's part whose test in stage 1 is clear
_NOT_REFUTED = 0.05  # Below this, even a very small p-value may only come from replicates that agree by chance.
_NOT_A_BIAS = 0.3  # Under a likelihood, other terms bias a main effect's test even in an orthogonal design.
_GATE_BESIDE_SURE = 0.05  # the most probable that it may be that the sure effects are all
_SIGN_CERTAIN = 0.99
_ESTABLISHED = 0.98  # that a factor matters at all, on a surface that may not be a quadratic

_ALPHA = 0.05  # of a single test
_LENIENT_ALPHA = 0.10
_UNBIASED = 0.1  # the most aliasing at which a test of stage 1 can find an effect
_MANY_EFFECTS = 8  # A surface that needs so many is likely to have terms of third order too.


class Finding(NamedTuple):
    verdict: Verdict
    probability: float  # that any of the group is active
    group: Group
    likeliest: list[int]
    p_value: float  # of a test that no other term biases, or 1 if there is none
    is_clear: bool  # whether that test finds it even after a correction for multiplicity

    @property
    def is_active(self) -> bool:
        return self.verdict in ("found", "aliased")

    @property
    def is_in_doubt(self) -> bool:
        """Whether it is possible, and either likely enough or significant enough to deserve a thought."""
        is_significant = self.p_value < _ALPHA and self.probability >= _NOT_REFUTED
        return self.verdict == "possible" and (self.probability >= IN_DOUBT or is_significant)


@dataclass(frozen=True, eq=False)
class Judge:
    """It weighs the probabilities of averaging together with the tests, which assume no prior."""

    model: Model
    posterior: Posterior
    groups: tuple[Group, ...]  # of aliases
    inestimable: Collection[int]
    main_p_values: Sequence[float]  # of stage 1, or of what stands for it; NaN where there is no test
    full: FullModel | None
    selected: Collection[int]  # These effects are at least possible.
    is_ruled: bool  # whether a rule of heredity may hold a main effect in for the sake of its terms
    lacks_fit: bool  # whether the full model does, against pure error

    def verdict(self, group: Group) -> Verdict:
        if self.is_clear(group) or (self._is_probable_enough(group) and self._has_established_factors(group)):
            return "found" if len(group) == 1 else "aliased"
        return "possible" if self._is_possible(group) else "not seen"

    def p_value(self, group: Group) -> float:
        """That of the full model, or failing that of stage 1 if it is unbiased."""
        if self.full and group in self.full.p_values:
            return self.full.p_values[group]
        return self._unbiased_p(group[0])

    def is_clear(self, group: Group) -> bool:
        """Whether a test finds it even after a correction for multiplicity."""
        # The full model has error df to spare, and what a textbook finds in it is found without any further guard.
        if self.full and group in self.full.clear:
            return True
        # Misfit spills into the main effects. Pure error dilutes it in σ̂, and so their p-values are too small.
        is_clear_in_stage_one = self._unbiased_p(group[0]) < FAMILYWISE_ALPHA / self.model.factor_count and not (
            self.lacks_fit or self.posterior.is_dispersed
        )
        return is_clear_in_stage_one and self._chance(group) >= (
            _NOT_A_BIAS if self.posterior.likelihood else _NOT_REFUTED
        )

    def _is_probable_enough(self, group: Group) -> bool:
        effect = group[0]
        if effect in self.inestimable or effect in self._untestable:
            return False
        needed = FOUND if self._is_more_active else _SURE
        if effect in self.model.parts:  # A part's test also finds one that only dilutes another.
            if self._stage_one_p(effect) < FAMILYWISE_ALPHA / self.model.factor_count:
                needed = _CLEAR_PART
        elif self._unbiased_p(effect) < _ALPHA and self._is_more_active:
            needed = _CORROBORATED
        if self.posterior.is_dispersed:
            needed = max(needed, _AMID_DISPERSION)
        return self._chance(group) >= needed

    def _has_established_factors(self, group: Group) -> bool:
        """What a quadratic cannot follow spills into the effects of inert factors, so each factor then needs more."""
        if not self._may_not_be_quadratic or len(group) > 1:
            return True
        factors = set(self.model.parents[group[0]]) - set(self.model.parts)
        needed = _SURE if self.lacks_fit else _ESTABLISHED  # Pure error makes the posterior too sure of a small σ.
        return all(self._involvement[j] >= needed or self.is_clear((j,)) for j in factors)

    def _is_possible(self, group: Group) -> bool:
        if self._chance(group) >= POSSIBLE or self.p_value(group) < _ALPHA:
            return True
        others = set(group) - set(self.model.parts)  # Every model holds the parts.
        is_untested_factor = group[0] < self.model.factor_count and group[0] in self._untestable
        return is_untested_factor or any(e in self.selected or self._stage_one_p(e) < _LENIENT_ALPHA for e in others)

    def _chance(self, group: Group) -> float:
        """A main effect that may be in only for the sake of its terms counts only if it has a clear sign."""
        chance = self.posterior.chance_of_any(group)
        effect = group[0]
        may_be_inherited = effect in self.model.hard or (self.is_ruled and effect < self.model.factor_count)
        if may_be_inherited and len(group) == 1 and not self._has_a_sign(effect):
            return min(chance, POSSIBLE)
        return chance

    def _has_a_sign(self, effect: int) -> bool:
        draws = self.posterior.coefficients[self.posterior.included[:, effect], self.model.effects.part(effect)]
        return bool(np.sum(draws @ draws.sum(axis=0) > 0) >= _SIGN_CERTAIN * len(draws))

    def _stage_one_p(self, effect: int) -> float:
        if effect >= len(self.main_p_values) or np.isnan(self.main_p_values[effect]):
            return 1.0
        return self.main_p_values[effect]

    def _unbiased_p(self, effect: int) -> float:
        return self._stage_one_p(effect) if effect in self._unbiased else 1.0

    @cached_property
    def _unbiased(self) -> set[int]:
        return set(np.flatnonzero(self.model.aliasing <= _UNBIASED).tolist()) - set(self.model.parts)

    @cached_property
    def _untestable(self) -> set[int]:
        """The effects whose stratum of a split plot has no error df."""
        return set(np.flatnonzero(self.model.effect_dfs == 0).tolist()) if self.model.strata.is_split else set()

    @cached_property
    def _involvement(self) -> list[float]:
        return self.posterior.involvement(self.model)

    @cached_property
    def _may_not_be_quadratic(self) -> bool:
        return self.lacks_fit or round(self.posterior.chances.sum()) >= _MANY_EFFECTS

    @cached_property
    def _is_more_active(self) -> bool:
        """Whether there is strong evidence that the sure effects, if any, are not all.

        In noise some effect often looks likely, and so it does in the noise beside one sure effect.
        """
        sure = [effect for group in self.groups if self.posterior.chance_of_any(group) >= _SURE for effect in group]
        nothing_else = np.mean(~np.delete(self.posterior.included, sure, axis=1).any(axis=1))
        return bool(nothing_else <= (_GATE_BESIDE_SURE if sure else NULL_GATE))
