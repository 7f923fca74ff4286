"""Real effects replayed as passes, counts and censored results, with extra dispersion or with whole plots."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import typer
from scipy import special

import screendoe as sd
from screendoe.linalg import Floats
from screendoe.runtime.workers import each_result
from validation import field
from validation.cases import stored_design
from validation.printing import mean_cell, print_table

Term = tuple[int, ...]

NAMES = list("ABCDEF")
_TRIALS = {"passes": 20, "pass or fail": 1}
_COUNT = 6
_LOGIT = 0.7  # at the average setting
# One σ of a published experiment on the scale of the link, and the most that a surface may spread there.
_UNITS = {"passes": (0.5, 2.0), "pass or fail": (0.9, 2.0), "counts": (0.4, 1.3), "censored": (1.0, math.inf)}
_CENSORED = 0.3
_PARTS = 4  # runs at each setting of a split plot, where each tests one part
_MOST_FALSE = 0.10
_COVERAGE = (0.92, 0.99)
# Each case is a kind, its dispersion, and the standard deviation of its whole plots in those units.
_CASES = [
    ("passes", 2.0, 0.0),
    ("passes", 5.0, 0.0),
    ("counts", 2.0, 0.0),
    ("counts", 5.0, 0.0),
    ("censored", 1.0, 1.0),
    ("passes", 1.0, 1.0),
    ("pass or fail", 1.0, 1.0),
    ("counts", 1.0, 1.0),
]


def recorded(reps: int = 1, seed: int = 0) -> None:
    """F1, false findings and coverage with extra dispersion and with whole plots. Fails if either is out of bounds."""
    truths = [truth for truth, _ in field.replay_script().truths(len(NAMES), reps, seed)]
    split = sd.design(len(NAMES), 32, hard_to_change=NAMES[:2], whole_plots=8, seed=1).run_sheet()[
        ["WholePlot", *NAMES]
    ]
    misses = []

    def rows() -> Iterator[list[str]]:
        for number, (kind, dispersion, plots) in enumerate(_CASES):
            design = split if plots else stored_design("k6n17-adsd")[NAMES]
            tasks = [(design, truth, kind, dispersion, plots, [seed, number, n]) for n, truth in enumerate(truths)]
            scores = np.array(list(each_result(_one, tasks, name="Replaying", jobs=None, prefer="processes")))
            _, false, coverage = scores.mean(axis=0)
            misses.append(false > _MOST_FALSE or not _COVERAGE[0] <= coverage <= _COVERAGE[1])
            yield [
                kind.capitalize(),
                "8 whole plots" if plots else f"Dispersion {dispersion:g}",
                *map(mean_cell, scores.T),
            ]

    header = ["Results", "With", "F1", "Any false finding", "Coverage"]
    print_table(f"{len(truths)} studies each (standard error)", header, rows())
    raise typer.Exit(any(misses))


def _one(
    design: pd.DataFrame, truth: dict[Term, float], kind: str, dispersion: float, plots: float, seed: list[int]
) -> list[float]:
    script, rng = field.replay_script(), np.random.default_rng(seed)
    table = pd.concat([design] * _PARTS, ignore_index=True) if kind == "pass or fail" else design.copy()
    grid = np.random.default_rng(1).choice([-1.0, 0, 1], (200, len(NAMES)))
    at_runs, at_grid = script.surface(table[NAMES].to_numpy(float), truth), script.surface(grid, truth)
    unit, most = _UNITS[kind]
    scale = min(unit, most / at_runs.std())
    links, true_links = (scale * (each - at_runs.mean()) for each in (at_runs, at_grid))
    if plots:
        links = links + plots * unit * rng.normal(size=table.WholePlot.max() + 1)[table.WholePlot]
    table["y"], entry = _results(kind, links, dispersion, rng)

    fit = sd.analyze(table, "y", factors=NAMES, study={"responses": {"y": entry}})
    chosen = set(map(script.positions, fit.active_factors + fit.second_order_terms))
    found = {script.positions(term) for term, verdict in fit.verdicts.items() if verdict == "found"}
    band = fit.predictor.band(grid, None, 0.95)
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)  # The true mean is that over all whole plots.
    true = weights @ _rates(kind, true_links + plots * unit * nodes[:, None]) / weights.sum()
    f1 = 2 * len(chosen & set(truth)) / (len(chosen) + len(truth))
    return [f1, bool(found - set(truth)), float(np.mean((band[:, 1] <= true) & (true <= band[:, 2])))]


def _rates(kind: str, links: Floats) -> Floats:
    if kind == "censored":
        return 100 + links
    return _COUNT * np.exp(links) if kind == "counts" else special.expit(_LOGIT + links)


def _results(kind: str, links: Floats, dispersion: float, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
    """The cells and the study's entry. Extra dispersion is beta or gamma, which is not what the analysis assumes."""
    rates = _rates(kind, links)
    if kind == "censored":
        y = rates + rng.normal(size=len(rates))
        limit = np.quantile(y, _CENSORED)
        return [f"<{limit:.3f}" if value < limit else f"{value:.3f}" for value in y], {}
    if kind == "counts":
        if dispersion > 1:
            shape = _COUNT / (dispersion - 1)
            rates = rates * rng.gamma(shape, 1 / shape, len(rates))
        return rng.poisson(rates), {"family": "poisson"}
    trials = _TRIALS[kind]
    if dispersion > 1:
        strength = (trials - 1) / (dispersion - 1) - 1
        rates = rng.beta(rates * strength, (1 - rates) * strength)
    return rng.binomial(trials, rates), {"trials": trials}
