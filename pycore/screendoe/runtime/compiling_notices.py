"""While numba compiles one of our kernels, tell the user, and stop the clock of any time limit."""

import gc
from typing import Any

import numba

from screendoe.cache import cache_folder
from screendoe.runtime import clock, kernel_cache, progress


class _WhileCompiling:
    """numba compiles one kernel at a time, and whatever that needs within it."""

    depth, collecting, disabled = 0, False, 0

    def on_start(self, started: Any) -> None:
        # The listener hears of everyone's functions, and one that was made by `exec` has no module.
        function = getattr(started.data["dispatcher"], "py_func", None)
        if not self.depth and not str(getattr(function, "__module__", "")).startswith("screendoe."):
            return
        self.depth += 1
        if self.depth == 1:
            clock.COMPILING.start()
            kept = (
                "Each is compiled only the first time that it is needed." if cache_folder() else kernel_cache.UNWRITABLE
            )
            progress.notice(f"Compiling the numerical kernels. {kept}")
            progress.compiling(getattr(function, "__name__", ""))
            # The compiler makes many objects and little garbage, and needs numba's own functions compiled too.
            self.collecting, self.disabled, numba.config.DISABLE_JIT = gc.isenabled(), numba.config.DISABLE_JIT, 0
            gc.disable()

    def on_end(self, _: Any) -> None:
        if self.depth == 1:
            clock.COMPILING.stop()
            numba.config.DISABLE_JIT = self.disabled
            if self.collecting:
                gc.enable()
        self.depth = max(self.depth - 1, 0)


def listen() -> None:
    """Without numba's events, kernels still compile, but in silence."""
    try:
        from numba.core.event import Listener, register
    except ImportError:
        return

    class Listening(_WhileCompiling, Listener):
        pass

    register("numba:compile", Listening())
