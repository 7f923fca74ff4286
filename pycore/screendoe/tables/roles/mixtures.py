"""Shares that sum to a constant."""

from collections.abc import Sequence

import numpy as np

from screendoe.experiment.blends import ROUNDING
from screendoe.experiment.mixtures import Mixture
from screendoe.linalg import Floats
from screendoe.tables.cells.columns import Columns


def find_mixture(columns: Columns, names: Sequence[str]) -> Mixture | None:
    """Fitting a constant to the columns gives equal weights to the shares, and none to the rest."""
    usable = [name for name in names if np.all((values := columns.numbers(name)) >= 0) and np.ptp(values) > 0]
    if not 2 <= len(usable) < len(columns.table) - 1:
        return None
    values = np.column_stack([columns.numbers(name) for name in usable])
    weights = np.linalg.lstsq(values, np.ones(len(values)), rcond=1e-9)[0]
    parts = np.abs(weights) * np.ptp(values, axis=0)
    for size in range(len(usable), 1, -1):
        places = np.sort(np.argsort(-parts, kind="stable")[:size])
        sums, spreads = values[:, places].sum(axis=1), np.ptp(values[:, places], axis=0)
        total = _total(sums)
        constant = np.ptp(sums) <= min(2 * ROUNDING * total, 0.2 * np.sort(spreads)[-2], 0.5 * spreads.min())
        if constant and (size > 2 or round(total, 6) in (1, 100)):
            return Mixture(tuple(usable[place] for place in places), total)
    return None


def _total(sums: Floats) -> float:
    """The roundest number that the sums could be rounded from."""
    middle = float(np.median(sums))
    if np.ptp(sums) <= 1e-9 * middle:
        return float(f"{middle:.9g}")
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 10))
    return next((total for total in rounded if abs(total - middle) <= 1.01 * np.ptp(sums)), middle)
