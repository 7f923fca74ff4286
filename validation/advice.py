"""Simulated experiments on which advice easily goes wrong. Each draws its own values, and judges the advice."""

import warnings
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import screendoe as sd


def _grid(rng: Generator, copies: int = 1, **levels: Sequence[Any]) -> pd.DataFrame:
    table = pd.DataFrame(list(product(*levels.values())) * copies, columns=list(levels))
    return table.iloc[rng.permutation(len(table))].reset_index(drop=True)


def _noise(rng: Generator, table: pd.DataFrame, size: float = 1.0) -> Any:
    return rng.normal(0, size, len(table))


def three_factor_interaction(rng: Generator) -> bool:
    table, size = _grid(rng, 3, P=(-1, 1), Q=(-1, 1), R=(-1, 1)), rng.uniform(2, 3)
    table["y"] = table.eval(f"50 + 2*P + 9*Q + 8*R - {2 * size}*P*Q*R") + _noise(rng, table, 0.7)
    best = sd.optimize(fit := sd.analyze(table), "min")
    return best.settings == {"P": 1, "Q": -1, "R": -1} and "P:Q:R" in fit.conclusion and "P:Q:R" in str(best.warnings)


def shifted_blocks(rng: Generator) -> bool:
    """The new runs are as far from the average as one of the two blocks was."""
    sheet = sd.central_composite({"P": (-1, 1), "Q": (-1, 1)}, centers=6, seed=1).coded
    table, shift = sheet.assign(Block=np.arange(len(sheet)) % 2), rng.uniform(1.5, 3)
    table["y"] = table.eval(f"70 + P - P*P - Q*Q + {shift}*(2*Block - 1)") + _noise(rng, table, 0.15)
    new = {"P": [0.5] * 3, "Q": [0] * 3, "y": 70.25 + shift + rng.normal(0, 0.15, 3)}
    return all(sd.confirm(sd.analyze(table, terms=terms), new).agrees for terms in (None, "all"))


def near_a_hundred(rng: Generator) -> bool:
    table = sd.central_composite(3, "face", seed=1).coded
    logits = table.eval(f"{rng.uniform(1.5, 2.5)} + 1.2*A + B + 0.7*C")
    table["Purity (%)"] = 100 / (1 + np.exp(-logits - _noise(rng, table, 0.1)))
    band = sd.optimize(sd.analyze(table, "Purity (%)"), "max").predictions["Purity (%)"]
    return max(band.values()) <= 100 and abs(band["mean"] - 100 / (1 + np.exp(-logits.max()))) < 1


def pole(rng: Generator) -> bool:
    table = sd.box_behnken(4, seed=1).coded
    table["y"] = 1 / (1 - rng.uniform(0.28, 0.4) * table.sum(axis=1) + _noise(rng, table, 0.02))
    best = sd.optimize(sd.analyze(table, transform="inverse"), "max", widen=True)
    return bool(np.isfinite(list(best.predictions["y"].values())).all()) and "may be zero" in str(best.warnings)


def plateau(rng: Generator) -> bool:
    table = _grid(rng, 2, Amount=np.arange(9) * rng.choice([5, 20, 40]))
    table["y"] = 120 - 100 * np.exp(-rng.uniform(5, 9) * table.Amount / table.Amount.max()) + _noise(rng, table, 1.2)
    fit = sd.analyze(table)
    return "levels off" in fit.conclusion and not fit.outliers and "`categorical" not in str(fit.warnings)


def inert_factor(rng: Generator) -> bool:
    table = sd.central_composite(3, seed=1).coded
    table["y"] = table.eval("50 + 2*A + B - 3*A*A - 2*B*B") + _noise(rng, table, rng.uniform(0.2, 0.5))
    best = sd.optimize(sd.analyze(table), "max")
    return best.settings["C"] == 0 and "extrapolation" not in str(best.warnings)


def small_effect(rng: Generator) -> bool:
    """It changes the response by σ, which so few runs can neither find nor rule out."""
    table = _grid(rng, A=(-1, 1), B=(-1, 1), C=(-1, 1)).reindex(range(11), fill_value=0)
    best = sd.optimize(sd.analyze(table.assign(y=50 + 5 * table.A + 0.5 * table.B + _noise(rng, table))), "max")
    return "B" not in best.free_factors and best.unseen_factors.get("B", {"y": 1})["y"] >= 1


def significant_in_stage_one(rng: Generator) -> bool:
    table = _grid(rng, 3, A=(-1, 1), B=(-1, 1), C=(-1, 1))
    while True:
        fit = sd.analyze(table.assign(y=50 + 0.6 * table.A + _noise(rng, table)))
        p_value = fit.p_values["A"]
        if p_value is not None and 0.002 < p_value < 0.05 / 3:
            return fit.verdicts["A"] == "found" and "Nothing is found" not in fit.conclusion


def covariate_is_a_result(rng: Generator) -> bool:
    table = _grid(rng, 4, Feed=list("wxyz"))
    table["Weight"] = 130 + rng.uniform(15, 30) * table.Feed.map("wxyz".index) + _noise(rng, table, 6)
    fit = sd.analyze(table.assign(y=table.Weight / 10 + _noise(rng, table)), covariates="Weight")
    return "Weight changes with Feed" in fit.conclusion and "Weight changes with Feed" in str(fit.warnings)


def latin_square(rng: Generator) -> bool:
    side = int(rng.integers(4, 7))
    places = _grid(rng, Car=range(side), Wheel=range(side))
    places["Tyre"] = (places.Car + places.Wheel) % side
    table = places.map("abcdef".__getitem__).assign(y=50 + 2 * places.Tyre + _noise(rng, places))
    fit = sd.analyze(table)
    dfs = {test and (test.df, test.error_df) for test in fit.term_tests.values()}
    return dfs == {(side - 1, (side - 1) * (side - 2))} and "do not interact" in fit.conclusion


def lopsided_interval(rng: Generator) -> bool:
    table = _grid(rng, 4, Kind=list("abc"), Oil=list("pqrs"))
    rates = 1.1 + table.Kind.map("abc".index) + 0.6 * table.Oil.map("pqrs".index) + _noise(rng, table, 0.45)
    fit = sd.analyze(table.assign(y=1 / rates.clip(0.1)), transform="inverse", terms=["Kind", "Oil"])
    best = sd.optimize(fit, "max")
    shown = float(best.conclusion.partition("y = ")[2].split()[0])
    return abs(shown / best.predictions["y"]["mean"] - 1) < 0.06


CASES: dict[str, Callable[[Generator], bool]] = {
    case.__name__.replace("_", " "): case
    for case in (
        three_factor_interaction,
        shifted_blocks,
        near_a_hundred,
        pole,
        plateau,
        inert_factor,
        small_effect,
        significant_in_stage_one,
        covariate_is_a_result,
        latin_square,
        lopsided_interval,
    )
}


def is_right(name: str, seed: int) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return bool(CASES[name](np.random.default_rng(seed)))
