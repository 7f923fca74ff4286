"""The exchange beside plain NumPy."""

import numpy as np

import screendoe as sd
from screendoe.construction.exchange.objectives import criterion_named
from screendoe.construction.exchange.scoring import Tuning
from screendoe.construction.exchange.starts import PAPER_STARTS, exchange
from screendoe.construction.spec import DesignSpec, equal_blocks
from screendoe.criteria.diagnostics import Conditions
from screendoe.experiment.factors import declared_factors
from screendoe.experiment.region import Region
from validation.bench.plain_exchange import plain_start
from validation.machine import timed
from validation.printing import print_table

_SETTINGS = [(r, lack, tau2) for tau2 in (20.0, 1.0) for r in range(3) for lack in range(2) if r + lack]


def run() -> None:
    sd.design(6, 17, alpha=0.10, search="exchange", starts=200, seed=1)  # Compiling is not part of the time.
    whole, _ = timed(lambda: sd.design(6, 17, alpha=0.10, search="exchange", starts=PAPER_STARTS, seed=1))
    print(f"\nThe paper's protocol at 6 factors and 17 runs ({PAPER_STARTS:,} starts, pool and choice): {whole:.1f} s")

    spec = DesignSpec(Region(declared_factors(6, 3)), equal_blocks(17, 1), Conditions(alpha=0.10), 1, jobs=1)
    ours, scores = timed(
        lambda: [s.score for batch in exchange(spec, criterion_named("eci"), Tuning(), 2000) for s in batch]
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
