"""``screendoe analyze``"""

from pathlib import Path
from typing import Any

from typer import Exit

import screendoe as sd
from screendoe import defaults
from screendoe.cli import options, values
from screendoe.cli.options import Declared, flag, taking
from screendoe.cli.output import Delivery


def analyses_of(file: str | list[str], given: dict[str, Any]) -> list[Any]:
    """One for each response."""
    fits = sd.analyze(file, **given)
    return fits if isinstance(fits, list) else [fits]


@taking(
    f"response {options.FITTING} {options.SELECTION} everything {options.OUTPUT}",
    check_r=flag("--check-r", "Repeat the analysis in R, and compare."),
    r_engine=Declared(str, "auto, lmSubsets or leaps.", defaults.R_ENGINE),
    r_time_limit=Declared(float, "Seconds after which R is stopped.", defaults.R_TIME_LIMIT),
    r_script=Declared(Path, "Write an R script that repeats the analysis."),
    keep=Declared(int, "How many of the best models to list.", defaults.KEEP),
)
def analyze(file: options.Sheets, **given: Any) -> None:
    """Find the active factors, interactions and curvature."""
    delivery = Delivery(given, len(given["response"] or ["y"]))
    delivery.deliver(fits := analyses_of(values.sheets(file), given))
    verdicts = {fit.r_check.verdict for fit in fits if fit.r_check}
    if "disagree" in verdicts:
        raise Exit(1)
    if "R did not finish" in verdicts:
        raise Exit(3)
