"""Labels that a table has, and that its study no longer lists."""

from collections import Counter
from dataclasses import replace
from difflib import get_close_matches
from itertools import groupby

from screendoe.errors import listed
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import MAX_LABELS
from screendoe.experiment.study_file import assignment
from screendoe.tables.cells.columns import Columns

_LATE = 0.6  # A label that first comes after this share of the rows may have been added to the sheet by hand.
_ALIKE = 0.85  # the likeness of two labels from which one may be a slip for the other


def with_dropped_labels(
    columns: Columns, name: str, entry: FactorEntry, is_found: bool
) -> tuple[FactorEntry, list[str]]:
    """The entry with such labels as dropped, and any warnings. `is_found` if the study only came with the table."""
    if not (entry.labelled and entry.levels and name in columns.table.columns):
        return entry, []
    labels = list(filter(None, columns.labels_among(name, entry.levels)))
    warnings = _about_slips(name, entry, labels)
    unlisted = [label for label in dict.fromkeys(labels) if label not in entry.levels]
    if (
        not unlisted
        or not _seem_dropped(unlisted, entry.levels, labels)
        or (is_found and _seem_added(unlisted, labels))
    ):
        return entry, warnings
    dropped = (*(entry.dropped or ()), *unlisted)
    warnings.append(
        f"The study does not list {listed(map(repr, unlisted))} among the levels of {name}, so that is taken as "
        "dropped. Those runs are analysed, but no new run or best setting will have it. Correct a slip, add a new "
        f"label to the levels, or else give {name} {assignment('dropped', list(dropped))} in the study."
    )
    return replace(entry, levels=(*entry.levels, *unlisted), dropped=dropped), warnings


def _seem_dropped(unlisted: list[str], levels: tuple[str, ...], labels: list[str]) -> bool:
    """Not if they look more like a slip, or like the labels of another study."""
    counts = Counter(labels)
    is_a_slip = any(counts[label] == 1 and get_close_matches(label, levels) for label in unlisted)
    are_renamed = len(counts.keys() & levels) < 2
    return not (is_a_slip or are_renamed or len(levels) + len(unlisted) > MAX_LABELS)


def _seem_added(unlisted: list[str], labels: list[str]) -> bool:
    """In a table that is sorted by its labels, the order of the rows shows nothing."""
    is_sorted = len(list(groupby(labels))) == len(set(labels))
    return not is_sorted and any(labels.index(label) >= _LATE * len(labels) for label in unlisted)


def _about_slips(name: str, entry: FactorEntry, labels: list[str]) -> list[str]:
    """A label that is mistyped under `dropped` would leave the real one in use."""
    in_use, warnings = [label for label in set(labels) if label not in (entry.dropped or ())], []
    for label in entry.dropped or ():
        if label not in labels and (alike := get_close_matches(label, in_use, n=1, cutoff=_ALIKE)):
            warnings.append(
                f"The study drops {name} = {label}, which no run has. Did you mean {alike[0]!r}? That is still in use."
            )
    return warnings
