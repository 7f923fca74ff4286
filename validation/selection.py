"""Model averaging against mBIC, where effects fall as in the paper."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import typer

import screendoe as sd
from screendoe.linalg import Floats
from validation.cases import stored_design
from validation.printing import print_table

_SCENARIOS = [(3, 1, 1), (3, 2, 2), (3, 3, 3), (5, 3, 1), (5, 4, 3)]
_METRICS = ("exact_model", "tpr_second_order", "f1")


def selection(reps: int = 300) -> None:
    """mBIC beside averaging, for 7 factors in 24 runs. Fails if averaging misses its targets for the exact model."""
    paper, ours = stored_design("k7n24-paper"), sd.design(7, 24, seed=1)
    # The design, the settings that differ from the paper's, and the least share of exact models.
    cases: list[tuple[str, Any, dict[str, Any], float]] = [
        ("The paper's", paper, {}, 0.67),
        ("The paper's, with strong heredity named", paper, {"heredity": "strong"}, 0.70),
        ("Our default", ours, {}, 0.66),
        ("Our default, with strong heredity named", ours, {"heredity": "strong"}, 0.70),
        ("The paper's, with terms from 0.5σ", paper, {"offset": 0.5}, 0),
    ]
    met = []

    def rows() -> Iterator[list[object]]:
        for name, design, settings, target in cases:
            mbic, averaged, errors = _compare(design, _SCENARIOS, {"main_offset": 1.5} | settings, reps)
            met.append(averaged[0] >= target)
            yield [name, *(f"{a:.3f} → {b:.3f} ({e:.3f})" for a, b, e in zip(mbic, averaged, errors, strict=True))]

    header = ["Design", "Exact model", "Second-order terms found", "F1"]
    print_table("mBIC → averaged (standard error of the difference)", header, rows())
    raise typer.Exit(not all(met))


def _compare(
    design: Any, scenarios: Sequence[tuple[int, int, int]], settings: dict[str, Any], reps: int
) -> list[Floats]:
    """Means over the scenarios: of mBIC, of averaging, and the standard errors of their differences."""
    pairs = [
        sd.simulate(design, *counts, method=["mbic", "averaged"], reps=reps, seed=seed, **settings)
        for seed, counts in enumerate(scenarios, 1)
    ]
    means = np.mean([[[getattr(each, name) for name in _METRICS] for each in pair] for pair in pairs], axis=0)
    errors = np.array([[pair[1].paired_standard_errors[name] for name in _METRICS] for pair in pairs], dtype=float)
    return [*means, np.linalg.norm(errors, axis=0) / len(pairs)]
