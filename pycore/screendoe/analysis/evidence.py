"""All that rests on model averaging. Each part is worked out when it is first asked for, since mBIC needs none."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from screendoe.analysis.aliases import Aliases, find_aliases
from screendoe.analysis.averaging.posterior import Posterior, average
from screendoe.analysis.averaging.selecting import likeliest, select
from screendoe.analysis.checks.scales import BetterScale, better_scale
from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.analysis.sizes import Sizes, sizes
from screendoe.analysis.two_stage.stages import Stages, run_stages
from screendoe.analysis.verdicts import Verdict, judge
from screendoe.errors import InputError

BAD_RUN = 0.5  # the probability from which a run is named
_FAINT = 0.3  # a probability


class Finding(NamedTuple):
    verdict: Verdict
    probability: float  # that any of the group is active
    group: tuple[int, ...]
    likeliest: list[int]


@dataclass(frozen=True, eq=False)
class Evidence:
    """By position: the main effects, then the second-order terms."""

    sample: Sample
    options: Options
    stages: Stages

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
        return better_scale(self.sample, self._uncapped)

    @cached_property
    def bad_runs(self) -> dict[int, float]:
        """Their probabilities, by row of the sample. A run that fits on a better scale is not a bad one."""
        chances = (self.scale.posterior if self.scale else self.unforced).bad_runs
        rows = sorted(np.flatnonzero(chances >= BAD_RUN).tolist(), key=lambda row: self.sample.runs.positions[row])
        return {row: float(chances[row]) for row in rows}

    @cached_property
    def without_bad_runs(self) -> Stages | None:
        """The paper's stages on the other runs. None if those are too few."""
        briefly = replace(self.options, time_limit=self.options.time_limit and self.options.time_limit / 10)
        try:
            return run_stages(self.sample.without(list(self.bad_runs)), briefly, self.stages.forced)
        except InputError:
            return None
