"""How long it takes, warm, to optimise and to predict with intervals."""

import tracemalloc

import numpy as np
import pandas as pd

import screendoe as sd
from validation.machine import timed
from validation.printing import print_table

_RESPONSES = {
    "p": "4*A - 3*B + 3*A*B - 4*C*C",
    "q": "3*B + 3*D - 3*E + 3*D*E",
    "r": "4*F + 3*A - 4*F*F + 2*G",
    "s": "3*H - 3*J + 3*K + 2*H*K",
}
_GOALS = {"p": "max", "q": ("min", -8, 2), "r": ("target", -2, 0, 2), "s": ("target", 0, 1, 3)}


def run() -> None:
    rng, design = np.random.default_rng(1), sd.dsd(10, fake=4, seed=1).coded
    table = design.assign(**{name: design.eval(f) + rng.normal(size=len(design)) for name, f in _RESPONSES.items()})
    settings = pd.DataFrame(rng.uniform(-1, 1, (100_000, 10)), columns=design.columns)
    fits = sd.analyze(table, list(_RESPONSES))
    rows = []
    for name, work in {
        "Optimise 4 responses": lambda: sd.optimize(fits, _GOALS),
        "The same, with their analysis and averaging": lambda: sd.optimize(sd.analyze(table, list(_GOALS)), _GOALS),
        "Predict 100,000 settings, with intervals": lambda: fits[0].prediction(settings),
    }.items():
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        rows.append([name, f"{timed(work)[0]:.2f}", f"{peak:.0f}"])
    print_table("10 factors in 29 runs", ["Task", "Seconds", "MB of arrays"], rows)
