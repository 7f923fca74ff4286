"""The ``candidates`` argument: a table of the settings that may be chosen."""

from collections.abc import Sequence
from typing import Any

from screendoe.errors import InputError, listed
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.factors import MAX_LABELS, Factor, too_many_labels
from screendoe.tables.cells.table import Reading
from screendoe.tables.new_rows import NewRows


def candidate_rows(table: Any, names: Sequence[str], reading: Reading | None = None) -> NewRows:
    rows = table if isinstance(table, NewRows) else NewRows(table, names, reading or Reading())
    if not rows.count:
        raise InputError("The table of candidates has no rows. Give one for each setting that may be chosen.")
    return rows


def read_candidates(table: Any, factors: Sequence[Factor], held: dict[str, Any] | None = None) -> Candidates:
    """A factor that is `held` needs no column."""
    rows, held = candidate_rows(table, [factor.name for factor in factors]), held or {}
    if lacking := [factor.name for factor in factors if factor.name not in rows and factor.name not in held]:
        raise InputError(f"The candidates have no column {listed(lacking)}. Add it, or hold it with --fixed.")
    columns = {f.name: rows.real(f) if f.name in rows else [held[f.name]] * rows.count for f in factors}
    candidates = Candidates.of(factors, columns)
    for factor in candidates.factors:
        if factor.width >= MAX_LABELS:
            raise too_many_labels(factor.name, list(factor.levels))
    return candidates
