"""How often a conclusion is right in the traps, and how often it finds something in pure noise."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.runtime.workers import each_result
from validation.printing import print_table
from validation.traps import TRAPS, certain

_MOST_WRONG = 0.10
_LARGE = 24  # Designs of more runs are slow to analyse, and get a quarter of the replicates.


def _share(check: Callable[..., bool], subject: Any, reps: int) -> tuple[float, str]:
    tasks = [(subject, seed) for seed in range(reps)]
    share = sum(each_result(check, tasks, name="Analysing", jobs=None, prefer="processes")) / reps
    return share, f"{share:.3f} ({math.sqrt(share * (1 - share) / reps):.3f})"


def traps(reps: int = 200) -> None:
    """The share of fresh draws of each trap that get the right conclusion. Fails below 90%."""
    shares = {name: _share(_is_right, name, reps) for name in TRAPS}
    print_table("Traps", ["Case", "Right (standard error)"], [[name, cell] for name, (_, cell) in shares.items()])
    raise typer.Exit(any(share < 1 - _MOST_WRONG for share, _ in shares.values()))


def _is_right(name: str, seed: int) -> bool:
    return TRAPS[name].is_right(TRAPS[name].draw(seed))


def noise(reps: int = 200) -> None:
    """The share of pure-noise experiments in which something is found or aliased. Fails above 10%."""
    plans = [
        *(("DSD", sd.dsd(factors, fake, seed=1)) for factors in (4, 8, 20) for fake in (0, 2)),
        *(("Fraction", sd.fractional_factorial(*size, seed=1)) for size in [(4, 8), (6, 16)]),
        *(("Plackett-Burman", sd.plackett_burman(factors, 12, seed=1)) for factors in (7, 11)),
    ]
    shares = []

    def rows() -> Iterator[list[object]]:
        for name, plan in plans:
            design, count = plan.evaluation, reps // 4 if plan.evaluation.runs > _LARGE else reps
            share, cell = _share(_finds_something, plan.coded, count)
            shares.append(share)
            yield [name, f"{len(design.factors)}, {design.runs}, {design.error_df}", count, cell]

    print_table("Pure noise", ["Design", "Factors, runs, error df", "Draws", "Found or aliased"], rows())
    raise typer.Exit(max(shares) > _MOST_WRONG)


def _finds_something(design: pd.DataFrame, seed: int) -> bool:
    """The searches of the paper's methods cannot make a term found, so they are kept short."""
    table = design.assign(y=np.random.default_rng(seed).normal(size=len(design)))
    return bool(certain(sd.analyze(table, factors=list(design), max_size=0)))
