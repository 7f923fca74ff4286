"""How long the command line takes, with an empty cache and with a warm one."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from validation.cases import DATA
from validation.machine import timed
from validation.printing import print_table
from validation.traps import TRAPS

_REPEATS = 7


def run(release: Path | None) -> None:
    """`release` is a checkout of an earlier release, which takes turns with this one."""
    checkouts = [DATA.parents[1], *([release] if release else [])]
    with tempfile.TemporaryDirectory() as scratch:
        # A positive response, so that other scales are weighed too.
        TRAPS["clean"].draw(1).to_csv(file := Path(scratch, "clean.csv"), index=False)

        def seconds(place: int, words: list[str]) -> float:
            packages = os.pathsep.join(str(checkouts[place] / folder) for folder in ("pycore", "rbridge"))
            environment = os.environ | {"SCREENDOE_CACHE": f"{scratch}/{place}", "PYTHONPATH": packages}
            command = [sys.executable, "-m", "screendoe", *words]
            return timed(partial(subprocess.run, command, env=environment, capture_output=True, check=True), 0)[0]

        rows = []
        analyze = ["analyze", str(file)]
        for name, words, repeats in [
            ("--help", ["--help"], _REPEATS),
            ("First analyze", analyze, 1),
            ("Warm analyze", analyze, _REPEATS),
        ]:
            turns = [[seconds(place, words) for place in range(len(checkouts))] for _ in range(repeats)]
            least = [min(times) for times in zip(*turns, strict=True)]
            rows.append([name, *(f"{each:.2f}" for each in [*least, *(least[0] / other for other in least[1:])])])
        print_table(
            "Start-up, on a 21-run file", ["Command", "Seconds", *(["The release", "Ratio"] * bool(release))], rows
        )
