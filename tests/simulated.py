"""Simulated designs and responses for the tests."""

import numpy as np
import pandas as pd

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


def adsd_study(seed=1, formula="50 + 6*A - 5*B + 4*C + 4*A*B + 6*C*C"):
    table = stored_design("k6n17-adsd")
    return table.assign(y=(table.eval(formula) + np.random.default_rng(seed).normal(0, 0.5, 17)).round(3))
