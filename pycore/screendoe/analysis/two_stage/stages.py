"""Running the stages and the exact searches on one sample."""

from dataclasses import dataclass, field, replace

from screendoe.advice import option
from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.inference import FTest, f_test
from screendoe.analysis.mixtures import in_any_order
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.analysis.two_stage.guided import select_guided
from screendoe.analysis.two_stage.overall import rss_of, select_overall
from screendoe.analysis.two_stage.stage_one import (
    StageOne,
    lack_of_fit_test,
    preselection_errors,
    screen_main_effects,
)
from screendoe.analysis.two_stage.stage_two import TermSpace, select_by_mbic
from screendoe.errors import InputError
from screendoe.experiment.model import Model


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
    check_strata(model, options)
    if model.error_df == 0 and options.sigma is None:
        choice = select_overall(model, y, None, options, forced)
        sample.check_residual(rss_of(model, y, choice.best))
        return Stages(forced, {"overall": in_any_order(model, choice)})
    errors = preselection_errors(model, y, options.sigma)
    if options.sigma is None:
        sample.check_residual(errors.within.value * errors.within.df)
    first, lack_of_fit = screen_main_effects(model, y, errors, options, forced.factors), lack_of_fit_test(model, y)
    model, y = model.at_ratio(errors.ratio), errors.whiten(y)
    space, pooled = TermSpace(model, first.active, options.heredity, forced.terms, first.untested), first.pooled
    against = replace(errors, within=pooled).along
    f_tests = {
        "overall": f_test(y, space.basis, against(space.basis)),
        "outside_heredity": f_test(y, space.outside_basis, against(space.outside_basis)),
        "lack_of_fit": lack_of_fit,
    }
    choices = {
        "mbic": select_by_mbic(space, y, pooled, options, options.deadline("mbic")),
        "guided": select_guided(space, y, pooled, options, options.deadline("guided")),
    }
    if options.method == "overall":
        choices["overall"] = select_overall(model, y, errors.within, options, forced)
    choices = {name: in_any_order(model, choice) for name, choice in choices.items()}
    return Stages(forced, choices, first, space, f_tests)


def check_strata(model: Model, options: Options) -> None:
    """What would take the runs of a split plot for independent is refused."""
    if model.plots is not None and options.sigma is not None:
        raise InputError(
            "A split plot has two variances, so one σ cannot stand for its error. Leave out " + option("sigma") + "."
        )
    if model.plots is not None and model.error_df == 0:
        fix = (
            "Add runs within the plots"
            if options.model == "main"
            else "Use " + option("model", "main") + ", or add runs"
        )
        raise InputError(
            f"The {options.model} model leaves no error degrees of freedom within the whole plots, so the two "
            "variances cannot be told apart. " + fix + "."
        )
