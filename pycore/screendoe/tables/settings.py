"""New settings at which to predict."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from screendoe.errors import unknown
from screendoe.linalg import Floats
from screendoe.runs import Runs
from screendoe.tables.columns import Columns
from screendoe.tables.source import read_table
from screendoe.tables.table import Reading


def read_settings(source: Any, runs: Runs, needed: Sequence[int], optional: Sequence[int]) -> tuple[Floats, list[str]]:
    """Settings coded as `runs` were, and each row's block if it has one. A factor that is not read is at zero."""
    if isinstance(source, pd.Series) or (isinstance(source, Mapping) and all(map(np.isscalar, source.values()))):
        source = pd.DataFrame([dict(source)])
    elif isinstance(source, list) and all(isinstance(row, Mapping) for row in source):
        source = pd.DataFrame(source)
    table = read_table(source, Reading(), list(runs.names))
    columns, coded = Columns(table, Reading()), np.zeros((len(table), len(runs.factors)))
    for j in sorted({*needed, *(j for j in optional if runs.names[j] in table.columns)}):
        if runs.names[j] not in table.columns:
            raise unknown("column", runs.names[j], table.columns)
        if len(table):
            coded[:, j] = columns.factor(runs.names[j], runs.factors[j])[1]
    if runs.block_name is None or runs.block_name not in table.columns:
        return coded, []
    places, labels = columns.blocks(runs.block_name)
    return coded, [labels[place] for place in places]
