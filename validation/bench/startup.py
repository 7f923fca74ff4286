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

_REPEATS = 5
_HERE = DATA.parents[1]


def _seconds(checkout: Path, cache: Path, words: list[str]) -> float:
    packages = os.pathsep.join(str(checkout / folder) for folder in ("pycore", "rbridge"))
    environment = os.environ | {"SCREENDOE_CACHE": str(cache), "PYTHONPATH": packages}
    command = [sys.executable, "-m", "screendoe", *words]
    return timed(partial(subprocess.run, command, env=environment, capture_output=True, check=True), 0)[0]


def _row(name: str, times: list[float]) -> list[str]:
    return [name, *(f"{each:.2f}" for each in [*times, *(times[0] / other for other in times[1:])])]


def _design(factors: int, runs: int) -> list[str]:
    return ["design", "--factors", str(factors), "--runs", str(runs), "--seed", "1"]


def run(release: Path | None) -> None:
    """`release` is a checkout of an earlier release, which takes turns with this one."""
    checkouts = [_HERE, *([release] if release else [])]
    header = ["Command", "Seconds", *(["The release", "Ratio"] if release else [])]
    with tempfile.TemporaryDirectory() as scratch:
        # A positive response, so that other scales are weighed too.
        TRAPS["clean"].draw(1).to_csv(file := Path(scratch, "clean.csv"), index=False)

        def turn(cache: str, words: list[str]) -> list[float]:
            return [_seconds(each, Path(scratch, f"{cache} {place}"), words) for place, each in enumerate(checkouts)]

        analyze, rlof = ["analyze", str(file)], [*_design(6, 17), "--criterion", "rlof"]
        cold = {"demo": ["demo"], "design, 6 in 17": _design(6, 17), "the same by rlof": rlof}
        cold |= {"design, 6 in 18": _design(6, 18), "analyze, 21 runs": analyze}
        print_table("With an empty cache", header, (_row(name, turn(name, words)) for name, words in cold.items()))

        def warm(name: str, cache: str, words: list[str], repeats: int) -> list[str]:
            return _row(name, [min(times) for times in zip(*(turn(cache, words) for _ in range(repeats)), strict=True)])

        rows = [warm("--help", "demo", ["--help"], _REPEATS), warm("analyze", "analyze, 21 runs", analyze, _REPEATS)]
        for size in (4, 14), (6, 18), (8, 23), (10, 26), (12, 30):
            rows.append(warm(f"design, {size[0]} in {size[1]}", "design, 6 in 18", _design(*size), 1))
        print_table("With a warm cache", header, rows)
