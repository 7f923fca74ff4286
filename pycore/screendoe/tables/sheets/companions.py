"""The study that goes with a table: in a file beside it, or in a data frame's attributes."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from screendoe.experiment.study import Study, as_study

_SUFFIX = ".study.toml"
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".rds", ".rda", ".rdata")


def study_with(table: Any) -> Study | None:
    """The study that goes with a table. Of several sheets, it is that of the last that has one."""
    if isinstance(table, list | tuple):
        return next(filter(None, map(study_with, reversed(table))), None)
    if isinstance(table, pd.DataFrame):
        content = table.attrs.get("study")
        if isinstance(content, dict) and "format_version" in content:
            return replace(as_study(content), source="the one that came with the table", found=True)
    elif isinstance(table, str | os.PathLike) and (path := study_file_of(table)):
        return replace(as_study(path), found=True)
    return None


def carrying(frame: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A frame that carries a study, as plain types that survive whatever pandas does to attributes."""
    frame.attrs["study"] = study.to_dict()
    return frame


class StudyNames(NamedTuple):
    own: Path  # plan.csv.study.toml, which comes first
    shared: Path  # plan.study.toml, which serves plan.csv and plan.xlsx alike


def study_names_for(sheet: Path) -> StudyNames:
    return StudyNames(sheet.with_name(sheet.name + _SUFFIX), sheet.with_name(sheet.stem + _SUFFIX))


def study_file_of(sheet: str | os.PathLike[str]) -> Path | None:
    try:
        return next((path for path in study_names_for(Path(sheet).expanduser()) if path.is_file()), None)
    except (OSError, ValueError, RuntimeError):  # The reader says what is wrong with the path.
        return None


def tables_in(folder: Path) -> list[Path]:
    """The files whose endings say that they may be tables."""
    return [path for path in sorted(folder.glob("*")) if path.suffix.lower() in _TABLE_SUFFIXES]
