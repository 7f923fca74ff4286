"""The one reader: a path, standard input or a data frame in, a `Table` out."""

import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from screendoe.errors import InputError
from screendoe.experiment.factors import default_names
from screendoe.polars_frames import from_polars, is_polars
from screendoe.tables.cells.table import MAX_BYTES, RawTable, Reading, Source, frame_table
from screendoe.tables.formats import rds, text
from screendoe.tables.formats.encodings import decode
from screendoe.tables.formats.joining import joined
from screendoe.tables.formats.layout import find_table


def read_table(source: Any, reading: Reading, wanted: list[str]) -> RawTable:
    """`wanted` is the column names that the user gave, which help to find the sheet and the header."""
    if isinstance(source, RawTable):
        return source
    if isinstance(source, list | tuple) and source and all(map(_is_a_table, source)):
        tables = [read_table(each, reading, wanted) for each in source]
        names = [str(x) if isinstance(x, str | os.PathLike) else f"table {n}" for n, x in enumerate(source, 1)]
        return tables[0] if len(tables) == 1 else joined(tables, names, reading)
    if not isinstance(source, str | os.PathLike):
        frame = _frame(source)
        return replace(frame_table(frame), sources=(Source(None, frame.copy()),))
    data = _bytes(source)
    name = "standard input" if str(source) == "-" else Path(source).name
    return replace(table_in(rds.unpacked(data), source, reading, wanted), sources=(Source(name, data),))


def table_in(data: bytes, source: str | os.PathLike[str], reading: Reading, wanted: list[str]) -> RawTable:
    if rds.is_from_r(data):
        return frame_table(rds.read_frame(data, reading.sheet))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        from screendoe.tables.formats.workbook import read_workbook

        return find_table(read_workbook(data, reading.sheet, wanted), wanted)
    return find_table(text.split(*decode(data, reading.encoding, wanted)), wanted)


def can_be_read_again(path: str | os.PathLike[str]) -> bool:
    """A pipe cannot, so nothing may look into one but the reader of its table. Standard input is remembered."""
    try:
        return str(path) == "-" or Path(path).expanduser().is_file()
    except (OSError, ValueError, RuntimeError):  # The reader says what is wrong with the path.
        return False


def r_frame_in(path: str | os.PathLike[str], sheet: str | int | None) -> pd.DataFrame | None:
    """The data frame in a file, if that is one of R's."""
    if not can_be_read_again(path):
        return None
    data = rds.unpacked(_bytes(path))
    return rds.read_frame(data, sheet) if rds.is_from_r(data) else None


def _is_a_table(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | pd.DataFrame) or is_polars(source)


def _bytes(source: str | os.PathLike[str]) -> bytes:
    try:
        if str(source) == "-":
            data = _all_of(sys.stdin)
        else:
            with Path(source).expanduser().open("rb") as stream:
                data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot read {source}: {getattr(error, 'strerror', error)}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{source} is past the limit of {MAX_BYTES >> 20} MB. Save only the experiment's own table.")
    return data


@lru_cache(maxsize=1)
def _all_of(standard_input: TextIO) -> bytes:
    """It can be read only once, and a command may look at its table more often."""
    return standard_input.buffer.read(MAX_BYTES + 1)


def _frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if is_polars(source):
        return from_polars(source)
    if isinstance(source, np.ndarray) and source.ndim == 2:
        return pd.DataFrame(source, columns=default_names(source.shape[1]))
    if isinstance(source, Mapping):
        try:
            return pd.DataFrame(dict(source))
        except ValueError as error:
            raise InputError(f"The columns do not make a table ({error}). Give lists of one length.") from None
    raise InputError(f"The table must be a DataFrame, a design or a path, not {type(source).__name__}.")
