"""``screendoe optimize``, ``predict`` and ``confirm``"""

from typing import Annotated, Any

from typer import Argument

import screendoe as sd
from screendoe.cli import options, values
from screendoe.cli.options import Declared, taking
from screendoe.cli.output import Delivery
from screendoe.errors import InputError

_OWN = ("fixed", "constraints", "weights", "level", "runs")


@taking(
    f"constraints level {options.FITTING} output {options.OUTPUT}",
    maximize=Declared(list[str], "A response, or Yield=80:95 for its least and its ideal. Repeat it."),
    minimize=Declared(list[str], "A response, or Cost=5:9 for its ideal and its most. Repeat it."),
    target=Declared(list[str], "Such as Hardness=67.5, or Hardness=60:67.5:75 with limits. Repeat it."),
    fixed=Declared(list[str], "Settings to hold, such as pH=7.", None, values.assignments),
    weights=Declared(
        list[str], "How much each goal counts, such as Yield=2.", None, values.weights, ("--weights", "--weight")
    ),
    runs=Declared(int, "The number of confirmation runs that -o writes.", 3),
)
def optimize(file: options.File, **given: Any) -> None:
    """Find the best settings, and write a sheet of runs to confirm them."""
    delivery, own = Delivery(given), {name: given.pop(name) for name in _OWN}
    goals = values.goals(max=given.pop("maximize"), min=given.pop("minimize"), target=given.pop("target"))
    fits = sd.analyze(file, list(goals), **given)
    if len(fits) != len(goals):
        raise InputError(f"There is no response y. Name one of {', '.join(fit.response for fit in fits)}.")
    spelt = {name: fit.response for name, fit in zip(goals, fits, strict=True)}  # as the file has them
    own["weights"] = {spelt.get(name, name): weight for name, weight in own["weights"].items()}
    delivery.deliver([sd.optimize(fits, {spelt[name]: goal for name, goal in goals.items()}, **own)])


@taking(
    f"response level {options.FITTING} as_json",
    at=Declared(list[str], "A setting such as Temp=180,pH=7, which may be repeated, or a file of settings."),
)
def predict(file: options.File, **given: Any) -> None:
    """Predict a response, with intervals for its mean and for a new run."""
    from screendoe.api.predicting import predict

    delivery, at, level = Delivery(given), given.pop("at"), given.pop("level")
    if not at:
        raise InputError("Give the settings, as in --at Temp=180,pH=7 or --at settings.csv.")
    settings = values.settings(at)
    delivery.deliver(predict(sd.analyze(file, **given), settings, level))


@taking(f"response level {options.FITTING} {options.OUTPUT}")
def confirm(
    file: options.File,
    new_runs: Annotated[str, Argument(help="The confirmation runs, filled in.", show_default=False)],
    **given: Any,
) -> None:
    """Check whether new runs agree with what the experiment predicts."""
    delivery, level = Delivery(given), given.pop("level")
    reading = {name: given[name] for name in ("encoding", "decimal", "below_detection")}
    delivery.deliver([sd.confirm(sd.analyze(file, **given), new_runs, level=level, **reading)])
