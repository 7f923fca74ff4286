"""An object from a file of R's, converted only as far as it is asked for.

The library converts a whole file at once, and fails on much that may lie beside a table, such as a call or a model.
"""

from dataclasses import replace
from typing import Any

import numpy as np

_PAIRS = ("LIST", "LANG")  # R's linked lists: the objects of a workspace, attributes, and the parts of a call
_VECTORS = ("LGL", "INT", "REAL", "STR")


class RObject:
    """Whatever an object lacks is R's NULL, which has no values and lacks everything in turn."""

    def __init__(self, parsed: Any = None) -> None:
        while parsed is not None and parsed.referenced_object is not None:
            parsed = parsed.referenced_object
        self._parsed = parsed
        self.kind: str = "NILVALUE" if parsed is None else parsed.info.type.name

    def attribute(self, name: str) -> "RObject":
        return RObject(self._parsed and self._parsed.attributes)[name]

    def inherits(self, class_name: str) -> bool:
        return class_name in self.attribute("class").values()

    def __getitem__(self, name: str) -> "RObject":
        return next((part for own, part in self.parts() if own == name), RObject())

    def parts(self) -> list[tuple[str, "RObject"]]:
        """The elements of a list or a call, each with its name or else an empty one."""
        if self.kind == "VEC":
            names = self.attribute("names").values() or [""] * len(self._parsed.value)
            return list(zip(map(str, names), map(RObject, self._parsed.value), strict=True))
        parts, link = [], self
        while link.kind in _PAIRS:
            head, rest = link._parsed.value
            parts.append((RObject(link._parsed.tag).symbol or "", RObject(head)))
            link = RObject(rest)
        return parts

    @property
    def symbol(self) -> str | None:
        return self._converted() if self.kind == "SYM" else None

    @property
    def is_vector(self) -> bool:
        return self.kind in _VECTORS

    def values(self) -> list[Any]:
        """The elements of a vector, with None for NA. Those of a factor are its labels."""
        if not self.is_vector:
            return []
        values = np.ma.asarray(self._converted()).tolist()
        if not self.inherits("factor"):
            return values
        labels = self.attribute("levels").values()
        return [None if code is None else labels[code - 1] for code in values]

    def first(self, default: Any = None) -> Any:
        return next(iter(self.values()), default)

    def plain(self) -> Any:
        """As dictionaries, lists and single values. R has no scalars, so a vector of one element stands for one."""
        items = self.values() if self.is_vector else [part.plain() for _, part in self.parts()]
        if self.attribute("names").is_vector:
            return dict(zip(self.attribute("names").values(), items, strict=True))
        if self.kind == "VEC" or len(items) > 1:
            return items
        return self.first()

    def _converted(self) -> Any:
        import rdata

        bare = replace(self._parsed, attributes=None)
        return rdata.conversion.convert(bare, default_encoding="utf-8")
