"""Shares that sum to a constant."""

from collections.abc import Mapping

import numpy as np

from screendoe.experiment.blends import ROUNDING
from screendoe.experiment.mixtures import Mixture
from screendoe.linalg import Floats, span

_RUNS_FOR_A_SLIP, _MOST_SLIPS = 8, 3


def find_mixture(columns: Mapping[str, Floats]) -> Mixture | None:
    """Fitting a constant to the columns gives equal weights to the shares, and none to the rest."""
    usable = [name for name, values in columns.items() if np.all(values >= 0) and np.ptp(values) > 0]
    if len(usable) < 2 or len(usable) >= len(columns[usable[0]]) - 1:
        return None
    values = np.column_stack([columns[name] for name in usable])
    has_every_run = True
    for _ in range(1 + min(len(values) // _RUNS_FOR_A_SLIP, _MOST_SLIPS)):
        weights = np.linalg.lstsq(values, np.ones(len(values)), rcond=1e-9)[0].astype(float)
        if found := _constant_sum(values, weights, has_every_run):
            return Mixture(tuple(usable[place] for place in found[0]), found[1])
        if len(values) < len(usable) + 4:
            break
        # A mistyped share must not hide the mixture. Its run is the one without which the rest fit best.
        basis = span(values)
        misses = (1 - values @ weights) ** 2 / np.maximum(1 - (basis**2).sum(axis=1), 1e-9)
        values, has_every_run = np.delete(values, misses.argmax(), axis=0), False
    return None


def is_never_blended(columns: Mapping[str, Floats], mixture: Mixture) -> bool:
    """Whether each part is all or nothing, as the indicators of some labels are."""
    return all(len(set(columns[name])) == 2 and columns[name].max() == mixture.total for name in mixture.parts)


def _constant_sum(values: Floats, weights: Floats, has_every_run: bool) -> tuple[list[int], float] | None:
    """The columns and their total. Without some of the runs, it takes three shares of 1 or of 100."""
    parts = np.abs(weights) * np.ptp(values, axis=0)
    for size in range(values.shape[1], 1, -1):
        places = np.sort(np.argsort(-parts, kind="stable")[:size])
        sums, spreads = values[:, places].sum(axis=1), np.ptp(values[:, places], axis=0)
        if not spreads.all() or np.ptp(sums) > min(0.2 * np.sort(spreads)[-2], 0.5 * spreads.min()):
            continue
        total = _total(sums)
        signs = [size > 2, round(total, 6) in (1, 100)]
        if np.ptp(sums) <= 2 * ROUNDING * total and (any(signs) if has_every_run else all(signs)):
            return places.tolist(), total
    return None


def _total(sums: Floats) -> float:
    """The roundest number that the sums could be rounded from."""
    middle = float(np.median(sums))
    if np.ptp(sums) <= 1e-9 * middle:
        return float(f"{middle:.9g}")
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 10))
    return next((total for total in rounded if abs(total - middle) <= 1.01 * np.ptp(sums)), middle)
