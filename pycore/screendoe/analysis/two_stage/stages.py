"""Running the stages and each method of selection on one sample."""

from dataclasses import dataclass, field, replace

from screendoe.analysis.averaging import Posterior, average, with_screened_out_factors
from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.inference import FTest, f_test
from screendoe.analysis.model_space import ModelSpace, considered_factors
from screendoe.analysis.options import Options
from screendoe.analysis.prior import Prior
from screendoe.analysis.sample import Sample
from screendoe.analysis.two_stage.guided import select_guided
from screendoe.analysis.two_stage.overall import select_overall
from screendoe.analysis.two_stage.stage_one import (
    StageOne,
    lack_of_fit_test,
    preselection_variance,
    screen_main_effects,
)
from screendoe.analysis.two_stage.stage_two import TermSpace, select_by_mbic


@dataclass(frozen=True)
class Stages:
    """The working of an analysis, by position. Without a variance there is only the overall choice."""

    forced: Forced
    choices: dict[str, Choice]
    first: StageOne | None = None
    space: TermSpace | None = None
    f_tests: dict[str, FTest | None] = field(default_factory=dict)
    posterior: Posterior | None = None


def run_stages(sample: Sample, options: Options, forced: Forced) -> Stages:
    model, y = sample.model, sample.centred
    if model.error_df == 0 and options.sigma is None:
        return Stages(forced, {"overall": select_overall(model, y, None, options, forced)})
    variance = preselection_variance(model, y, options.sigma)
    if options.sigma is None:
        sample.check_residual(variance.value * variance.df)
    first = screen_main_effects(model, y, variance, options, forced.factors)
    space = TermSpace(model, first.active, options.heredity, forced.terms)
    choices = {
        "mbic": select_by_mbic(space, y, first.pooled, options, options.deadline("mbic")),
        "guided": select_guided(space, y, first.pooled, options, options.deadline("guided")),
    }
    if options.method == "overall":
        choices["overall"] = select_overall(model, y, variance, options, forced)
    f_tests = {
        "overall": f_test(y, space.basis, first.pooled),
        "outside_heredity": f_test(y, space.outside_basis, first.pooled),
        "lack_of_fit": lack_of_fit_test(model, y),
    }
    stages = Stages(forced, choices, first, space, f_tests)
    return add_averaging(sample, options, stages) if options.method == "averaged" else stages


def add_averaging(sample: Sample, options: Options, stages: Stages) -> Stages:
    first, forced, y = stages.first, stages.forced, sample.centred
    assert first is not None
    considered = considered_factors(sample.model, [effect.p_value for effect in first.effects], options.alpha, forced)
    space = ModelSpace(sample.model, considered, options.heredity, forced.terms, Prior())
    posterior = average(space, y, first.variance.value, options)
    posterior = replace(posterior, factors=with_screened_out_factors(posterior, space, y, options.sigma))
    return replace(stages, choices=stages.choices | {"averaged": posterior.choice}, posterior=posterior)
