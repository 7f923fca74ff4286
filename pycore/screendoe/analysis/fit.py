"""The analysis of one response, as a record in the user's own names."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from screendoe.analysis import before_selection
from screendoe.analysis.answer import Answer
from screendoe.analysis.checks import cautions, stage_cautions
from screendoe.analysis.choice import Choice
from screendoe.analysis.evidence import Evidence
from screendoe.analysis.families.family import Kind
from screendoe.analysis.final_model.anova import AnovaRow, AnovaTable, anova_table
from screendoe.analysis.final_model.equation import real_equation, term_of
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.inference import Estimate, FTest, Regression
from screendoe.analysis.judging.verdicts import Verdict
from screendoe.analysis.naming import NamedModel, Outlier, ProbableModel, Selection, Size, selection
from screendoe.analysis.options import Method, Options
from screendoe.analysis.prediction.predictor import Predictor
from screendoe.analysis.sample import Sample
from screendoe.analysis.two_stage.stages import Stages
from screendoe.experiment.terms import term_name
from screendoe.experiment.transforms import Transform

# The attributes that wait until they are asked for. Most need model averaging.
ON_DEMAND = (
    "anova",
    "equation",
    "scheffe",
    "term_tests",
    "level_means",
    "verdicts",
    "aliases",
    "unseen_limits",
    "outliers",
    "suggested_transform",
    "prediction_transform",
    "quadratic_fits",
    "verdict_runs",
    "three_factor_terms",
    "probabilities",
    "factor_probabilities",
    "effect_sizes",
    "conclusion_terms",
    "monte_carlo_error",
    "averaged_selection",
    "dispersion",
    "warnings",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    response: str
    family: Kind
    transform: Transform | None
    runs: int
    factors: tuple[str, ...]
    method: Method | Literal["given", "known"]
    options: Options
    forced: tuple[str, ...]
    missing_runs: tuple[str, ...]
    excluded_runs: tuple[str, ...]
    error_df: int
    pure_error_df: int
    sigma: float | None  # This and the error df are those within any whole plots.
    whole_plots: int | None
    whole_plot_factors: tuple[str, ...]
    whole_plot_sigma: float | None
    whole_plot_df: int | None
    main_effects: dict[str, Estimate]
    covariate_effects: dict[str, Estimate]  # for each unit of the covariate
    p_values: dict[str, float | None]
    active_factors: tuple[str, ...]
    pooled_sigma: float | None
    pooled_df: int | None
    f_tests: dict[str, FTest | None]
    overall_f_p_value: float | None
    second_order_terms: tuple[str, ...]
    tied_models: tuple[tuple[str, ...], ...]
    mbic: float | None
    aicc: float | None
    exact: bool
    proven_size: int | None
    best_models: tuple[NamedModel, ...]
    selections: dict[str, Selection]
    inclusion_probabilities: dict[str, float] | None = None  # These four are those of the method "averaged".
    probable_models: tuple[ProbableModel, ...] = ()
    model_probability: float | None = None  # of the selected model
    omitted_probability: float | None = None  # always 0, and kept only for programs that read it
    coefficients: dict[str, float]
    final_model: dict[str, Estimate]
    residual_sigma: float
    residual_df: int
    r_squared: float
    # The working, by position, for reports and checks. It is not in `to_dict`.
    sample: Sample = field(repr=False)
    stages: Stages = field(repr=False)
    choice: Choice = field(repr=False)
    refit: Refit = field(repr=False)
    evidence: Evidence = field(repr=False)
    first_order: Regression | None = field(repr=False)  # the fit of X1 under a likelihood, in place of stage 1

    @cached_property
    def answer(self) -> Answer:
        """What the conclusion, the verdicts, the predictions, the optimum and the next runs rest on."""
        return Answer(self.evidence, self.refit if self.method == "given" else None)

    @property
    def judged(self) -> Evidence:
        """What the verdicts rest on: the answer, or only its first rounds if the others lie too far off."""
        return self.answer.judged

    @cached_property
    def _anova_table(self) -> AnovaTable:
        return anova_table(self.refit)

    @property
    def anova(self) -> tuple[AnovaRow, ...]:
        """The final model's analysis of variance, with lack of fit where there is pure error."""
        return self._anova_table.rows

    @property
    def anova_of_terms(self) -> list[AnovaRow]:
        """The rows of `anova` that test one term each."""
        return self._anova_table.terms

    @property
    def equation(self) -> dict[str, float]:
        """The final model in real units, on the scale of `transform`.

        A factor on a log scale stands as ``log(Dose)``, its natural logarithm. ``Lot[b]`` is 1 at that label or block
        and otherwise 0; leave out all of a factor's labels for their average.
        """
        return {term_of(variables): value for variables, value in real_equation(self.refit).items()}

    @property
    def scheffe(self) -> dict[str, float] | None:
        """The coefficients of a mixture's final model, for shares that sum to 1. Other factors are coded."""
        if not self.sample.model.blend:
            return None
        return {name: value for name, value in self.coefficients.items() if name not in self.sample.nuisance_names}

    @property
    def verdict_runs(self) -> tuple[str, ...]:
        """The labels of the runs that the verdicts rest on."""
        runs = self.judged.sample.runs
        return tuple(runs.numbers[row] for row in runs.order.argsort(kind="stable"))

    @property
    def prediction_transform(self) -> Transform | None:
        """The scale of the conclusion, the verdicts and `prediction`. That of the paper's stages is `transform`."""
        return self.answer.sample.transform

    @property
    def quadratic_fits(self) -> bool:
        """False if the runs clearly have a shape that no second-order model can follow."""
        return self.answer.quadratic_fits

    @property
    def three_factor_terms(self) -> dict[str, float]:
        """The p-values of the three-factor interactions that are clear."""
        return {term_name(term, self.factors): p for term, p in self.answer.three_factor_terms.items()}

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """For each main effect and second-order term: "found", "aliased", "possible" or "not seen"."""
        return dict(zip(self.sample.effect_names, self.answer.verdicts, strict=True))

    @property
    def aliases(self) -> tuple[tuple[str, ...], ...]:
        """The groups of terms that this design cannot tell apart, whether or not they are active."""
        names = self.sample.effect_names
        return tuple(tuple(names[e] for e in group) for group in self.evidence.aliases.groups if len(group) > 1)

    @property
    def unseen_limits(self) -> dict[str, float]:
        """For each term that was not seen, the coded coefficient that it could still have; inf if there is no limit."""
        limits = zip(self.verdicts.items(), self.answer.sizes.limits.tolist(), strict=True)
        return {name: limit for (name, verdict), limit in limits if verdict == "not seen"}

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        runs, bad = self.sample.runs, self.answer.bad_runs
        return tuple(Outlier(int(runs.positions[row]), runs.numbers[row], chance) for row, chance in bad.items())

    @property
    def suggested_transform(self) -> Transform | None:
        return self.evidence.scale.transform if self.evidence.scale else None

    @property
    def probabilities(self) -> dict[str, float]:
        """The chance that each term is active, as the verdicts have it: no term is forced in, and no size capped."""
        return dict(zip(self.sample.effect_names, self.judged.unforced.chances.tolist(), strict=True))

    @property
    def factor_probabilities(self) -> dict[str, float]:
        """The chance that each factor matters at all: by its main effect, its curvature or an interaction."""
        return dict(zip(self.factors, self.answer.involvement, strict=True))

    @property
    def effect_sizes(self) -> dict[str, Size]:
        """The coded coefficient of each term, with its 95% interval, on the scale of `prediction_transform`."""
        sizes = self.answer.sizes
        rows = np.column_stack([sizes.estimates, sizes.lower, sizes.upper]).tolist()
        return {name: Size(*row) for name, row in zip(self.sample.effect_names, rows, strict=True)}

    @property
    def conclusion_terms(self) -> tuple[str, ...]:
        """The terms of the model that reports show beside the conclusion, as `terms` takes them."""
        model = self.answer.model
        return tuple(model.sample.effect_names[effect] for effect in model.effects)

    @property
    def monte_carlo_error(self) -> float:
        """The largest standard error of a probability."""
        used = [self.answer.all_runs.unforced]
        if self.method == "averaged":
            used.append(self.evidence.posterior)
        return max(float(posterior.errors.max()) for posterior in used)

    @property
    def averaged_selection(self) -> Selection:
        """What averaging selects, whichever method was used."""
        return selection(self.sample, self.evidence.choice)

    @property
    def is_anything_in_doubt(self) -> bool:
        return self.answer.is_anything_in_doubt

    @property
    def lacking_terms(self) -> list[str]:
        """What is found, or is the likeliest of an active group of aliases, but is not in the final model."""
        names = self.sample.effect_names
        active = [each for each in self.answer.findings if each.is_active]
        lacking = [each for each in active if not any(self._holds(effect) for effect in each.group)]
        triples = [name for name in self.three_factor_terms if name not in self.final_model]
        return [*(names[each.likeliest[0]] for each in lacking), *triples]

    def _holds(self, effect: int) -> bool:
        return effect in self.refit.effects and self.sample.effect_names[effect] not in self.refit.left_out

    @cached_property
    def term_tests(self) -> dict[str, FTest | None]:
        """F-tests before selection: of the main effects, the covariates, and the terms that add to all the others.

        Where the stages do not apply, they are likelihood ratios in the model of the main effects.
        """
        if self.first_order:
            tests = before_selection.main_effects_by_likelihood(self.sample, self.first_order, self.options.alpha)
            return {name: test for name, (_, test) in tests.items()}
        if not (first := self.stages.first):
            return {}
        covariates = before_selection.covariate_tests(self.sample, first.errors, self.options.alpha)
        mains = dict(zip(self.factors, first.tests, strict=True)) | {name: own[1] for name, own in covariates.items()}
        return mains | before_selection.term_tests(self.sample, first.errors)

    @cached_property
    def level_means(self) -> dict[str, dict[str, before_selection.LevelMean]]:
        """The mean of each label of each categorical factor, with its interval."""
        sample = self.sample
        if not any(factor.categorical for factor in sample.runs.factors) or (
            sample.likelihood and not self.first_order
        ):
            return {}
        errors = self.stages.first.errors if self.stages.first else self.refit.regression.errors
        regression = self.first_order or Regression(sample.y, sample.model.first_order, errors)
        return before_selection.level_means(sample, regression, self.options.alpha)

    @property
    def dispersion(self) -> Size | None:
        """For passes and counts: how many times as much a run varies as by sampling alone, with a 95% interval."""
        return self.answer.dispersion

    @property
    def predictor(self) -> Predictor:
        return self.answer.predictor

    @cached_property
    def answer_warnings(self) -> tuple[str, ...]:
        """The warnings that bear on the predictor, and so on an optimum too."""
        return tuple(cautions.about_the_answer(self.answer.all_runs, self.refit, self.method == "given"))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (
            *self.answer_warnings,
            *stage_cautions.about_the_stages(self.answer, self.selections, self.method, self.refit),
        )
