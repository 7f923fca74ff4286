"""Compiling through numba's documented interface alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
from numba.extending import register_jitable

from screendoe.runtime import kernel_cache

# Of fast math only fused multiply-add is allowed, because kernels rely on inf and NaN.
OPTIONS = {"boundscheck": False, "error_model": "numpy", "fastmath": {"contract"}}

_is_caching = True


def stop_caching() -> None:
    global _is_caching
    _is_caching = False


def link(function: Callable[..., Any], allocates: bool, inline: bool) -> None:
    register_jitable(forceinline=inline, **OPTIONS)(function)


def dispatcher(function: Callable[..., Any], allocates: bool, is_thorough: bool) -> Any:
    with _compiling(function) as is_cached:
        return numba.njit(function, nogil=True, cache=is_cached, **OPTIONS)


@cache
def pointer(compiled: Any, argument_types: tuple[Any, ...]) -> Any:
    """Every kernel that is passed in this way returns one number."""
    with _compiling(compiled.py_func) as is_cached:
        return numba.cfunc(numba.float64(*argument_types), cache=is_cached, **OPTIONS)(compiled.py_func)


@contextmanager
def _compiling(function: Callable[..., Any]) -> Iterator[bool]:
    """Set aside NUMBA_DISABLE_JIT, since vector instructions have no meaning in Python. Gives whether to cache."""
    users_choice, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
    try:
        with kernel_cache.folder_for(function, "public") as is_writable:
            yield is_writable and _is_caching
    finally:
        numba.config.DISABLE_JIT = users_choice
