"""`assess`: whether a process holds over some ranges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from screendoe import arguments, defaults
from screendoe.api.analysis import Analysis, analyses
from screendoe.api.constraining import limits_and_settings
from screendoe.api.goals import Goals, by_name, goals_for, no_limit
from screendoe.api.inputs import Names
from screendoe.api.reporting import Reportable
from screendoe.api.result import lift, public
from screendoe.errors import listed
from screendoe.optimisation.assessing import Judged, judge_box
from screendoe.reports.assessments import assessment_document, judgement
from screendoe.reports.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Judged, Reportable):
    """The verdict on a box of settings. The attributes are the keys of `to_dict`."""

    _analyses: tuple[Analysis, ...]

    @property
    def conclusion(self) -> str:
        return " ".join(judgement(self))

    def plot_worst(self) -> "Figure":
        """Each response beside its limits, as one factor at a time leaves the worst setting."""
        from screendoe.reports.plots import production

        return production.around_the_worst(self)

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"conclusion": self.conclusion}

    def _document(self) -> Document:
        return assessment_document(self, [fit._analysed for fit in self._analyses])


@public
def assess(
    fits: Analysis | Sequence[Analysis],
    ranges: Mapping[str, Any] | None = None,
    goals: Goals = None,
    *,
    constraints: Names = None,
    widen: bool = False,
    level: float = defaults.LEVEL,
) -> Assessment:
    """Judge whether every mean keeps to its limits all over a box of settings, allowing for doubt about the model.

    With no `ranges`, the box is that of the experiment, which makes this a test of ruggedness.

    Parameters
    ----------
    ranges
        For some factors, ``(low, high)``, a list of labels, or one setting. The others vary over their whole ranges.
        The `windows` of an `Optimum` have this form.
    goals
        As for `optimize`, and by default those of the study. Only their limits count.
    constraints, widen
        As for `optimize`. Settings that break a rule are not judged. A rule that the runs only show does not cut
        ranges that you gave.
    level
        The probability that the verdicts "holds" and "fails" each need, and that of the intervals.

    Returns
    -------
    An `Assessment`. Its `verdict` is "holds", "fails", or "unsure" if the runs are too few to tell. `assurance` is the
    probability that the box holds, and `worst` is the setting that comes nearest to failing.

    Examples
    --------
    >>> import screendoe as sd
    >>> fit = sd.analyze(sd.reactor_example())
    >>> sd.assess(fit, goals=("max", 70)).verdict
    'fails'
    >>> sd.assess(fit, {"B": 1, "D": (0.8, 1), "E": (-1, -0.8)}, ("max", 60)).holds
    True
    """
    analysed, level = analyses(fits), arguments.probability("level", level)
    wanted, warnings = goals_for(analysed, goals, {})
    if not (limited := {name: goal for name, goal in wanted.items() if goal.bounded}):
        raise no_limit()
    if unlimited := [name for name in wanted if name not in limited]:
        warnings.append(f"The goal of {listed(unlimited)} has no limit, so it is not judged.")
    used = [analysed[name] for name in limited]
    made = [fit.sample.runs for fit in used]
    limits, box = limits_and_settings(made, arguments.names(constraints), by_name("ranges", ranges))
    judged = judge_box(used, list(limited.values()), box, limits, level, bool(widen))
    return lift(Assessment, judged, warnings=(*warnings, *judged.warnings), _analyses=tuple(used))
