"""``screendoe demo``"""

import textwrap

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.output import Delivery


def demo(as_json: options.Json = False) -> None:
    """Construct a design, then analyse the paper's reactor data."""
    from screendoe.api.examples import REACTOR_CREDIT

    plan = sd.design(5, runs=12, model="interaction", alpha=0.10, seed=1)
    fit = sd.analyze(sd.reactor_example(), alpha=0.10)
    if as_json:
        Delivery(as_json).deliver([plan, fit])
    else:
        print(plan, textwrap.fill(REACTOR_CREDIT, 100), fit, sep="\n\n\n")
