"""The decorators that mark kernels and their helpers. Nothing is compiled, or asked of numba, until a kernel is called.

There are two compilers. The quick one uses private parts of numba, so it serves only the releases that it was tested
with, and only if it works. The public one gives the same results on any release, but compiles and runs more slowly.
"""

import functools
import importlib
import os
import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple, TypeVar, cast

import llvmlite
import numba
from numba.extending import typeof_impl

from screendoe.errors import InputError
from screendoe.runtime import compiling_notices, public_compiler
from screendoe.runtime.kernel_cache import DAMAGED

Function = TypeVar("Function", bound=Callable[..., Any])

TESTED_WITH = {("0.68", "0.50")}  # releases of numba and llvmlite

_lock = threading.RLock()
_waiting_helpers: list[Callable[[ModuleType], None]] = []  # Each links one helper into a compiler.
_kernels: list["Kernel"] = []


class ChosenCompiler(NamedTuple):
    module: ModuleType
    name: str
    why: str


@functools.cache
def chosen_compiler() -> ChosenCompiler:
    releases = tuple(".".join(each.__version__.split(".")[:2]) for each in (numba, llvmlite))
    compiling_notices.listen()
    asked = os.environ.get("SCREENDOE_COMPILER", "")
    if asked.casefold() == "public":
        return ChosenCompiler(public_compiler, "public", "SCREENDOE_COMPILER asks for it")
    if asked:
        raise InputError(f"SCREENDOE_COMPILER is {asked!r}, which is not a compiler. Set it to public, or unset it.")
    if releases not in TESTED_WITH:
        return ChosenCompiler(public_compiler, "public", "the quick one was not tested with this numba and llvmlite")
    try:
        quick = importlib.import_module("screendoe.runtime.quick_compiler")
        quick.try_it()
    except Exception as error:  # A private part that has changed can raise anything.
        return ChosenCompiler(public_compiler, "public", f"the quick one failed with {type(error).__name__}")
    return ChosenCompiler(quick, "quick", "it was tested with this numba")


class Kernel:
    """A function that is compiled on first use. It releases the GIL, since OpenMP would not survive a fork."""

    def __init__(self, function: Callable[..., Any], allocates: bool, is_thorough: bool) -> None:
        functools.update_wrapper(self, function)
        self.function, self.allocates, self.is_thorough = function, allocates, is_thorough
        self._dispatcher: Any = None
        _kernels.append(self)

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None or _waiting_helpers:
            with _lock:
                compiler = chosen_compiler().module
                while _waiting_helpers:
                    _waiting_helpers[-1](compiler)
                    _waiting_helpers.pop()
                if self._dispatcher is None:
                    self._dispatcher = compiler.dispatcher(self.function, self.allocates, self.is_thorough)
        return self._dispatcher

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.dispatcher(*arguments)
        except DAMAGED:  # The kernel has not run yet, so it can be compiled again without its cache.
            public_compiler.stop_caching()
            for each in _kernels:
                each._dispatcher = None
            return self.dispatcher(*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__


@typeof_impl.register(Kernel)
def _type_of_kernel(value: Kernel, context: Any) -> Any:
    """This lets one kernel call another."""
    return typeof_impl(value.dispatcher, context)


def kernel(function: Function) -> Function:
    """Compile a function that makes no arrays."""
    return cast(Function, Kernel(function, allocates=False, is_thorough=False))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays, which takes longer."""
    return cast(Function, Kernel(function, allocates=True, is_thorough=False))


def thorough_kernel(function: Function) -> Function:
    """Compile a function that makes arrays, and whose plain loops are worth LLVM's time to unroll and vectorise."""
    return cast(Function, Kernel(function, allocates=True, is_thorough=True))


def helper(function: Function) -> Function:
    """Let kernels call a function. It may not allocate, so its arrays need no reference counts."""
    _waiting_helpers.append(lambda compiler: compiler.link(function, allocates=False, inline=False))
    return function


def inlined(function: Function) -> Function:
    """Make a `helper` for a hot path, where calling it would cost as much as its work. It takes longer to compile."""
    _waiting_helpers.append(lambda compiler: compiler.link(function, allocates=False, inline=True))
    return function


def allocating_helper(function: Function) -> Function:
    """Let an `allocating_kernel` call a function that makes arrays."""
    _waiting_helpers.append(lambda compiler: compiler.link(function, allocates=True, inline=False))
    return function


def pointer_to(compiled: Any, *example_arguments: Any) -> Any:
    """A kernel as an argument for another, which is then compiled and cached once for all such kernels."""
    dispatcher = compiled.dispatcher
    return chosen_compiler().module.pointer(dispatcher, tuple(map(numba.typeof, example_arguments)))
