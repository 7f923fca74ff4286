"""Who made a report and when, and what is needed to repeat it: the versions, the seed and the command."""

import os
import platform
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from itertools import count
from typing import Any, NamedTuple

from screendoe.advice import by_language
from screendoe.errors import InputError, listed
from screendoe.experiment.study import Study
from screendoe.languages import language, literal
from screendoe.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "numba", "matplotlib")
_TABLE = "table"


class Origin(NamedTuple):
    lines: list[str]
    command: str
    author: str
    time: datetime

    @property
    def byline(self) -> str:
        return " · ".join(filter(None, [self.author, self.time.date().isoformat()]))


def time_of_writing() -> datetime:
    """Now, unless SOURCE_DATE_EPOCH gives a time, so that a report can be made again byte for byte."""
    if not (seconds := os.environ.get("SOURCE_DATE_EPOCH")):
        return datetime.now().astimezone()
    try:
        return datetime.fromtimestamp(int(seconds), UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"SOURCE_DATE_EPOCH is {seconds!r}. Set it to whole seconds since 1970, or unset it."
        ) from None


def origin(command: str, seed: int | None, author: str) -> Origin:
    versions = [f"Python {platform.python_version()}", *(f"{name} {metadata.version(name)}" for name in _LIBRARIES)]
    lines = [
        f"Made by screendoe {__version__} with {listed(versions)}, following Stallrich and McKibben, "
        "“Optimal Designs for Two-Stage Inference”.",
        "No seed is needed: the result does not depend on one." if seed is None else f"The seed is {seed}.",
    ]
    if language() != "shell":
        if tables := sorted(set(re.findall(rf"(?<=[(\[ =]){_TABLE}\d*(?=[,)\]])", command))):
            lines.append(f"In the call, {listed(tables)} {'stands' if len(tables) == 1 else 'stand'} for your data.")
        command = by_language(shell="", python="import screendoe as sd", r="library(screendoe)") + f"\n\n{command}"
    return Origin(lines, command, author, time_of_writing())


def call_text(function: str, first: Sequence[Any], named: Mapping[str, Any]) -> str:
    """A call as source code. A result stands as its own call, and a table in memory as a placeholder."""
    tables = (f"{_TABLE}{number}" if number > 1 else _TABLE for number in count(1))

    def other(value: Any) -> str:
        if isinstance(value, Study):
            return literal(value.to_dict())
        return getattr(value, "__dict__", {}).get("_command") or next(tables)

    prefix, equals = ("screendoe_", " = ") if language() == "r" else ("sd.", "=")
    words = [literal(value, other) for value in first]
    words += [name + equals + literal(value, other) for name, value in named.items()]
    return f"{prefix}{function}({', '.join(words)})"
