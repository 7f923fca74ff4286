"""How long an answer takes, warm, beside an earlier release. Run as a script, it prints its own times."""

import inspect
import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import screendoe as sd

RESPONSES = {
    "p": "50 + 4*A - 3*B + 3*A*B - 4*C*C",
    "q": "3*B + 3*D - 3*E + 3*D*E",
    "r": "4*F + 3*A - 4*F*F + 2*G",
    "s": "3*H - 3*J + 3*K + 2*H*K",
}
GOALS = {"p": "max", "q": ("min", -8, 2), "r": ("target", -2, 0, 2), "s": ("target", 0, 1, 3)}
_SMALL = "50 + 2*A - 1.5*B + A*B - 2*C*C"
_LARGE = "50 + 4*A - 3*B + 3*C + 2.5*D - 2.5*E + 3*A*B - 2.5*C*D - 4*A*A"
_PARTS = list("ABCDEFGHJKLM")
_BLENDING = "50 + 20*A - 15*B + 10*C + 80*A*C - 60*D*E"
_SECONDS_EACH = 5  # A quick task is repeated for so long, since one time says little on a shared machine.


def run(release: Path | None) -> None:
    from validation.checkouts import OURS, run_in
    from validation.printing import print_table

    ours, theirs = run_in(OURS, __file__), run_in(release, __file__) if release else {}
    rows = [[name, f"{seconds:.2f}", f"{megabytes:.0f}"] for name, (seconds, megabytes) in ours.items()]
    for name, row in zip(ours, rows, strict=True):
        if name in theirs:
            row += [f"{mine / other:.2f}" for mine, other in zip(ours[name], theirs[name], strict=True)]
        elif release:
            row += ["", ""]
    print_table(
        "Answers",
        [
            "Task",
            "Seconds",
            "MB of arrays",
            *(["Time, over the release's", "Memory, over the release's"] if release else []),
        ],
        rows,
    )


def _tasks() -> dict[str, Callable[[], object]]:
    rng = np.random.default_rng(1)

    def filled(design: pd.DataFrame, formulas: dict[str, str]) -> pd.DataFrame:
        return design.assign(**{name: design.eval(f) + rng.normal(size=len(design)) for name, f in formulas.items()})

    def concluding(table: pd.DataFrame) -> Callable[[], object]:
        return lambda: sd.analyze(table, factors=list(table)[:-1]).conclusion

    tasks = {
        f"Conclude, {k} factors": concluding(filled(sd.dsd(k, 2, seed=1).coded, {"y": _SMALL})) for k in (6, 8, 10)
    }
    for runs in (500, 5000):
        design = pd.DataFrame(rng.choice([-1, -0.5, 0, 0.5, 1], (runs, 8)), columns=list("ABCDEFGH"))
        tasks[f"Conclude, 8 factors in {runs:,} runs"] = concluding(filled(design, {"y": _SMALL}))
    as_text = filled(design, {"y": _SMALL}).astype(str)
    tasks["Read 5,000 runs of text, and fit main effects"] = lambda: sd.analyze(
        as_text, factors=list(as_text)[:-1], model="main"
    )
    table = filled(design := sd.dsd(10, fake=4, seed=1).coded, RESPONSES)
    fits, settings = (
        sd.analyze(table, list(GOALS)),
        pd.DataFrame(rng.uniform(-1, 1, (100_000, 10)), columns=design.columns),
    )
    tasks |= {
        "Optimise 4 responses of 10 factors": lambda: sd.optimize(fits, GOALS),
        "The same, with their analysis": lambda: sd.optimize(sd.analyze(table, list(GOALS)), GOALS),
        "Predict 100,000 settings, with intervals": lambda: fits[0].prediction(settings),
    }
    page, best = Path(tempfile.mkdtemp()) / "report.html", sd.optimize(fits, GOALS)
    tasks["Write the report of an analysis"] = lambda: fits[0].report(page, force=True)
    tasks["Write the report of that optimum"] = lambda: best.report(page, force=True)
    if "optimize" not in inspect.signature(sd.augment).parameters:  # An earlier release has no such tasks.
        return tasks
    for k in (16, 18):  # These have no error df, so the overall search runs.
        tasks[f"Conclude, {k} factors in {2 * k + 1} runs"] = concluding(filled(sd.dsd(k, seed=1).coded, {"y": _LARGE}))
    if "mixture" in inspect.signature(getattr(sd, "Study", lambda: None)).parameters:
        tasks["Analyse and optimise a mixture of 12 parts in 100 runs"] = _best_recipe(least=0, sigma=0.5)
        tasks["The same, with each part at 4% or more"] = _best_recipe(least=0.04, sigma=0.2)
    if hasattr(sd, "assess"):
        declared = {name: {"sd": 0.1} for name in "ABCDEFGH"} | {"K": {"noise": True}}
        varying = sd.analyze(table, list(GOALS), study={"factors": declared})
        tasks |= {
            "Optimise 4 responses, with 8 tolerances and a noise factor": lambda: sd.optimize(varying, GOALS),
            "The same, with the share in specification": lambda: sd.optimize(varying, GOALS).in_spec,
            "The same, with the windows and the front too": lambda: sd.optimize(varying, GOALS).to_dict(),
            "Assess 3 responses of 10 factors": lambda: sd.assess(fits, goals=GOALS),
        }
    two, goals = table.drop(columns=["r", "s"]), {"p": ("max", 45), "q": ("min", 2)}
    return tasks | {
        "Optimise 2 responses, with their windows": lambda: sd.optimize(fits, goals).windows,
        "Analyse those two": lambda: [fit.conclusion for fit in sd.analyze(two, list(goals))],
        "Six more runs for them, to settle doubts": lambda: sd.augment(two, 6, response=list(goals), seed=1),
        "The same, towards goals": lambda: sd.augment(two, 6, optimize=goals, seed=1),
        "The same, among 100,000 candidates": lambda: sd.augment(two, 6, optimize=goals, candidates=settings, seed=1),
    }


def _best_recipe(least: float, sigma: float) -> Callable[[], object]:
    """The recipes are drawn at random and not planned, so that every release gets the same table."""
    rng = np.random.default_rng(1)
    shares = least + (1 - least * len(_PARTS)) * rng.dirichlet(np.full(len(_PARTS), 0.5), 100)
    table = pd.DataFrame(shares, columns=_PARTS)
    table["y"] = table.eval(_BLENDING) + rng.normal(0, sigma, len(table))

    def work() -> object:
        best = sd.optimize(sd.analyze(table), "max")
        return str(best), best.to_dict()

    return work


def _measured(work: Callable[[], object]) -> list[float]:
    """The least of several times, and the peak of memory."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    times: list[float] = []
    while len(times) < 2 or sum(times) < _SECONDS_EACH:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return [min(times), peak]


if __name__ == "__main__":
    sd.optimize(sd.analyze(sd.reactor_example()), "max")  # Loading the kernels is not part of the memory.
    print(json.dumps({name: _measured(work) for name, work in _tasks().items()}))
