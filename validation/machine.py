"""Timing, memory and the hardware that they were measured on."""

import platform
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from screendoe.runtime.threads import cores

Result = TypeVar("Result")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return f"{named[1] if named else platform.machine()}, {cores()} cores, Python {platform.python_version()}"


def peak_megabytes() -> float:
    """Of this process, so far."""
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def timed(work: Callable[[], Result], budget: float = 1.0) -> tuple[float, Result]:
    """The least time of as many repeats as fit into the budget, and the result."""
    times: list[float] = []
    while not times or sum(times) < budget:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result
