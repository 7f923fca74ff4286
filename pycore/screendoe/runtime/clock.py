"""The time that limits are held to. It stands still while kernels are compiled, so a first run loses none."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from screendoe import arguments


class Stopwatch:
    """Adds up the time between `start` and `stop`, which may be nested."""

    def __init__(self, seconds: float = 0.0) -> None:
        self._seconds, self._depth, self._since = seconds, 0, 0.0

    def _now(self) -> float:
        return now()

    def start(self) -> None:
        self._seconds, self._depth, self._since = self.seconds, self._depth + 1, self._now()

    def stop(self) -> None:
        self._seconds, self._depth, self._since = self.seconds, self._depth - 1, self._now()

    @contextmanager
    def running(self) -> Iterator[None]:
        self.start()
        try:
            yield
        finally:
            self.stop()

    @property
    def seconds(self) -> float:
        return self._seconds + (self._now() - self._since if self._depth else 0.0)


class _WallWatch(Stopwatch):
    def _now(self) -> float:
        return time.monotonic()


COMPILING = _WallWatch()


def now() -> float:
    return time.monotonic() - COMPILING.seconds


def deadline_after(time_limit: float | None) -> float:
    if time_limit is None or time_limit == math.inf:
        return math.inf
    return now() + arguments.positive("time_limit", time_limit)
