"""New rows: settings at which to predict, and perhaps the results that were then measured."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from screendoe.errors import InputError, listed, unknown
from screendoe.experiment.blends import ROUNDING, Blend, blend_of, centres, normalised
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import Factor, observed_factor
from screendoe.experiment.observations import Observations
from screendoe.experiment.responses import ResponseEntry
from screendoe.linalg import Floats, Ints
from screendoe.polars_frames import from_polars, is_polars
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.table import MAX_ROWS, Reading
from screendoe.tables.formats.source import read_table
from screendoe.tables.results.reading import read_results, with_frequencies
from screendoe.tables.roles import identities
from screendoe.tables.roles.request import column_called
from screendoe.tables.roles.summaries import without_summaries


class NewRows:
    """Columns are asked for by the names that the analysis has for them, and found whatever their case.

    A data frame may be far longer than an experiment. Then each of its distinct labels is read only once.
    """

    def __init__(self, source: Any, factors: Sequence[str], reading: Reading, responses: Sequence[str] = ()) -> None:
        source = _as_frame(source)
        self.index = source.index if isinstance(source, pd.DataFrame) else None
        self._long = source if self.index is not None and len(source) > MAX_ROWS and not responses else None
        table = read_table(source if self._long is None else source[:0], reading, [*factors, *responses])
        self._read: set[str] = set()
        self.names, self._columns = list(table.columns), Columns(table, reading)
        if len(table) and (responses or self.index is None):
            given = [self._spelling(name) for name in factors if name in self]
            self._columns = _filled_down(without_summaries(self._columns, lambda _: given)[0], given)
        self.count = len(self._columns.table if self._long is None else source)

    def __contains__(self, name: str) -> bool:
        return any(column.casefold() == name.casefold() for column in self.names)

    def _spelling(self, name: str) -> str:
        if name not in self:
            raise unknown("column", name, self.names)
        return column_called(name, self.names)

    def _column(self, name: str) -> tuple[Columns, str, Ints]:
        """A reader, the column's name in it, and each row's place in it."""
        self._read.add(name := self._spelling(name))
        if self._long is None:
            return self._columns, name, np.arange(self.count)
        places, values = pd.factorize(self._long.iloc[:, self.names.index(name)], use_na_sentinel=False)
        return Columns(read_table({name: list(values)}, Reading(), []), self._columns.reading), name, places

    def _numbers(self, name: str) -> Floats | None:
        """A long column that needs no reading."""
        if self._long is None:
            return None
        column = self._long.iloc[:, self.names.index(self._spelling(name))]
        if column.dtype.kind not in "if":
            return None
        if not np.isfinite(values := column.to_numpy(float, na_value=np.nan)).all():
            raise InputError(f"{name} has no number in row {np.isfinite(values).argmin() + 1}. Fill it in.")
        return values

    def coded(self, factors: Sequence[Factor], needed: Collection[int], strict: bool = True) -> Floats:
        """A factor that is neither `needed` nor given is at its centre. Unless `strict`, so is an unreadable one."""
        blend, lacking = blend_of(factors), [factors[j].name for j in needed if factors[j].name not in self]
        if blend and len(shares := [name for name in blend.names if name not in self]) == 1:
            lacking = [name for name in lacking if name not in shares]  # It makes up the total.
        if lacking:
            raise InputError(
                f"There is no column {lacking[0]!r}, and the model needs it. Give a setting of {listed(lacking)}."
            )
        coded = centres(factors, self.count)
        for j, factor in enumerate(factors):
            try:
                if factor.name in self:
                    coded[:, j] = self._settings(factor)
            except InputError:
                if strict or j in needed:
                    raise
        return self._with_the_total(blend, coded) if blend else coded

    def _with_the_total(self, blend: Blend, coded: Floats) -> Floats:
        shares, given = blend.shares(coded), np.array([name in self for name in blend.names])
        left = np.maximum(blend.total - shares[:, given].sum(axis=1, keepdims=True), 0)
        shares[:, ~given] = left * blend.centre[~given] / (blend.centre[~given].sum() or 1)
        sums = shares.sum(axis=1)
        if len(rows := np.flatnonzero(np.abs(sums - blend.total) > ROUNDING * blend.total)):
            raise InputError(
                f"{listed(blend.names)} sum to {sums[rows[0]]:g} in setting {rows[0] + 1}, but the mixture's total is "
                f"{blend.total:g}. Correct them, or leave one out to make up the rest."
            )
        return blend.placed(coded, normalised(shares, blend.total))

    def _settings(self, factor: Factor) -> Floats:
        if not factor.categorical and (values := self._numbers(factor.name)) is not None:
            return factor.code(values)
        columns, name, places = self._column(factor.name)
        return columns.factor(name, FactorEntry.of(factor))[1][places] if self.count else np.empty(0)

    def real(self, factor: Factor) -> Any:
        """A factor's settings as they are given: numbers, or labels, which need not be among its levels."""
        if not factor.categorical and (values := self._numbers(factor.name)) is not None:
            return values
        columns, name, places = self._column(factor.name)
        cells = (
            columns.labels_among(name, factor.levels) if factor.categorical else columns.amounts_in(name, factor.unit)
        )
        if unread := [row for row, cell in enumerate(cells) if cell is None or cell == ""]:
            place = (
                columns.table.place(unread[0]) if self._long is None else f"row {np.argmax(places == unread[0]) + 1}"
            )
            raise InputError(f"{name} has no setting that can be read in {place}. Fill it in, or remove that row.")
        return np.array(cells, dtype=object if factor.categorical else float)[places]

    def amounts(self, name: str, unit: str = "") -> Floats:
        """A column's numbers, with NaN where a cell has none."""
        if (values := self._numbers(name)) is not None:
            return values
        columns, name, places = self._column(name)
        return np.array(columns.amounts_in(name, unit), dtype=float)[places]

    def cells(self, name: str) -> set[Any]:
        """The distinct cells of a column."""
        columns, name, _ = self._column(name)
        return set(columns.table.columns[name])

    def observed(self, name: str, labelled: bool) -> Factor:
        """The factor that a column stands for, where nothing else says."""
        if not labelled and (values := self._numbers(name)) is not None:
            return observed_factor(name, values)
        columns, name, _ = self._column(name)
        return columns.factor(name, categorical=labelled or None in columns.settings(name))[0]

    def blocks(self, name: str | None) -> list[str]:
        """The block of each row, if blocks are given."""
        if name is None or name not in self or not self.count:
            return []
        columns, name, places = self._column(name)
        blocks, labels = columns.blocks(name)
        return [labels[block] for block in blocks[places]]

    def covariates(self, names: Iterable[str]) -> dict[str, Floats]:
        """The values of those covariates that have a column, with NaN where one is left blank."""
        found = {}
        for name in filter(self.__contains__, names):
            if (values := self._numbers(name)) is None:
                columns, spelling, places = self._column(name)
                values = columns.measured(spelling, "covariate")[places]
            found[name] = values
        return found

    @property
    def labels(self) -> list[str] | None:
        """The label of each run, if a column has them."""
        table = self._columns.table
        return identities.labels_as_typed(table, identities.label_columns(table, self.names))

    def has_results(self, name: str, entry: ResponseEntry) -> bool:
        return any(column in self for column in (name, *(entry.readings or ())))

    def results(self, name: str, entry: ResponseEntry, frequency: str | None, failed: str | None) -> Observations:
        """They are read as the `entry` says. There may be fewer readings than in the experiment, or only their mean."""
        readings = tuple(column for column in entry.readings or () if column in self) or (name,)
        entry = replace(entry, readings=readings).respelt(self._spelling)
        self._read |= {*entry.result_columns(name), *entry.companions}
        results = read_results(self._columns, name, entry, failed)
        if frequency is None or frequency not in self:
            return results
        self._read.add(frequency := self._spelling(frequency))
        return with_frequencies(results, self._columns, frequency, np.arange(self.count))

    def sizes(self, column: str | float | None) -> Floats | None:
        """The trials or the exposure of each row, with NaN for a blank. None unless some are given."""
        if not isinstance(column, str) or column not in self:
            return None
        sizes = self.covariates([column])[column]
        return np.where(sizes > 0, sizes, np.nan) if np.isfinite(sizes).any() else None

    def account(self) -> str:
        """Which columns have been read so far, and which not."""
        read, unread = ([name for name in self.names if (name in self._read) == is_read] for is_read in (True, False))
        return f"New rows: read {listed(read, 60) or 'nothing'}" + (
            f"; not used: {listed(unread, 60)}" if unread else ""
        )

    @property
    def warnings(self) -> list[str]:
        return [*self._columns.table.warnings, *self._columns.warnings]


