"""How often a conclusion is right in the traps, and how often it finds something in pure noise."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.runtime.workers import each_result
from validation.advice import CASES, is_right
from validation.printing import mean_cell, print_table
from validation.traps import TRAPS, certain

_MOST_WRONG = 0.10
_MOST_FALSE = {"Noise: found": 0.10, "Noise: selected": 0.20, "Beside a huge effect: found": 0.07}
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


def advice(reps: int = 100) -> None:
    """The same for the cases in which a prediction or a recommendation easily goes wrong."""
    shares = {name: _share(is_right, name, reps) for name in CASES}
    print_table("Advice", ["Case", "Right (standard error)"], [[name, cell] for name, (_, cell) in shares.items()])
    raise typer.Exit(any(share < 1 - _MOST_WRONG for share, _ in shares.values()))


def noise(reps: int = 200) -> None:
    """False findings in pure noise, and beside one huge effect. Fails if a rate is clearly above its limit."""
    plans = [
        *(("DSD", sd.dsd(factors, fake, seed=1)) for factors, fake in [(4, 0), (6, 2), (8, 0), (8, 2), (20, 2)]),
        *(("Fraction", sd.fractional_factorial(*size, seed=1)) for size in [(4, 8), (6, 16)]),
        ("Plackett-Burman", sd.plackett_burman(7, 12, seed=1)),
        ("Composite", sd.central_composite(3, seed=1)),
    ]
    too_high = []

    def rows() -> Iterator[list[object]]:
        for name, plan in plans:
            design, count = plan.evaluation, reps // 4 if plan.evaluation.runs > _LARGE else reps
            tasks = [(plan.coded, seed) for seed in range(count)]
            outcomes = np.array(list(each_result(_falsehoods, tasks, name="Analysing", jobs=None, prefer="processes")))
            too_high.extend(outcomes.mean(axis=0) - 2 * outcomes.std(axis=0) / count**0.5 > list(_MOST_FALSE.values()))
            yield [name, f"{len(design.factors)}, {design.runs}, {design.error_df}", count, *map(mean_cell, outcomes.T)]

    print_table("False findings", ["Design", "Factors, runs, error df", "Draws", *_MOST_FALSE], rows())
    raise typer.Exit(any(too_high))


def _falsehoods(design: pd.DataFrame, seed: int) -> list[bool]:
    rng, names = np.random.default_rng(seed), list(design)
    alone, beside = (
        sd.analyze(design.assign(y=size * design.A + rng.normal(size=len(design))), factors=names) for size in (0, 20)
    )
    true = {"A"}.union(*(group for group in beside.aliases if "A" in group))
    return [bool(certain(alone)), bool(alone.averaged_selection.effects), bool(set(certain(beside)) - true)]
