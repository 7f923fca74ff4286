"""How long averaging takes, warm, and how that grows with the runs."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import screendoe as sd
from screendoe.analysis.averaging.posterior import average
from screendoe.analysis.averaging.selecting import select
from screendoe.analysis.choice import Forced
from screendoe.analysis.judging.aliases import find_aliases
from screendoe.analysis.options import Options
from screendoe.experiment.factors import declared_factors, default_names
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import second_order_terms
from screendoe.linalg import Floats
from validation.machine import timed
from validation.printing import print_table

_MODEL = "2*A*B - 2*A*C + 3*B*B"


def run() -> None:
    rng = np.random.default_rng(1)
    cases = [
        (sd.dsd(factors, fake, seed=1).coded, active) for factors, fake, active in [(8, 2, 4), (20, 4, 9), (50, 2, 9)]
    ]
    cases += [(pd.DataFrame(rng.integers(-1, 2, (runs, 20)), columns=default_names(20)), 9) for runs in (500, 5000)]

    def rows() -> Iterator[list[object]]:
        for design, active in cases:
            y = 3 * design.iloc[:, :active].sum(axis=1) + design.eval(_MODEL) + rng.normal(size=len(design))
            model = Model(
                design.to_numpy(float),
                Strata.one_block(len(y)),
                second_order_terms(declared_factors(design.shape[1], 3), "quadratic"),
            )
            work = partial(_select, model, y.to_numpy())
            work()
            tracemalloc.start()
            error = work()
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            yield [
                f"{design.shape[1]}, {len(design)}, {active}",
                f"{timed(work)[0]:.2f}",
                f"{peak:.0f}",
                f"{error:.3f}",
            ]

    header = ["Factors, runs, active", "Seconds", "MB of arrays", "Monte Carlo error"]
    print_table("Averaging", header, rows())


def _select(model: Model, y: Floats) -> float:
    posterior = average(model, y, Options(), Forced())
    select(posterior, model, find_aliases(model), Options(), Forced())
    return float(posterior.errors.max())
