"""What a design pays for using a setting too seldom or too often, in its objective's units."""

from collections import Counter

import numpy as np

from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.trial import PRICE_UNIT, Prices
from screendoe.linalg import Floats, Ints

STEEP = 0.5  # far more than any one run can gain


def prices_on(grid: SearchGrid, label_price: float) -> Prices:
    """`label_price` is for each run that would have to change its label to make the labels even."""
    spec, counts = grid.spec, np.arange(grid.spec.runs + 2)
    kinds = np.zeros(grid.firsts[-1], np.int64)
    table = [np.zeros(len(counts))]

    def charge(settings: Ints, prices: Floats) -> None:
        kinds[settings] = len(table)
        table.append(prices)

    for j, factor in enumerate(spec.region.factors):
        settings = grid.firsts[j] + np.arange(len(grid.levels[j]))
        if_unused = STEEP * (counts == 0)
        if not factor.slides:
            even = spec.runs / len(settings)
            uneven = np.maximum(counts - np.ceil(even), 0) + np.maximum(np.floor(even) - counts, 0)
            prices = label_price * uneven / 2 if factor.categorical else np.zeros(len(counts))
            charge(settings, prices + if_unused if spec.all_levels else prices)
        elif not (factor.total or grid.is_fine) and spec.candidates is None:
            # Where a limit cuts off one end of a range, some run still goes as far as it can each way.
            reached = np.array([grid.pool[:, j].min(), grid.pool[:, j].max()])
            if (reached != settings[[0, -1]]).any():
                charge(reached, if_unused)
    if spec.candidates is not None:
        offered = Counter(grid.candidate_settings(spec.candidates).tolist())
        for times in set(offered.values()):
            settings = np.array([setting for setting, own in offered.items() if own == times])
            charge(settings, STEEP * np.maximum(counts - times, 0))
    return Prices(kinds, np.rint(np.array(table) / PRICE_UNIT).astype(np.int64))
