"""An analysis from R, beside the same from Python."""

import os
import subprocess
import sys
import time

import pandas as pd

import screendoe as sd
import screendoe_r
from validation.cases import DATA
from validation.printing import print_table

_REPEATS = 9
_SCRIPT = """
arguments <- commandArgs(TRUE)
source(arguments[1])
runs <- read.csv(arguments[2])
cat(min(replicate(as.integer(arguments[3]), system.time(suppressWarnings(screendoe_analyze(runs)))[["elapsed"]])))
"""


def _in_python(table: pd.DataFrame) -> float:
    started = time.perf_counter()
    str(sd.analyze(table))
    return time.perf_counter() - started


def run() -> None:
    rows = []
    for name in ("k6n17", "k8n21"):
        path = DATA / "subset-cases" / f"{name}.csv"
        command = ["Rscript", "-", screendoe_r.r_file(), str(path), str(_REPEATS)]
        environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
        done = subprocess.run(command, input=_SCRIPT, env=environment, capture_output=True, text=True, check=True)
        r, python = float(done.stdout), min(_in_python(pd.read_csv(path)) for _ in range(_REPEATS))
        rows.append([name, f"{r:.3f}", f"{python:.3f}", f"{r / python:.2f}"])
    print_table("An analysis with its conclusion", ["Case", "From R, s", "From Python, s", "Ratio"], rows)
