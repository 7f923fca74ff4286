"""Who made a report and when, and what is needed to repeat it: the versions, the seed and the command."""

import ast
import math
import numbers
import os
import platform
import shlex
import subprocess
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from screendoe.errors import InputError, listed, printable
from screendoe.experiment.study import Study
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
    if not command.startswith("sd."):
        return Origin(lines, command, author, time_of_writing())
    if tables := [
        node.id for node in ast.walk(ast.parse(command)) if isinstance(node, ast.Name) and node.id[:5] == _TABLE
    ]:
        lines.append(f"In the call, {listed(sorted(set(tables)))} stand{'s' * (len(set(tables)) == 1)} for your data.")
    return Origin(lines, f"import screendoe as sd\n\n{command}", author, time_of_writing())


def python_call(function: str, first: Sequence[Any], named: Mapping[str, Any]) -> str:
    tables = (_TABLE + str(number) * (number > 1) for number in count(1))
    words = [_python(value, tables) for value in first]
    words += [f"{name}={_python(value, tables)}" for name, value in named.items()]
    return f"sd.{function}({', '.join(words)})"


def _python(value: Any, tables: Iterator[str]) -> str:
    """A value as source. A design is given by its own call, and any other table in memory by a placeholder."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim < 2:
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        # knitr and Quarto act on a backtick and on {{ even inside a code block.
        return repr(str(os.fspath(value))).replace("`", r"\x60").replace("{{", r"{\x7b")
    if value is None or isinstance(value, int):
        return repr(value)
    if isinstance(value, numbers.Number):
        return repr(real) if math.isfinite(real := float(value)) else f"float('{real}')"  # type: ignore[arg-type]
    if isinstance(value, Study):
        value = value.to_dict()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_python(k, tables)}: {_python(v, tables)}" for k, v in value.items()) + "}"
    if isinstance(value, Collection) and getattr(value, "ndim", 1) == 1 and not hasattr(value, "columns"):
        items = ", ".join(_python(item, tables) for item in value)
        return f"({items}{',' * (len(value) == 1)})" if isinstance(value, tuple) else f"[{items}]"
    return getattr(value, "__dict__", {}).get("_command") or next(tables)


def shell_command(words: Sequence[str]) -> str:
    words = [printable(word) for word in words]
    if os.name == "nt":
        return subprocess.list2cmdline(words).replace("`", '`""').replace("{{", '{""{')
    return shlex.join(words).replace("`", "`''").replace("{{", "{''{")
