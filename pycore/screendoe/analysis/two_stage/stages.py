"""Running the stages and the exact searches on one sample."""

from dataclasses import dataclass, field

from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.inference import FTest, f_test
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.analysis.two_stage.guided import select_guided
from screendoe.analysis.two_stage.overall import rss_of, select_overall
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

    @property
    def search(self) -> str:
        """The all-subsets search that was run."""
        return "overall" if "overall" in self.choices else "mbic"


def run_stages(sample: Sample, options: Options, forced: Forced) -> Stages:
    model, y = sample.model, sample.centred
    if model.error_df == 0 and options.sigma is None:
        choice = select_overall(model, y, None, options, forced)
        sample.check_residual(rss_of(model, y, choice.best))
        return Stages(forced, {"overall": choice})
    variance = preselection_variance(model, y, options.sigma)
    if options.sigma is None:
        sample.check_residual(variance.value * variance.df)
    first = screen_main_effects(model, y, variance, options, forced.factors)
    space = TermSpace(model, first.active, options.heredity, forced.terms)
    f_tests = {
        "overall": f_test(y, space.basis, first.pooled),
        "outside_heredity": f_test(y, space.outside_basis, first.pooled),
        "lack_of_fit": lack_of_fit_test(model, y),
    }
    choices = {
        "mbic": select_by_mbic(space, y, first.pooled, options, options.deadline("mbic")),
        "guided": select_guided(space, y, first.pooled, options, options.deadline("guided")),
    }
    if options.method == "overall":
        choices["overall"] = select_overall(model, y, variance, options, forced)
    return Stages(forced, choices, first, space, f_tests)
