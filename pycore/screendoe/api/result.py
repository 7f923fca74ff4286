"""What all results share: they print, show in a notebook, and turn into plain JSON."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from screendoe.reports.console import Console
from screendoe.runtime import progress
from screendoe.version import FORMAT_VERSION

if TYPE_CHECKING:
    from screendoe.reports.document import Document

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class Result:
    def to_dict(self) -> dict[str, Any]:
        """Plain JSON types. A value that is undefined is None."""
        return plain(self._content()) | {"format_version": FORMAT_VERSION}

    def _content(self) -> dict[str, Any]:
        return public_fields(self)

    def _document(self) -> "Document":
        raise NotImplementedError

    def __repr__(self) -> str:
        from screendoe.reports.text import as_text

        return as_text(self._document())

    def _repr_html_(self) -> str:
        from screendoe.reports.pages import as_fragment

        return as_fragment(self._document())


def public_fields(record: Any) -> dict[str, Any]:
    return {f.name: getattr(record, f.name) for f in dataclasses.fields(record) if not f.name.startswith("_")}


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
    return None if isinstance(value, float) and not math.isfinite(value) else value


def lift(result_class: Callable[..., Returned], record: Any, **extra: Any) -> Returned:
    """A numerical layer's record as the public subclass that can also present itself."""
    return result_class(**vars(record) | extra)


def public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Show the progress of a long call on standard error."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        console = Console()
        try:
            with progress.listening(console):
                return function(*args, **kwargs)
        finally:
            console.clear()

    return call
