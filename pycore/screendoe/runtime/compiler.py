"""The decorators that compile kernels, and the cache that keeps them between runs."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event
from numba.extending import register_jitable

from screendoe.runtime import clock, progress

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from screendoe\.([\w.]+) import", re.MULTILINE)
# Of fast math only fused multiply-add is allowed, because kernels rely on inf and NaN.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}


def helper(function: Function) -> Function:
    """Make a function callable from kernels. It may not allocate, so its arrays need no reference counts."""
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A `helper` for a hot path, where passing its arrays would cost as much as its work. Slower to compile."""
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function on first use. Kernels release the GIL: OpenMP would not survive a fork."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if root := _cache_root():
        users_choice = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / _fingerprint(Path(function.__code__.co_filename)))
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_choice
    return compiled


def pointer_to(compiled: Any, *example_arguments: Any) -> Any:
    """A kernel as an argument for another, which is then compiled and cached once for all such kernels."""
    signature = tuple(numba.typeof(argument) for argument in example_arguments)
    compiled.compile(signature)
    return numba.types.CompileResultWAP(compiled.overloads[signature])


@cache
def _cache_root() -> Path | None:
    """The user's own cache folder, so that a read-only install caches too. None if it is not writable."""
    root = Path(os.environ.get("SCREENDOE_CACHE") or platformdirs.user_cache_dir("screendoe"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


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


class _CompileNotice(event.Listener):
    def on_start(self, _: event.Event) -> None:
        clock.COMPILING.start()
        kept = "This happens once." if _cache_root() else "Set SCREENDOE_CACHE to a writable folder to keep them."
        progress.notice(f"Compiling the numerical kernels. {kept}")

    def on_end(self, _: event.Event) -> None:
        clock.COMPILING.stop()


event.register("numba:compile", _CompileNotice())
