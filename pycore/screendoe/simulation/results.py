"""The kind of result that a simulation draws, by the response's entry in the study."""

import math
from dataclasses import dataclass

import numpy as np

from screendoe import arguments
from screendoe.advice import option
from screendoe.analysis.families import Family
from screendoe.analysis.families.censored import Censored
from screendoe.analysis.families.counted import Counted
from screendoe.analysis.families.normal import Normal
from screendoe.errors import InputError, counted
from screendoe.experiment.responses import ResponseEntry
from screendoe.experiment.transforms import IDENTITY

# Effects that are drawn at random come in units of σ. For passes and counts, that is this much on the scale of the
# link, whatever the number of parts. The default main effect then multiplies the odds or the count by about 6.
LINK_UNIT = 0.25
_USUAL_SHARE, _USUAL_COUNT = 0.5, 5.0
_USUALLY_CENSORED = 0.3
_MOST_CENSORED = 0.9


@dataclass(frozen=True)
class Results:
    family: Family
    sigma: float  # of one run, on the scale of the link
    centre: float = 0.0  # the mean there where every coded setting is 0
    unit: float = 1.0  # of effects that are drawn at random
    remark: str = ""

    def in_words(self) -> str:
        return self.remark if isinstance(self.family, Counted) else f"The noise has σ = {self.sigma:g}.{self.remark}"


def planned_results(
    entry: ResponseEntry,
    sigma: float,
    trials: int | None,
    baseline: float | None,
    dispersion: float,
    censored: float | None,
) -> Results:
    """The arguments are those of `simulate`. `trials` and `censored` override the `entry`."""
    family = "binomial" if trials is not None else entry.declared_family
    if censored is None and family in ("binomial", "poisson"):
        return _events(family == "binomial", trials or entry.trials or entry.exposure or 1, baseline, dispersion)
    if trials is not None or baseline is not None or dispersion != 1:
        raise InputError(
            option("baseline")
            + " and "
            + option("dispersion")
            + " are for passes and counts, which cannot be "
            + option("censored")
            + ". Give "
            + option("trials")
            + ', or a study whose response has family = "poisson".'
        )
    if censored is None:
        censored = _USUALLY_CENSORED if entry.censored or entry.detection_limit is not None else 0.0
    censored = arguments.number("censored", censored, 0, _MOST_CENSORED)
    if not (censored or entry.step):
        return Results(Normal(), sigma)
    remark = f" The lowest {censored:.0%} of the results are censored." if censored else ""
    remark += f" Results are rounded to the nearest {entry.step:g}." if entry.step else ""
    return Results(Censored(IDENTITY, entry.step or 0.0, censored), sigma, remark=remark)


def _events(is_binomial: bool, size: str | float, baseline: float | None, dispersion: float) -> Results:
    if isinstance(size, str):
        fix = "Give " + option("trials", 20) if is_binomial else "Give its exposure as a number in the study"
        raise InputError(f"A simulation needs one size for all runs, and not the column {size}. " + fix + ".")
    dispersion = arguments.number("dispersion", dispersion, 1, 10_000)
    if is_binomial:
        rate = arguments.probability("baseline", _USUAL_SHARE if baseline is None else baseline)
        remark = f"Each run tests {counted(int(size), 'part')}, of which a share of {rate:g} pass at the centre. "
    else:
        rate = arguments.positive("baseline", _USUAL_COUNT / size if baseline is None else baseline)
        remark = f"Each run gives a count, of {rate * size:g} on average at the centre. "
    family = Counted.planned(is_binomial, size, rate)
    remark += f"Effects are on the {family.link.transform} scale, where drawn ones are in units of {LINK_UNIT:g}."
    if dispersion > 1:
        remark += f" Runs vary {dispersion:g} times as much as by sampling alone."
    centre = float(family.link.forward(np.array(rate)))
    return Results(family, family.unit * math.sqrt(dispersion), centre, LINK_UNIT, remark)
