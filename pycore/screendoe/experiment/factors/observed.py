"""What the settings that were run show of a factor: its levels, and its scale."""

import numpy as np

from screendoe.linalg import Floats, Ints

TYPED_DIGITS = 6  # A number with more significant digits is taken to have been computed.
# Settings within this share of the range of each other may be attempts at one level.
_SAME_TARGET = 0.05
_WIDEST_CLUSTER = 2 * _SAME_TARGET  # Attempts at one level may miss it on either side.
_FEW_LEVELS = 5  # A central composite design has so many, and few plans have more.
_RAREST_LEVEL = 3  # A planned level may be up to so many times rarer than the average one, as a centre is.
_MISSED_BY = 0.015  # The share of its own size by which a setting may miss its target.
_DILUTION = 1.5  # A setting that is so many times the one below it is no miss of that one.
_DECADE = 10  # Over a shorter range, a log scale differs too little from a linear one.
_FAR_MORE_EVEN = 3  # times, so that levels which are merely uneven do not pass for a geometric series


def looks_typed(value: float) -> bool:
    return value == round(value) or value == float(f"{value:.{TYPED_DIGITS}g}")


def looks_logarithmic(values: Floats) -> bool:
    """Whether the levels span more than a decade, and are far more evenly spaced in their logarithms."""
    if values.min() <= 0 or values.max() <= _DECADE * values.min():
        return False
    levels = np.array([np.median(group) for group in target_levels(values, log=True)])

    def unevenness(places: Floats) -> float:
        return float(np.linalg.norm((places - places[0]) / np.ptp(places) - np.linspace(0, 1, len(places))))

    return len(levels) > 2 and _FAR_MORE_EVEN * unevenness(np.log(levels)) < unevenness(levels)


def target_levels(values: Floats, log: bool = False) -> list[Floats]:
    """The settings, grouped by the level that they seem to aim at.

    This decides whether a factor has a quadratic, and what to warn of. It never changes a value.
    """
    ordered = np.sort(values)
    distinct, counts = np.unique(ordered, return_counts=True)
    places = np.log(ordered) if log else ordered
    cuts = _after_wide_gaps(places)
    clusters = np.split(ordered, cuts)
    is_each_value_a_level = (
        _are_few_and_well_used(counts)
        or _are_few_repeated_and_apart(distinct, counts)
        or _are_dilutions(clusters)
        or _has_a_wide_cluster(places, cuts)
    )
    if is_each_value_a_level:
        return np.split(ordered, np.cumsum(counts)[:-1])
    return clusters


def _after_wide_gaps(places: Floats) -> Ints:
    """Where each cluster but the first begins."""
    return np.flatnonzero(np.diff(places) > _SAME_TARGET * np.ptp(places)) + 1


def _are_few_and_well_used(counts: Ints) -> bool:
    """A miss is rare, so values that each have a fair part of the runs were planned."""
    fair_part = counts.sum() / (_RAREST_LEVEL * len(counts))
    return bool(len(counts) <= _FEW_LEVELS and counts.min() > max(1, fair_part))


def _are_few_repeated_and_apart(distinct: Floats, counts: Ints) -> bool:
    """Values that are each repeated, and differ by more than a setting would miss by, were meant to differ."""
    sizes = np.maximum(np.abs(distinct[1:]), np.abs(distinct[:-1]))
    are_apart = np.diff(distinct) >= _MISSED_BY * sizes
    return bool(len(distinct) <= _FEW_LEVELS and counts.min() > 1 and are_apart.all())


def _are_dilutions(clusters: list[Floats]) -> bool:
    """The low end of a series such as 0, 1, 10, 100 is close together only when set against its range."""
    if clusters[0][0] < 0:
        return False
    return all(np.all((each[1:] == each[:-1]) | (each[1:] >= _DILUTION * each[:-1])) for each in clusters)


def _has_a_wide_cluster(places: Floats, cuts: Ints) -> bool:
    """Settings that are spread over the range run together into a cluster, though they share no target."""
    return any(np.ptp(cluster) > _WIDEST_CLUSTER * np.ptp(places) for cluster in np.split(places, cuts))
