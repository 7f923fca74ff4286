"""The parts of a declared mixture that a table holds at one share. They are no factors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from screendoe.advice import option
from screendoe.errors import listed
from screendoe.experiment.blends import ROUNDING
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study
from screendoe.linalg import Floats, Mask
from screendoe.tables.cells.columns import Columns
from screendoe.tables.roles.assigning import Roles

_RUNS_FOR_A_SLIP = 8  # If a held part is off its share more often than once in so many runs, it was varied.


def shares_of(columns: Columns, name: str, entry: FactorEntry) -> Floats:
    """With NaN where a cell is no number."""
    return np.array(columns.amounts_in(name, entry.unit or ""), dtype=float)


def are_off(shares: Floats, held: float) -> Mask:
    """A share that was weighed out may miss by a little, and a blank one is taken to be as it was planned."""
    return np.abs(shares - held) > ROUNDING * held


def why_not_held(columns: Columns, name: str, entry: FactorEntry) -> str | None:
    """What the table shows instead, if a part is not at the share at which its `entry` holds it."""
    assert entry.range is not None
    shares = shares_of(columns, name, entry)
    if are_off(shares, entry.range[0]).sum() <= max(len(shares) // _RUNS_FOR_A_SLIP, 1):
        return None
    least, most = np.nanmin(shares), np.nanmax(shares)
    seen = f"is {least:g}" if least == most else f"goes from {least:g} to {most:g}"
    return f"{name} {seen} in the table, but is held at {entry.range[0]:g} in the study."


def misses_its_total(columns: Columns, study: Study) -> bool:
    """Whether the shares miss their total in most runs. A part that has no column may make up the rest."""
    if not (mixture := study.varying_mixture):
        return False
    present = [name for name in mixture.parts if name in columns.table.columns]
    excess = sum(shares_of(columns, name, study.factors.get(name, FactorEntry())) for name in present) - mixture.total
    misses = np.abs(excess) if len(present) == len(mixture.parts) else excess
    return bool(np.mean(misses > ROUNDING * mixture.total) > 0.5)


def with_constant_parts_held(columns: Columns, study: Study) -> Study:
    """The study, with each part held whose column is constant.

    Amounts that do not sum to the total are scaled to it, so a constant one among those is no constant share.
    """
    entries = {}
    for name in study.parts:
        entry = study.factors.get(name, FactorEntry())
        if name in columns.table.columns and not entry.is_held:
            shares = shares_of(columns, name, entry)
            if np.ptp(shares) == 0:
                entries[name] = entry.held_at(float(shares[0]))
    if not entries:
        return study
    held = replace(study, factors={**study.factors, **entries})
    return study if misses_its_total(columns, held) else held


def without_held_parts(roles: Roles, study: Study) -> Roles:
    if not (held := study.held_shares):
        return roles
    shares = listed(f"{name} = {share:g}" for name, share in held.items())
    return replace(
        roles,
        factors=tuple(name for name in roles.factors if name not in held),
        unused=tuple(name for name in roles.unused if name not in held),
        measurements=tuple(name for name in roles.measurements if name not in held),
        notes=(*roles.notes, f"Held in the mixture, and so without an effect to find: {shares}."),
    )


def with_held_parts(sheet: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A new run sheet with a column for each, where it stands among the study's factors."""
    if not (held := study.held_shares):
        return sheet
    sheet = sheet.copy()
    first = min(place for place, name in enumerate(sheet.columns) if name in study.factors)
    for place, name in enumerate(study.factors, first):
        if name in held:
            sheet.insert(place, name, held[name])
    return sheet


def about_held_parts(columns: Columns, runs: Runs) -> Iterator[str]:
    """A warning of the runs in which one is not at its share."""
    for name, share in runs.study.held_shares.items():
        if name not in columns.table.columns:
            continue
        rows = np.flatnonzero(are_off(shares_of(columns, name, runs.study.factors[name]), share))
        if len(rows):
            yield (
                f"The study holds {name} at {share:g}, but it has another share in "
                f"{listed((runs.labels[row] for row in rows), 4)}. The analysis cannot allow for that. Correct it if "
                "it is a slip, or else use " + option("exclude", [runs.numbers[row] for row in rows]) + "."
            )
