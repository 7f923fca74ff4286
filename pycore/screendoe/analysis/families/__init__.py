"""How a result varies about its mean. Each family has a file, and `family_for` chooses among them."""

from screendoe.analysis.families.family import Family
from screendoe.analysis.families.normal import Normal
from screendoe.experiment.entries import ResponseEntry
from screendoe.experiment.observations import Observations
from screendoe.experiment.transforms import Transform


def family_for(observations: Observations, entry: ResponseEntry, transform: Transform | None) -> Family:
    """The family of some results, given what the study declares of their response."""
    return Normal.of(observations, entry, transform)
