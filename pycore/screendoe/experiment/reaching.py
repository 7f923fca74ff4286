"""Fitting the ranges and levels of a design to its limits, so that it can use all that those allow."""

import math
from dataclasses import replace

import numpy as np

from screendoe.errors import listed
from screendoe.experiment.factors import Factor
from screendoe.experiment.quadrature import independent_parts
from screendoe.experiment.region import Region
from screendoe.experiment.terms import ModelName
from screendoe.linalg import span

_FINER_LEVELS = (5, 11, 21, 51, 101)
_SAMPLE = 1000  # settings from which a factor's reach is sought
_MOST_OFF_CENTRE = 0.25  # how far the middle of a range may be from that of its reach, as a share of the reach
_DIGITS = 3  # of a range, to which a level on a limit is rounded inwards
_LEAST_GAP = 0.1  # in coded units. A level any nearer to another would only be a nuisance.
_MOST_ON_LIMITS = 3  # levels of one factor, beside the two ends of its reach


def recentred(region: Region) -> tuple[Region, list[str]]:
    """The region, with each range narrowed to its reach if its middle is far from the middle of that; and a warning.

    A main effect is the slope at the middle of every range, so the runs must lie on both sides of that.
    """
    if not region.rules or not region.has_room({}):
        return region, []
    factors, narrowed = list(region.factors), []
    for j, factor in enumerate(region.factors):
        if factor.slides and not factor.total and any(j in places for places in region.places):
            low, high = _reach(region, j)
            if low < high and abs(low + high) / 2 > _MOST_OFF_CENTRE * (high - low):
                ends = factor.decode(np.array([low, high]))
                factors[j] = factor.between(*ends).evenly_spaced(len(factor.levels))
                narrowed.append(f"{factor.name} only {ends[0]:g} to {ends[1]:g}")
    warning = f"The limits leave {listed(narrowed)}, so the design and its study take that as the range."
    return (Region(tuple(factors), region.rules), [warning]) if narrowed else (region, [])


def with_room(region: Region, model: ModelName) -> Region:
    """The region with more levels, where the rules call for them. Each factor keeps its range, and so its coding."""
    if not region.rules or not region.has_room({}):
        return region  # No levels would help.
    factors = list(region.factors)
    for places, part in independent_parts(region):
        if part.rules and not part.blend and _is_cramped(part, model):
            for own, j in enumerate(places):
                factors[j] = _reaching_its_limits(part, own)
    return _refined(Region(tuple(factors), region.rules))


def _is_cramped(part: Region, model: ModelName) -> bool:
    """Whether an end of a range is cut off, or the levels that are left cannot show the ranges' terms."""
    points = part.points[:, [factor.slides for factor in part.factors]]
    if not points.shape[1]:
        return False
    if not len(points) or (np.ptp(points, axis=0) < 2).any():
        return True
    first, second = np.triu_indices(points.shape[1], 0 if model == "quadratic" else 1)
    products = points[:, first] * points[:, second] if model != "main" else points[:, :0]
    columns = np.column_stack([np.ones(len(points)), points, products])
    return span(columns).shape[1] < columns.shape[1]


def _reaching_its_limits(part: Region, j: int) -> Factor:
    """With levels at the ends and the middle of its reach, and where a limit stops it at the others' levels.

    Each new level brings its mirror image, so that foldovers can use it.
    """
    factor = part.factors[j]
    if not factor.slides:
        return factor
    ends = _reach(part, j)
    lows, highs = part.reach(part.points, j)
    on_limits = {_inwards(factor, low, upwards=True) for low in np.unique(lows)}
    on_limits |= {_inwards(factor, high, upwards=False) for high in np.unique(highs)}
    stops = sorted(on_limits - {-1.0, 1.0, *ends})
    stops = stops[:: math.ceil(len(stops) / _MOST_ON_LIMITS) or 1]
    middle = [_inwards(factor, sum(ends) / 2, upwards=True)] if factor.curved else []
    coded = set(factor.coded_levels.tolist()) | {sign * end for end in ends for sign in (1, -1)}
    for level in [*middle, *stops]:
        if min(abs(level - other) for other in coded) >= _LEAST_GAP * (ends[1] - ends[0]) / 2:
            coded |= {level, -level}
    values = factor.decode(factor.on_steps(np.array(sorted(coded))))
    return replace(factor.including(values), curved=factor.curved)


def _reach(region: Region, j: int) -> tuple[float, float]:
    """The lowest and the highest round setting that a range can have in any run, coded."""
    anywhere = region.sample(_SAMPLE, np.random.default_rng(0), {})
    lows, highs = region.reach(np.vstack([anywhere, region.points]), j)
    return _inwards(region.factors[j], lows.min(), upwards=True), _inwards(
        region.factors[j], highs.max(), upwards=False
    )


def _inwards(factor: Factor, coded: float, upwards: bool) -> float:
    """The nearest round setting on one side of a limit. The limit itself may be such a one."""
    if abs(coded) >= 1 - 1e-9:
        return float(np.sign(coded))
    value = float(factor.real(np.array([coded]))[0])
    if factor.steps:
        value = factor.steps.up(value) if upwards else factor.steps.down(value)
    else:
        unit = 10.0 ** -factor.decimals(value, _DIGITS)
        count = np.ceil(round(value / unit, 6)) if upwards else np.floor(round(value / unit, 6))
        value = float(f"{count * unit:.12g}")
    return float(factor.code([value]).clip(-1, 1)[0])


def _refined(region: Region) -> Region:
    """Where the rules still leave too few runs, the ranges that they tie get finer levels."""
    if region.spanned_by(region.points):
        return region
    tied = {j for places in region.places for j in places}
    for count in _FINER_LEVELS:
        factors = tuple(each.refined(count) if j in tied else each for j, each in enumerate(region.factors))
        if (finer := Region(factors, region.rules)).spanned_by(finer.points):
            return finer
    return region
