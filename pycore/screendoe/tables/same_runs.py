"""Runs that stand in two tables, and would count twice.

A copy may have been sorted, or saved with fewer digits. So a run is known by its settings and its results, compared
to the digits that both tables show. Results can also be equal by chance, above all if they are recorded coarsely.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.errors import InputError, counted, listed
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats, Ints

_SURE_CHANCE = 1e-4  # Rows are copies if true repeats would so seldom give that many equal results.
_SUSPECT_CHANCE = 0.01
_SEVERAL = 3  # Fewer results may be equal by chance.
_SURE_SHARE = 0.8  # of the runs that the two tables could share. A few results may have been corrected since.
_SUSPECT_SHARE = 0.5  # of the second table's rows that are at a setting of the first
_USUAL_DIFFERENCE = 0.1  # between two repeats, as a share of the results' spread, where no repeat shows it
_DENSITY_AT_ZERO = 0.27  # of a normal difference whose median size is 1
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


class _Matches(NamedTuple):
    pairs: dict[int, int]  # for each row of the second table that equals one of the first, that row
    corrected: list[int]  # its other rows that have the label and the settings of a run, but not the result
    is_alike: Mask  # for each of its rows and each of the first table's, whether they share their settings

    @property
    def rows_at_shared_settings(self) -> int:
        return int(self.is_alike.any(axis=1).sum())


def copies_in(second: Records, first: Records) -> Copies:
    """No row if there is nothing to suspect."""
    are_plans = bool(np.isnan(first.results).all() and np.isnan(second.results).all())
    matches = _matches(second, first, are_plans)
    rows = list(matches.pairs)
    if not rows:
        return Copies([], False)

    chance = _chance_of(matches, second, first)
    if chance < _SURE_CHANCE or _look_copied(matches, second, first, are_plans):
        corrected = matches.corrected if _are_labelled_alike(second, first, matches.pairs) else []
        return Copies(sorted([*rows, *corrected]), True)
    are_many = len(rows) >= _SUSPECT_SHARE * matches.rows_at_shared_settings
    if chance < _SUSPECT_CHANCE or (are_many and not are_plans):
        return Copies(rows, False)
    return Copies([], False)


def _chance_of(matches: _Matches, second: Records, first: Records) -> float:
    """How often true repeats would give so many equal results, by the response in which that is rarest.

    A value counts once, however often it is met, since results pile up at a floor or a ceiling.
    """
    rows, tries = list(matches.pairs), matches.rows_at_shared_settings
    rivals = matches.is_alike.sum() / tries  # the old results that each new one could equal
    is_unpaired = ~np.isin(range(len(second.coded)), rows)
    new_rows, old_rows = np.nonzero(matches.is_alike & is_unpaired[:, None])
    chances = [1.0]
    for old, new in zip(first.results.T, second.results.T, strict=True):
        equal = {new[row] for row, twin in matches.pairs.items() if np.isfinite(new[row] + old[twin])}
        if not equal or not (spread := np.nanstd(old)):
            continue
        differences = np.abs(new[new_rows] - old[old_rows])
        differences = differences[differences > 0]
        if not len(differences) and len(equal) < _SEVERAL:  # The response may have no noise, as in a simulator.
            continue
        usual = min(np.median(differences), spread) if len(differences) else _USUAL_DIFFERENCE * spread
        step = max(_last_digits(old).max(), _last_digits(new).max())
        each = min(rivals * _DENSITY_AT_ZERO * step / usual, 1)
        chances.append(special.bdtrc(len(equal) - 1, tries, each))
    return float(min(chances))


def _look_copied(matches: _Matches, second: Records, first: Records, are_plans: bool) -> bool:
    """Coarse results prove little. But nearly all may match, with no labels that tell the runs apart."""
    count, sizes = len(matches.pairs), (len(first.coded), len(second.coded))
    if are_plans:  # Two plans may well share a few settings, so it takes most of one.
        most_possible = min(sizes)
    else:
        most_possible = min(matches.rows_at_shared_settings, int(matches.is_alike.any(axis=0).sum()))
    if count < _SURE_SHARE * most_possible:
        return False
    settings = np.unique(np.nan_to_num(first.coded[list(matches.pairs.values())]), axis=0)
    fill_a_table = count in sizes
    are_several = (count if fill_a_table else len(settings)) >= _SEVERAL
    if first.labels and second.labels:
        return (are_several or fill_a_table) and _are_labelled_alike(second, first, matches.pairs)
    return are_several


def check_sheets(records: Records, sheets: Ints, names: Sequence[str], places: Sequence[str]) -> Iterator[str]:
    """Refuses sheets that surely share runs, and warns of those that may. `places` are the rows in words."""
    for one, other in combinations(np.unique(sheets).tolist(), 2):
        rows = np.flatnonzero(sheets == other)
        copies = copies_in(records.take(rows), records.take(np.flatnonzero(sheets == one)))
        if copies.are_sure:
            raise InputError(
                f"{names[one]} and {names[other]} hold the same runs, {len(copies.rows)} of them, which would count "
                "twice. Give only the fuller one, or take those runs out of the other. If they were made again and "
                "came out the same, give them run numbers of their own, or put all the runs on one sheet."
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


def _matches(second: Records, first: Records, are_plans: bool) -> _Matches:
    """Plans have no results, so only their settings are compared."""
    settings = [_setting(factor, first.coded[:, j], second.coded[:, j]) for j, factor in enumerate(first.factors)]
    results = [_Column(ours, theirs) for ours, theirs in zip(first.results.T, second.results.T, strict=True)]
    pairs: dict[int, int] = {}
    namesakes: dict[int, int] = {}
    is_unpaired = np.ones(len(first.coded), bool)
    is_alike = np.zeros((len(second.coded), len(first.coded)), bool)
    for row, own in enumerate(second.results):
        both_have_a_result = (np.isfinite(first.results) & np.isfinite(own)).any(axis=1)
        is_alike[row] = np.all([column.same_as(row) for column in settings], axis=0) & (both_have_a_result | are_plans)
        is_equal = np.all([is_alike[row], is_unpaired, *(column.same_as(row) for column in results)], axis=0)
        is_namesake = is_alike[row] & _has_label(first, second.labels and second.labels[row])
        if is_equal.any():
            likeliest = is_equal & is_namesake if (is_equal & is_namesake).any() else is_equal
            pairs[row] = int(likeliest.argmax())
            is_unpaired[pairs[row]] = False
        elif is_namesake.any():
            namesakes[row] = int(is_namesake.argmax())
    corrected = [row for row, namesake in namesakes.items() if is_unpaired[namesake]]
    return _Matches(pairs, corrected, is_alike)


def _has_label(records: Records, label: object) -> Mask:
    if not (records.labels and label):
        return np.zeros(len(records.coded), bool)
    return np.asarray(records.labels) == label


def _are_labelled_alike(second: Records, first: Records, pairs: dict[int, int]) -> bool:
    if not (first.labels and second.labels):
        return False
    return bool(np.mean([second.labels[row] == first.labels[twin] for row, twin in pairs.items()]) >= _SURE_SHARE)


class _Column:
    """One column of both tables. Two cells are the same if one is the other rounded, or if either is empty."""

    def __init__(self, first: Floats, second: Floats, leeway: float = 0.0) -> None:
        self.first, self.second = first, second
        self.first_leeway = np.maximum(_last_digits(first) / 2, leeway)
        self.second_leeway = _last_digits(second) / 2

    def same_as(self, row: int) -> Mask:
        """For each cell of the first table, whether it is the same as one of the second."""
        leeway = np.maximum(self.first_leeway, self.second_leeway[row]) * (1 + 1e-6)
        return ~(np.abs(self.first - self.second[row]) > leeway)


def _setting(factor: Factor, first: Floats, second: Floats) -> _Column:
    if factor.categorical:  # Each label becomes its place among the levels.
        return _Column(np.rint((first + 1) * factor.width / 2), np.rint((second + 1) * factor.width / 2))
    leeway = 0.0 if factor.log else _OFF_TARGET * (factor.levels[-1] - factor.levels[0])
    return _Column(np.array(factor.decode(first), float), np.array(factor.decode(second), float), leeway)


def _last_digits(values: Floats) -> Floats:
    """The unit of each value's last digit, whether its column was cut to so many decimals or significant digits."""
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
