"""``screendoe simulate``"""

from typing import Any

import screendoe as sd
from screendoe import defaults
from screendoe.cli import options, values
from screendoe.cli.options import Declared, flag, names, taking
from screendoe.cli.output import Delivery

_OWN_OFFSET = Declared(float, "Default: --offset.")


@taking(
    f"{options.SELECTION} seed jobs scheduler {options.TABLE} whole_plot variance_ratio {options.OUTPUT}",
    typical=flag("--typical", "Draw true models as the effects of published experiments fall."),
    main=Declared(int, "Active main effects. Default: 3."),
    interactions=Declared(int, "Active interactions.", 0),
    quadratics=Declared(int, "Active quadratics.", 0),
    offset=Declared(float, "An active coefficient is ±(offset + Exp(1)).", defaults.OFFSET),
    main_offset=_OWN_OFFSET,
    interaction_offset=_OWN_OFFSET,
    quadratic_offset=_OWN_OFFSET,
    true_heredity=Declared(str, "The rule of the true models. Default: --heredity, or strong."),
    effects=Declared(list[str], "Instead, one true model, such as A=3,B=2,A:B=-2.", None, values.coefficients),
    sigma=Declared(float, "The standard deviation of the noise.", 1.0),
    shuffle=flag("--shuffle", "Put --effects on other factors each time."),
    reps=Declared(int, "The number of simulated experiments.", defaults.REPS),
    method=names("One or more of mbic, guided, averaged, overall. Default: mbic, or averaged where it must be."),
    response=Declared(str, "The study's response whose kind of result is simulated. Default: its first."),
    trials=Declared(int, "Simulate passes among so many parts in each run."),
    baseline=Declared(float, "At the centre, the share of passes or the count per exposure. Default: 0.5, or 5."),
    dispersion=Declared(float, "For passes and counts, a run's variance over that of sampling alone.", 1.0),
    censored=Declared(float, "The share of the results that lie beyond a limit."),
)
def simulate(files: options.Files, **given: Any) -> None:
    """Show how often designs and methods would find the right model."""
    delivery = Delivery(given)
    delivery.deliver([sd.simulate(files, **given)])
