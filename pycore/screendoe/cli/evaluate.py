"""``screendoe evaluate``"""

from typing import Any

import screendoe as sd
from screendoe import defaults
from screendoe.cli import options
from screendoe.cli.options import Declared, names, taking
from screendoe.cli.output import Delivery


@taking(
    f"{options.TABLE} whole_plot variance_ratio model alpha rlof_size qb_prior {options.OUTPUT}",
    terms=names("Judge the design for the main effects and these terms: all, or such as A:B,A^2."),
    tau2=Declared(float, "The prior variance of second-order effects, over σ².", defaults.TAU2),
    snr=Declared(float, "The effect, in σ, at which to give the power.", defaults.SNR),
)
def evaluate(files: options.Files, **given: Any) -> None:
    """Show what a design can find, or compare several."""
    delivery = Delivery(given)
    delivery.deliver([sd.evaluate(files if len(files) > 1 else files[0], **given)])
