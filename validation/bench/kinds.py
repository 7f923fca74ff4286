"""How long each kind of result takes, warm, beside plain numbers on the same design."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import screendoe as sd
from validation.printing import print_table

_TRUTH = "2*A - 1.5*B + C + A*B - 1.5*C*C"
_REPEATS = 30  # on new results each time, since the chains run several times as long on some as on others
_KINDS = ("Normal", "Censored", "Rounded", "Passes", "Pass or fail", "Counts", "Readings", "Formula")


def run() -> None:
    rng = np.random.default_rng(1)
    designs = [sd.dsd(6, 2, seed=1).coded, sd.central_composite(4, seed=1).coded]
    designs += [pd.DataFrame(rng.integers(-1, 2, (runs, 10)), columns=list("ABCDEFGHJK")) for runs in (500, 5000)]
    _seconds(designs[0], rng, 1)  # It loads the kernels.
    times = [_seconds(design, rng, _REPEATS) for design in designs]

    def rows() -> Iterator[list[str]]:
        for kind in _KINDS:
            cells = [
                f"{each[kind]:.2f} s" if kind == "Normal" else f"{each[kind] / each['Normal']:.1f}" for each in times
            ]
            yield [kind, *cells, f"{times[-1][kind] / times[-2][kind]:.1f}"]

    header = ["Results", *(f"{len(design):,} runs" for design in designs), "5,000 runs over 500"]
    print_table("A conclusion: its time, over that for normal results", header, rows())


def _seconds(design: pd.DataFrame, rng: np.random.Generator, repeats: int) -> dict[str, float]:
    """The mean for each kind. They take turns, so that a busy moment falls on all alike."""
    seconds = dict.fromkeys(_KINDS, 0.0)
    for _ in range(repeats):
        for kind, (columns, entry) in zip(_KINDS, _results(design, rng), strict=True):
            table, started = design.assign(**columns), time.perf_counter()
            assert sd.analyze(table, "y", list(design), study={"responses": {"y": entry}}).conclusion
            seconds[kind] += (time.perf_counter() - started) / repeats
    return seconds


def _results(design: pd.DataFrame, rng: np.random.Generator) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """For each kind, its columns and its entry in the study."""
    means = np.asarray(design.eval(_TRUTH), float)
    y = 50 + means + rng.normal(size=len(means))
    limit = np.quantile(y, 0.3)
    readings = {f"y{n}": y + rng.normal(size=len(y)) for n in (1, 2, 3)}
    return [
        ({"y": y}, {}),
        ({"y": [f"<{limit:.3f}" if value < limit else f"{value:.3f}" for value in y]}, {}),
        ({"y": np.round(y / 3)}, {}),
        ({"y": rng.binomial(20, special.expit(means / 2))}, {"trials": 20}),
        ({"y": rng.binomial(1, special.expit(means / 2))}, {}),
        ({"y": rng.poisson(6 * np.exp(means / 3))}, {"family": "poisson"}),
        (readings, {"readings": list(readings)}),
        ({}, {"formula": _TRUTH}),
    ]
