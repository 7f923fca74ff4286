"""R's .rds files, read without R."""

import bz2
import gzip
import io
import lzma
import warnings
import zlib

import pandas as pd

from screendoe.errors import InputError
from screendoe.tables.table import MAX_UNPACKED_BYTES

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
    return data.startswith((b"X\n\0", b"A\n2\n", b"A\n3\n", b"RDX2\n", b"RDX3\n"))


def read_rds(data: bytes) -> pd.DataFrame:
    import rdata

    advice = "In R, write the data with saveRDS(as.data.frame(x), file)."
    if data.startswith(b"RDX"):
        raise InputError(f"The file is an R workspace, not a single data frame. {advice}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About classes such as tibble, which are read as data frames.
            parsed = rdata.parser.parse_data(data, extension=".rds")
            content = rdata.conversion.convert(parsed, default_encoding="utf-8")
    except Exception as error:  # The parser raises many kinds on a damaged file.
        raise InputError(f"The rds file cannot be read ({error}). {advice}") from None
    if not isinstance(content, pd.DataFrame):
        raise InputError(f"The rds file does not hold a data frame. {advice}")
    return content
