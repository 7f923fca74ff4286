"""The child process: one JSON request a line in, one JSON reply a line out."""

import json
import os
import queue
import sys
import threading
from pathlib import Path
from typing import Any


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Whatever R prints must not mix with the replies.
    requests: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()

    from rpy2 import robjects
    from rpy2.rinterface_lib.embedded import RRuntimeError

    robjects.r((Path(__file__).parent / "two_stage.R").read_text())
    while True:
        request = json.loads(requests.get())
        try:
            keywords = {name: _to_r(robjects, value) for name, value in request["arguments"].items()}
            reply = {"value": _from_r(robjects, robjects.r(request["function"])(**keywords))}
        except RRuntimeError as error:
            reply = {"error": str(error).strip()}
        print(json.dumps(reply), file=replies, flush=True)


def _listen(requests: queue.Queue[str]) -> None:
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)  # The parent has gone, so stop even in the middle of a search.


def _to_r(robjects: Any, value: Any) -> Any:
    if value is None:
        return robjects.NULL
    if not isinstance(value, dict):
        return value
    if "shape" not in value:
        return robjects.ListVector([(name, _to_r(robjects, item)) for name, item in value.items()])
    numbers = robjects.FloatVector(value["values"])
    return robjects.r["matrix"](numbers, *value["shape"]) if len(value["shape"]) == 2 else numbers


def _from_r(robjects: Any, value: Any) -> Any:
    """Named lists become dictionaries, and every vector a list."""
    if value is robjects.NULL:
        return None
    if not isinstance(value, robjects.ListVector):
        return list(value)
    items = [_from_r(robjects, item) for item in value]
    return items if value.names is robjects.NULL else dict(zip(value.names, items, strict=True))


if __name__ == "__main__":
    main()
