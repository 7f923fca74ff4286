"""Whether some runs were planned, or are haphazard.

A design keeps its main effects far less aliased, with each other and with second-order terms, than chance would. For
runs at random, the number of runs times each squared correlation is about χ² with 1 df.
"""

from itertools import combinations

import numpy as np
from scipy import special

from screendoe.linalg import Floats

_PLANNED = 0.01  # Runs are taken to be planned if chance would so seldom leave them this little aliased.


class Balance:
    def __init__(self, coded: Floats) -> None:
        runs, count = coded.shape
        linear = _standardised(coded - coded.mean(axis=0))
        squares = linear**2 - 1 - linear * np.mean(linear**3, axis=0)  # what a line leaves of each square
        is_curved = np.array([len(np.unique(column)) > 2 for column in coded.T])
        curved = _standardised(squares) * is_curved

        # For each two factors: their main effects with each other, and each with the other's square.
        with_squares = (linear.T @ curved) ** 2
        self._pair_sums = ((linear.T @ linear) ** 2 + with_squares + with_squares.T) / runs
        self._pair_df = 1 + is_curved[:, None].astype(int) + is_curved
        # For each three: one's main effect with the interaction of the others.
        triples = [(linear[:, i] * linear[:, j]) @ linear[:, j + 1 :] for i, j in combinations(range(count), 2)]
        self._sum = np.triu(self._pair_sums, 1).sum() + sum(np.sum(each**2) for each in triples) / runs
        self._df = np.triu(self._pair_df, 1).sum() + sum(map(len, triples))

    def is_planned(self, apart_from: tuple[int, ...] = ()) -> bool:
        """A gap in a pair of factors makes those two aliased, so they can be left out of the reckoning."""
        statistic, df = self._sum, self._df
        if apart_from:
            statistic -= self._pair_sums[apart_from]
            df -= self._pair_df[apart_from]
        return bool(df > 0 and special.chdtr(df, max(statistic, 0)) < _PLANNED)


def _standardised(centred: Floats) -> Floats:
    spreads = centred.std(axis=0)
    return centred / np.where(spreads > 0, spreads, 1)
