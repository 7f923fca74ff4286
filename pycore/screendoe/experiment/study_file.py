"""A study as TOML: reading it, and writing it with comments."""

import json
import os
import re
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from screendoe.errors import InputError, printable
from screendoe.writing import check_target, write_file

_MOST_BYTES = 2**20
_SECTIONS = ("factors", "responses")
_LISTS_OF_RUNS = ("used_candidates",)  # These get a line for each.


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with Path(path).expanduser().open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot read the study {path}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is far too large to be a study. Give the path of the .study.toml file.")
    try:
        # Windows editors may add a byte-order mark, or save as UTF-16.
        return tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"The study {path} is not UTF-8 text. Save it again with that encoding.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The study {path} is not valid TOML: {error}. Correct it there. Text goes in quotes, as does a name "
            "with a space or a symbol in it."
        ) from None


def write(path: str | os.PathLike[str], text: str, force: bool) -> Path:
    """A file that already says just this is left alone, comments and all."""
    target = check_target(path, [".toml"], force=True)
    if not (target.exists() and _holds(target, text)):
        write_file(target, text.encode(errors="replace"), force)
    return target


def _holds(target: Path, text: str) -> bool:
    try:
        return read(target) == tomllib.loads(text)
    except InputError:
        return False


def as_toml(content: Mapping[str, Any], comments: Mapping[tuple[str, ...], str]) -> str:
    """One line for each factor and response. A comment stands above its key, and that of () at the top."""
    lines = _comment(comments.get((), ""))
    for key, value in content.items():
        if key not in _SECTIONS:
            lines += _comment(comments.get((key,), ""))
            if key in _LISTS_OF_RUNS:
                lines += [f"{key} = [", *(f"  {_inline(run)}," for run in value), "]"]
            else:
                lines.append(assignment(key, value))
    for section in _SECTIONS:
        if section in content:
            lines += ["", f"[{section}]", *_comment(comments.get((section,), ""))]
            for name, entry in content[section].items():
                lines += [*_comment(comments.get((section, name), "")), assignment(name, entry)]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    paragraphs = (printable(paragraph) for paragraph in text.split("\n"))
    return [f"# {line}" for each in paragraphs for line in textwrap.wrap(each, 110, break_on_hyphens=False)]


def assignment(key: str, value: Any) -> str:
    is_bare = re.fullmatch(r"[A-Za-z0-9_-]+", key)
    return f"{key if is_bare else _inline(key)} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(assignment(key, item) for key, item in value.items())} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    # TOML writes numbers and text as JSON does, but for the character DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
