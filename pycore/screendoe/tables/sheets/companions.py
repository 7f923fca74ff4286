"""The study that goes with a table: in a file beside it, or in the attributes of a data frame of pandas or R."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from screendoe.errors import listed
from screendoe.experiment.study import Study, as_study
from screendoe.tables.formats.source import r_frame_in
from screendoe.tables.roles.identities import on_sheet

_SUFFIX = ".study.toml"
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".rds", ".rda", ".rdata")


def study_with(table: Any, sheet: str | int | None) -> Study | None:
    """The study that goes with a table, or with several. `sheet` chooses among the data frames in a file of R's."""
    if isinstance(table, list | tuple):
        return _for_all([study_with(each, sheet) for each in table])
    if isinstance(table, str | os.PathLike):
        if path := study_file_of(table):
            return replace(as_study(path), found=True)
        table = r_frame_in(table, sheet)
    content = table.attrs.get("study") if isinstance(table, pd.DataFrame) else None
    if isinstance(content, dict) and "format_version" in content:
        return replace(as_study(content), source="the one that came with the table", found=True)
    return None


def _for_all(studies: Sequence[Study | None]) -> Study | None:
    """The study of the last sheet that has one, with the limits of all, and the runs that each leaves out."""
    found = [study for study in studies if study]
    if len(studies) < 2 or not found:
        return next(iter(found), None)
    constraints = [study.constraints for study in found if study.constraints is not None]
    forbidden = [study.forbidden for study in found if study.forbidden is not None]
    bans = {repr(ban): ban for own in forbidden for ban in own}
    by_sheet = [(sheet, own) for sheet, own in enumerate(studies) if own]
    used: list[Mapping[str, Any]] = []
    for study in found:  # A later study may list those of an earlier one again.
        used += [setting for setting in study.used_candidates if setting not in used]
    return replace(
        found[-1],
        constraints=tuple(text for own in constraints for text in own) if constraints else None,
        forbidden=tuple(bans.values()) if forbidden else None,
        exclude=tuple(on_sheet(label, sheet) for sheet, own in by_sheet for label in own.exclude),
        impossible=tuple(on_sheet(label, sheet) for sheet, own in by_sheet for label in own.impossible),
        used_candidates=tuple(used),
        source=listed(dict.fromkeys(study.source for study in found)),
    )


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
