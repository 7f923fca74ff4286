"""``screendoe augment``"""

from typing import Any

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.options import Declared, flag, names, taking
from screendoe.cli.output import Delivery


@taking(
    f"{options.TABLE} below_detection model alpha constraints seed jobs output {options.OUTPUT}",
    runs=Declared(int, "The number of runs to add.", 4),
    goal=Declared(str, "error (gain error df), separate (tell models apart) or auto.", "auto"),
    response=names("The response columns. Default: all that have results."),
    heredity=Declared(str, "strong, weak or none.", "strong"),
    widen=flag("--widen", "Allow any combination of the old levels that the study does."),
)
def augment(file: options.File, **given: Any) -> None:
    """Add runs to a finished experiment, as a new block."""
    delivery = Delivery(given)
    delivery.deliver([sd.augment(file, **given)])
