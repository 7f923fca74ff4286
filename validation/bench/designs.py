"""The exchange beside plain NumPy and pyoptex."""

import json
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import screendoe as sd
from screendoe.construction.brief import Brief, equal_blocks
from screendoe.construction.exchange.objectives import criterion_named
from screendoe.construction.exchange.scoring import Tuning
from screendoe.construction.exchange.starts import PAPER_STARTS, exchange
from screendoe.criteria.diagnostics import Yardstick
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.region import Region
from validation.bench.plain_exchange import plain_start
from validation.machine import timed
from validation.printing import print_table

_SETTINGS = [(r, lack, tau2) for tau2 in (20.0, 1.0) for r in range(3) for lack in range(2) if r + lack]


def run(pyoptex_python: str | None) -> None:
    sd.design(6, 17, alpha=0.10, search="exchange", starts=200, seed=1)  # Compiling is not part of the time.
    whole, _ = timed(lambda: sd.design(6, 17, alpha=0.10, search="exchange", starts=PAPER_STARTS, seed=1))
    print(f"\nThe paper's protocol at 6 factors and 17 runs ({PAPER_STARTS:,} starts, pool and choice): {whole:.1f} s")

    brief = Brief(Region(declared_factors(6, 3)), equal_blocks(17, 1), Yardstick(alpha=0.10), 1, jobs=1)
    ours, scores = timed(
        lambda: [s.score for batch in exchange(brief, criterion_named("eci"), Tuning(), 2000) for s in batch]
    )
    plain, values = timed(
        lambda: [plain_start(6, 17, r, lack, 0.1, tau2, n) for n, (r, lack, tau2) in enumerate(_SETTINGS * 8)]
    )
    ours, plain = ours / len(scores), plain / len(values)
    rows = [
        ["Compiled", f"{1000 * ours:.2f}", f"{np.median(scores):.2f}", f"{plain / ours:.0f}"],
        ["Plain NumPy", f"{1000 * plain:.0f}", f"{np.median(values):.2f}", ""],
    ]
    print_table("One start, on one thread", ["Version", "ms", "Median criterion reached", "Ratio"], rows)

    if pyoptex_python:
        header = ["Factors, runs", "pyoptex, s", "Its D-efficiency", "Ours, s", "Our D-efficiency", "Ratio"]
        print_table("D-optimal main effects: 100 starts of pyoptex, 1,000 of ours", header, _d_rows(pyoptex_python))
    else:
        print("\npyoptex was not timed: give --pyoptex-python.")


def _d_rows(python: str) -> Iterator[list[object]]:
    sd.design(3, 8, model="main", criterion="d", starts=4)
    for count, runs in [(6, 17), (11, 12), (12, 29)]:
        command = [python, "-P", str(Path(__file__).with_name("pyoptex_peer.py")), str(count), str(runs), "100"]
        peer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
        theirs = sd.evaluate(pd.DataFrame(peer["design"]), model="main").d_efficiency
        seconds, plan = timed(partial(sd.design, count, runs, model="main", criterion="d", starts=1000, seed=1, jobs=1))
        timings = f"{peer['seconds']:.2f}", f"{theirs:.4f}", f"{seconds:.3f}", f"{plan.evaluation.d_efficiency:.4f}"
        yield [f"{count}, {runs}", *timings, f"{peer['seconds'] / seconds:.0f}"]
