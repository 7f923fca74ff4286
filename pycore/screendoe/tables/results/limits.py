"""Results that are only known to lie beyond a limit, by their own cells or by a column of statuses."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe.errors import InputError, listed
from screendoe.experiment.observations import ABOVE, BELOW, Observations
from screendoe.linalg import Floats
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.numbers import is_above_range, is_below_detection, limit_in
from screendoe.tables.cells.table import Cell, cell_text
from screendoe.tables.results.words import folded


def read_numbers_and_limits(columns: Columns, name: str, detection_limit: float | None) -> Observations:
    """Cells such as <1 and >9 are censored. ND is below the `detection_limit`."""
    cells = columns.table.columns[name]
    is_substituted = columns.reading.below_detection is not None
    sides = {row: ABOVE for row, cell in enumerate(cells) if is_above_range(cell)}
    sides |= {row: BELOW for row, cell in enumerate(cells) if is_below_detection(cell) and not is_substituted}
    if not sides:
        return Observations.of(name, columns.measured(name))

    limits = {row: limit_in(cells[row]) for row in sides}
    values = _with_limits(columns, name, limits)
    if unstated := [row for row in sides if limits[row] is None and sides[row] == ABOVE]:
        raise InputError(
            f"The response {name} has {columns.quoted(name, unstated)}, above the measuring range. Those are the "
            "highest results, so keep them: type the limit in each such cell, as in >300."
        )
    if unstated := [row for row in sides if limits[row] is None]:
        if detection_limit is None:
            raise _asking_for_the_limit(columns, name, unstated, values)
        values[unstated] = detection_limit
    results = Observations.of(name, values)
    results.sides[list(sides), 0] = list(sides.values())
    results.typed[list(sides), 0] = [cells[row] for row in sides]
    return results


def _with_limits(columns: Columns, name: str, limits: dict[int, str | None]) -> Floats:
    """The column's numbers and its stated limits. They are read together, to share a decimal mark and a unit."""
    cells = columns.table.columns[name]
    together: list[Cell] = [limits.get(row, cell) for row, cell in enumerate(cells)]
    try:
        return columns.with_cells(name, together).measured(name)
    except InputError:  # The numbers may have a unit that the limits lack.
        numbers: list[Cell] = [None if row in limits else cell for row, cell in enumerate(cells)]
        only_limits: list[Cell] = [limits.get(row) for row in range(len(cells))]
        return np.fmin(*(columns.with_cells(name, each).measured(name) for each in (numbers, only_limits)))


def _asking_for_the_limit(columns: Columns, name: str, rows: list[int], values: Floats) -> InputError:
    least = min(values[values > 0].tolist(), default=0.5)
    return InputError(
        f"The response {name} has {columns.quoted(name, rows)}, which may mean below detection. What is the limit? "
        f"Those are the lowest results, so keep them: type it in each such cell, as in <{least:g}, or give {name} "
        f"detection_limit = {least:g} in the study. Only if such a run was never measured, clear its cell."
    )


def with_survivors(
    results: Observations, columns: Columns, status: str, labels: Sequence[str], failed: str | None
) -> Observations:
    """The rows whose `status` is one of the `labels` had not failed yet. All others must have one label.

    That is the commonest, unless earlier runs have shown which one means `failed`.
    """
    cells = columns.table.columns[status]
    statuses = [folded(cell) for cell in cells]
    surviving = set(map(folded, labels))
    rows = results.present.tolist()
    others = Counter(statuses[row] for row in rows if statuses[row] not in surviving)
    if failed is None and others:
        failed = cell_text(cells[statuses.index(others.most_common(1)[0][0])])
    if unknown := [row for row in rows if statuses[row] not in (*surviving, folded(failed))]:
        raise InputError(
            f"{status} has the unknown status {columns.quoted(status, unknown[:1])}. A unit that had not failed is "
            f"{listed(map(repr, labels))}, and one that failed seems to be {failed!r}. Type one of those, or if it "
            f"also means that the unit had not failed, add it to censored in the study."
        )
    is_survivor = np.isin(statuses, list(surviving))[:, None] & results.is_read
    typed = results.typed.copy()
    for row, column in zip(*np.nonzero(is_survivor & (typed == "")), strict=True):
        typed[row, column] = f">{results.readings[row, column]:.15g}"
    return replace(results, sides=np.where(is_survivor, ABOVE, results.sides), typed=typed, status_of_failures=failed)
