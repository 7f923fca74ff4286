"""New settings at which to predict."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from screendoe.errors import InputError, unknown
from screendoe.factors import centres
from screendoe.linalg import Floats
from screendoe.runs import Runs
from screendoe.tables.columns import Columns
from screendoe.tables.source import read_table
from screendoe.tables.table import Reading


class Settings(NamedTuple):
    coded: Floats
    blocks: list[str]  # each row's, if they are given
    covariates: dict[str, Floats]  # those that are given


def read_settings(source: Any, runs: Runs, needed: Sequence[int], strict: bool = True) -> Settings:
    """Coded as `runs` were. A factor that is neither `needed` nor given is at its centre.

    Unless it is `strict`, so is one that is not needed and cannot be read.
    """
    if isinstance(source, pd.Series) or (isinstance(source, Mapping) and all(map(np.isscalar, source.values()))):
        source = pd.DataFrame([dict(source)])
    elif isinstance(source, list) and all(isinstance(row, Mapping) for row in source):
        source = pd.DataFrame(source)
    table = read_table(source, Reading(), list(runs.names))
    columns, coded = Columns(table, Reading()), centres(runs.factors, len(table))
    for j in sorted({*needed, *(j for j, name in enumerate(runs.names) if name in table.columns)}):
        if runs.names[j] not in table.columns:
            raise unknown("column", runs.names[j], table.columns)
        if len(table):
            with suppress(*[InputError] * (not strict and j not in needed)):
                coded[:, j] = columns.factor(runs.names[j], runs.factors[j])[1]
    covariates = {name: columns.covariate(name) for name in runs.covariates if name in table.columns}
    if runs.block_name is None or runs.block_name not in table.columns:
        return Settings(coded, [], covariates)
    places, labels = columns.blocks(runs.block_name)
    return Settings(coded, [labels[place] for place in places], covariates)
