"""Runs that stand in two tables, and would count twice.

A copy may have been sorted, or saved with fewer digits. So a run is known by its settings and its results, as far as
both tables write them out. Results can also be equal by chance, above all if they are recorded in coarse steps.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from screendoe.errors import InputError, counted, listed
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats, Ints

_FEWEST_SURE = 3  # settings. Fewer results may be equal by chance.
_SURE_SHARE = 0.8  # of the runs that the two tables could share. A few results may have been corrected since.
_SUSPECT_SHARE = 0.5
_FINE = 10  # Results whose spread is more than so many of their steps are seldom equal by chance.
_OFF_TARGET = 0.015  # the share of its range by which a setting may differ, and be the same
_FEWEST_DIGITS = 3  # significant ones. 200 was hardly rounded from 170.
_MOST_DIGITS = 12  # Beyond these lies the rounding of binary fractions.

Mask = NDArray[np.bool_]


class Records(NamedTuple):
    """Some runs, as a table has them."""

    factors: Sequence[Factor]
    coded: Floats
    results: Floats  # a column for each response, with NaN where there is none
    labels: Sequence[str] | None

    def take(self, rows: Ints) -> "Records":
        labels = self.labels and [self.labels[row] for row in rows]
        return Records(self.factors, self.coded[rows], self.results[rows], labels)


class Copies(NamedTuple):
    """The rows of a second table that seem to be runs of a first."""

    rows: list[int]
    are_sure: bool


def copies_in(second: Records, first: Records) -> Copies:
    """No row if there is nothing to suspect."""
    are_plans = bool(np.isnan(first.results).all() and np.isnan(second.results).all())
    twins, comparable, could_share = _twins(second, first, are_plans)
    if are_plans:
        could_share = comparable = min(len(first.coded), len(second.coded))
    if not twins:
        return Copies([], False)

    settings = len(np.unique(np.nan_to_num(first.coded[list(twins.values())]), axis=0))
    are_many = settings >= _FEWEST_SURE or len(twins) == len(first.coded)
    are_most = len(twins) >= _SURE_SHARE * could_share
    if are_many and are_most and (_are_labelled_alike(second, first, twins) or _are_fine(second, first)):
        return Copies(list(twins), True)
    if len(twins) >= _SUSPECT_SHARE * comparable and not are_plans:
        return Copies(list(twins), False)
    return Copies([], False)


def check_sheets(records: Records, sheets: Ints, names: Sequence[str], places: Sequence[str]) -> Iterator[str]:
    """Refuses sheets that surely share runs, and warns of those that may. `places` are the rows in words."""
    for one, other in combinations(np.unique(sheets).tolist(), 2):
        rows = np.flatnonzero(sheets == other)
        copies = copies_in(records.take(rows), records.take(np.flatnonzero(sheets == one)))
        if copies.are_sure:
            raise InputError(
                f"{names[one]} and {names[other]} hold the same runs, {len(copies.rows)} of them, which would count "
                "twice. Give only the fuller one, or take those runs out of the other. If they were made again and "
                "came out the same, give them run numbers of their own."
            )
        if copies.rows:
            yield (
                f"{names[one]} already has the settings and the results of "
                f"{listed((places[rows[row]] for row in copies.rows), 4)}. If that is a copy, it counts twice, so "
                "take it out."
            )


def check_labels(records: Records, places: Sequence[str]) -> Iterator[str]:
    """Warns of runs that were pasted into one sheet twice, labels and all."""
    if not records.labels or np.isnan(records.results).all():
        return
    first_rows = np.unique(records.labels, return_index=True)[1]
    later_rows = np.delete(np.arange(len(records.labels)), first_rows)
    copies = copies_in(records.take(later_rows), records.take(first_rows)) if len(later_rows) else None
    if copies and copies.are_sure:
        yield (
            f"{counted(len(copies.rows), 'row')} repeat an earlier run, result and all: "
            f"{listed((places[later_rows[row]] for row in copies.rows), 4)}. If they are copies, those runs count "
            "twice and σ̂ is too small, so take them out."
        )


def _twins(second: Records, first: Records, are_plans: bool) -> tuple[dict[int, int], int, int]:
    """Each copy's row with that of its run, the rows at a setting of the first table, and how many could be copies."""
    settings = [_setting(factor, first.coded[:, j], second.coded[:, j]) for j, factor in enumerate(first.factors)]
    results = [_Column(ours, theirs) for ours, theirs in zip(first.results.T, second.results.T, strict=True)]
    twins: dict[int, int] = {}
    is_free, is_met, comparable = np.ones(len(first.coded), bool), np.zeros(len(first.coded), bool), 0
    for row, own in enumerate(second.results):
        alike = np.all([column.same_as(row) for column in settings], axis=0)
        if not are_plans:
            alike &= np.isfinite(first.results + own).any(axis=1)
        comparable += bool(alike.any())
        is_met |= alike
        equal = np.all([alike, is_free, *(column.same_as(row) for column in results)], axis=0)
        if equal.any():
            twins[row] = _likeliest(np.flatnonzero(equal), first.labels, second.labels and second.labels[row])
            is_free[twins[row]] = False
    return twins, comparable, min(comparable, int(is_met.sum()))


