"""The decorators that compile kernels."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event, registry

from screendoe.runtime import clock, kernel_cache, progress
from screendoe.runtime.linking import Lean, Thorough, link_into_kernels
from screendoe.runtime.records import pass_by_reference

Function = TypeVar("Function", bound=Callable[..., Any])

# Of fast math only fused multiply-add is allowed, because kernels rely on inf and NaN.
_OPTIONS = {"nopython": True, "boundscheck": False, "error_model": "numpy", "fastmath": {"contract"}}


def helper(function: Function) -> Function:
    """Make a function callable from kernels. It may not allocate, so its arrays need no reference counts."""
    link_into_kernels(function, _nrt=False, forceinline=False, **_OPTIONS)
    return function


def inlined(function: Function) -> Function:
    """A `helper` for a hot path, where calling it would cost as much as its work. Slower to compile."""
    link_into_kernels(function, _nrt=False, forceinline=True, **_OPTIONS)
    return function


def allocating_helper(function: Function) -> Function:
    """For an `allocating_kernel` to call."""
    link_into_kernels(function, _nrt=True, forceinline=False, **_OPTIONS)
    return function


def kernel(function: Function) -> Function:
    """Compile a function on first use. Kernels release the GIL: OpenMP would not survive a fork."""
    return _dispatcher(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """A `kernel` that makes arrays. Slower to compile."""
    return _dispatcher(function, _nrt=True, no_cfunc_wrapper=True)


def thorough_kernel(function: Function) -> Function:
    """An `allocating_kernel` whose plain loops are worth LLVM's time to unroll and vectorise."""
    return _dispatcher(function, Thorough, _nrt=True, no_cfunc_wrapper=True)


def _dispatcher(function: Any, pipeline: type[Lean] = Lean, **options: Any) -> Any:
    """Not through `numba.njit`, which NUMBA_DISABLE_JIT turns off: vector instructions have no meaning in Python."""
    for annotation in function.__annotations__.values():
        pass_by_reference(annotation)
    options |= _OPTIONS | {"nogil": True}
    compiled = registry.CPUDispatcher(function, targetoptions=options, pipeline_class=pipeline)
    compiled._cache = kernel_cache.cache_for(function)
    return compiled


def pointer_to(compiled: Any, *example_arguments: Any) -> Any:
    """A kernel as an argument for another, which is then compiled and cached once for all such kernels."""
    signature = tuple(numba.typeof(argument) for argument in example_arguments)
    compiled.compile(signature)
    return numba.types.CompileResultWAP(compiled.overloads[signature])


def _is_ours(dispatcher: Any) -> bool:
    """The listener hears of everyone's functions, and one that was made by `exec` has no module."""
    module = getattr(getattr(dispatcher, "py_func", None), "__module__", None)
    return isinstance(module, str) and module.startswith("screendoe.")


class _WhileCompiling(event.Listener):
    """numba compiles one kernel at a time, and whatever that needs within it."""

    depth, collecting, disabled = 0, False, 0

    def on_start(self, started: event.Event) -> None:
        if not self.depth and not _is_ours(started.data["dispatcher"]):
            return
        self.depth += 1
        if self.depth == 1:
            clock.COMPILING.start()
            kept = "This happens once." if kernel_cache.root() else kernel_cache.UNWRITABLE
            progress.notice(f"Compiling the numerical kernels. {kept}")
            progress.compiling(started.data["dispatcher"].py_func.__name__)
            # The compiler makes many objects and little garbage, and needs numba's own functions compiled too.
            self.collecting, self.disabled, numba.config.DISABLE_JIT = gc.isenabled(), numba.config.DISABLE_JIT, 0
            gc.disable()

    def on_end(self, _: event.Event) -> None:
        if self.depth == 1:
            clock.COMPILING.stop()
            numba.config.DISABLE_JIT = self.disabled
            if self.collecting:
                gc.enable()
        self.depth = max(self.depth - 1, 0)


event.register("numba:compile", _WhileCompiling())
