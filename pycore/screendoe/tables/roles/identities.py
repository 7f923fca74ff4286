"""Which run each row is: its label, its place in time, and whether it is one of several readings."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from screendoe.errors import InputError, listed
from screendoe.linalg import Floats, Ints
from screendoe.tables.cells.table import Cell, RawTable, cell_text
from screendoe.tables.roles import vocabulary


def numbered(keys: Iterable[Hashable]) -> Ints:
    """A number for each row, shared by rows with the same key."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.int64)


def groups_of(table: RawTable, names: Sequence[str]) -> Ints:
    return numbered(zip(*(table.columns[name] for name in names), strict=True) if names else [0] * len(table))


def is_constant_within(groups: Ints, values: Ints) -> bool:
    return len(set(zip(groups.tolist(), values.tolist(), strict=True))) == len(set(groups.tolist()))


def stretches(groups: Ints) -> Ints:
    """A number for each stretch of neighbouring rows of one group."""
    return np.cumsum(np.diff(groups, prepend=groups[:1]) != 0)


def label_columns(table: RawTable, among: Sequence[str]) -> list[str]:
    """The columns that label every row with its run. One of run order comes before a plain Run."""
    names = (name for name in among if vocabulary.is_called(vocabulary.RUN_LABEL, name))
    return sorted((name for name in names if None not in table.columns[name]), key=len, reverse=True)


def labels_in(cells: Sequence[Cell]) -> list[str]:
    """A column of labels. Where a program has written 1.0 for 1, that is the label 1."""
    texts = [cell_text(cell) for cell in cells]
    whole = [re.sub(r"^(\d+)[.,]0*$", r"\1", text) for text in texts]
    return whole if len(set(whole)) == len(set(texts)) else texts


def run_labels(table: RawTable, candidates: Sequence[str], factors: Sequence[str]) -> list[str] | None:
    """Rows may share a label only if they share their settings."""
    for name in candidates:
        labels = labels_in(table.columns[name])
        if len(set(labels)) == len(labels) or is_constant_within(numbered(labels), groups_of(table, factors)):
            return labels
    return None


def labels_or_places(table: RawTable, labels: list[str] | None) -> list[str]:
    return labels or [str(row + 1) for row in range(len(table))]


def run_order(labels: Sequence[str]) -> Floats:
    """The order of the runs, from labels that are distinct numbers, or else from the order of the rows."""
    usable = all(map(str.isdecimal, labels)) and len(set(labels)) == len(labels)
    return np.array(labels if usable else range(1, len(labels) + 1), dtype=float)


def on_sheet(label: str, sheet: int) -> str:
    """How to name a run of one of several sheets, each of which may number its runs from 1."""
    return f"{label} of sheet {sheet + 1}"


def labels_as_typed(table: RawTable, label_columns: Sequence[str]) -> list[str] | None:
    """Each row's label on its own sheet, even if another row has it too."""
    return labels_in(table.columns[label_columns[0]]) if label_columns else None


def run_names(table: RawTable, labels: Sequence[str], label_columns: Sequence[str]) -> dict[str, str]:
    """Each way in which a user may name a run, with its label. 7 and 7.0 also name a run that is labelled 007."""
    names: dict[str, str] = {}
    for label in filter(str.isdecimal, labels):
        names |= {str(int(label)): label, f"{int(label)}.0": label}
    typed = labels_as_typed(table, label_columns)
    for row, label in enumerate(labels):
        if origin := table.origin(row):
            names[on_sheet(typed[row] if typed else str(origin.row), origin.sheet)] = label
    return names | {label: label for label in labels}


def labels_named(given: Sequence[str], names: Mapping[str, str], purpose: str) -> list[str]:
    if strangers := [name for name in given if name not in names]:
        choices = listed(dict.fromkeys(label for name, label in names.items() if name == label), 8)
        raise InputError(f"There is no run {strangers[0]!r} {purpose}. The runs are labelled {choices}.")
    return [names[name] for name in given]


def rows_kept(labels: Sequence[str], excluded: Sequence[str]) -> Ints:
    kept = np.flatnonzero(~np.isin(labels, list(excluded)))
    if not len(kept):
        raise InputError("Every run is excluded, so there is nothing to analyse. Exclude fewer.")
    return kept


def is_numbering(table: RawTable, name: str) -> bool:
    """Whether its values are 1, 2, 3, …, or letters, or wells such as B7."""
    texts = set(labels_in(table.columns[name]))
    counting = any(texts == {str(n + first) for n in range(len(texts))} for first in (0, 1))
    return counting or all(re.fullmatch(r"[A-Za-z]|[A-Za-z]{1,4} ?\d+", text) for text in texts)


def differs_within(groups: Ints, table: RawTable, name: str) -> bool:
    """Whether most groups have several rows, and no two rows of a group have the same value."""
    rows = len(set(zip(groups.tolist(), table.columns[name], strict=True)))
    return rows == len(groups) >= 1.5 * len(set(groups.tolist()))


def run_of_each_row(table: RawTable, settings: Ints, others: Sequence[str], labels: list[str] | None) -> Ints:
    """Rows with the same `settings` are readings of one run, unless one of the `others` columns tells them apart."""
    alike = int(settings.max()) + 1
    if alike == len(settings):
        return settings
    by_label = [groups for name in others if (groups := groups_of(table, [name])).max() + 1 < len(groups)]
    if labelled := [groups for groups in by_label if is_constant_within(groups, settings)]:
        return max(labelled, key=np.max)
    for name in others:
        if is_numbering(table, name):
            # The second row numbered 1 among those alike belongs to the second run, and so on.
            keys = numbered(zip(settings.tolist(), table.columns[name], strict=True))
            order = np.argsort(keys, kind="stable")
            turns = np.empty_like(keys)
            turns[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
            runs = numbered(zip(settings.tolist(), turns.tolist(), strict=True))
            if len(set(table.columns[name])) <= len(keys) / alike and differs_within(runs, table, name):
                return runs
    if labels is None:
        return settings
    # With a label for each row, only rows that were all made in batches can be readings.
    order, runs = np.argsort(run_order(labels), kind="stable"), np.empty_like(settings)
    runs[order] = stretches(settings[order])
    return runs if np.mean(np.bincount(runs) > 1) > 0.75 else np.arange(len(settings))
