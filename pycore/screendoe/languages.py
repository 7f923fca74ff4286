"""The three languages in which people call screendoe, and values written as each would take them."""

import math
import numbers
import os
import re
import shlex
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

Language = Literal["shell", "python", "r"]

_current: Language = "python"  # One process has one caller at a time, whichever thread does the work.


def language() -> Language:
    return _current


@contextmanager
def speaking(chosen: Language) -> Iterator[None]:
    """The command line and the R package each work inside this, so that all advice is in their words."""
    global _current
    before, _current = _current, chosen
    try:
        yield
    finally:
        _current = before


def literal(value: Any, other: Callable[[Any], str] = repr) -> str:
    """A value as source code, in R if that is the caller and otherwise in Python. `other` writes tables and results."""
    in_r = _current == "r"
    if hasattr(value, "tolist") and getattr(value, "ndim", 2) < 2:
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return _quoted(str(os.fspath(value)))
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "TRUE", False: "FALSE"}[value] if in_r else repr(value)
    if isinstance(value, int):
        return repr(value)
    if isinstance(value, numbers.Number):
        if math.isfinite(real := float(value)):  # type: ignore[arg-type]
            return repr(real)
        return repr(real).title() if in_r else f"float('{real}')"
    if isinstance(value, Mapping):
        pairs = [(literal(key, other), literal(each, other)) for key, each in value.items()]
        return f"list({', '.join(map(' = '.join, pairs))})" if in_r else "{" + ", ".join(map(": ".join, pairs)) + "}"
    if not isinstance(value, Collection) or getattr(value, "ndim", 1) != 1 or hasattr(value, "columns"):
        return other(value)
    items = ", ".join(literal(each, other) for each in value)
    if in_r:  # Among factors, c(1, 2) is a range, as a tuple is in Python.
        kind = numbers.Number if isinstance(value, tuple) else str
        return f"c({items})" if all(isinstance(each, kind) for each in value) else f"list({items})"
    if isinstance(value, tuple):
        return f"({items},)" if len(value) == 1 else f"({items})"
    return f"[{items}]"


def _quoted(text: str) -> str:
    """Python and R read it alike. knitr and Quarto act on a backtick and on {{ even in code, so those are escaped."""

    def escaped(mark: str) -> str:
        if mark in '"\\':
            return f"\\{mark}"
        if mark.isprintable() and mark != "`":
            return mark
        return f"\\u{ord(mark):04x}" if ord(mark) <= 0xFFFF else f"\\U{ord(mark):08x}"

    return '"' + "".join(map(escaped, text)).replace("{{", r"{\u007b") + '"'


def option_text(value: Any) -> str:
    """A value as an option of the command line takes it, before the shell's own quoting."""
    if isinstance(value, Mapping):
        value = [str(each) if key == "*" else f"{key}={each}" for key, each in value.items()]
    if isinstance(value, str) or not isinstance(value, Collection):
        return f"{value:.12g}" if isinstance(value, float) else str(value)
    names = map(str, value)
    return ",".join('"' + name.replace('"', '""') + '"' if re.search('[,"]', name) else name for name in names)


_CODE_MARKS = ["`", r"(?<=\{)\{"]  # patterns for a backtick, and for the second brace of {{


def shell_command(words: Iterable[str]) -> str:
    return " ".join(map(shell_word, words))


def shell_word(text: str) -> str:
    """Quoted so that it can be pasted into this machine's shell, and into others' too where that is possible.

    knitr and Quarto act on a backtick and on {{ even in code, so a quotation mark breaks those up.
    """
    if re.fullmatch(r"[\w,.:/+=-]+", text):
        return text
    if os.name == "nt":
        return _for_cmd(text)
    if re.search(r'["$`!\\]|\{\{', text):
        return shlex.quote(text).replace("`", "`''").replace("{{", "{''{")
    return f'"{text}"'


def _for_cmd(text: str) -> str:
    """cmd acts on marks such as < and & outside double quotes, and on %NAME% even inside them."""
    marks = [*_CODE_MARKS, "%"] if re.search("%[^%]+%", text) else _CODE_MARKS
    word, start = "", 0
    for mark in re.finditer("|".join(marks), text):  # Each of these stands outside the quotes.
        word += _double_quoted(text[start : mark.start()]) + mark[0].replace("%", "^%")
        start = mark.end()
    return word + _double_quoted(text[start:])


def _double_quoted(text: str) -> str:
    """A Windows program takes "" for a quotation mark, and halves the backslashes before one."""
    doubled = re.sub(r'(\\+)("|$)', r"\1\1\2", text)
    return '"' + doubled.replace('"', '""') + '"'
