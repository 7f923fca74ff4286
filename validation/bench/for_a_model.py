"""I-optimal designs beside pyoptex, and the time and memory of the largest."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

import screendoe as sd
from validation.machine import timed
from validation.prediction_designs import PROBLEMS, Problem
from validation.printing import print_table
from validation.pyoptex import pyoptex_design

_STARTS = 5  # of pyoptex
_SPLIT_PLOTS = [
    (2, 1, 20, 4),
    (3, 1, 18, 6),
    (4, 1, 24, 6),
    (4, 2, 30, 10),
    (5, 1, 32, 8),
]  # factors, hard, runs, plots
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
    print_table(
        "The same for split plots, at a variance ratio of 1", header, _split_plots_beside_pyoptex(pyoptex_python)
    )


def _beside_pyoptex(python: str) -> Iterator[list[object]]:
    for name, problem in PROBLEMS.items():
        if "bounded" in name or len(problem.bounds) < 3:
            continue
        levels = np.linspace(*problem.bounds[0], 11).round(9).tolist()
        given = {"models": ["quad"] * len(problem.bounds), "runs": problem.runs, "levels": levels, "starts": _STARTS}
        theirs, their_seconds = pyoptex_design(python, **given, is_mixture=problem.is_mixture, limit=problem.limit)
        moments = problem.moments()
        if problem.is_mixture:
            theirs = np.column_stack([theirs, 1 - theirs.sum(axis=1)])
        seconds, plan = timed(problem.ours)
        values = (problem.i_value(each, moments) for each in (problem.settings(plan.run_sheet()), theirs))
        yield _row(name, values, seconds, their_seconds)


def _split_plots_beside_pyoptex(python: str) -> Iterator[list[object]]:
    for count, hard, runs, plots in _SPLIT_PLOTS:
        problem = Problem(runs, [(-1.0, 1.0)] * count)
        given = {"models": ["quad"] * count, "runs": runs, "levels": np.linspace(-1, 1, 11).round(9).tolist()}
        theirs, their_seconds = pyoptex_design(python, **given, starts=_STARTS, hard=list(range(hard)), plots=plots)
        split: dict[str, Any] = {"hard_to_change": problem.names[:hard], "whole_plots": plots}
        seconds, plan = timed(partial(sd.design, study=problem.study, runs=runs, criterion="i", seed=1, **split))
        sheet, moments = plan.run_sheet(), problem.moments()
        values = [
            problem.i_value(problem.settings(sheet), moments, sheet.WholePlot.to_numpy()),
            problem.i_value(theirs, moments, np.arange(runs) * plots // runs),
        ]
        yield _row(f"{count} factors, {hard} hard, {runs} runs in {plots} plots", values, seconds, their_seconds)


def _row(name: str, values: Iterable[float], seconds: float, their_seconds: float) -> list[object]:
    times = f"{seconds:.2f}", f"{their_seconds:.1f}", f"{their_seconds / seconds:.0f}"
    return [name, *(f"{value:.4f}" for value in values), *times]
