"""Simulated tables as laboratories record them, each with a known truth and a test of the answer."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import typer
from scipy import special
from statsmodels.formula.api import ols

import screendoe as sd
from screendoe.runtime.workers import each_result
from validation.cases import stored_design
from validation.printing import mean_cell, print_table

Rng = np.random.Generator

LIFE_TEST = {"responses": {"Hours": {"censored": {"Status": "running"}, "transform": "log"}}}
SOWN = {"responses": {"Grown": {"trials": "Sown"}}}
_READINGS = ["L1", "L2", "L3", "L4", "L5"]
SPREAD = {"responses": {"L": {"readings": _READINGS, "goal": ["target", 49, 51, 53]}}}
HUMID = {"factors": {"Humidity": {"noise": True}}, "responses": {"Bond": {"goal": ["max", 28, 32]}}}
STEEP_SIDE = {"factors": {"A": {"sd": 0.25}}, "responses": {"Gap": {"goal": ["target", 20.5, 22, 23.5]}}}
RUGGED = {"responses": {"Assay": {"goal": ["target", 98, 100, 102]}}}
_LEAST_RIGHT = 0.9


def _grid(times: int = 1, **levels: tuple[object, ...]) -> pd.DataFrame:
    return pd.DataFrame(list(product(*levels.values())) * times, columns=list(levels))


def _cube(times: int = 1) -> pd.DataFrame:
    return _grid(times, A=(-1, 1), B=(-1, 1), C=(-1, 1))


def _shuffled(table: pd.DataFrame, rng: Rng) -> pd.DataFrame:
    return table.iloc[rng.permutation(len(table))].reset_index(drop=True)


def below_limit(rng: Rng) -> pd.DataFrame:
    table = _shuffled(_grid(A=(-1, 0, 1), B=(-1, 0, 1), C=(-1, 0, 1)), rng)
    y = 2 + 1.6 * table.A + 1.2 * table.B + rng.normal(0, 0.3, len(table))
    return table.assign(Impurity=["<1" if value < 1 else f"{value:.2f}" for value in y])


def still_running(rng: Rng) -> pd.DataFrame:
    table = _shuffled(_grid(4, Load=(10, 20, 30), Grease=("a", "b"), Speed=(100, 300)), rng)
    logs = 6.6 - 0.07 * (table.Load - 20) + np.where(table.Grease == "b", 0.5, -0.5) + rng.normal(0, 0.4, len(table))
    hours = np.exp(logs).round()
    return table.assign(Hours=np.minimum(hours, 1200), Status=np.where(hours >= 1200, "running", "failed"))


def pass_or_fail(rng: Rng) -> pd.DataFrame:
    table = _shuffled(_cube(4), rng)
    return table.assign(Seal=np.where(rng.random(len(table)) < 0.5 + 0.4 * table.A, "ok", "leak"))


def out_of_trials(rng: Rng) -> pd.DataFrame:
    table = _shuffled(_cube(), rng).assign(Sown=[30, 30, 30, 300, 30, 300, 100, 300])
    return table.assign(Grown=rng.binomial(table.Sown, special.expit(-1.2 + 0.8 * table.A + 0.6 * table.B)))


def whole_numbers(rng: Rng) -> pd.DataFrame:
    table = stored_design("k6n17-adsd")
    return table.assign(Score=np.round(50 + 2 * table.A + table.B + rng.normal(0, 0.3, len(table))))


def cost(rng: Rng) -> pd.DataFrame:
    coded = pd.DataFrame(np.vstack([_cube(), np.eye(3), -np.eye(3), np.zeros((3, 3))]), columns=list("ABC"))
    table = pd.DataFrame({"Temp": 70 + 10 * coded.A, "Catalyst": 2 + coded.B, "Time": 40 + 20 * coded.C})
    purity = 90 + 2 * coded.A + 3 * coded.B - 2 * coded.A**2 + rng.normal(0, 0.5, len(table))
    return table.assign(Purity=purity.round(1), Cost=20 + 7 * table.Catalyst + 0.4 * table.Time)


def dome(rng: Rng) -> pd.DataFrame:
    cube = _grid(A=(-1, 1), B=(-1, 1), C=(-1, 1), D=(-1, 1))
    table = pd.DataFrame(np.vstack([cube, 2 * np.eye(4), -2 * np.eye(4), np.zeros((3, 4))]), columns=cube.columns)
    return table.assign(Activity=(1.39 - 0.18 * (table**2).sum(axis=1) + rng.normal(0, 0.11, len(table))).round(2))


def spread(rng: Rng) -> pd.DataFrame:
    table = _shuffled(_cube(2), rng)
    deviations = np.where(table.B > 0, 3, 0.5)
    return table.assign(**{name: (50 + 3 * table.A + rng.normal(0, deviations)).round(2) for name in _READINGS})


def humid(rng: Rng) -> pd.DataFrame:
    table = _shuffled(_grid(3, Primer=("dry", "wet"), Cure=(20, 40), Humidity=(20, 80)), rng)
    primer, cure, humidity = np.where(table.Primer == "wet", 1, -1), (table.Cure - 30) / 10, (table.Humidity - 50) / 30
    bond = 30 + 3 * cure + primer - 6 * humidity * (1 + primer)
    return table.assign(Bond=(bond + rng.normal(size=len(table))).round(1))


def steep_side(rng: Rng) -> pd.DataFrame:
    table = _shuffled(_grid(2, A=(-1, 0, 1), B=(-1, 0, 1)), rng)
    gap = 20 + 4 * table.A + 4 * table.A**2 + 5 * table.B
    return table.assign(Gap=(gap + rng.normal(0, 0.2, len(table))).round(2))


def rugged(rng: Rng) -> pd.DataFrame:
    table = _shuffled(sd.plackett_burman(7, 12, seed=1).coded, rng)
    return table.assign(Assay=rng.normal(100, 0.15, len(table)).round(2))


def rising(rng: Rng) -> pd.DataFrame:
    """Runs 7 and 8, at high A and high B, boiled over."""
    table = pd.DataFrame(np.vstack([_cube(), np.eye(3), -np.eye(3), np.zeros((3, 3))]), columns=list("ABC"))
    results = (60 + 6 * table.A + 4 * table.B + 3 * table.C + rng.normal(size=len(table))).round(1)
    table.insert(0, "Run", range(1, len(table) + 1))
    return table.assign(Yield=results.mask(table.Run.isin([7, 8])))


def far_peak(rng: Rng) -> pd.DataFrame:
    """A bell with its peak at A = 2.2, which is about straight where the runs are."""
    table = stored_design("k6n17-adsd")
    bell = 58 * np.exp(-((table.A - 2.2) ** 2) / 6.7)
    return table.assign(y=(bell + 2 * table.B + rng.normal(0, 1.5, len(table))).round(1))


def resolution_three(rng: Rng) -> pd.DataFrame:
    table = _shuffled(_cube(), rng)
    table = table.assign(D=table.A * table.B, E=table.A * table.C, F=table.B * table.C, G=table.A * table.B * table.C)
    return table.assign(y=(49 + 5 * table.B + 4 * table.C + 4 * table.F + rng.normal(size=len(table))).round(1))


def found(fit: sd.Analysis) -> set[str]:
    return {term for term, verdict in fit.verdicts.items() if verdict == "found"}


def _advice(table: pd.DataFrame, response: str) -> str:
    try:
        return " ".join(sd.analyze(table, response).warnings)
    except sd.InputError as error:
        return str(error)


def _is_below_limit_right(rng: Rng) -> bool:
    return found(sd.analyze(below_limit(rng), "Impurity")) == {"A", "B"}


def _is_still_running_right(rng: Rng) -> bool:
    """The true median is 2,440."""
    table = still_running(rng)
    fit = sd.analyze(table, "Hours", study=LIFE_TEST)
    median, lower, upper = fit.prediction({"Load": 10, "Grease": "b", "Speed": 200}).iloc[0, :3]
    is_advised = 'censored = { Status = "running" }' in _advice(table, "Hours")
    return bool(is_advised and lower < 2440 < upper and 1600 < median < 3600)


def _is_pass_or_fail_right(rng: Rng) -> bool:
    fit = sd.analyze(pass_or_fail(rng), "Seal")
    lower, upper = fit.prediction({"A": 1, "B": 0, "C": 0}).iloc[0, 1:3]
    return bool(found(fit) == {"A"} and lower < 0.9 < upper and not fit.outliers)


def _is_out_of_trials_right(rng: Rng) -> bool:
    table = out_of_trials(rng)
    return 'trials = "Sown"' in _advice(table, "Grown") and found(sd.analyze(table, study=SOWN)) == {"A", "B"}


def _run_margin(band: pd.DataFrame) -> float:
    return float(np.median(band.obs_ci_upper - band.obs_ci_lower) / 2)


def _is_whole_numbers_right(rng: Rng) -> bool:
    """A run's margin is from half a step to one. It may be more where that of least squares in the true model is."""
    table = whole_numbers(rng)
    fit = sd.analyze(table, "Score")
    true_model = ols("Score ~ A + B", table).fit()
    widest = max(1, _run_margin(true_model.get_prediction().summary_frame()))
    is_margin_right = 0.5 < _run_margin(fit.prediction(table)) < widest
    return not fit.outliers and is_margin_right and min(fit.unseen_limits.values()) > 0.1


