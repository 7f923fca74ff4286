"""The child process: one JSON request a line in, one JSON reply a line out."""

import json
import os
import queue
import threading
from pathlib import Path
from typing import IO, Any

# The user's profile may name libraries, so it runs. What else it leaves could change an answer.
_CLEAN = """
rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
local({
  standard <- c(".GlobalEnv", "Autoloads", paste0("package:", c("stats", "utils", "methods", "base")))
  for (name in setdiff(search(), standard)) try(detach(name, character.only = TRUE, force = TRUE), silent = TRUE)
})
library(stats)
library(utils)
options(warn = 0, OutDec = ".", na.action = "na.omit", contrasts = c("contr.treatment", "contr.poly"))
"""


def main() -> None:
    # R gets neither pipe. What it prints must not mix with the replies, and on Windows a library cannot load
    # while a thread waits on standard input.
    incoming, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    from rpy2.rinterface_lib import embedded

    embedded.set_initoptions(("rpy2", "--quiet", "--no-save", "--no-restore"))
    from rpy2 import robjects

    robjects.r(_CLEAN)
    robjects.r((Path(__file__).parent / "two_stage.R").read_text())
    requests: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    while True:
        request = json.loads(requests.get())
        try:
            keywords = {name: _to_r(robjects, value) for name, value in request["arguments"].items()}
            reply = {"value": _from_r(robjects, robjects.r(request["function"])(**keywords))}
        except embedded.RRuntimeError as error:
            reply = {"error": str(error).strip()}
        print(json.dumps(reply), file=replies, flush=True)


def _listen(incoming: IO[str], requests: queue.Queue[str]) -> None:
    for line in incoming:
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
