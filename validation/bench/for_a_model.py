"""I-optimal designs beside pyoptex, and the time and memory of the largest."""

import json
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import screendoe as sd
from validation.machine import timed
from validation.prediction_designs import PROBLEMS, Problem
from validation.printing import print_table

_STARTS = 5  # of pyoptex
_LARGE = {
    "9 factors": Problem(60, [(-1, 1)] * 9),
    "10 factors, Bayesian": Problem(60, [(-1, 1)] * 10),
    "10 parts": Problem(60, [(0, 1)] * 10, True),
    "10 bounded parts": Problem(60, [(0.02, 0.2 + j / 100) for j in range(10)], True),
}


def run(pyoptex_python: str | None) -> None:
    for name in ("Cube of 3 with a limit, 15 runs", "3 bounded parts, 10 runs"):  # Compiling is not part of the time.
        PROBLEMS[name].ours()
    rows = (
        [name, f"{timed(partial(sd.design, study=each.study, runs=60, criterion='i', seed=1))[0]:.1f}"]
        for name, each in _LARGE.items()
    )
    print_table("I-optimal designs of 60 runs", ["Region", "Seconds"], rows)
    if not pyoptex_python:
        print("\npyoptex was not timed: give --pyoptex-python.")
        return
    header = ["Region", "Our I value", "pyoptex's", "Ours, s", "pyoptex, s", "Ratio"]
    print_table(f"Beside {_STARTS} starts of pyoptex, on 11 levels", header, _beside_pyoptex(pyoptex_python))


def _beside_pyoptex(python: str) -> Iterator[list[object]]:
    for name, problem in PROBLEMS.items():
        if "bounded" in name or len(problem.bounds) < 3:
            continue
        levels = np.linspace(*problem.bounds[0], 11).round(9).tolist()
        given: dict[str, object] = {"count": len(problem.bounds), "runs": problem.runs, "levels": levels}
        given |= {"is_mixture": problem.is_mixture, "limit": problem.limit, "starts": _STARTS}
        command = [python, "-P", str(Path(__file__).with_name("pyoptex_peer.py")), json.dumps(given)]
        peer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
        theirs, moments = np.array(peer["design"]), problem.moments()
        if problem.is_mixture:
            theirs = np.column_stack([theirs, 1 - theirs.sum(axis=1)])
        seconds, plan = timed(problem.ours)
        values = (problem.i_value(each, moments) for each in (problem.settings(plan.run_sheet()), theirs))
        times = f"{seconds:.2f}", f"{peer['seconds']:.1f}", f"{peer['seconds'] / seconds:.0f}"
        yield [name, *(f"{value:.4f}" for value in values), *times]
