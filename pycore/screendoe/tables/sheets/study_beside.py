"""Writing the study of a new sheet beside it, without changing or losing that of any other.

A study that we write begins with a stamp of its content. Unlike a receipt in the cache, that goes along to other
machines. So there too, a study that nobody has edited does not stand in the way of a new sheet.
"""

import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from screendoe.errors import InputError
from screendoe.experiment.study import Study, as_study
from screendoe.tables.sheets.companions import study_file_of, study_names_for, tables_in
from screendoe.writing import NewFile, already_exists, explaining_failure, must_be_kept, spare_name

_STAMP = "# Written by screendoe beside its run sheet. Edit it freely; this mark then keeps it from being replaced: "


def study_files(study: Study, sheet: Path, kept_study: Path | None, inputs: Collection[str]) -> list[NewFile]:
    """What to write with a sheet. If an old sheet is kept under another name, its study is copied to `kept_study`.

    `inputs` are the names of the files that the command read.
    """
    old = study_file_of(sheet)
    files = []
    if old and kept_study:
        files.append(NewFile(kept_study, _read(old), is_precious=True))
    if old and _declares_the_same(old, study):
        return files
    place, content = _place_for(sheet, inputs), _stamped(study)
    is_still_needed = place == old and not kept_study and _may_be_needed(place, content)
    return [*files, NewFile(place, content, spare_name(place) if is_still_needed else None)]


def check_study_place(sheet: Path, study: Study, inputs: Collection[str]) -> None:
    """Without `force`, a study that the user has written or edited is left where it is."""
    place = _place_for(sheet, inputs)
    if place.is_file() and _is_edited(place) and not _declares_the_same(place, study):
        raise already_exists(place, "is not the study of this sheet")


def _place_for(sheet: Path, inputs: Collection[str]) -> Path:
    """The shared name would also give the study to any table that differs only in its ending."""
    names = study_names_for(sheet)
    tables = [*tables_in(sheet.parent), *(sheet.with_name(name) for name in inputs)]
    namesakes = [each for each in tables if each.stem == sheet.stem and each.name != sheet.name and each.exists()]
    return names.own if namesakes or names.own.is_file() else names.shared


def _may_be_needed(old: Path, new_content: bytes) -> bool:
    """Even a study that nobody has edited may be that of a sheet which was saved under another name."""
    if _is_edited(old):
        return must_be_kept(old, new_content)
    return any(study_file_of(sheet) is None for sheet in tables_in(old.parent))


def _declares_the_same(path: Path, study: Study) -> bool:
    try:
        there = as_study(path)
    except InputError:
        return False
    return there == study or (_is_edited(path) and _without_defaults(there) == _without_defaults(study))


def _without_defaults(study: Study) -> dict[str, Any]:
    """Its content, with nothing that a reader of the sheet would work out anyway."""
    unsaid = {"constraints": [], "forbidden": [], "block": "Block", "whole_plot": "WholePlot"}
    content = {key: value for key, value in study.to_dict().items() if value != unsaid.get(key)}
    content["responses"] = {name: entry for name, entry in content.get("responses", {}).items() if entry}
    for name, entry in study.factors.items():
        if (entry.range or entry.levels) and not entry.is_held:
            content["factors"][name]["scale"] = "log" if entry.factor(name, 2).log else "linear"
    return content


def _stamped(study: Study) -> bytes:
    content = repr(study).encode(errors="replace")
    return f"{_STAMP}{_mark(content)}\n".encode() + content


def _is_edited(path: Path) -> bool:
    """Whether it holds anything but what was written beside a sheet."""
    first, _, rest = _read(path).replace(b"\r\n", b"\n").partition(b"\n")
    return first != (_STAMP + _mark(rest)).encode()


def _mark(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]


def _read(path: Path) -> bytes:
    with explaining_failure(path):
        return path.read_bytes()
