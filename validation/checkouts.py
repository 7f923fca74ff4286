"""Running a script of ours on the code of another checkout, such as an earlier release."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

OURS = Path(__file__).parents[1]
Release = Annotated[Path | None, typer.Option(help="A checkout of an earlier release, to measure beside.")]


def run_in(checkout: Path, script: str | Path, given: Any = None) -> Any:
    """The script gets JSON on its input, and prints JSON."""
    path = os.pathsep.join(str(checkout / folder) for folder in ("pycore", "rbridge"))
    done = subprocess.run(
        [sys.executable, "-P", str(script)],
        input=json.dumps(given),
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout)
