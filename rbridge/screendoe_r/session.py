"""A running R, with a time limit on every call."""

import contextlib
import json
import queue
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, Any, Self

import numpy as np

from screendoe_r.locating import environment

ENGINES = ("lmSubsets", "leaps")


class RFailure(RuntimeError):
    """R gave no answer."""


class Session:
    """Calls the functions of ``two_stage.R``, or any other R function. R starts when it is first needed."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, function: str, time_limit: float, /, **arguments: Any) -> Any:
        """Arguments may be numbers, strings, None, arrays and dictionaries of these. Vectors return as lists."""
        request = json.dumps({"function": function, "arguments": arguments}, default=_encode)
        with self._lock:
            process = self._process or self._start()
            try:
                threading.Thread(target=_send, args=(process.stdin, request), daemon=True).start()
                reply = json.loads(self._next_reply(time_limit))
            except BaseException:
                self.close()
                raise
        if "error" in reply:
            raise RFailure(f"R stopped with an error: {reply['error']}")
        return reply["value"]

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            process.wait()
            self._log.close()
            with contextlib.suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]

    def _start(self) -> subprocess.Popen[str]:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the process)
        self._replies: queue.Queue[str] = queue.Queue()
        # -P keeps the worker's folder off the import path.
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
        self._process = subprocess.Popen(
            command,
            env=environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            encoding="utf-8",
            errors="replace",
        )
        threading.Thread(target=_receive, args=(self._process.stdout, self._replies), daemon=True).start()
        return self._process

    def _next_reply(self, time_limit: float) -> str:
        deadline = time.monotonic() + time_limit
        while (left := deadline - time.monotonic()) > 0:
            with contextlib.suppress(queue.Empty):
                if line := self._replies.get(timeout=min(left, 0.2)):
                    return line
                self._log.seek(0)
                last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
                raise RFailure(f"R ended unexpectedly. {''.join(last_words)}".strip())
        raise RFailure(f"R was stopped at its time limit of {time_limit:g} s.")


def _encode(value: Any) -> Any:
    array = np.asarray(value, dtype=float)
    return {"shape": array.shape, "values": array.ravel(order="F").tolist()}


def _send(stream: IO[str], request: str) -> None:
    with contextlib.suppress(OSError, ValueError):  # If R has died, the reader reports it.
        print(request, file=stream, flush=True)


def _receive(stream: IO[str], replies: queue.Queue[str]) -> None:
    with stream:
        for line in stream:
            if line.startswith("{"):
                replies.put(line)
    replies.put("")
