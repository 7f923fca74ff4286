"""Saving a run sheet with its study."""

import os
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from screendoe.errors import InputError
from screendoe.experiment.factors import Factor
from screendoe.experiment.study import Study
from screendoe.tables.cells.numbers import readings
from screendoe.tables.cells.table import Source
from screendoe.tables.roles.vocabulary import is_reserved
from screendoe.tables.sheets.companions import study_file_of, study_names_for
from screendoe.tables.sheets.continuing import Continued
from screendoe.tables.sheets.encoding import UNWRITABLE, as_text, as_workbook
from screendoe.tables.sheets.study_beside import check_study_place, study_files
from screendoe.writing import NewFile, check_target, explaining_failure, must_be_kept, spare_name, write_together

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx")


def check_readable_back(factors: Sequence[Factor], responses: Sequence[str]) -> None:
    """Refuse, before any search, the names and labels that a run sheet could not give back."""
    for factor in factors:
        if is_reserved(factor.name) or factor.name in responses:
            raise InputError(
                f"A factor cannot be called {factor.name!r}: in a run sheet that name marks bookkeeping or the "
                "response. Choose a more specific name."
            )
        labels = factor.levels if factor.categorical else ()
        if any(readings(a) and readings(a) == readings(b) for a, b in combinations(labels, 2)):
            raise InputError(f"The levels of {factor.name} are the same number. Give them different names.")
    labels = tuple(level for factor in factors if factor.categorical for level in factor.levels)
    for text in (*(factor.name for factor in factors), *labels, *responses):
        if re.search(r"[\t\n\r]", text) or UNWRITABLE.search(text):
            raise InputError(f"The name {text!r} holds a line break or control character. Remove it.")
    if len(set(responses)) < len(responses) or any(name in ("", "Run", "Block", "WholePlot") for name in responses):
        raise InputError("Each response needs a name of its own, other than Run and Block.")


def write_sheet(
    sheet: pd.DataFrame | Continued,
    study: Study,
    path: str | os.PathLike[str],
    force: bool,
    sources: Sequence[Source] = (),
) -> Path:
    """Write a new sheet or a continued one, with its study beside it. It was made from the `sources`."""
    target = check_target(path, SHEET_SUFFIXES, force)
    inputs = [source.name for source in sources if source.name]
    if not force:
        check_study_place(target, study, inputs)
    content = _content(sheet, target)
    kept = spare_name(target) if must_be_kept(target, content) else None
    kept_study = study_names_for(kept).shared if kept and study_file_of(target) else None
    new = NewFile(target, content, kept, is_precious=isinstance(sheet, Continued), old_study_as=kept_study)
    write_together([new, *study_files(study, target, kept_study, inputs)])
    return target


def _content(sheet: pd.DataFrame | Continued, target: Path) -> bytes:
    if isinstance(sheet, pd.DataFrame):
        return _encoded([list(sheet.columns), *sheet.astype(object).to_numpy().tolist()], target, ",")
    if workbook := _own_workbook(sheet, target):
        from screendoe.tables.sheets.own_workbook import with_new_runs

        return with_new_runs(workbook, sheet)
    # A table that was read with semicolons keeps them, since it may have decimal commas.
    return _encoded(sheet.rows, target, ";" if sheet.old.delimiter == ";" else ",")


def _encoded(rows: list[list[Any]], target: Path, csv_delimiter: str) -> bytes:
    suffix = target.suffix.lower()
    if suffix == ".xlsx":
        return as_workbook(rows)
    return as_text(rows, "\t" if suffix == ".tsv" else csv_delimiter)


def _own_workbook(sheet: Continued, target: Path) -> bytes | None:
    """The content of the target, if it is the very workbook from which the old runs were read."""
    if not (sheet.old.worksheet and target.suffix.lower() == ".xlsx" and target.is_file()):
        return None
    with explaining_failure(target):
        content = target.read_bytes()
    return content if content == sheet.old.sources[0].content else None
