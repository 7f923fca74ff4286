"""The paper's three simulation tables, as it simulated them and under the mBIC that it prints."""

from collections.abc import Iterator
from typing import Any

import screendoe as sd
from validation.cases import stored_design
from validation.paper.cells import AS_SIMULATED, Cell, simulated_cell
from validation.printing import print_table

_METRICS = (
    *("tpr_factors", "fpr_factors", "exact_factors", "tpr_interactions", "fpr_interactions"),
    *("tpr_quadratics", "fpr_quadratics", "exact_model", "model_size"),
)
_REACTOR = {"B": 9.75, "D": 5.375, "E": -3.125, "B:D": 6.625, "D:E": -5.5}
# None stands where the paper has no column, or prints 0 for a rate over no effects.
_FIVE = {
    "Sim Reactor": (_REACTOR, (0.817, 0.110, 0.40, 0.675, 0.044, None, None, 0.26, 4.37)),
    "Sim Reactor 2": (_REACTOR | {"B:E": 10}, (0.817, 0.110, 0.40, 0.635, 0.091, None, None, 0.40, 4.67)),
}
_SIX = {
    (2, 1, 0, "adsd"): (1, 0.088, 0.77, 1, 0.021, None, 0.115, 0.46, 4.33),
    (2, 1, 0, "paper"): (1, 0.100, 0.82, 0.98, 0.029, None, 0.096, 0.50, 4.37),
    (2, 0, 1, "adsd"): (1, 0.088, 0.77, None, 0.020, 0.98, 0.086, 0.58, 5.05),
    (2, 0, 1, "paper"): (1, 0.100, 0.82, None, 0.023, 0.97, 0.064, 0.69, 5.03),
    (3, 2, 2, "adsd"): (1, 0.082, 0.82, 0.975, 0.035, 0.935, 0.090, 0.53, 7.88),
    (3, 2, 2, "paper"): (1, 0.093, 0.84, 0.940, 0.045, 0.885, 0.063, 0.51, 7.76),
    (4, 4, 3, "adsd"): (1, 0.055, 0.90, 0.655, 0.093, 0.590, 0.200, 0.11, 10.12),
    (4, 4, 3, "paper"): (1, 0.115, 0.82, 0.608, 0.102, 0.510, 0.210, 0.01, 9.94),
}
_SEVEN = {
    (3, 1, 1, "adsd"): (1, 0.038, 0.88, 1, 0.026, 0.980, 0.068, 0.45, 6.05),
    (3, 1, 1, "paper"): (1, 0.033, 0.90, 1, 0.021, 0.990, 0.078, 0.45, 6.01),
    (3, 2, 2, "adsd"): (1, 0.038, 0.88, 0.995, 0.019, 0.955, 0.044, 0.57, 7.64),
    (3, 2, 2, "paper"): (0.997, 0.028, 0.91, 0.995, 0.011, 0.980, 0.044, 0.67, 7.47),
    (3, 3, 3, "adsd"): (1, 0.038, 0.88, 1, 0.010, 0.953, 0.010, 0.82, 9.23),
    (3, 3, 3, "paper"): (0.987, 0.028, 0.87, 0.947, 0.004, 0.947, 0.005, 0.79, 8.85),
    (5, 3, 1, "adsd"): (1, 0.065, 0.89, 0.983, 0.053, 0.890, 0.077, 0.31, 10.39),
    (5, 3, 1, "paper"): (0.994, 0.045, 0.91, 0.940, 0.055, 0.920, 0.100, 0.32, 10.39),
    (5, 4, 3, "adsd"): (1, 0.065, 0.89, 0.753, 0.109, 0.537, 0.155, 0.13, 12.23),
    (5, 4, 3, "paper"): (0.994, 0.050, 0.88, 0.760, 0.102, 0.700, 0.125, 0.21, 12.45),
}

Printed = tuple[float | None, ...]


def _rows() -> Iterator[tuple[str, str, dict[str, Any], Printed]]:
    for name, (effects, five) in _FIVE.items():
        yield name, "reactor-eci", {"effects": effects, "sigma": 3.331, "shuffle": True, "alpha": 0.10}, five
    for size, table, settings in (("k6n17", _SIX, {"alpha": 0.10}), ("k7n24", _SEVEN, {"main_offset": 1.5})):
        for (main, pairs, squares, design), printed in table.items():
            counts = {"main": main, "interactions": pairs, "quadratics": squares}
            yield f"{size}-{design} {main}/{pairs}/{squares}", f"{size}-{design}", settings | counts, printed


def run(reps: int) -> list[Cell]:
    cells: list[Cell] = []
    under_log_n: list[Cell] = []

    def lines() -> Iterator[list[str]]:
        for name, design, settings, printed in _rows():
            yield [name, "printed", *("-" if value is None else f"{value:.3f}" for value in printed)]
            table = stored_design(design).drop(columns="y", errors="ignore")
            for label, rule, record in (("ours", AS_SIMULATED, cells), ("ours, printed mBIC", {}, under_log_n)):
                result = sd.simulate(table, reps=reps, seed=1, **settings | rule)
                row = {
                    metric: simulated_cell(f"{name}: {metric}", value, result, metric)
                    for metric, value in zip(_METRICS, printed, strict=True)
                    if value is not None
                }
                record.extend(row.values())
                yield [
                    "",
                    label,
                    *(f"{row[m].ours:.3f}{' ✗' if not row[m].agrees else ''}" if m in row else "-" for m in _METRICS),
                ]

    print_table(f"The simulation tables, on {reps:,} replicates; ✗ disagrees", ["Case", "", *_METRICS], lines())
    for label, group in (("With log(rank) and the gate", cells), ("With the printed mBIC", under_log_n)):
        print(f"\n{label}, {sum(cell.agrees for cell in group)} of {len(group)} cells agree.")
    return cells
