"""R's .rds and .rda files, read without R."""

import bz2
import gzip
import io
import lzma
import math
import warnings
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from screendoe.advice import option
from screendoe.errors import InputError, listed
from screendoe.tables.cells.table import MAX_UNPACKED_BYTES, UNITS, check_distinct
from screendoe.tables.formats import r_designs
from screendoe.tables.formats.r_objects import RObject

_OPENERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_ADVICE = "In R, write the data with saveRDS(as.data.frame(x), file)."
_TIME_UNITS = {"secs": "s", "mins": "min", "hours": "h"}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECONDS_A_DAY = 86_400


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


def read_frame(data: bytes, sheet: str | int | None) -> pd.DataFrame:
    """A data frame in real units, which carries any study that it had in R. `sheet` names one of several."""
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About the file's extension and its encodings.
            parsed = rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
            return _frame(_chosen(RObject(parsed.object), sheet))
    except InputError:
        raise
    except Exception as error:  # The parser raises many kinds on a damaged file.
        raise InputError(f"The R file cannot be read ({error}). {_ADVICE}") from None


def _chosen(content: RObject, sheet: str | int | None) -> RObject:
    if content.inherits("data.frame"):
        return content
    frames = {name: each for name, each in content.parts() if name and each.inherits("data.frame")}
    if not frames:
        raise InputError(f"The R file does not hold a data frame. {_ADVICE}")
    if len(frames) > 1 and sheet not in frames:
        raise InputError(f"The R file holds the data frames {listed(frames)}. Choose one with " + option("sheet") + ".")
    return frames.get(str(sheet)) or next(iter(frames.values()))


def _frame(table: RObject) -> pd.DataFrame:
    parts = table.parts()
    columns = [pair for name, column in parts for pair in _flat(name, column)]
    check_distinct([name for name, _ in columns])
    frame = pd.DataFrame(dict(columns))
    durations = {name: column.attribute("units").first() for name, column in parts if column.inherits("difftime")}
    frame.attrs[UNITS] = {name: _TIME_UNITS.get(unit, unit) for name, unit in durations.items()}

    if table.attribute("codings").parts():
        frame, declared = r_designs.from_rsm(table, frame)
    elif table.attribute("design.info").parts():
        frame, declared = r_designs.from_doe_base(table, frame)
    elif table.attribute("study")["format_version"].values():
        declared = table.attribute("study").plain()
    else:
        return frame
    frame.attrs["study"] = {"format_version": 1} | {key: value for key, value in declared.items() if value is not None}
    return frame


def _flat(name: str, column: RObject) -> Iterator[tuple[str, Any]]:
    """A matrix, such as `scale` makes, gives a column for each of its own."""
    if not column.is_vector:
        raise InputError(f"The column {name} of the data frame holds lists or other data frames. {_ADVICE}")
    values = _cells(column)
    if column.inherits("factor"):
        levels = [level for level in column.attribute("levels").values() if level is not None]
        yield name, pd.Categorical(values, levels)
        return
    rows = column.attribute("dim").first(len(values))
    if len(values) == rows:
        yield name, values
        return
    for number, start in enumerate(range(0, len(values), rows), 1):
        yield f"{name}.{number}", values[start : start + rows]


def _cells(column: RObject) -> list[Any]:
    """R stores dates and times as days or seconds since 1970. They are labels, and not amounts."""
    values = column.values()
    if column.inherits("integer64"):  # The bits of a whole number, stored as if they were a float's.
        return [None if n == np.iinfo(np.int64).min else str(n) for n in np.array(values).view(np.int64).tolist()]
    if column.inherits("Date"):
        return [_time_as_text(days and days * _SECONDS_A_DAY, UTC, "%Y-%m-%d") for days in values]
    if column.inherits("POSIXct"):
        zone = _time_zone(column.attribute("tzone").first())
        return [_time_as_text(seconds, zone, "%Y-%m-%d %H:%M:%S") for seconds in values]
    return values


def _time_zone(name: str | None) -> tzinfo | None:
    """None is this machine's zone, which R too uses for times that name none."""
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        return UTC


def _time_as_text(seconds: float | None, zone: tzinfo | None, form: str) -> str | None:
    if seconds is None or not math.isfinite(seconds):
        return None
    return (_EPOCH + timedelta(seconds=seconds)).astimezone(zone).strftime(form)