def _likeliest(rows: Ints, labels: Sequence[str] | None, label: object) -> int:
    return int(next((row for row in rows if labels and labels[row] == label), rows[0]))


def _are_labelled_alike(second: Records, first: Records, twins: dict[int, int]) -> bool:
    """True too if either table has no labels."""
    if not (first.labels and second.labels):
        return True
    return bool(np.mean([second.labels[row] == first.labels[twin] for row, twin in twins.items()]) >= _SURE_SHARE)


def _are_fine(second: Records, first: Records) -> bool:
    for ours, theirs in zip(first.results.T, second.results.T, strict=True):
        ours, theirs = ours[np.isfinite(ours)], theirs[np.isfinite(theirs)]
        if len(ours) and len(theirs) and ours.std() > _FINE * max(_steps(ours).max(), _steps(theirs).max()):
            return True
    return False


class _Column:
    """One column of both tables. Two cells are the same if one is the other rounded, or if either is empty."""

    def __init__(self, first: Floats, second: Floats, leeway: float = 0.0) -> None:
        self.first, self.second = first, second
        self.first_leeway = np.maximum(_steps(first) / 2, leeway)
        self.second_leeway = _steps(second) / 2

    def same_as(self, row: int) -> Mask:
        """For each cell of the first table, whether it is the same as one of the second."""
        leeway = np.maximum(self.first_leeway, self.second_leeway[row]) * (1 + 1e-6)
        return ~(np.abs(self.first - self.second[row]) > leeway)


def _setting(factor: Factor, first: Floats, second: Floats) -> _Column:
    if factor.categorical:  # Each label becomes its place among the levels.
        return _Column(np.rint((first + 1) * factor.width / 2), np.rint((second + 1) * factor.width / 2))
    leeway = 0.0 if factor.log else _OFF_TARGET * (factor.levels[-1] - factor.levels[0])
    return _Column(np.array(factor.decode(first), float), np.array(factor.decode(second), float), leeway)


def _steps(values: Floats) -> Floats:
    """The place of each value's last digit, whether its column was cut to so many decimals or significant digits."""
    is_number = np.isfinite(values) & (values != 0)
    numbers = values[is_number]
    magnitudes = np.floor(np.log10(np.abs(numbers)))
    mantissas = (f"{abs(number):.{_MOST_DIGITS - 1}e}".partition("e")[0] for number in numbers.tolist())
    digits = np.array([len(mantissa.replace(".", "").rstrip("0")) for mantissa in mantissas])
    last_decimal = (magnitudes - digits + 1).min(initial=0)
    last_significant = magnitudes - digits.max(initial=_FEWEST_DIGITS) + 1
    places = np.full(len(values), last_decimal)
    places[is_number] = np.maximum(last_decimal, last_significant)
    return 10.0**places
