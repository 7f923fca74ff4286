"""Whether some runs were planned, or are haphazard.

A design keeps its main effects far less aliased, with each other and with second-order terms, than chance would. For
runs at random, the number of runs times each squared correlation is about χ² with 1 df.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.linalg import Floats, Ints

_PLANNED_ALPHA = 0.01  # Runs are taken to be planned if chance would so seldom leave them this little aliased.


class Balance:
    def __init__(self, coded: Floats) -> None:
        linear = _standardised(coded - coded.mean(axis=0))
        has_three_levels = np.array([len(np.unique(column)) > 2 for column in coded.T])
        self._pair_sums, self._pair_df = _aliasing_of_pairs(linear, has_three_levels)
        triple_sum, triple_df = _aliasing_of_triples(linear)
        self._sum = np.triu(self._pair_sums, 1).sum() + triple_sum
        self._df = np.triu(self._pair_df, 1).sum() + triple_df

    def is_planned(self, apart_from: tuple[int, ...] = ()) -> bool:
        """A gap in a pair of factors makes those two aliased, so they can be left out of the reckoning."""
        statistic, df = self._sum, self._df
        if apart_from:
            statistic -= self._pair_sums[apart_from]
            df -= self._pair_df[apart_from]
        return bool(df > 0 and special.chdtr(df, max(statistic, 0)) < _PLANNED_ALPHA)


def _aliasing_of_pairs(linear: Floats, has_three_levels: NDArray[np.bool_]) -> tuple[Floats, Ints]:
    """For each two factors, the χ² and df of their main effects with each other, and with the other's square."""
    beyond_a_line = linear**2 - 1 - linear * np.mean(linear**3, axis=0)
    squares = _standardised(beyond_a_line) * has_three_levels
    with_squares = (linear.T @ squares) ** 2
    sums = ((linear.T @ linear) ** 2 + with_squares + with_squares.T) / len(linear)
    return sums, 1 + has_three_levels[:, None].astype(int) + has_three_levels


def _aliasing_of_triples(linear: Floats) -> tuple[float, int]:
    """Over all threes of factors, the χ² and df of one's main effect with the interaction of the others."""
    pairs = combinations(range(linear.shape[1]), 2)
    products = [(linear[:, i] * linear[:, j]) @ linear[:, j + 1 :] for i, j in pairs]
    return sum(np.sum(each**2) for each in products) / len(linear), sum(map(len, products))


def _standardised(centred: Floats) -> Floats:
    spreads = centred.std(axis=0)
    return centred / np.where(spreads > 0, spreads, 1)
