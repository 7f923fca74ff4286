"""A printed figure beside ours, and the verdict."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import screendoe as sd
from validation.printing import print_table

# What the paper's simulations used, though its text gives log(n) and no gate.
AS_SIMULATED: dict[str, Any] = {"penalty": "log-rank", "gate": 0.20}
PRINTED_REPS = 100


class Cell(NamedTuple):
    name: str
    printed: float
    ours: float
    tolerance: float = 0.00051  # the rounding of the print
    misprint: str = ""  # why the print is known to differ

    @property
    def agrees(self) -> bool:
        return abs(self.ours - self.printed) <= self.tolerance


def claim(text: str, holds: bool) -> Cell:
    return Cell(text, True, bool(holds), 0)


def simulated_cell(name: str, printed: float, result: sd.Simulation, metric: str) -> Cell:
    """It agrees within three standard errors of the difference, plus half of one of the paper's replicates."""
    error = (result.standard_errors[metric] or 0) * math.sqrt(1 + result.reps / PRINTED_REPS)
    return Cell(name, printed, getattr(result, metric), 3 * error + 0.5 / PRINTED_REPS)


def print_cells(title: str, cells: Sequence[Cell]) -> list[Cell]:
    def row(cell: Cell) -> list[str]:
        verdict = "agrees" if cell.agrees else f"disagrees{cell.misprint and ': '}{cell.misprint}"
        if isinstance(cell.ours, bool):
            return [cell.name, "yes", "yes" if cell.ours else "no", "", verdict]
        return [cell.name, f"{cell.printed:g}", f"{cell.ours:.3f}", f"{cell.tolerance:.3f}", verdict]

    print_table(title, ["Figure", "Printed", "Ours", "Tolerance", "Verdict"], map(row, cells))
    return list(cells)
