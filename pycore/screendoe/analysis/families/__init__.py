"""How a result varies about its mean. Each family has a file, and `family_for` chooses among them."""

from screendoe.advice import option
from screendoe.analysis.families.censored import Censored, Rounded
from screendoe.analysis.families.counted import Counted
from screendoe.analysis.families.family import Family
from screendoe.analysis.families.known import Known
from screendoe.analysis.families.normal import Normal, link_for
from screendoe.errors import InputError
from screendoe.experiment.formulas import read_formula
from screendoe.experiment.observations import Observations
from screendoe.experiment.responses import COUNTED
from screendoe.experiment.runs import Runs


def family_for(recorded: Observations, runs: Runs, assumes_normal: bool) -> Family:
    """The family of some results, by their cells and by the study.

    Numbers that are only 0 and 1 are pass or fail, unless the user has asked for something that `assumes_normal` ones.
    """
    name = recorded.name
    entry = runs.study.entry_of(name)
    transform = runs.study.transform_of(name)
    if entry.formula:
        return Known(link_for(recorded, entry, None), read_formula(name, entry.formula, runs.factors))

    is_plain = recorded.family is None and not (transform or assumes_normal)
    if recorded.family in COUNTED or (is_plain and recorded.is_pass_or_fail):
        family = Counted.of(recorded.family != "poisson", recorded)
        if transform not in (None, family.link.transform):
            raise InputError(
                f"{name} is {family.kind}, so it is analysed on the {family.link.transform} scale. Leave out its "
                + option("transform")
                + ', or give it only family = "normal" in the study.'
            )
        return family

    if entry.censored and not entry.transform and recorded.values.min() > 0:
        transform = "log"  # Lives are skewed, and effects on them multiply.
    link = link_for(recorded, entry, transform)
    if recorded.sides.any():
        return Censored(link, entry.step or 0.0)
    return Rounded(link, entry.step) if entry.step else Normal(link)
