"""The criterion rlof against the paper's designs, over many seeds."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import typer

import screendoe as sd
from validation.printing import print_table

# The request, the highest ECI allowed and the lowest rLOF wanted.
_TARGETS: list[tuple[dict[str, Any], float, float]] = [
    ({"factors": 5, "runs": 12, "model": "interaction", "alpha": 0.10}, 1, 7.33),
    ({"factors": 5, "runs": 12, "model": "interaction", "alpha": 0.10, "search": "exchange"}, 0.8176, 7.33),
    ({"factors": 6, "runs": 17, "alpha": 0.10, "max_eci": 0.70}, 0.70, 3.389),
    ({"factors": 7, "runs": 24, "alpha": 0.05, "max_eci": 0.84}, 0.84, 6.2),
    ({"factors": 6, "runs": 17, "alpha": 0.10, "criterion": "eci"}, 0.571, 0),
    ({"factors": 7, "runs": 24, "alpha": 0.05, "criterion": "eci"}, 0.473, 0),
]


def targets(seeds: int = 10) -> None:
    """Search for the paper's three cases at default effort. Fails if a target is met by under 90% of seeds."""
    missed = []

    def rows() -> Iterator[list[object]]:
        for request, most_eci, least_rlof in _TARGETS:
            whole: dict[str, Any] = {"criterion": "rlof"} | request
            sd.design(**whole, effort=0.01)  # Compiling is not part of the time.
            started = time.perf_counter()
            found = [sd.design(**whole, seed=seed).evaluation for seed in range(1, seeds + 1)]
            seconds = (time.perf_counter() - started) / seeds
            met = sum((d.eci or np.inf) <= most_eci and d.rlof >= least_rlof and d.rlof_exact for d in found)
            missed.append(met < 0.9 * seeds)
            yield [
                ", ".join(f"{name}={value}" for name, value in request.items()),
                f"ECI ≤ {most_eci}" + (f", rLOF ≥ {least_rlof}" if least_rlof else ""),
                _range([d.eci or np.inf for d in found], 4),
                f"{_range([d.rlof for d in found], 3)} (p2 = {found[0].rlof_size})" if least_rlof else "",
                f"{met} of {seeds}",
                f"{seconds:.1f}",
            ]

    print_table("Design targets", ["Request", "Target", "ECI", "rLOF", "Seeds that meet it", "Seconds"], rows())
    raise typer.Exit(any(missed))


def _range(values: list[float], decimals: int) -> str:
    return " to ".join(dict.fromkeys(f"{value:.{decimals}f}" for value in (min(values), max(values))))
