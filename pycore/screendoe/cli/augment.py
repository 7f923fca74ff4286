"""``screendoe augment``"""

from typing import Any

import screendoe as sd
from screendoe import defaults
from screendoe.cli import options, values
from screendoe.cli.known_names import known_names
from screendoe.cli.options import Declared, flag, names, taking
from screendoe.cli.output import Delivery


@taking(
    f"{options.TABLE} fixed candidates impossible constraints covariates whole_plot transform below_detection "
    f"model alpha heredity seed jobs output {options.OUTPUT}",
    runs=Declared(int, "The number of runs to add.", defaults.ADDED_RUNS),
    goal=Declared(str, "auto (settle what is in doubt), error (gain error df) or separate (rival models).", "auto"),
    **options.GOALS,
    optimize=Declared(bool, "Head for the goals of the study.", flags=("--optimize",)),
    ranges=Declared(
        list[str],
        "Where runs may now go, such as Temp=70:100 or Resin=a,d. Repeat it.",
        flags=("--range", "--ranges"),
    ),
    so_far=Declared(list[str], "The value that a new factor had until now, such as pH=7."),
    response=names("The response columns. Default: all that have results."),
    pending=names("Runs that are under way, by label, such as 22,23."),
    hard_to_change=names("Factors that keep one setting in each new whole plot."),
    whole_plots=Declared(int, "How many whole plots to add. Default: one, or in a split plot, plots of the old size."),
    widen=flag("--widen", "Allow any combination of the old levels that the study does."),
)
def augment(file: options.Sheets, **given: Any) -> None:
    """Choose the next runs, to settle what is in doubt or to head for a goal."""
    delivery = Delivery(given)
    known = known_names(file, given)
    given["ranges"] = values.ranges(given["ranges"], known)
    for name in ("fixed", "so_far"):
        given[name] = values.assignments(given[name], {*known, *(given["ranges"] or ())})
    given["optimize"] = values.goals(given, known) or given["optimize"]
    delivery.deliver([sd.augment(values.sheets(file), **given)])
