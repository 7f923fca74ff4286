"""The study that goes with a table: in a file beside it, or in a data frame's attributes."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from screendoe.advice import option
from screendoe.errors import InputError
from screendoe.experiment.study import Study, as_study
from screendoe.writing import write_atomically

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx")
_SUFFIX = ".study.toml"
_STAMP = "# Written by screendoe beside its run sheet. Edit it freely; this mark then keeps it from being replaced: "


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


def study_file_of(sheet: str | os.PathLike[str]) -> Path | None:
    """The study file of a sheet. For plan.csv it is plan.study.toml, unless plan.csv.study.toml exists."""
    try:
        return next((path for path in _names_for(Path(sheet).expanduser()) if path.is_file()), None)
    except (OSError, ValueError, RuntimeError):  # The reader says what is wrong with the path.
        return None


def _names_for(sheet: Path) -> tuple[Path, Path]:
    return sheet.with_name(sheet.name + _SUFFIX), sheet.with_name(sheet.stem + _SUFFIX)


def is_edited(path: Path) -> bool:
    """Whether it holds anything but what was written beside a sheet."""
    first, _, rest = path.read_bytes().replace(b"\r\n", b"\n").partition(b"\n")
    return first != (_STAMP + _mark(rest)).encode()


def _mark(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def place_for(study: Study, sheet: Path, force: bool) -> Path | None:
    """Where to write the study of a new sheet. None if a file of the user's already says as much."""
    own, shared = _names_for(sheet)
    if not (path := study_file_of(sheet)):
        return shared
    edited = is_edited(path)
    try:
        there = as_study(path).to_dict()
        if there == study.to_dict() or (edited and _says_as_much(there, study.to_dict())):
            return None
    except InputError:
        pass
    siblings = (sheet.with_suffix(suffix) for suffix in SHEET_SUFFIXES if suffix != sheet.suffix.lower())
    if path == shared and any(sibling.exists() for sibling in siblings):
        return own
    if edited and not force:
        raise in_the_way(path)
    return path


def in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path} already exists, and is not the study of this sheet. Choose another name for the sheet, or "
        "use " + option("force", True) + "."
    )


def _says_as_much(there: dict[str, Any], new: dict[str, Any]) -> bool:
    """Apart from what any reader of the sheet would work out."""

    def essence(content: dict[str, Any]) -> dict[str, Any]:
        factors = {
            name: entry.get("range") or entry.get("levels") for name, entry in content.get("factors", {}).items()
        }
        responses = {name: entry for name, entry in content.get("responses", {}).items() if entry}
        rules = {key: content.get(key) or None for key in ("constraints", "forbidden", "mixture")}
        return rules | {"factors": factors, "responses": responses}

    return essence(there) == essence(new)


def write_study(study: Study, path: Path) -> None:
    content = repr(study).encode(errors="replace")
    write_atomically(path, f"{_STAMP}{_mark(content)}\n".encode() + content, force=True)
