"""A sheet that was renamed has lost its study, which often still lies in its folder."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from screendoe.advice import option
from screendoe.errors import InputError, listed
from screendoe.experiment.study import as_study
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.table import Reading
from screendoe.tables.declared import fitted_to
from screendoe.tables.formats.source import can_be_read_again, read_table
from screendoe.tables.roles.request import Request
from screendoe.tables.sheets.companions import study_file_of, study_names_for, tables_in

_MOST_NAMED = 3


def about_lost_study(table: Any, reading: Reading, factors: Collection[str] = ()) -> list[str]:
    """A warning if a sheet has no study, but one beside it fits its columns and has all its `factors`.

    That study is not used, since it may be of another experiment on the same factors.
    """
    if isinstance(table, list | tuple):
        return [text for each in table for text in about_lost_study(each, reading, factors)][:1]
    if not isinstance(table, str | os.PathLike) or str(table) == "-" or study_file_of(table):
        return []
    if not can_be_read_again(table):
        return []
    try:
        sheet = Path(table).expanduser()
        fitting = [path for path in sorted(sheet.parent.glob("*.study.toml")) if _fits(path, sheet, reading, factors)]
    except (OSError, ValueError, RuntimeError):  # The reader says what is wrong with the path.
        return []
    if not fitting:
        return []
    in_use = set(map(study_file_of, tables_in(sheet.parent)))
    likeliest = [path for path in fitting if path not in in_use] or fitting
    return [
        f"{sheet.name} has no study beside it, but has the factors of {listed(likeliest, _MOST_NAMED)}. If those "
        "limits and goals are meant for it, use "
        + option("study", str(likeliest[0]))
        + f", or copy that file to {study_names_for(sheet).shared.name}."
    ]


def _fits(path: Path, sheet: Path, reading: Reading, factors: Collection[str]) -> bool:
    try:
        study = as_study(path)
        columns = Columns(read_table(sheet, reading, [*study.factors, *study.responses]), reading)
        fitted, misfits = fitted_to(columns, replace(study, found=True, block=None), Request())
    except InputError:
        return False
    return bool(fitted.factors) and not misfits and set(factors) <= {*fitted.factors, *fitted.parts}
