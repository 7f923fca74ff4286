"""Other people's data, which is not part of this project."""

import importlib.util
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

import typer


def folder() -> Path:
    """Ends the command, with the reason, where there is none."""
    if not (named := os.environ.get("SCREENDOE_FIELD_DATA")):
        print("Skipped: SCREENDOE_FIELD_DATA does not name the folder of field data.")
        raise typer.Exit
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
