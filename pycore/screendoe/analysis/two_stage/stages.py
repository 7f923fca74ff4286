"""The two stages of one sample, with the tests that report them."""

from dataclasses import dataclass, field, replace

from screendoe.analysis.choice import Choice, Forced
from screendoe.analysis.inference import FTest, f_test
from screendoe.analysis.options import Options
from screendoe.analysis.sample import Sample
from screendoe.analysis.two_stage.overall import rss_of
from screendoe.analysis.two_stage.procedure import TwoStages
from screendoe.analysis.two_stage.stage_one import StageOne, lack_of_fit_test, main_effect_tests
from screendoe.analysis.two_stage.stage_two import TermSpace


@dataclass(frozen=True)
class Stages:
    """The working of an analysis, by position. Without a variance there is only the overall choice.

    Results that are not exact and normal have no stages, and so no choice here.
    """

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
    if not sample.is_normal:
        return Stages(forced, {})
    model, y = sample.model, sample.centred
    procedure = TwoStages(model, options, forced)
    screening = procedure.screen(y)
    if screening is None:
        choice = procedure.select(y, None, "overall")
        sample.check_residual(rss_of(model, y, choice.best))
        return Stages(forced, {"overall": choice})

    errors = screening.errors
    if options.sigma is None:
        sample.check_residual(errors.within.value * errors.within.df)
    effects, tests = zip(*main_effect_tests(model, y, errors, options.alpha), strict=True)
    first = StageOne(**vars(screening), effects=list(effects), tests=list(tests))

    space = procedure.term_space(screening)
    pooled = replace(errors, within=screening.pooled)
    f_tests = {
        "overall": f_test(errors.whiten(y), space.basis, pooled.along(space.basis)),
        "outside_heredity": f_test(errors.whiten(y), space.outside_basis, pooled.along(space.outside_basis)),
        "lack_of_fit": lack_of_fit_test(model, y),
    }
    methods = ["mbic", "guided", "overall"] if options.method == "overall" else ["mbic", "guided"]
    choices = {method: procedure.select(y, screening, method) for method in methods}
    return Stages(forced, choices, first, space, f_tests)
