"""What all results share: they print, show in a notebook, and turn into plain JSON."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from screendoe.languages import language
from screendoe.reports.console import Console
from screendoe.reports.origin import call_text
from screendoe.runtime import progress
from screendoe.tables.cells.table import to_cell
from screendoe.version import FORMAT_VERSION

if TYPE_CHECKING:
    from screendoe.reports.document import Document

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class Text(str):
    """Text that a prompt shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


class Result:
    _command = ""  # the call or the command line that repeats it

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON types. A value that is undefined is None."""
        return plain(self._content()) | {"format_version": FORMAT_VERSION}

    def _content(self) -> dict[str, Any]:
        return public_fields(self)

    def _document(self) -> "Document":
        raise NotImplementedError

    def _remember(self, command: str) -> None:
        object.__setattr__(self, "_command", command)
        for suffix, part in self._parts().items():
            part._remember(command + suffix)

    def _parts(self) -> Mapping[str, "Result"]:
        """The results inside this one, by the code that reaches each."""
        return {}

    def summary(self) -> Text:
        """Every table of this result. Printing the result itself keeps to about two screens."""
        from screendoe.reports.text import as_text

        return Text(as_text(self._document(), everything=True))

    def __repr__(self) -> str:
        from screendoe.reports.text import as_text

        return as_text(self._document())

    def _repr_html_(self) -> str:
        from screendoe.reports.pages import as_fragment

        return as_fragment(self._document())


def public_fields(record: Any) -> dict[str, Any]:
    """A record's fields, without the working, which is marked ``repr=False``."""
    return {f.name: getattr(record, f.name) for f in dataclasses.fields(record) if f.repr and f.name[0] != "_"}


def plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = public_fields(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, int):
        return value
    return to_cell(value)  # such as a date in a user's table


def lift(result_class: Callable[..., Returned], record: Any, **extra: Any) -> Returned:
    """A numerical layer's record as the public subclass that can also present itself."""
    return result_class(**vars(record) | extra)


def public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Show the progress of a long call on standard error, and let its results remember the call."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        with showing_progress():
            returned = function(*args, **kwargs)
        results: list[Any] = returned if isinstance(returned, list) else [returned]
        if hasattr(results[0], "report"):
            signature = inspect.signature(function)
            given = dict(signature.bind(*args, **kwargs).arguments)
            if "seed" in signature.parameters:
                given["seed"] = results[0].seed
            first = [given.pop(name) for name in list(signature.parameters)[:1] if name in given]
            command = call_text(function.__name__, first, given)
            for place, result in enumerate(results):
                index = f"[[{place + 1}]]" if language() == "r" else f"[{place}]"
                result._remember(command + index if results is returned else command)
        return returned

    return call


@contextmanager
def showing_progress() -> Iterator[None]:
    console = Console()
    try:
        with progress.listening(console):
            yield
    finally:
        console.clear()
