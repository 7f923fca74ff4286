"""Where compiled kernels are kept between runs. Trouble with the cache costs time, and never a result."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching

from screendoe.runtime import progress

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from screendoe\.([\w.]+) import", re.MULTILINE)
UNWRITABLE = "Set SCREENDOE_CACHE to a writable folder to keep the compiled kernels."


class _Forgiving(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:  # Saving reads the index first.
            progress.notice(f"Cannot write to {self.cache_path}. {UNWRITABLE}")


def cache_for(function: Callable[..., Any]) -> Any:
    if not (folder := root()):
        return caching.NullCache()
    folder /= _fingerprint(Path(function.__code__.co_filename))
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        _try_to_write(folder)  # or numba would turn to the installed package's folder
        return _Forgiving(function)
    except (OSError, RuntimeError):
        progress.notice(f"Cannot write to {folder}. {UNWRITABLE}")
        return caching.NullCache()
    finally:
        numba.config.CACHE_DIR = users_choice


@cache
def root() -> Path | None:
    """The user's own cache folder, so that a read-only install caches too. None if it is not writable."""
    folder = Path(os.environ.get("SCREENDOE_CACHE") or platformdirs.user_cache_dir("screendoe"))
    with suppress(OSError):
        _try_to_write(folder)
        return folder
    return None


def _try_to_write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


@cache
def _fingerprint(source: Path) -> str:
    """A hash of a module and all that it imports: numba alone misses a change in a callee's file."""
    text = source.read_bytes()
    digest = hashlib.sha256(text)
    for module in _IMPORT.findall(text):
        imported = _PACKAGE.joinpath(*module.decode().split(".")).with_suffix(".py")
        if imported.exists():
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
