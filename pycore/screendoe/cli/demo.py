"""``screendoe demo``"""

import textwrap
from typing import Any

import screendoe as sd
from screendoe.cli.options import taking
from screendoe.cli.output import Delivery


@taking("as_json")
def demo(**given: Any) -> None:
    """Construct a design, analyse the paper's reactor data, and recommend a setting."""
    from screendoe.api.examples import REACTOR_CREDIT

    plan = sd.design(5, runs=12, model="interaction", criterion="rlof", alpha=0.10, seed=1)
    fit = sd.analyze(sd.reactor_example(), alpha=0.10)
    best = sd.optimize(fit, {"y": "max"})
    if given["as_json"]:
        Delivery(given).deliver([plan, fit, best])
    else:
        print(plan, textwrap.fill(REACTOR_CREDIT, 100), fit, textwrap.fill(best.conclusion, 100), sep="\n\n\n")
