"""The values that a study's entries hold: text, lists, tables and ranges, each checked as it is read."""

import math
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.errors import InputError, unknown

OPEN = ""  # stands for an end that is not given, since TOML has no null


def check_keys(content: Iterable[Any], known: Iterable[str], kind: str) -> None:
    known = list(known)
    for key in content:
        if key not in known:
            raise unknown(kind, key, known)


def read_text(what: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be text in quotes, not {value!r}.")
    return unicodedata.normalize("NFC", value).strip()


def read_items(value: Any) -> list[Any]:
    """One value stands for a list of one, as in R."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return [each.item() if isinstance(each, np.generic) else each for each in (value if several else [value])]


def read_mapping(what: str, value: Any, example: str) -> dict[str, Any]:
    if value is None or (isinstance(value, list | tuple) and not value):
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table, such as {example}, not {value!r}.")
    return {read_text(f"Each name in {what}", key): item for key, item in value.items()}


def number_or_open(value: Any) -> Any:
    """R makes text of every number in a vector that also holds a word."""
    if not isinstance(value, str):
        return None if isinstance(value, float) and math.isinf(value) else value
    try:
        return None if value == OPEN else number_or_open(float(value))
    except ValueError:
        return value


def read_ends(what: str, value: Any, may_be_open: bool = False, may_meet: bool = False) -> tuple[float, float]:
    if len(ends := read_items(value)) != 2:
        raise InputError(f"{what} must be two numbers, such as [0, 100], not {value!r}.")
    low, high = (
        open_end
        if may_be_open and number_or_open(end) is None
        else arguments.number(f"Each end of {what[0].lower()}{what[1:]}", number_or_open(end) if may_be_open else end)
        for end, open_end in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low > high or (low == high and not may_meet):
        raise InputError(f"{what} must go from low to high, not from {low:g} to {high:g}.")
    return low, high
