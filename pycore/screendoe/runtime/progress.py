"""A channel through which long computations say how far they are, without printing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Listener(Protocol):
    def advance(self, task: str, fraction: float) -> None: ...

    def notice(self, message: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
# Notices also come from worker threads, which do not share the caller's context.
_attentive: list[Listener | None] = []


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    _attentive.append(listener)
    try:
        yield
    finally:
        _attentive.remove(listener)
        _listener.reset(token)


def advance(task: str, fraction: float) -> None:
    if listener := _listener.get():
        listener.advance(task, min(fraction, 1.0))


def notice(message: str) -> None:
    if listener := next(filter(None, _attentive), None):
        listener.notice(message)


def compiling(name: str) -> None:
    if listener := next(filter(None, _attentive), None):
        listener.advance(f"Compiling: {name.strip('_').replace('_', ' ')},", 0.0)
