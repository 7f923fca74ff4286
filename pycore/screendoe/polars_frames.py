"""Data frames of polars, which is no dependency of ours."""

import sys
from typing import Any

import pandas as pd


def is_polars(source: Any) -> bool:
    """Told without importing polars, which need not be installed."""
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(source, polars.DataFrame | polars.LazyFrame)


def from_polars(source: Any) -> pd.DataFrame:
    """Column by column, since polars' own conversion needs pyarrow. An Enum keeps the order of its labels."""
    columns: dict[str, Any] = {}
    for column in source.lazy().collect().get_columns():
        if isinstance(column.dtype, sys.modules["polars"].Enum):
            columns[column.name] = pd.Categorical(column.to_list(), column.dtype.categories.to_list())
        elif str(column.dtype) == "Float32":  # so that 0.1 stays 0.1
            columns[column.name] = [float(str(value)) for value in column.to_numpy()]
        else:
            columns[column.name] = column.to_list()
    return pd.DataFrame(columns)
