"""Data to try things on."""

from importlib import resources

import pandas as pd

REACTOR_CREDIT = (
    "The reactor data of Box, Hunter and Hunter (1978), in the 12-run design of Stallrich and McKibben. The paper "
    "forms nine response sets for the two replicated runs; this is one of them (59 and 93)."
)


def reactor_example() -> pd.DataFrame:
    """Per cent reacted (y) against feed rate (A), catalyst (B), agitation (C), temperature (D) and concentration (E).

    The data are Box, Hunter and Hunter's (1978), in the 12-run design of Stallrich and McKibben. Their paper
    forms nine response sets for the two replicated runs; this is one of them (59 and 93).
    """
    with resources.files("screendoe").joinpath("data/reactor.csv").open() as stream:
        return pd.read_csv(stream)
