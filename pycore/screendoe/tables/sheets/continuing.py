"""A user's table with runs added. Its old rows stay as they were, cell for cell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

import numpy as np
import pandas as pd

from screendoe.errors import InputError
from screendoe.linalg import Ints
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.numbers import is_missing
from screendoe.tables.cells.table import Cell, RawTable, Written, cell_text
from screendoe.tables.reading import Experiment
from screendoe.tables.roles import false_factors, identities, vocabulary
from screendoe.tables.sheets.new_cells import cells_like, plain_number

_NUMBERED = re.compile(r"(\D*)(\d+)")


@dataclass(frozen=True, eq=False)
class Continued:
    frame: pd.DataFrame  # with numbers as numbers
    rows: list[list[Any]]  # the heading and then the runs, to be saved
    block: str  # the column of blocks
    old: RawTable
    old_places: list[int | None]  # where each column of the `rows` stood in the old table; None for one that is new


def _next_blocks(experiment: Experiment, how_many: int) -> list[str]:
    """Day 3 after Day 2, and C after B."""
    name = _block_column(experiment)
    labels = _labels(experiment, name) if name else ["1"]
    if labels and all(re.fullmatch("[A-Za-z]", label) for label in labels):
        letters = [chr(ord(max(labels)) + 1 + step) for step in range(how_many)]
        if all(letter.isascii() and letter.isalpha() for letter in letters):
            return letters
    unused = (str(n) for n in count(len(set(labels)) + 1) if str(n) not in labels)
    following = _following(experiment.runs.block_labels if experiment.roles.block else labels, how_many)
    return following or list(islice(unused, how_many))


def new_blocks(experiment: Experiment, runs: int, plots: Ints | None) -> list[str]:
    """The block of each new run. Unless the experiment is a split plot, each new whole plot is a block."""
    if plots is None or experiment.runs.strata.is_split:
        return _next_blocks(experiment, 1) * runs
    labels = _next_blocks(experiment, plots.max() + 1)
    return [labels[plot] for plot in plots]


def continued(
    experiment: Experiment, settings: Mapping[str, Sequence[Any]], so_far: Mapping[str, Any], plots: Ints | None
) -> Continued:
    """The new runs' `settings` are in real units, by column. They form a new block, with whole `plots` from 0.

    A column that the table lacks is added, with the value that it has had `so_far`.
    """
    table, new = experiment.table, _new_cells(experiment, settings, plots)
    added = range(len(next(iter(settings.values()))))
    columns, done = Columns(table, experiment.columns.reading), len(table)
    frame = {name: _typed(experiment, columns, name, new.get(name, [None] * len(added))) for name in table.columns}
    rows = [list(row) for row in (*table.heading, *table.originals)] + [[None] * len(table.heading[0]) for _ in added]
    runs = rows[len(table.heading) :]
    for name, place in table.places.items():
        for row, (cell, _) in zip(runs[done:], new.get(name, ()), strict=False):
            row[place] = cell
    if table.delimiter:  # Text goes back as it was typed, and a workbook gets the numbers that it stands for.
        numbers = {place: frame[name] for name, place in table.places.items() if _is_numeric(frame[name])}
        for index, row in enumerate(rows[1:], 1 - len(table.heading)):
            for place, cell in enumerate(row):
                if isinstance(cell, str):
                    row[place] = Written(
                        cell, cell, number=numbers[place][index] if place in numbers and index >= 0 else None
                    )

    def insert(place: int, position: int, name: str, values: list[Any]) -> None:
        frame.update({name: values})
        names.insert(position, name)
        old_places.insert(place, None)
        cells = [plain_number(table, x) if isinstance(x, float) else x for x in values]
        for row, value in zip(rows, [name, *[None] * (len(table.heading) - 1), *cells], strict=True):
            row.insert(place, value)

    names = list(frame)
    old_places: list[int | None] = list(range(len(rows[0])))
    last = max(experiment.runs.names, key=names.index)
    for name in reversed([name for name in so_far if name not in table.columns]):
        insert(table.places[last] + 1, names.index(last) + 1, name, [*[so_far[name]] * done, *settings[name]])
    if not (experiment.roles.responses or experiment.roles.unused):
        insert(len(rows[0]), len(names), "y", [None] * (done + len(added)))
        frame["y"] = [np.nan] * (done + len(added))
    if not (block := _block_column(experiment)):
        after = int(names[0] in _counters(experiment))
        block = next(name for name in ("Block", "Blocks", "Blk", "New block") if name not in names)
        insert(
            table.places[names[0]] + after,
            after,
            block,
            [1] * done + list(map(int, new_blocks(experiment, len(added), plots))),
        )
    if numbering := _new_numbering(experiment, names):
        insert(0, 0, numbering, _run_numbers(experiment, len(added)))
    return Continued(pd.DataFrame({name: frame[name] for name in names}), rows, block, table, old_places)


def _new_numbering(experiment: Experiment, names: Sequence[str]) -> str | None:
    """The name of a column to number the runs, if they need one.

    The study remembers excluded runs by their labels. If those are only their places, sorting would change them.
    """
    if experiment.runs.excluded and not experiment.is_labelled:
        return next((name for name in ("Run", "Run number") if name not in names), None)
    return None if _counters(experiment) or "Run" in names else "Run"


def _run_numbers(experiment: Experiment, added: int) -> list[int]:
    """For the old rows and the new. The readings of one run share a number, and an excluded row keeps its place."""
    numbers = np.arange(1, len(experiment.table) + added + 1)
    if experiment.run_numbers is None:
        return numbers.tolist()
    first_of_run = np.unique(experiment.run_numbers, return_index=True)[1]
    numbers[experiment.kept] = numbers[experiment.kept[first_of_run[experiment.run_numbers]]]
    if not experiment.runs.excluded:
        numbers = np.unique(numbers, return_inverse=True)[1] + 1
    return numbers.tolist()


def _block_column(experiment: Experiment) -> str | None:
    """One that was the same in every run is not yet the block, but becomes it."""
    roles, minitab = experiment.roles, false_factors.minitab_columns(experiment.columns)[3:]
    constant = (name for name in roles.bookkeeping if len(set(experiment.table.columns[name])) == 1)
    return roles.block or next((n for n in constant if vocabulary.is_called(vocabulary.BLOCK, n) or n in minitab), None)


def plot_column(experiment: Experiment) -> str | None:
    """The column that does nothing but mark the whole plots, if there is one."""
    roles = experiment.roles
    return next((name for name in experiment.runs.study.whole_plot if name not in (*roles.factors, roles.block)), None)


def _counters(experiment: Experiment) -> list[str]:
    """The columns that number the runs. A laboratory's own IDs are not ours to give out."""
    table, names = experiment.table, []
    for name in experiment.roles.bookkeeping:
        labels = identities.labels_in(table.columns[name])
        distinct = len(set(labels)) == len(labels) and not re.search("id$|sample|date", vocabulary.squashed(name))
        if (distinct or vocabulary.is_called(vocabulary.RUN_LABEL, name)) and _following(labels, 1):
            names.append(name)
    return names


