"""Run as a script, it prints how the screendoe on its path fares in studies where some settings cannot be run.

All results are simulated. The yield rises into a hidden region in which runs fail, so the best setting is at its edge.
"""

import inspect
import json
import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import screendoe as sd
from screendoe.runtime.workers import each_result

ROUNDS, BATCH = 3, 4
_NAMES = list("ABCDE")
_SETTINGS = 50_000  # among which the best possible yield is sought

# Whether runs fail, from their coded settings and a number from 0 to 1 that moves the edge.
REGIONS: dict[str, Callable[[pd.DataFrame, float], pd.Series]] = {
    "A slanted edge": lambda x, u: x.A + (0.5 + u) * x.B > 0.6 + 0.8 * u,
    "A corner": lambda x, u: (0.1 + 0.5 * u < x.A) & (0.6 - 0.5 * u < x.B),
    "A product of three": lambda x, u: 14 + 6 * u < (x.A + 2) * (x.B + 2) * (x.C + 2),
    "A ball around the peak": lambda x, u: 0.5 + 0.5 * u > (x.A - 1) ** 2 + (x.B - 1) ** 2,
}


def _true_yield(x: pd.DataFrame) -> pd.Series:
    return 60 + 6 * x.A + 4 * x.B + 3 * x.C - 2 * x.D**2


def study(region: str, seed: int) -> dict[str, float]:
    """A release that has no `impossible` is told to `exclude` those runs."""
    rng = np.random.default_rng(seed)
    edge, key = rng.random(), "impossible" if "impossible" in inspect.signature(sd.augment).parameters else "exclude"
    signs = rng.choice([-1, 1], len(_NAMES))
    sheet = (sd.dsd(len(_NAMES), fake=3, seed=seed).coded * signs).assign(y=np.nan)
    sheet.insert(0, "Run", range(1, len(sheet) + 1))
    first = len(sheet)
    for turn in range(ROUNDS + 1):
        fails = REGIONS[region](sheet, edge)
        results = _true_yield(sheet) + 0.5 * rng.normal() + rng.normal(size=len(sheet))
        sheet = sheet.assign(y=sheet.y.fillna(results).mask(fails))
        told = {key: sheet.Run[fails].tolist(), "factors": _NAMES, "study": {"constraints": []}}
        if turn < ROUNDS:
            sheet = sd.augment(sheet, BATCH, optimize={"y": "max"}, seed=seed, **told).run_sheet()

    best = pd.DataFrame([sd.optimize(sd.analyze(sheet, **told), "max").settings])
    anywhere = pd.DataFrame(rng.uniform(-1.2, 1.2, (_SETTINGS, len(_NAMES))).clip(-1, 1), columns=_NAMES)
    possible = _true_yield(anywhere[~REGIONS[region](anywhere, edge)])
    best_fails = bool(REGIONS[region](best, edge)[0])
    regret = (possible.max() - _true_yield(best)[0]) / (possible.max() - possible.mean())
    return {"wasted": int(fails[first:].sum()), "fails": best_fails, "regret": np.nan if best_fails else regret}


def _quiet_study(region: str, seed: int) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return study(region, seed)


if __name__ == "__main__":
    tasks = [tuple(each) for each in json.load(sys.stdin)]
    print(json.dumps(list(each_result(_quiet_study, tasks, name="Studying", jobs=None, prefer="processes"))))
