"""Seeded, simulated experiments of the kinds on which subset searches go wrong."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from screendoe.construction.named.matrices import conference_matrix
from screendoe.experiment.factors import default_names
from screendoe.linalg import Floats, span

KINDS = ("wide", "tall", "aliased", "replicated", "blocked", "saturated")


def simulated_experiment(kind: str, seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A table and the options to analyse it with."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    while True:
        coded = _design(kind, rng)
        runs, count = coded.shape
        blocks = rng.permutation(runs) % 3 if kind == "blocked" else np.zeros(runs, int)
        if span(np.column_stack([np.eye(3)[blocks], coded])).shape[1] == count + len(set(blocks)):
            break
    active = rng.choice(count, rng.integers(count + 1), replace=False)
    columns = [coded[:, j] for j in active]
    columns += [coded[:, i] * coded[:, j] for i, j in combinations([*active, *active[:1]], 2) if rng.random() < 0.4]
    signal = sum(column * rng.choice([-1, 1]) * (1.5 + rng.exponential(2)) for column in columns)
    table = pd.DataFrame(coded, columns=default_names(count))
    table = table.assign(Block=blocks + 1, y=np.round(50 + 3 * blocks + signal + rng.normal(size=runs), 4))
    heredity = str(rng.choice(["strong", "strong", "weak", "none"]))
    return table, {"factors": default_names(count), "heredity": heredity, "alpha": 0.1}


def _design(kind: str, rng: np.random.Generator) -> Floats:
    if kind in ("wide", "saturated"):
        order = 8 if kind == "wide" else 4
        half = np.array(conference_matrix(order), dtype=float)[
            :, rng.permutation(order)[: min(rng.integers(5, 7), order)]
        ]
        return np.vstack([half, -half, np.zeros((1, half.shape[1]))])
    if kind == "aliased":  # A resolution IV fraction with centre runs.
        bits = 1.0 - 2 * ((np.arange(16)[:, None] >> np.arange(4)) & 1)
        words = list(combinations(range(4), 3))[: rng.integers(1, 3)]
        coded = np.column_stack([bits, *(bits[:, word].prod(axis=1) for word in words)])
        return np.vstack([coded, np.zeros((3, coded.shape[1]))])
    count = int(rng.integers(3, 7))
    if kind == "tall":
        return rng.choice([-1.0, 0, 1], (int(rng.integers(35, 60)), count))
    coded = rng.choice([-1.0, 0, 1], (2 * count + 2, count))
    return np.vstack([coded, coded[: 7 if kind == "blocked" else 3]])
