"""Progress on standard error. Quick work shows nothing."""

import sys
import time

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS, _LOG_SECONDS = 0.1, 5.0
_BAR = 24


class Console:
    """One line that is redrawn on a terminal or in a notebook, and a line now and then in a log."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._next = self._started + _QUIET_SECONDS
        self._drawn = 0
        self._said: set[str] = set()

    def advance(self, task: str, fraction: float) -> None:
        if (now := time.monotonic()) < self._next:
            return
        live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._next = now + (_REDRAW_SECONDS if live else _LOG_SECONDS)
        bar = f" [{'#' * round(fraction * _BAR):<{_BAR}}] {fraction:.0%}" if fraction else ""
        line = f"{task}{bar} {now - self._started:.0f} s"
        if live:
            print(f"\r{line:<{self._drawn}}", end="", file=sys.stderr, flush=True)
            self._drawn = len(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def notice(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.clear()
            print(message, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print(f"\r{'':<{self._drawn}}\r", end="", file=sys.stderr, flush=True)
            self._drawn = 0
