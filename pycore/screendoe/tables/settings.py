"""New rows: settings at which to predict, and perhaps the results that were then measured."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from screendoe.errors import InputError, listed, unknown
from screendoe.factors import Factor, centres
from screendoe.linalg import Floats, Ints
from screendoe.tables.columns import Columns
from screendoe.tables.source import read_table
from screendoe.tables.table import MAX_ROWS, Reading


class NewRows:
    """A data frame may be far longer than an experiment. Then each of its distinct labels is read only once."""

    def __init__(self, source: Any, wanted: list[str], reading: Reading) -> None:
        if isinstance(source, pd.Series):
            source = dict(source)
        if isinstance(source, Mapping) and all(map(np.isscalar, source.values())):
            source = [source]
        if isinstance(source, list) and all(isinstance(row, Mapping) for row in source):
            source = pd.DataFrame(source)
        elif isinstance(source, Mapping):
            with suppress(ValueError):  # which the reader then explains
                source = pd.DataFrame(dict(source))
        self.index = source.index if isinstance(source, pd.DataFrame) else None
        self._long = source if self.index is not None and len(source) > MAX_ROWS else None
        self._columns = Columns(read_table(source if self._long is None else source[:0], reading, wanted), reading)
        self.names, self.count = (
            list(self._columns.table.columns),
            len(self._columns.table if self._long is None else source),
        )

    def _column(self, name: str) -> tuple[Columns, Ints]:
        """A reader, and each row's place in it."""
        if name not in self.names:
            raise unknown("column", name, self.names)
        if self._long is None:
            return self._columns, np.arange(self.count)
        places, values = pd.factorize(self._long.iloc[:, self.names.index(name)], use_na_sentinel=False)
        return Columns(read_table({name: list(values)}, Reading(), []), self._columns.reading), places

    def _numbers(self, name: str) -> Floats | None:
        """A long column that needs no reading."""
        if self._long is None or name not in self.names:
            return None
        column = self._long.iloc[:, self.names.index(name)]
        if column.dtype.kind not in "if":
            return None
        if not np.isfinite(values := column.to_numpy(float, na_value=np.nan)).all():
            raise InputError(f"{name} has no number in row {np.isfinite(values).argmin() + 1}. Fill it in.")
        return values

    def coded(self, factors: Sequence[Factor], needed: Collection[int], strict: bool = True) -> Floats:
        """A factor that is neither `needed` nor given is at its centre. Unless `strict`, so is an unreadable one."""
        if lacking := [factors[j].name for j in needed if factors[j].name not in self.names]:
            raise InputError(
                f"There is no column {lacking[0]!r}, and the model needs it. Give a setting of {listed(lacking)}."
            )
        coded = centres(factors, self.count)
        for j, factor in enumerate(factors):
            if j in needed or factor.name in self.names:
                with suppress(*[InputError] * (not strict and j not in needed)):
                    coded[:, j] = self._settings(factor)
        return coded

    def _settings(self, factor: Factor) -> Floats:
        if not factor.categorical and (values := self._numbers(factor.name)) is not None:
            return factor.code(values)
        columns, places = self._column(factor.name)
        return columns.factor(factor.name, factor)[1][places] if self.count else np.empty(0)

    def blocks(self, name: str | None) -> list[str]:
        """Each row's, if they are given."""
        if name is None or name not in self.names or not self.count:
            return []
        columns, places = self._column(name)
        blocks, labels = columns.blocks(name)
        return [labels[block] for block in blocks[places]]

    def covariates(self, names: Iterable[str]) -> dict[str, Floats]:
        """Those that are given."""
        found = {}
        for name in set(names) & set(self.names):
            if (values := self._numbers(name)) is None:
                columns, places = self._column(name)
                values = columns.covariate(name)[places]
            found[name] = values
        return found

    def response(self, name: str) -> Floats:
        columns, places = self._column(name)
        return columns.response(name)[places]

    @property
    def warnings(self) -> list[str]:
        return self._columns.warnings
