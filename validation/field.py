"""Other people's data, which is not part of this project."""

import importlib.util
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

import typer

_WHERE_FROM = (
    "This command needs the field data: published experiments, which belong to their authors and are not part of this "
    "project. The maintainers keep them in one folder, which holds replay, surfaces, rivals, field and experiments, "
    "with a README that credits each source. Ask for a copy, and set SCREENDOE_FIELD_DATA to that folder."
)


def folder() -> Path:
    """The folder of field data. If there is none, the command fails and says where it comes from."""
    if not (named := os.environ.get("SCREENDOE_FIELD_DATA")) or not (Path(named) / "replay").is_dir():
        print(_WHERE_FROM, file=sys.stderr)
        raise typer.Exit(2)
    return Path(named).resolve()


@cache
def replay_script() -> Any:
    """The module that comes with the published effects, and moves them onto a design."""
    spec = importlib.util.spec_from_file_location("score", folder() / "replay" / "score.py")
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@cache
def campaign_script() -> Any:
    """The module that comes with the surfaces, and runs studies on them."""
    sys.path.append(str(folder() / "surfaces"))
    return importlib.import_module("campaign")


@cache
def pools_script() -> Any:
    """The module that makes such studies of the pools of measured runs."""
    campaign_script()
    return importlib.import_module("pools")


@cache
def textbook_script() -> Any:
    """The module that comes with the published effects, and sets an analysis beside least squares."""
    sys.path.append(str(folder() / "replay"))
    return importlib.import_module("textbook")