def _is_cost_right(rng: Rng) -> bool:
    best = sd.optimize(sd.analyze(cost(rng), ["Purity", "Cost"]), {"Purity": ("max", 91, 92), "Cost": "min"})
    return bool(best.settings["Time"] < 21)


def _is_dome_right(rng: Rng) -> bool:
    return found(sd.analyze(dome(rng), "Activity")) >= {"A^2", "B^2", "C^2", "D^2"}


def _is_spread_right(rng: Rng) -> bool:
    best = sd.optimize(sd.analyze(spread(rng), study=SPREAD))
    has_width = best.windows is not None and np.ptp(best.windows["A"]) > 0
    return best.settings["B"] == -1 and "B drives the spread" in best.conclusion and has_width


def _is_humid_right(rng: Rng) -> bool:
    best = sd.optimize(sd.analyze(humid(rng), study=HUMID))
    return best.settings == {"Primer": "dry", "Cure": 40} and "Primer calms the effect of Humidity" in best.conclusion


def _is_steep_side_right(rng: Rng) -> bool:
    return bool(abs(sd.optimize(sd.analyze(steep_side(rng), study=STEEP_SIDE)).settings["A"] + 0.5) < 0.1)


def _is_rugged_right(rng: Rng) -> bool:
    return sd.assess(sd.analyze(rugged(rng), study=RUGGED)).holds


