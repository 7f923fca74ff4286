"""What model averaging says of one sample, on one scale. Each part is worked out when it is first asked for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from screendoe.analysis.averaging.posterior import BAD_RUN, Posterior, average
from screendoe.analysis.averaging.selecting import likeliest, select
from screendoe.analysis.checks import adequacy
from screendoe.analysis.checks.scales import BetterScale, better_scale
from screendoe.analysis.checks.three_factor import clear_three_factor_terms
from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.judging.aliases import Aliases, find_aliases
from screendoe.analysis.judging.sizes import Sizes, sizes
from screendoe.analysis.judging.verdicts import Verdict, judge
from screendoe.analysis.options import Options
from screendoe.analysis.prediction.weighing import Weighing, weigh
from screendoe.analysis.sample import Sample
from screendoe.analysis.two_stage.stages import Stages, run_stages
from screendoe.errors import InputError
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats

_FAINT = 0.3  # a probability
_CLEAR_LEAD = 0.8  # the weight of the process from which a quadratic is said not to fit


class Finding(NamedTuple):
    verdict: Verdict
    probability: float  # that any of the group is active
    group: tuple[int, ...]
    likeliest: list[int]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What averaging says of each effect, by position: the main effects, then the second-order terms."""

    sample: Sample
    options: Options
    stages: Stages
    is_rescaled: bool = False  # whether this is already the better scale

    @cached_property
    def aliases(self) -> Aliases:
        return find_aliases(self.sample.model)

    @cached_property
    def posterior(self) -> Posterior:
        return average(self.sample.model, self.sample.y, self.options, self.stages.forced)

    @cached_property
    def choice(self) -> Choice:
        return select(self.posterior, self.sample.model, self.aliases, self.options, self.stages.forced)

    @cached_property
    def unforced(self) -> Posterior:
        """What verdicts rest on. Forcing a term in, or capping the model's size, is not evidence."""
        if self.stages.forced == Forced() and self.options.max_size is None:
            return self.posterior
        return average(self.sample.model, self.sample.y, self._uncapped, Forced())

    @property
    def _uncapped(self) -> Options:
        return replace(self.options, max_size=None)

    @cached_property
    def verdicts(self) -> list[Verdict]:
        model, stages = self.sample.model, self.stages
        choices = [
            stages.choices[name] for name in {stages.search, "mbic", self.options.method} & stages.choices.keys()
        ]
        ties = [tie for choice in [*choices, self.choice] for tie in choice.ties]
        selected = {effect for tie in ties for effect in tie.effects(model.factor_count)}
        selected -= set(stages.forced.effects(model.factor_count))
        ruled = not self.options.soft_heredity and self.options.heredity != "none"
        verdicts = judge(model, self.unforced, self.aliases, stages.first, selected, ruled)
        return [
            "possible" if own in ("found", "aliased") and e in self.artefacts else own for e, own in enumerate(verdicts)
        ]

    @cached_property
    def artefacts(self) -> list[int]:
        """The second-order terms that seem active on this scale, and vanish on a better one."""
        scale, here, count = self.scale, self.unforced, self.sample.model.factor_count
        groups = [group for group in self.aliases.groups if group[0] >= count and here.chance_of_any(group) > 0.5]
        return [e for group in groups if scale and scale.posterior.chance_of_any(group) < _FAINT for e in group]

    @cached_property
    def findings(self) -> list[Finding]:
        """One for each group of aliases, in the model's order."""
        posterior = self.unforced
        return [
            Finding(self.verdicts[group[0]], posterior.chance_of_any(group), group, likeliest(posterior, group))
            for group in self.aliases.groups
        ]

    @cached_property
    def sizes(self) -> Sizes:
        selected = set(self.choice.best.effects(self.sample.model.factor_count))
        base = [
            each.likeliest[0]
            for each in sorted(self.findings, key=lambda each: -round(each.probability, 6))
            if each.verdict in ("found", "aliased")
            or (each.verdict == "possible" and selected.intersection(each.group))
        ]
        model = self.stages.space.model if self.stages.space else self.sample.model  # which is whitened
        return sizes(model, self.sample.y, base, list(self.bad_runs), self.options.sigma)

    @cached_property
    def scale(self) -> BetterScale | None:
        return None if self.is_rescaled else better_scale(self.sample, self._uncapped)

    @cached_property
    def _bad_run_chances(self) -> Floats:
        """A run that fits on a better scale is not a bad one."""
        return (self.scale.posterior if self.scale else self.unforced).bad_runs

    @cached_property
    def weighing(self) -> Weighing:
        suspects = np.flatnonzero(self._bad_run_chances >= BAD_RUN).tolist()
        return weigh(self.sample.model, self.sample.y, self.posterior, suspects)

    @cached_property
    def bad_runs(self) -> dict[int, float]:
        """The probability of each run that is probably bad, by its row in the sample."""
        if not (self._bad_run_chances >= BAD_RUN).any():
            return {}
        rows = sorted(self.weighing.bad_runs, key=lambda row: self.sample.runs.positions[row])
        return {row: float(self._bad_run_chances[row]) for row in rows}

    @cached_property
    def involvement(self) -> list[float]:
        """For each factor, the chance that it has any effect."""
        return self.unforced.involvement(self.sample.model)

    @cached_property
    def three_factor_terms(self) -> dict[Term, float]:
        """The p-values of those that are clear, without any bad runs."""
        likeliest = np.argsort(-np.round(self.involvement, 2), kind="stable").tolist()
        try:
            sample = self.sample.without(list(self.bad_runs)) if self.bad_runs else self.sample
        except InputError:
            return {}
        return clear_three_factor_terms(sample, likeliest)

    @cached_property
    def quadratic_fits(self) -> bool:
        """It cannot be shown not to, unless the runs have more settings than the full model can fit."""
        if adequacy.fits_any_surface(self.sample.model):
            return True
        test = self.stages.f_tests.get("lack_of_fit")
        lacks_fit = test is not None and test.p_value < adequacy.CLEAR
        if lacks_fit and not self.bad_runs and not self.differs_by_block:
            return False
        return not (self.three_factor_terms or self.weighing.weight >= _CLEAR_LEAD)

    @cached_property
    def differs_by_block(self) -> bool:
        return adequacy.differs_by_block(self.sample) and not self.bad_runs

    @cached_property
    def found_terms(self) -> list[Term]:
        """The factors of each effect that is found, those of any clear three-factor term among them."""
        parents = self.sample.model.parents
        found = [parents[each.group[0]] for each in self.findings if each.verdict == "found"]
        return [*found, *self.three_factor_terms]

    @property
    def found_factors(self) -> set[int]:
        return {j for term in self.found_terms for j in term}

    @cached_property
    def blend_matters(self) -> bool:
        """Whether a mixture's parts clearly matter together, even if the runs cannot say which of them."""
        return adequacy.blend_matters(self.sample) and not self.bad_runs

    @cached_property
    def without_bad_runs(self) -> Stages | None:
        """The paper's stages on the other runs. None if those are too few."""
        briefly = replace(self.options, time_limit=self.options.time_limit and self.options.time_limit / 10)
        try:
            return run_stages(self.sample.without(list(self.bad_runs)), briefly, self.stages.forced)
        except InputError:
            return None
