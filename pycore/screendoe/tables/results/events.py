"""Passes and counts: in words, as "17 of 30", or as whole numbers beside their trials or their exposure."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from screendoe.errors import InputError, listed
from screendoe.experiment.observations import Observations
from screendoe.linalg import Floats
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.numbers import is_missing, is_no_number, is_number
from screendoe.tables.cells.table import cell_text
from screendoe.tables.results import words
from screendoe.tables.results.words import folded

_OUT_OF = re.compile(r"(\d+) ?(?:/|of|out of) ?(\d+)", re.IGNORECASE)
_NEAR_MISS = 0.75  # the likeness from which a word may be a slip for that of a pass


def is_in_fractions(columns: Columns, name: str) -> bool:
    """Whether most results are written as "17 of 30" or "17/30"."""
    cells = [cell for cell in columns.table.columns[name] if not is_missing(cell)]
    return 2 * sum(bool(_OUT_OF.fullmatch(str(cell))) for cell in cells) > len(cells)


def read_fractions(columns: Columns, name: str) -> Observations:
    cells = columns.table.columns[name]
    results = Observations.of(name, np.full(len(cells), np.nan))
    for row, cell in enumerate(cells):
        if match := _OUT_OF.fullmatch(str(cell)):
            results.readings[row], results.sizes[row] = map(float, match.groups())
            results.typed[row] = cell
        elif not is_missing(cell):
            raise InputError(
                f"The response {name} has {columns.quoted(name, [row])}, where the others are passes among trials. "
                "Write it as they are, such as 17 of 30. A spreadsheet may have turned 7/10 into a date."
            )
    return replace(results, family="binomial")


def guessed_success(columns: Columns, names: Sequence[str]) -> tuple[str, ...] | None:
    """The word for a pass, if some columns hold just two words, and at least one of them says which is which."""
    cells = [cell for name in names for cell in dict.fromkeys(columns.table.columns[name]) if not is_missing(cell)]
    spellings = {folded(cell): cell_text(cell) for cell in cells}
    if len(spellings) != 2 or any(is_number(cell) or is_no_number(cell) or str(cell)[0].isdigit() for cell in cells):
        return None
    passes = [word for word in spellings if words.PASS.fullmatch(word)]
    passes = passes or [word for word in spellings if not words.FAIL.fullmatch(word)]
    first, second = spellings.values()
    if len(passes) != 1:
        raise InputError(
            f"The response {listed(names)} is only ever {first!r} or {second!r}, so it looks like pass or fail. Say "
            f"which is the pass: give it success = {json.dumps(first)} or success = {json.dumps(second)} in the study."
        )
    success = spellings[passes[0]]
    columns.notes.append(
        f"{listed(names)} was read as pass or fail, and predictions are the share of {success!r}. For the other share, "
        f"give it success = {json.dumps(second if success == first else first)} in the study."
    )
    return (success,)


def read_words(columns: Columns, name: str, success: Sequence[str]) -> Observations:
    """Any other word is a fail, since there may be several ways of failing."""
    cells = columns.table.columns[name]
    passes = set(map(folded, success))
    words_in_use = {*passes, "none"}  # As a result, that says what was seen, and not that nothing was recorded.
    labels = {
        row: folded(cell) for row, cell in enumerate(cells) if folded(cell) in words_in_use or not is_missing(cell)
    }
    fails = Counter(label for label in labels.values() if label not in passes)
    if len(fails) > 1:
        _check_for_slips(columns, name, labels, success)
        columns.warnings.append(f"In {name}, each of {listed(map(repr, fails))} was taken for a fail.")
    results = Observations.of(name, np.full(len(cells), np.nan))
    for row, label in labels.items():
        results.readings[row] = label in passes
        results.typed[row] = cell_text(cells[row])
    return replace(results, family="binomial")


def _check_for_slips(columns: Columns, name: str, labels: dict[int, str], success: Sequence[str]) -> None:
    """Among several words for a fail, one may be meant for a pass."""
    passes = set(map(folded, success))
    for label in dict.fromkeys(labels.values()):
        is_suspect = get_close_matches(label, passes, 1, _NEAR_MISS) or words.PASS.fullmatch(label)
        if is_suspect and label not in passes and not words.FAIL.fullmatch(label):
            row = next(row for row in labels if labels[row] == label)
            raise InputError(
                f"The response {name} has {columns.quoted(name, [row])}, and a pass is {listed(map(repr, success))}. "
                "If that is a pass too, correct it or add it to success in the study. If not, type another word."
            )


def with_sizes(results: Observations, columns: Columns, size: str | float, what: str) -> Observations:
    """`size` is the column or the number of the trials or the exposure, and `what` is the word for that.

    A cell such as "17 of 30" keeps its own.
    """
    is_plain = results.typed == ""
    if not isinstance(size, str):
        return replace(results, sizes=np.where(is_plain, size, results.sizes))
    sizes = columns.measured(size, f"{what} column")
    is_wrong = ~(sizes >= 0) | ((sizes % 1 > 0) & (what == "trials"))
    is_wrong |= (sizes == 0) & (results.totals > 0)
    if (row := _first(is_wrong & (results.is_read & is_plain).any(axis=1))) is not None:
        wanted = "a whole number" if what == "trials" else "a number"
        raise InputError(
            f"{size} has {columns.quoted(size, [row])}, but the {what} of {results.name} must be {wanted} above 0. "
            "Correct it."
        )
    return replace(results, sizes=np.where(is_plain, np.nan_to_num(sizes)[:, None], results.sizes))


def with_fails(results: Observations, columns: Columns, name: str) -> Observations:
    """The column called `name` has the fails, so that the trials are the sum."""
    fails = columns.measured(name, "column of fails")
    if (row := _first((results.counts > 0) & ~((fails >= 0) & (fails % 1 == 0)))) is not None:
        raise InputError(
            f"{name} has {columns.quoted(name, [row])}, where a whole number of fails belongs. Correct it."
        )
    return replace(results, sizes=np.nan_to_num(results.readings + fails[:, None]))


def checked_events(results: Observations, columns: Columns, names: Sequence[str]) -> Observations:
    """Passes or counts, from the columns called `names`."""
    is_binomial = results.family == "binomial"
    kind = "a number of passes" if is_binomial else "a count"
    as_numbers = ' To analyse it as plain numbers, give it only family = "normal" in the study.'
    for place, name in enumerate(names):
        events: Floats = results.readings[:, place]
        sizes = results.sizes[:, place]
        faults = {
            f"but {kind} cannot be censored. Type the number.{as_numbers}": results.sides[:, place] != 0,
            f"but {kind} cannot be negative. Correct it.": events < 0,
            f"but {kind} is a whole number. Type that, and not a share or a rate.{as_numbers}": events % 1 > 0,
        }
        for fault, rows in faults.items():
            if (row := _first(rows)) is not None:
                raise InputError(f"The response {name} has {columns.quoted(name, [row])}, {fault}")
        if is_binomial and (row := _first(events > sizes)) is not None:
            raise InputError(
                f"The response {name} has {columns.quoted(name, [row])}, which is more successes than trials "
                f"({sizes[row]:g}). Correct it, or give the right column or number as its trials in the study."
            )
    if empty := np.flatnonzero((results.counts > 0) & (results.total_sizes == 0)).tolist():
        size = "trials" if is_binomial else "exposure"
        columns.notes.append(
            f"With no {size}, these say nothing of {results.name}: {listed(map(columns.table.place, empty), 6)}."
        )
    return results


def _first(rows: NDArray[np.bool_]) -> int | None:
    return int(rows.argmax()) if rows.any() else None
