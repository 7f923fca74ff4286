"""R's .rds and .rda files, read without R."""

import bz2
import gzip
import io
import lzma
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from screendoe.advice import option
from screendoe.errors import InputError, listed
from screendoe.tables.cells.table import MAX_UNPACKED_BYTES, check_distinct

_OPENERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}


def unpacked(data: bytes) -> bytes:
    """R compresses its files in one of three ways."""
    for magic, opener in _OPENERS.items():
        if data.startswith(magic) and (magic != b"BZh" or data[4:10] == b"1AY&SY"):
            try:
                with opener(io.BytesIO(data)) as stream:  # type: ignore[operator]
                    data = stream.read(MAX_UNPACKED_BYTES + 1)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"The compressed file is damaged ({error}). Save it again.") from None
            if len(data) > MAX_UNPACKED_BYTES:
                raise InputError(f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB.")
    return data


def is_from_r(data: bytes) -> bool:
    return data.startswith((b"X\n\0", b"A\n2\n", b"A\n3\n", b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"))


class _Frame(NamedTuple):
    names: list[str]
    columns: Mapping[str, Any]


def read_frame(data: bytes, sheet: str | int | None) -> pd.DataFrame:
    """`sheet` names one of several data frames in a workspace."""
    import rdata

    advice = "In R, write the data with saveRDS(as.data.frame(x), file)."
    # The library's own constructor keeps only the last of two columns with one name, and fails on a matrix.
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "data.frame": lambda own, attrs: _Frame(list(attrs["names"]), own)}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About classes such as tibble, which are read as data frames.
            parsed = rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
            content = rdata.conversion.convert(parsed, constructor_dict=classes, default_encoding="utf-8")
    except Exception as error:  # The parser raises many kinds on a damaged file.
        raise InputError(f"The R file cannot be read ({error}). {advice}") from None
    objects = content if isinstance(content, dict) else {"": content}
    if not (frames := {str(name): each for name, each in objects.items() if isinstance(each, _Frame)}):
        raise InputError(f"The R file does not hold a data frame. {advice}")
    if len(frames) > 1 and sheet not in frames:
        raise InputError(f"The R file holds the data frames {listed(frames)}. Choose one with " + option("sheet") + ".")
    frame = frames.get(str(sheet)) or next(iter(frames.values()))
    check_distinct(list(map(str, frame.names)))
    try:
        return pd.DataFrame(dict(pair for name in frame.names for pair in _flat(str(name), frame.columns[name])))
    except (ValueError, TypeError):
        raise InputError(f"A column of the data frame holds lists or other data frames. {advice}") from None


def _flat(name: str, column: Any) -> Iterator[tuple[str, Any]]:
    """A column without its elements' names. A matrix, such as `scale` makes, gives a column for each of its own."""
    if isinstance(column, pd.Categorical):
        yield name, column
        return
    values = np.ma.asarray(getattr(column, "values", column))
    parts = values.reshape(len(values), -1 if values.size else 1).T
    for number, part in enumerate(parts, 1):
        yield name + (f".{number}" if len(parts) > 1 else ""), part.tolist()
