"""The spread of each run's readings, as a response of its own."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from screendoe.analysis.families.censored import Spread
from screendoe.analysis.precision import recording_step
from screendoe.analysis.sample import Sample, take_sample
from screendoe.errors import InputError
from screendoe.experiment.observations import BELOW, EXACT, Observations
from screendoe.experiment.terms import ModelName
from screendoe.experiment.transforms import LOG, ResponseScale


def spread_sample(sample: Sample, model_name: ModelName) -> Sample | None:
    """None unless enough runs have several readings."""
    recorded = sample.recorded
    if sample.family.kind not in ("normal", "censored", "rounded") or recorded.readings.shape[1] == 1:
        return None
    deviations = standard_deviations(f"SD of {sample.scale}", recorded, sample.scaling)
    if not len(deviations.present):
        return None
    halves = (recorded.counts[deviations.present] - 1) / 2  # of the df
    sampling_error = math.sqrt(special.polygamma(1, halves).mean()) / 2
    unit = None if sample.transform else sample.entry.unit
    runs = replace(sample.runs, study=sample.runs.study.with_entry(deviations.name, unit=unit), warnings=())
    try:
        return take_sample(runs, deviations, model_name, family=Spread(LOG, sampling_error=sampling_error))
    except InputError:
        return None


def standard_deviations(name: str, recorded: Observations, link: ResponseScale) -> Observations:
    """That of each run's readings on the scale of the `link`, scaled up so that its logarithm has no bias.

    Equal readings give a censored result: below the least that the recording could have shown. A run with one reading
    has no result, and nor has one with a censored reading, whose other readings would understate its spread.
    """
    values = link.forward(recorded.readings)
    counts = np.where((recorded.counts > 1) & ~recorded.is_censored, recorded.counts, np.nan)
    squares = recorded.row_means((values - recorded.row_means(values)[:, None]) ** 2)
    deviations = np.sqrt(squares * counts / (counts - 1))

    are_equal = np.isfinite(counts) & (np.nanmax(recorded.readings, axis=1) == np.nanmin(recorded.readings, axis=1))
    least = recording_step(recorded.readings[recorded.is_read]) * link.slopes(recorded.values) / np.sqrt(counts)
    least_seen = deviations[~are_equal & np.isfinite(counts)].min(initial=math.inf)
    deviations = np.where(are_equal, np.where(least > 0, least, least_seen), deviations)

    halves = (counts - 1) / 2
    results = Observations.of(name, deviations * np.exp((np.log(halves) - special.digamma(halves)) / 2))
    for row in np.flatnonzero(are_equal).tolist():
        results.typed[row] = f"<{results.values[row]:.3g}"
    return replace(results, sides=np.where(are_equal, BELOW, EXACT)[:, None], family="normal")
