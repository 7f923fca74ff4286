"""Simulated designs and responses for the tests."""

import re
from itertools import product

import numpy as np
import pandas as pd

import screendoe as sd
from validation.cases import stored_design

AWKWARD_NAMES = [
    r"$\frac$ per $kg",
    "<script>x()</script>",
    "温度 Время",
    "_a_ `r stop()` *b*",
    "[c](d) | {{< e >}}",
    "Concentration_of_the_buffer_solution_in_the_second_tank_after_mixing_in_mmol_per_litre",
]
AWKWARD_RESPONSE = "1. Yield $x_1$ &amp; <b>"


def says(page, phrase):
    """Whether a printed page holds the phrase, wherever its lines break."""
    return bool(re.search(r"\s+".join(map(re.escape, phrase.split())), str(page)))


def random_design(rng, runs, count, levels=(-1, 0, 1), repeats=0):
    """Of full rank in the main effects, with the last `repeats` runs replicates."""
    while True:
        coded = rng.choice(levels, (runs - repeats, count)).astype(float)
        coded = np.vstack([coded, coded[:repeats]])
        used = all(len(set(column)) == len(levels) for column in coded.T)
        if used and np.linalg.matrix_rank(np.column_stack([np.ones(runs), coded])) == count + 1:
            return coded


def frame(coded, y=None):
    table = pd.DataFrame(coded, columns=list("ABCDEFGHJKLMNOPQRSTUVWXYZ"[: coded.shape[1]]))
    return table if y is None else table.assign(y=y)


def noisy(table, formula, seed=1, name="y"):
    return table.assign(**{name: table.eval(formula) + np.random.default_rng(seed).normal(size=len(table))})


def adsd_study(seed=1, formula="50 + 6*A - 5*B + 4*C + 4*A*B + 6*C*C"):
    table = stored_design("k6n17-adsd")
    return table.assign(y=(table.eval(formula) + np.random.default_rng(seed).normal(0, 0.5, 17)).round(3))


SEVEN_FACTORS = {
    "factors": {
        "Temp": {"range": [150, 200], "unit": "°C"},
        "Time": {"range": [10, 60], "unit": "min"},
        "pH": {"range": [5, 8]},
        "Conc": {"range": [0.1, 10], "scale": "log", "unit": "mM"},
        "Stir": {"range": [200, 800]},
        "Ratio": {"range": [0.01, 0.02]},
        "Resin": {"levels": ["a", "b"]},
    },
    "responses": {"Yield": {"goal": ["max", 75, 90], "unit": "%"}, "Impurity": {"goal": ["min", 1, 4]}},
}


def two_response_study():
    plan = sd.dsd(study=SEVEN_FACTORS, fake=3, seed=1)
    noise = np.random.default_rng(2).normal(size=(2, len(plan.coded)))
    return plan.run_sheet().assign(
        Yield=(plan.coded.eval("72 + 5*Temp + 4*Time - 3*pH - 5*Temp*Temp + 3*Temp*Time").to_numpy() + noise[0]).round(
            1
        ),
        Impurity=(plan.coded.eval("4 + 0.9*Temp + 0.8*Conc + 0.6*Resin").to_numpy() + noise[1] / 4).round(2),
    )


def aimed_rounds():
    """A first design and two small rounds near the peak of a dome, in which one setting is 2.5 better than its like."""
    rng = np.random.default_rng(0)
    first = np.array([each for each in product((-1, 0, 1), repeat=3) if sum(each) % 3], dtype=float)
    table = frame(np.vstack([first, rng.uniform(0, 0.8, (8, 3)).round(1)])).assign(
        Block=np.repeat([1, 2, 3], [18, 4, 4])
    )
    dome = table.eval("50 - 4*(A - 0.4)**2 - 4*(B - 0.4)**2 - 3*(C - 0.4)**2")
    return table.assign(y=dome + rng.normal(0, 1.2, len(table)) + 2.5 * (table.index == 23))
