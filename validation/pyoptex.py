"""Asking pyoptex for a design. It pins its own pandas, so it runs under a Python of its own."""

import json
import subprocess
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from screendoe.linalg import Floats

PyoptexPython = Annotated[str | None, typer.Option(help="A Python with pyoptex, which pins its own pandas.")]


def pyoptex_design(python: str, **problem: Any) -> tuple[Floats, float]:
    """And the seconds that it took. `bench/pyoptex_peer.py` says what a problem holds."""
    command = [python, "-P", str(Path(__file__).parent / "bench" / "pyoptex_peer.py"), json.dumps(problem)]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
    return np.array(found["design"]), found["seconds"]
