"""Long kernels on threads, so that the caller can keep time, show progress and take Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from screendoe.linalg import Ints
from screendoe.runtime import clock, progress

Result = TypeVar("Result")

# The slots of a kernel's `control` array. Workers split the work by taking turns at its branches.
STOP, WORKER, WORKERS, DONE, BUDGET = range(5)


def control_array(worker: int = 0, workers: int = 1, budget: int = 2**62) -> Ints:
    return np.array([0, worker, workers, 0, budget], dtype=np.int64)


@intrinsic
def stopped(_: Any, control: Any) -> Any:
    """Whether another thread has set ``control[STOP]``. Atomic, so that it is read anew each time."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        flag = builder.load_atomic(data, "monotonic", 8)
        return builder.icmp_signed("!=", flag, flag.type(0))

    return types.boolean(control), generate


@cache
def cores() -> int:
    import joblib

    return joblib.cpu_count()


def supervise(
    work: Callable[[Ints], Result], *, task: str, units: float, deadline: float, workers: int
) -> tuple[list[Result], bool]:
    """Run ``work(control)`` on each of several threads. Returns the results, and whether all finished.

    `units` is what the workers' ``control[DONE]`` add up to at the end. `deadline` is a time of `clock`.
    """
    controls = [control_array(worker, workers) for worker in range(workers)]
    with ThreadPoolExecutor(workers) as pool:
        futures = [pool.submit(work, control) for control in controls]
        try:
            while (running := wait(futures, timeout=0.05).not_done) and clock.now() < deadline:
                progress.advance(task, sum(float(control[DONE]) for control in controls) / units)
        finally:
            for control in controls:
                control[STOP] = 1
    return [future.result() for future in futures], not running
