"""How often inert factors are rejected in unbalanced split plots."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.analysis.options import Options
from screendoe.analysis.two_stage.procedure import TwoStages
from validation.printing import print_table

_RATIOS = (0, 0.25, 1, 4, 9)
_SIZES = [(2, 3, 4, 5, 6, 4, 3, 5), (2, 2, 3, 6, 5, 4), (2, 7, 3, 3, 8, 2, 4, 5, 2, 6, 3, 4)]


def split_plots(reps: int = 2000) -> None:
    """The level of stage 1's tests at α = 0.05. Fails unless every rate is from 3% to 7%."""
    rng, rates = np.random.default_rng(1), []

    def rows() -> Iterator[list[object]]:
        for sizes in _SIZES:
            plots = np.repeat(range(len(sizes)), sizes)
            table = pd.DataFrame(rng.choice([-1, 1], (len(plots), 2)), columns=["A", "B"])
            model = sd.evaluate(table.assign(Oven=plots % 2, WholePlot=plots), variance_ratio=0).matrices
            cells = []
            for ratio in _RATIOS:
                noise = rng.normal(size=(reps, len(plots))) + ratio**0.5 * rng.normal(size=(reps, len(sizes)))[:, plots]
                stages = filter(None, map(TwoStages(model, Options()).screen, noise))
                a, b, oven = np.mean([[j in first.active for j in range(3)] for first in stages], axis=0)
                rates.extend([oven, (a + b) / 2])
                cells.append(f"{oven:.3f}, {(a + b) / 2:.3f}")
            yield [f"{len(plots)} runs in {len(sizes)} plots of {min(sizes)} to {max(sizes)}", *cells]

    print_table("Rejected: the whole-plot factor, the others", ["Variance ratio", *map(str, _RATIOS)], rows())
    raise typer.Exit(not 0.03 <= min(rates) <= max(rates) <= 0.07)
