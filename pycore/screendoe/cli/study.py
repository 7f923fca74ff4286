"""``screendoe study``"""

import json
from pathlib import Path
from typing import Any

import screendoe as sd
from screendoe.cli import options
from screendoe.cli.options import Declared, taking
from screendoe.cli.output import say


@taking(
    "study response factors block ignore categorical covariates whole_plot sheet encoding decimal below_detection "
    "force as_json",
    output=Declared(Path, "Write it, as NAME.study.toml for the table NAME.csv.", flags=("--output", "-o")),
)
def study(file: options.File, **given: Any) -> None:
    """Show what screendoe takes a table for, as a study file to edit."""
    path, force, as_json = given.pop("output"), given.pop("force"), given.pop("as_json")
    found = sd.study(file, **given)
    written = found.save(path, force=force) if path else None
    print(json.dumps([found.to_dict()], indent=2) if as_json else str(found).rstrip())
    if written:
        say(f"Wrote {written}.")
