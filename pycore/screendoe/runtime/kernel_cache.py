"""Where compiled kernels are kept between runs. Trouble with the cache costs time, and never a result."""

import hashlib
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba

from screendoe.cache import cache_folder, try_to_write
from screendoe.runtime import progress

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from screendoe\.([\w.]+) import", re.MULTILINE)
UNWRITABLE = "Set SCREENDOE_CACHE to a writable folder to keep the compiled kernels."
DAMAGED = (OSError, EOFError, pickle.UnpicklingError)  # what numba raises for a cache that it cannot use


@contextmanager
def folder_for(function: Callable[..., Any], compiler: str) -> Iterator[bool]:
    """Point numba's cache at a function's own folder for a while. Gives whether that can be written to."""
    if not (folder := cache_folder()):
        yield False
        return
    folder /= f"{compiler}-{_fingerprint(Path(function.__code__.co_filename))}"
    try:
        try_to_write(folder)  # Otherwise numba would turn to the installed package's folder.
    except OSError:
        progress.notice(f"Cannot write to {folder}. {UNWRITABLE}")
        yield False
        return
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield True
    finally:
        numba.config.CACHE_DIR = users_choice


@cache
def _fingerprint(source: Path) -> str:
    """A hash of a module and all that it imports: numba alone misses a change in a callee's file."""
    text = source.read_bytes()
    digest = hashlib.sha256(text)
    if source.name == "compiler.py":  # It imports the compilers in ways of its own.
        digest.update(_fingerprint(source.with_name("quick_compiler.py")).encode())
    for module in _IMPORT.findall(text):
        path = _PACKAGE.joinpath(*module.decode().split("."))
        for imported in (path.with_suffix(".py"), path / "__init__.py"):
            if imported.exists():
                digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
