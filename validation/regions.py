"""How often a limit is taken from runs that have none, and missed in runs that have one."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import qmc

import screendoe as sd
from screendoe.api.inputs import experiment_from, request_for
from screendoe.experiment.allowed import assumed_rules
from screendoe.experiment.factors import default_names
from screendoe.experiment.region import Region
from screendoe.tables.cells.table import Reading
from validation.printing import print_table

_SIZES = ((3, 14), (4, 17), (5, 21), (6, 21))
_SEEDS = range(5)


def shown_region(coded: np.ndarray) -> Region:
    table = pd.DataFrame(coded, columns=default_names(coded.shape[1]))
    runs = experiment_from(table, request_for(None, list(table), None, None, None, None), None, Reading(), {}).runs
    return Region(runs.factors, tuple(assumed_rules(runs)))


def _searched(constraint: str | None, **options: Any) -> Iterator[np.ndarray]:
    for (count, runs), seed in product(_SIZES, _SEEDS):
        yield sd.design(count, runs + seed, constraints=constraint, effort=0.1, seed=seed, **options).coded.to_numpy()


def _named() -> Iterator[np.ndarray]:
    plans = [sd.dsd(count, fake) for count, fake in product(range(4, 11), (0, 2, 4))]
    plans += [sd.plackett_burman(count, runs) for runs in (12, 20) for count in range(3, 12)]
    plans += [sd.fractional_factorial(count, runs) for runs in (8, 16) for count in range(4, 8)]
    return (plan.coded.to_numpy() for plan in plans)


def _share(outcomes: Iterable[object]) -> str:
    found = [bool(outcome) for outcome in outcomes]
    return f"{sum(found)} of {len(found)}"


def regions() -> None:
    """Limits taken from bare tables."""
    rng, draws = np.random.default_rng(0), list(product(_SIZES, range(25)))
    free = {
        "Named screening designs": _named(),
        "The default design": _searched(None),
        "Latin hypercubes": (qmc.LatinHypercube(count, seed=seed).random(runs) + 1 for (count, runs), seed in draws),
        "Runs drawn at random from three levels": (rng.integers(3, size=size[::-1]) * 1.0 for size, _ in draws),
    }
    rows = ([name, _share(shown_region(coded).rules for coded in designs)] for name, designs in free.items())
    print_table("With no limit", ["Runs", "A limit was assumed"], rows)

    def is_kept_out(coded: np.ndarray, corner: list[int]) -> bool:
        return not shown_region(coded).allows(np.pad([corner], ((0, 0), (0, coded.shape[1] - len(corner))))).any()

    corners = {"A + B <= 1": [1, 1], "A - B <= 0.5": [1, -1], "A + B + C <= 1": [1, 1, 1]}
    searches: dict[str, dict[str, Any]] = {"The default design": {}, "Bayesian D-optimal": {"criterion": "bayes-d"}}
    rows = (
        [text, *(_share(is_kept_out(coded, corner) for coded in _searched(text, **own)) for own in searches.values())]
        for text, corner in corners.items()
    )
    print_table("Designs under a limit, whose corner was kept out", ["Limit", *searches], rows)
