"""Later rounds: those that were aimed, and those that have left the region of the first."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from screendoe.analysis.sample import Sample, take_sample
from screendoe.errors import InputError
from screendoe.experiment.composite import composite_cube
from screendoe.experiment.factors import observed_factor
from screendoe.experiment.runs import Runs

_MARGIN = 0.1  # in coded units
_MOST_RUNS = 500  # Among more, no single run is worth following.
_AIMED = 0.3  # Rounds were aimed if their median is this many standard deviations from the mean of the first runs.


def direction_of_aim(sample: Sample) -> int:
    """+1 if later rounds went after high results, −1 if after low ones, and otherwise 0.

    It is 0 too where a run's departure from the surface cannot be measured: for results that are not exact, and in a
    split plot, where it is partly that of the whole plot. A composite's axial block was planned, and not aimed.
    """
    runs = sample.runs
    if not sample.is_normal or runs.strata.is_split or len(sample.y) > _MOST_RUNS or not runs.follow_ups.any():
        return 0
    first, later = sample.y[~runs.follow_ups], sample.y[runs.follow_ups]
    gain = np.median(later) - first.mean()
    if abs(gain) <= _AIMED * first.std() or composite_cube(runs.factors, runs.as_planned):
        return 0
    return 1 if gain > 0 else -1


def has_moved(runs: Runs) -> bool:
    return not _stayed(runs).all()


def _stayed(runs: Runs) -> NDArray[np.bool_]:
    """For each run, whether its block is centred within the earliest one's ranges."""
    numeric = runs.coded[:, [not factor.categorical for factor in runs.factors]]
    blocks = runs.strata.blocks
    first = numeric[blocks == blocks[runs.order.argmin()]]
    low, high = first.min(axis=0) - _MARGIN, first.max(axis=0) + _MARGIN
    stayed = np.zeros(len(numeric), bool)
    for block in np.unique(blocks):
        centre = numeric[blocks == block].mean(axis=0)
        stayed[blocks == block] = np.all((low <= centre) & (centre <= high))
    return stayed


def first_region(sample: Sample) -> Sample | None:
    """The blocks that stayed, as an analysis of those alone would have them.

    None if no block has moved away, or if those that stayed cannot be analysed alone.
    """
    runs = sample.runs
    stayed = _stayed(runs)
    if stayed.all() or sample.family.kind == "known":
        return None
    kept = runs.take(np.flatnonzero(stayed))
    factors, coded = list(kept.factors), kept.coded.copy()
    for j, factor in enumerate(kept.factors):
        if not factor.categorical and len(set(values := factor.decode(coded[:, j]))) > 1:
            as_run = observed_factor(factor.name, np.array(values), factor.log)
            factors[j] = replace(factor.freed(), levels=as_run.levels, curved=as_run.curved)
            coded[:, j] = factors[j].code(values)
    kept = replace(kept, factors=tuple(factors), coded=coded)
    try:
        own = take_sample(kept, sample.recorded.take(np.flatnonzero(stayed)), "main", family=sample.family)
    except InputError:
        return None
    return replace(own, model=replace(own.model, terms=sample.model.terms))
