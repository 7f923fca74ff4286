"""The level of the test of a part, and the coverage of intervals, in simulated mixtures."""

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.linalg import Floats
from screendoe.runtime.workers import each_result
from validation.prediction_designs import PROBLEMS, Problem
from validation.printing import mean_cell, print_table

_REGIONS = ("Simplex of 3, 8 runs", "Simplex of 5, 20 runs", "3 bounded parts, 10 runs")
_MORE_RUNS = 4


def mixtures(reps: int = 1000) -> None:
    """Fails unless a part that blends like the rest is rejected in 3% to 7%, and intervals cover at least 90%."""
    rows, is_sound = [], True
    for name in _REGIONS:
        problem = PROBLEMS[name]._replace(runs=PROBLEMS[name].runs + _MORE_RUNS)
        sheet, rng = problem.ours().run_sheet(), np.random.default_rng(0)
        spread = problem.inside(rng.dirichlet(np.ones(len(problem.names)), 400_000))
        tasks = [(sheet, problem, spread.mean(axis=0), seed) for seed in range(reps)]
        rejected = list(each_result(_is_rejected, tasks, name="Testing", jobs=None, prefer="processes"))
        tasks = [(sheet, problem, spread[:100], seed) for seed in range(reps // 10)]
        means, runs = np.transpose(list(each_result(_covered, tasks, name="Predicting", jobs=None, prefer="processes")))
        rows.append([f"{name.partition(',')[0]}, {problem.runs} runs", *map(mean_cell, (rejected, means, runs))])
        is_sound &= bool(0.03 <= np.mean(rejected) <= 0.07 and min(means.mean(), runs.mean()) >= 0.9)
    print_table("Mixtures", ["Design", "Rejected at α = 0.05", "Coverage of the mean", "Of a new run"], rows)
    raise typer.Exit(not is_sound)


def _is_rejected(sheet: pd.DataFrame, problem: Problem, centroid: Floats, seed: int) -> bool:
    """The first part blends as the others do together, in their proportions at the centroid."""
    rng = np.random.default_rng(seed)
    linear = rng.normal(0, 10, len(centroid))
    linear[0] = np.average(linear[1:], weights=centroid[1:])
    y = problem.settings(sheet) @ linear + rng.normal(size=len(sheet))
    p_value = sd.analyze(sheet.assign(y=y), max_size=0).p_values["x1"]
    assert p_value is not None  # Each design has error df.
    return bool(p_value < 0.05)


def _covered(sheet: pd.DataFrame, problem: Problem, points: Floats, seed: int) -> tuple[float, float]:
    """Each product of two parts is in the truth with probability 0.4."""
    rng, parts = np.random.default_rng(seed), len(problem.names)
    pairs = parts * (parts - 1) // 2
    truth = np.append(rng.normal(50, 6, parts), rng.normal(0, 25, pairs) * (rng.random(pairs) < 0.4))
    fit = sd.analyze(sheet.assign(y=problem.rows(problem.settings(sheet)) @ truth + rng.normal(size=len(sheet))))
    band, means = fit.prediction(pd.DataFrame(points, columns=problem.names)), pd.Series(problem.rows(points) @ truth)
    runs = means + rng.normal(size=len(means))
    return (
        means.between(band.mean_ci_lower, band.mean_ci_upper).mean(),
        runs.between(band.obs_ci_lower, band.obs_ci_upper).mean(),
    )
