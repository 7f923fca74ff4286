"""What model averaging says of one sample, on one scale. Each part is worked out when it is first asked for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from screendoe.analysis.averaging.posterior import BAD_RUN, Posterior, average, certain
from screendoe.analysis.averaging.selecting import likeliest, select
from screendoe.analysis.before_selection import main_effects_by_likelihood
from screendoe.analysis.checks import adequacy
from screendoe.analysis.checks.scales import BetterScale, better_scale
from screendoe.analysis.checks.three_factor import clear_three_factor_terms
from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.families.known import NOTICEABLE, Known
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.full_model import FullModel, full_model
from screendoe.analysis.judging.aliases import Aliases, find_aliases
from screendoe.analysis.judging.concluded import concluded_model
from screendoe.analysis.judging.sizes import Sizes, sizes
from screendoe.analysis.judging.verdicts import Finding, Judge, Verdict
from screendoe.analysis.likelihoods.regression import WeightedRegression
from screendoe.analysis.options import Options
from screendoe.analysis.prediction.weighing import Weighing, lead_needed, weigh
from screendoe.analysis.rounds import direction_of_aim, has_moved
from screendoe.analysis.sample import Sample
from screendoe.analysis.two_stage.stages import Stages, run_stages
from screendoe.errors import InputError
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats

_SEEMS_ACTIVE = 0.5  # a probability
_FAINT = 0.3  # the probability below which a term is said to vanish on a better scale


@dataclass(frozen=True, eq=False)
class Evidence:
    """What averaging says of each effect, by position: the main effects, then the second-order terms."""

    sample: Sample
    options: Options
    stages: Stages
    seeks_better_scale: bool = True  # False once the scale is settled

    @cached_property
    def aliases(self) -> Aliases:
        aliases = find_aliases(self.sample.model)
        if self.sample.entry.formula:  # It says which effects are active, whatever the runs can tell apart.
            return Aliases(tuple((effect,) for effect in range(len(aliases.by_name))), frozenset(), aliases.by_name)
        return aliases

    @cached_property
    def posterior(self) -> Posterior:
        return self._averaged(self.options, self.stages.forced)

    def _averaged(self, options: Options, forced: Forced) -> Posterior:
        sample = self.sample
        if isinstance(sample.family, Known):
            effects, coefficients = sample.family.polynomial(sample.runs.factors, sample.model, sample.y)
            return certain(sample.model, effects, coefficients, NOTICEABLE * float(np.ptp(sample.y)))
        return average(sample.model, sample.y, options, forced, likelihood=sample.likelihood)

    @cached_property
    def choice(self) -> Choice:
        return select(self.posterior, self.sample.model, self.aliases, self.options, self.stages.forced)

    @cached_property
    def unforced(self) -> Posterior:
        """What verdicts rest on. Forcing a term in, or capping the model's size, is not evidence."""
        if self.stages.forced == Forced() and self.options.max_size is None:
            return self.posterior
        return self._averaged(self._uncapped, Forced())

    @property
    def _uncapped(self) -> Options:
        return replace(self.options, max_size=None)

    @cached_property
    def full_model(self) -> FullModel | None:
        """Without any bad runs."""
        if not self.bad_runs:
            return self._full_model_of_all_runs
        return full_model(self._good_runs, self.aliases, self.options.sigma) if self._good_runs else None

    @cached_property
    def _full_model_of_all_runs(self) -> FullModel | None:
        return full_model(self.sample, self.aliases, self.options.sigma)

    @cached_property
    def is_one_region(self) -> bool:
        """Whether the runs cover the region of the predictions. Elsewhere the full model is wild and must not predict.

        They do not once rounds have moved and left a trail, nor for a round that may go beyond them.
        """
        return not (self.options.may_move or has_moved(self.sample.runs))

    @cached_property
    def _judge(self) -> Judge:
        model, stages, options = self.sample.model, self.stages, self.options
        methods = {stages.search, "mbic", options.method} & stages.choices.keys()
        choices = [self.choice, *(stages.choices[method] for method in methods)]
        selected = {effect for choice in choices for tie in choice.ties for effect in tie.effects(model.factor_count)}
        return Judge(
            model,
            self.unforced,
            self.aliases.groups,
            self.aliases.inestimable,
            self._main_p_values(),
            self.full_model,
            selected=selected - set(stages.forced.effects(model.factor_count)),
            is_ruled=not options.soft_heredity and options.heredity != "none",
            lacks_fit=self.shows_misfit and not self.bad_runs,
        )

    def _main_p_values(self) -> list[float]:
        """Under a likelihood they are Wald's, on a cautious error. Likelihood ratios of few runs are too sure."""
        sample, model = self.sample, self.sample.model
        if sample.likelihood and sample.likelihood.can_test(model.first_order.shape[1]):
            regression = WeightedRegression(sample.likelihood, model.first_order, model.strata)
            tests = main_effects_by_likelihood(sample, regression, self.options.alpha)
            return [tests[name][0].p_value for name in sample.runs.names]
        return [each.p_value for each in self.stages.first.effects] if self.stages.first else []

    @property
    def _lack_of_fit(self) -> float | None:
        """The p-value of the full model against pure error, if that can be tested."""
        test = self.stages.f_tests.get("lack_of_fit")
        return test.p_value if test else None

    @property
    def shows_misfit(self) -> bool:
        return self._lack_of_fit is not None and self._lack_of_fit < adequacy.SIGN_OF_MISFIT

    @cached_property
    def artefacts(self) -> list[int]:
        """The second-order terms that seem active on this scale, and vanish on a better one."""
        if not self.scale:
            return []
        terms = [group for group in self.aliases.groups if group[0] >= self.sample.model.factor_count]
        active_here = [group for group in terms if self.unforced.chance_of_any(group) > _SEEMS_ACTIVE]
        vanishing = [group for group in active_here if self.scale.posterior.chance_of_any(group) < _FAINT]
        return [effect for group in vanishing for effect in group]

    @cached_property
    def findings(self) -> list[Finding]:
        """One for each group of aliases, in the model's order."""
        posterior, judge = self.unforced, self._judge
        findings = []
        for group in self.aliases.groups:
            finding = Finding(
                judge.verdict(group),
                posterior.chance_of_any(group),
                group,
                likeliest(posterior, group, self.aliases),
                judge.p_value(group),
                judge.is_clear(group),
            )
            if finding.is_active and group[0] in self.artefacts:
                finding = finding._replace(verdict="possible")
            findings.append(finding)
        return findings

    @cached_property
    def verdicts(self) -> list[Verdict]:
        by_effect = {effect: finding.verdict for finding in self.findings for effect in finding.group}
        return [by_effect[effect] for effect in range(len(by_effect))]

    @cached_property
    def concluded_model(self) -> Refit:
        held = self.stages.forced.effects(self.sample.model.factor_count)
        if self.stages.first:
            held += self.stages.first.untested
        sample = self._good_runs or self.sample
        return concluded_model(sample, self.findings, self.three_factor_terms, held, self.options.alpha)

    @cached_property
    def sizes(self) -> Sizes:
        """Without those of any three-factor terms, which come last."""
        count = len(self.sample.model.effects)
        return Sizes._make(each[:count] for each in sizes(self.concluded_model, self.options.sigma))

    @cached_property
    def scale(self) -> BetterScale | None:
        def likely() -> list[int]:
            return np.flatnonzero(self.unforced.chances > _SEEMS_ACTIVE).tolist()

        return better_scale(self.sample, self._uncapped, likely) if self.seeks_better_scale else None

    @cached_property
    def _bad_run_chances(self) -> Floats:
        """A run that fits on a better scale is not a bad one."""
        return (self.scale.posterior if self.scale else self.unforced).bad_runs

    @cached_property
    def weighing(self) -> Weighing:
        suspects = np.flatnonzero(self._bad_run_chances >= BAD_RUN).tolist()
        if not self.sample.is_normal:  # The process needs exact results.
            return Weighing(None, 0.0, suspects, suspects)
        has_full_model = self.is_one_region and self._full_model_of_all_runs is not None
        aim = direction_of_aim(self.sample)
        least_lead = lead_needed(has_full_model, self._lack_of_fit, is_aimed=aim != 0)
        if has_full_model and adequacy.fits_any_surface(self.sample.model):
            least_lead = math.inf  # The runs can show nothing that the full model lacks.
        return weigh(self.sample.model, self.sample.y, self.posterior, suspects, least_lead, aim)

    @cached_property
    def bad_runs(self) -> dict[int, float]:
        """The probability of each run that is probably bad, by its row in the sample."""
        if not (self._bad_run_chances >= BAD_RUN).any():
            return {}
        rows = sorted(self.weighing.bad_runs, key=lambda row: self.sample.runs.positions[row])
        return {row: float(self._bad_run_chances[row]) for row in rows}

    @cached_property
    def _good_runs(self) -> Sample | None:
        """The sample without its bad runs, or None if the others are too few."""
        try:
            return self.sample.without(list(self.bad_runs)) if self.bad_runs else self.sample
        except InputError:
            return None

    @cached_property
    def involvement(self) -> list[float]:
        """For each factor, the chance that it has any effect."""
        return self.unforced.involvement(self.sample.model)

    @cached_property
    def three_factor_terms(self) -> dict[Term, float]:
        """The p-values of those that are clear, without any bad runs."""
        likeliest = sorted(self.sample.runs.name_order, key=lambda j: -round(self.involvement[j], 2))
        return clear_three_factor_terms(self._good_runs, likeliest) if self._good_runs else {}

    @cached_property
    def quadratic_fits(self) -> bool:
        """It cannot be shown not to, unless the runs have more settings than the full model can fit."""
        if adequacy.fits_any_surface(self.sample.model):
            return True
        lacks_fit = self._lack_of_fit is not None and self._lack_of_fit < adequacy.CLEAR
        if lacks_fit and not self.bad_runs and not self.differs_by_block:
            return False
        return not (self.three_factor_terms or self.weighing.leads_clearly)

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

    @property
    def live_factors(self) -> set[int]:
        """Those that may matter: all but the ones of which no effect is seen."""
        model = self.sample.model
        seen = [effect for effect, verdict in enumerate(self.verdicts) if verdict != "not seen"]
        return {j for effect in seen for j in model.parents[effect]}

    @cached_property
    def blend_matters(self) -> bool:
        """Whether a mixture's parts clearly matter together, even if the runs cannot say which of them."""
        return adequacy.blend_matters(self.sample) and not self.bad_runs

    @cached_property
    def without_bad_runs(self) -> Stages | None:
        """The paper's stages on the other runs. None if those are too few."""
        briefly = replace(self.options, time_limit=self.options.time_limit and self.options.time_limit / 10)
        try:
            return run_stages(self._good_runs, briefly, self.stages.forced) if self._good_runs else None
        except InputError:
            return None