def _new_runs(table: pd.DataFrame, runs: int, rng: Rng, **options: Any) -> pd.DataFrame:
    return sd.augment(table, runs, seed=int(rng.integers(2**31)), **options).run_sheet().tail(runs)


def _is_rising_right(rng: Rng) -> bool:
    """The corner that failed has A + B = 2, and the nearest runs that were made have 1."""
    new = _new_runs(rising(rng), 4, rng, optimize={"Yield": "max"}, impossible=[7, 8])
    sums = new.A + new.B
    return bool(sums.between(0.5, 1.5).all() and sums.max() >= 1 and not new.duplicated(list("ABC")).any())


def _is_far_peak_right(rng: Rng) -> bool:
    new = _new_runs(far_peak(rng), 5, rng, optimize={"y": "max"}, ranges={"A": (-1, 5)})
    is_on_both_sides = new.A.between(1, 2.2, inclusive="neither").any() and new.A.max() > 2.2
    return bool(is_on_both_sides and new.A.nunique() >= 3 and not new.duplicated(list("ABCDEF")).any())


def _is_resolution_three_right(rng: Rng) -> bool:
    more = sd.augment(resolution_three(rng), 8, seed=int(rng.integers(2**31)))
    return max(more.evaluation.aliasing.values()) < 1e-9


CASES: dict[str, Callable[[Rng], bool]] = {
    "Below a limit: just A and B are found": _is_below_limit_right,
    "Still running: it asks, and then gets the median": _is_still_running_right,
    "Pass or fail: just A, and the interval holds the share": _is_pass_or_fail_right,
    "Among trials: it asks, and then finds just A and B": _is_out_of_trials_right,
    "Whole numbers: no bad run, and no false precision": _is_whole_numbers_right,
    "An exact cost: the shortest time": _is_cost_right,
    "A dome: all four quadratics are found": _is_dome_right,
    "Readings that spread with B: its low end, named, and windows with width": _is_spread_right,
    "Humidity as noise: the dry primer, named as calming it": _is_humid_right,
    "A tolerance: within 0.1 of where the surface is flat": _is_steep_side_right,
    "A sound assay: it is rugged": _is_rugged_right,
    "Two runs boiled over: four new ones near that corner, and not in it": _is_rising_right,
    "A peak beyond the runs: three settings of A or more, on both its sides": _is_far_peak_right,
    "Resolution III: eight more runs free every main effect": _is_resolution_three_right,
}


def laboratory(reps: int = 100, seed: int = 0) -> None:
    """How often each such table gets the right answer. Fails if that is below nine in ten."""
    right = {}
    for name, is_right in CASES.items():
        tasks = [(np.random.default_rng([seed, rep]),) for rep in range(reps)]
        right[name] = list(each_result(is_right, tasks, name="Analysing", jobs=None, prefer="processes"))
    print_table(f"{reps} draws each", ["Table", "Right"], ([name, mean_cell(each)] for name, each in right.items()))
    raise typer.Exit(any(np.mean(each) < _LEAST_RIGHT for each in right.values()))