def _as_frame(source: Any) -> Any:
    """One setting or several, however they are held. Anything else is left for the reader."""
    if is_polars(source):
        return from_polars(source)
    if isinstance(source, pd.Series):
        source = dict(source)
    if isinstance(source, Mapping) and all(map(np.isscalar, source.values())):
        source = [source]
    if isinstance(source, list) and all(isinstance(row, Mapping) for row in source):
        return pd.DataFrame(source)
    if isinstance(source, Mapping):
        with suppress(ValueError):  # which the reader then explains
            return pd.DataFrame(dict(source))
    return source


def _filled_down(columns: Columns, factors: Sequence[str]) -> Columns:
    """A blank means "as above" in a setting that is typed once, and in a row that has no setting at all."""
    table = columns.table
    blank = {name: np.array([cell is None for cell in table.columns[name]]) for name in factors}
    bare_rows = np.all(list(blank.values()), axis=0)
    names = [
        name
        for name, rows in blank.items()
        if rows.any() and not rows[0]
        if rows[1:].all() or (rows == bare_rows).all() or columns.is_typed_once(name)
    ]
    if not names:
        return columns
    warning = f"In the new runs, blanks in {listed(names)} were read as the value above them."
    return Columns(replace(table.filled_down(names), warnings=(*table.warnings, warning)), columns.reading)