def _labels(experiment: Experiment, name: str) -> list[str]:
    return [label for label in identities.labels_in(experiment.table.columns[name]) if label]


def _following(labels: Sequence[str], how_many: int) -> list[str]:
    """R22 and R23 after R21, and 010 after 009. Empty unless all the labels are numbered alike."""
    matches = [match for label in labels if (match := _NUMBERED.fullmatch(label))]
    if not matches or len(matches) < len(labels) or len({match[1] for match in matches}) > 1:
        return []
    last, width = max(int(match[2]) for match in matches), min(len(match[2]) for match in matches)
    return [f"{matches[0][1]}{last + step:0{width}}" for step in range(1, how_many + 1)]


def _new_cells(
    experiment: Experiment, settings: Mapping[str, Sequence[Any]], plots: Ints | None
) -> dict[str, list[tuple[Any, Any]]]:
    """Each as it is saved, and its value."""
    table, runs, added = experiment.columns.table, experiment.runs, next(iter(settings.values()))
    if runs.filler:
        settings = runs.filler.beside(settings)
    settings = {**settings, **{name: [share] * len(added) for name, share in runs.study.held_shares.items()}}
    new = {
        name: list(zip(cells_like(experiment, name, values), values, strict=True))
        for name, values in settings.items()
        if name in experiment.table.columns
    }
    labels = {name: _following(_labels(experiment, name), len(added)) for name in _counters(experiment)}
    if block := _block_column(experiment):
        labels[block] = new_blocks(experiment, len(added), plots)
    if plots is not None and (name := plot_column(experiment)):
        old = _labels(experiment, name)
        following = _following(old, plots.max() + 1) or [
            f"{_next_blocks(experiment, 1)[0]}-{n + 1}" for n in range(plots.max() + 1)
        ]
        labels[name] = [following[plot] for plot in plots]
    for name, texts in labels.items():
        as_text = not table.delimiter and isinstance(table.original_cells(name)[0], str)
        values = [int(text) if re.fullmatch(r"[1-9]\d*", text) and not as_text else text for text in texts]
        new[name] = [(value, value) for value in values]
    return new


def _typed(experiment: Experiment, columns: Columns, name: str, new: Sequence[Any]) -> list[Any]:
    """Settings and results become numbers. Another column does only if that changes no cell, as it would 0007."""
    table, roles = columns.table, experiment.roles
    cells, values = table.columns[name], [np.nan if each is None else each[1] for each in new]
    if table.lines is None:
        return [*table.original_cells(name), *values]
    labelled = any(factor.name == name and factor.categorical for factor in experiment.runs.factors)
    try:
        numbers = columns.measured(name) if name not in roles.factors else columns.numbers(name)
    except InputError:
        labelled, numbers = True, np.full(len(cells), np.nan)
    if name not in (*roles.factors, *roles.responses):
        plain = name in roles.measurements
        labelled |= not all(_survives(cell, number, plain) for cell, number in zip(cells, numbers, strict=True))
    if labelled:
        return [
            *(np.nan if cell is None else cell for cell in cells),
            *(value if pd.isna(value) else str(value) for value in values),
        ]
    whole = [*numbers.tolist(), *values]
    return (
        [int(value) for value in whole]
        if name not in roles.factors and all(float(v).is_integer() for v in whole)
        else whole
    )


def _survives(cell: Cell, number: float, measured: bool) -> bool:
    if isinstance(cell, float) or is_missing(cell):
        return True
    return not re.match(r"0\d", str(cell)) if measured else cell == cell_text(float(number))


def _is_numeric(values: Sequence[Any]) -> bool:
    return not any(isinstance(value, str) for value in values)
