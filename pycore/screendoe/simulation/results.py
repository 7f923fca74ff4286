"""The kind of result that a simulation draws, by the response's entry in the study."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from screendoe import arguments
from screendoe.advice import option
from screendoe.analysis.families.censored import Censored
from screendoe.analysis.likelihoods.events import Counts, Events, Passes
from screendoe.analysis.likelihoods.likelihood import Likelihood
from screendoe.errors import InputError, counted
from screendoe.experiment.observations import BELOW, Observations
from screendoe.experiment.responses import COUNTED, ResponseEntry
from screendoe.experiment.transforms import IDENTITY, LOG, LOGIT
from screendoe.linalg import Floats

# Effects that are drawn at random come in units of σ. For passes and counts, that is this much on the scale of the
# link, whatever the number of parts. The default main effect then multiplies the odds or the count by about 6.
LINK_UNIT = 0.25
_USUAL_SHARE, _USUAL_COUNT = 0.5, 5.0
_USUALLY_CENSORED = 0.3
_MOST_CENSORED = 0.9
_TINY, _LARGEST_COUNT = 1e-12, 1e15  # NumPy draws nothing beyond these.


@dataclass(frozen=True)
class Results:
    """Exact ones with normal errors. The other kinds are analysed under a likelihood, and can `draw` theirs."""

    sigma: float = 1.0  # of one run, on the scale of the link
    centre: float = 0.0  # the mean there where every coded setting is 0
    effect_unit: float = 1.0  # of effects that are drawn at random

    def in_words(self) -> str:
        return f"The noise has σ = {self.sigma:g}."

    def with_errors(self, means: Floats, rng: np.random.Generator) -> Floats:
        """They are drawn run by run, so that designs of different sizes share the errors of their first runs."""
        return means + self.sigma * rng.normal(size=means.shape[::-1]).T


@dataclass(frozen=True, kw_only=True)
class CoarseResults(Results):
    step: float
    censored_share: float  # These are the lowest.

    def in_words(self) -> str:
        said = super().in_words()
        if self.censored_share:
            said += f" The lowest {self.censored_share:.0%} of the results are censored."
        return f"{said} Results are rounded to the nearest {self.step:g}." if self.step else said

    def draw(self, means: Floats, rows: slice, rng: np.random.Generator) -> Iterator[Likelihood | None]:
        """Some `rows` of the experiments, with None for one whose results are all the same."""
        for y in self.with_errors(means, rng)[rows]:
            limit = np.quantile(y, self.censored_share)
            results = np.round(y / self.step) * self.step if self.step else y
            recorded = Observations.of("y", np.where(y < limit, limit, results))
            recorded.sides[y < limit] = BELOW
            yield Censored(IDENTITY, self.step).likelihood(recorded) if recorded.varies else None


@dataclass(frozen=True, kw_only=True)
class EventResults(Results):
    """Extra dispersion is beta or gamma, and so leaves the mean rates as they are."""

    events: type[Events]
    size: float
    baseline: float  # the rate at the centre
    dispersion: float  # there

    def in_words(self) -> str:
        if self.events is Passes:
            said = f"Each run tests {counted(int(self.size), 'part')}, of which a share of {self.baseline:g} pass"
        else:
            said = f"Each run gives a count, which is {self.baseline * self.size:g} on average"
        said += f" at the centre. Effects are on the {'logit' if self.events is Passes else 'log'} scale, where drawn "
        said += f"ones are in units of {self.effect_unit:g}."
        return f"{said} The variance is {self.dispersion:g} times that of sampling." if self.dispersion > 1 else said

    def draw(self, means: Floats, rows: slice, rng: np.random.Generator) -> Iterator[Likelihood | None]:
        """As for `CoarseResults`."""
        for events in self.counts(self.events.rates(means), rng)[rows]:
            yield self.events(events, np.full(len(events), self.size)) if np.ptp(events) else None

    def counts(self, rates: Floats, rng: np.random.Generator) -> Floats:
        extra = self.dispersion - 1
        if self.events is Passes:
            if extra:
                strength = (self.size - 1) / extra - 1
                rates = rng.beta(rates * strength + _TINY, (1 - rates) * strength + _TINY)
            return np.asarray(rng.binomial(int(self.size), rates), float)
        if extra:
            shape = self.baseline * self.size / extra
            rates = rates * rng.gamma(shape, 1 / shape, rates.shape)
        return np.asarray(rng.poisson(np.minimum(self.size * rates, _LARGEST_COUNT)), float)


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
    if censored is None and family in COUNTED:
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
    return (
        CoarseResults(sigma, step=entry.step or 0.0, censored_share=censored)
        if censored or entry.step
        else Results(sigma)
    )


def _events(is_binomial: bool, size: str | float, baseline: float | None, dispersion: float) -> Results:
    if isinstance(size, str):
        fix = "Give " + option("trials", 20) if is_binomial else "Give its exposure as a number in the study"
        raise InputError(f"A simulation needs one size for all runs, and not the column {size}. " + fix + ".")
    dispersion = arguments.number("dispersion", dispersion, 1, 10_000)
    events: type[Events] = Passes if is_binomial else Counts
    if is_binomial:
        rate = arguments.probability("baseline", _USUAL_SHARE if baseline is None else baseline)
        if dispersion > 1 and dispersion >= size:
            raise InputError(
                "The " + option("dispersion") + f" of passes must be below their trials, {size:g}. Lower it."
            )
    else:
        rate = arguments.positive("baseline", _USUAL_COUNT / size if baseline is None else baseline)
    sigma = math.sqrt(dispersion / (size * float(events.variance_of(np.array(rate)))))
    centre = float((LOGIT if is_binomial else LOG).forward(np.array(rate)))
    return EventResults(sigma, centre, LINK_UNIT, events=events, size=size, baseline=rate, dispersion=dispersion)
