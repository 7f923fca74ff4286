"""The stored designs, subset problems and reference answers."""

import json
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from screendoe.linalg import Floats

DATA = Path(__file__).parent / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())


class SubsetCase(NamedTuple):
    candidates: Floats
    y: Floats
    forced: Floats


def stored_design(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / "designs" / f"{name}.csv")


def reactor_responses() -> list[pd.DataFrame]:
    """The paper's nine response sets for its 12-run design."""
    tables = []
    for second in (55, 56, 59):
        for fourth in (93, 94, 98):
            tables.append(stored_design("reactor-eci"))
            tables[-1].loc[[1, 3], "y"] = second, fourth
    return tables


def second_stage(coded: Floats, y: Floats) -> SubsetCase:
    """All interactions and quadratics as candidates, with the intercept and main effects forced."""
    interactions = [coded[:, i] * coded[:, j] for i, j in combinations(range(coded.shape[1]), 2)]
    return SubsetCase(np.column_stack([*interactions, coded**2]), y, np.column_stack([np.ones(len(y)), coded]))


def subset_case(name: str) -> SubsetCase:
    values = pd.read_csv(DATA / "subset-cases" / f"{name}.csv").to_numpy(float)
    return second_stage(values[:, :-1], values[:, -1])
