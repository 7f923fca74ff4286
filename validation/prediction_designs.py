"""I-optimal designs beside a long, plain point exchange, which shares no code with the search."""

from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import typer

import screendoe as sd
from screendoe.linalg import Floats, Ints
from screendoe.runtime.workers import each_result
from validation.printing import print_table

_MOST_EXCESS = 0.01


class Problem(NamedTuple):
    """A full quadratic, or Scheffé's. Without a total, each factor goes from −1 to 1."""

    runs: int
    bounds: list[tuple[float, float]]
    is_mixture: bool = False
    limit: float | None = None  # on the sum of the first two

    @property
    def names(self) -> list[str]:
        return [f"x{j + 1}" for j in range(len(self.bounds))]

    @property
    def study(self) -> dict[str, Any]:
        study: dict[str, Any] = {
            "factors": {n: {"range": list(b)} for n, b in zip(self.names, self.bounds, strict=True)}
        }
        study["constraints"] = [] if self.limit is None else [f"x1 + x2 <= {self.limit}"]
        return study | ({"mixture": {"parts": self.names, "total": 1}} if self.is_mixture else {})

    def rows(self, points: Floats) -> Floats:
        products = [points[:, i] * points[:, j] for i, j in combinations(range(points.shape[1]), 2)]
        if self.is_mixture:
            return np.column_stack([points, *products])
        return np.column_stack([np.ones(len(points)), points, *products, points**2])

    def inside(self, points: Floats) -> Floats:
        low, high = np.transpose(self.bounds)
        is_inside = ((low - 1e-9 <= points) & (points <= high + 1e-9)).all(axis=1)
        return points[is_inside & (self.limit is None or points[:, :2].sum(axis=1) <= self.limit + 1e-9)]

    def moments(self) -> Floats:
        rng, count = np.random.default_rng(1), len(self.bounds)
        points = rng.dirichlet(np.ones(count), 10**6) if self.is_mixture else rng.uniform(-1, 1, (400_000, count))
        rows = self.rows(self.inside(points))
        return rows.T @ rows / len(rows)

    def candidates(self) -> Floats:
        """A grid of a few thousand points."""
        count = len(self.bounds)
        if not self.is_mixture:
            levels = np.linspace(-1, 1, {2: 21, 3: 11, 4: 5, 5: 5}.get(count, 3))
            return self.inside(np.array(list(product(levels, repeat=count))))
        steps = {3: 60, 4: 20, 5: 12}.get(count, 6) if self.bounds[0] == (0, 1) else {3: 100, 4: 40}.get(count, 20)
        cuts = np.array(list(combinations(range(steps + count - 1), count - 1)))
        return self.inside((np.diff(cuts, axis=1, prepend=-1, append=steps + count - 1) - 1) / steps)

    def i_value(self, points: Floats, moments: Floats, plots: Ints | None = None) -> float:
        """Any whole `plots` vary as much as the runs within them."""
        rows = self.rows(points)
        errors = np.eye(len(rows)) + (0 if plots is None else plots[:, None] == plots)
        return float(np.trace(np.linalg.solve(rows.T @ np.linalg.solve(errors, rows), moments)))

    def ours(self, seed: int = 1) -> sd.Design:
        return sd.design(study=self.study, runs=self.runs, criterion="i", terms="all", seed=seed)

    def settings(self, sheet: pd.DataFrame) -> Floats:
        return sheet[self.names].to_numpy(float)


_RANGE, _WHOLE = (-1.0, 1.0), (0.0, 1.0)
PROBLEMS = {
    "Square, 7 runs": Problem(7, [_RANGE] * 2),
    "Cube of 3, 14 runs": Problem(14, [_RANGE] * 3),
    "Cube of 4, 20 runs": Problem(20, [_RANGE] * 4),
    "Cube of 6, 34 runs": Problem(34, [_RANGE] * 6),
    "Cube of 3 with a limit, 15 runs": Problem(15, [_RANGE] * 3, limit=0.6),
    "Simplex of 3, 8 runs": Problem(8, [_WHOLE] * 3, True),
    "Simplex of 5, 20 runs": Problem(20, [_WHOLE] * 5, True),
    "3 bounded parts, 10 runs": Problem(10, [(0.1, 0.5), (0.1, 0.7), (0.0, 0.7)], True),
    "4 bounded parts with a limit, 16 runs": Problem(16, [(0.1, 0.6), (0.1, 0.5), (0.0, 0.4), (0.05, 0.3)], True, 0.8),
}


def point_exchange(problem: Problem, moments: Floats, starts: int, seed: int = 0) -> float:
    """The lowest I value that it reaches. In turn, each run is left out and the best candidate put in its place."""
    rng, points, lowest = np.random.default_rng(seed), problem.candidates(), np.inf
    rows = problem.rows(points)
    for _ in range(starts):
        chosen, before = rng.choice(len(rows), problem.runs), None
        for _ in range(50):
            for run in range(problem.runs):
                others = rows[np.delete(chosen, run)]
                solved = rows @ np.linalg.inv(others.T @ others + 1e-5 * moments)
                gains = ((solved @ moments) * solved).sum(axis=1) / (1 + (solved * rows).sum(axis=1))
                chosen[run] = gains.argmax()
            if before == (before := sorted(chosen)):
                break
        if np.linalg.matrix_rank(rows[chosen]) == rows.shape[1]:
            lowest = min(lowest, problem.i_value(points[chosen], moments))
    return lowest


def _compared(name: str, starts: int) -> tuple[float, float, float]:
    problem = PROBLEMS[name]
    plan, moments = problem.ours(), problem.moments()
    ours = problem.i_value(problem.settings(plan.run_sheet()), moments)
    return plan.evaluation.i_value or np.nan, ours, point_exchange(problem, moments, starts)


def prediction_designs(starts: int = 100) -> None:
    """Our I value beside the best of a point exchange. Fails if it is over 1% higher."""
    tasks = [(name, starts) for name in PROBLEMS]
    values = list(each_result(_compared, tasks, name="Searching", jobs=None, prefer="processes"))
    rows = [
        [name, *(f"{x:.4f}" for x in own), f"{own[1] / own[2]:.3f}"] for name, own in zip(PROBLEMS, values, strict=True)
    ]
    print_table("I values", ["Region", "As we report it", "By sampling", "Point exchange", "Ratio"], rows)
    raise typer.Exit(any(ours > (1 + _MOST_EXCESS) * theirs for _, ours, theirs in values))
