"""One start of the paper's algorithm in plain NumPy, as the conditions for the compiled one."""

from itertools import combinations, combinations_with_replacement

import numpy as np

from screendoe.criteria.eci import bias_factor, critical_t, margin_factors
from screendoe.linalg import Floats


def plain_start(
    count: int, runs: int, replicates: int, lack_of_fit: int, alpha: float, tau2: float, seed: int
) -> float:
    """Returns the criterion at the local optimum."""
    left, right = np.array([*combinations(range(count), 2), *((j, j) for j in range(count))]).T
    margins, critical = margin_factors(alpha, runs), critical_t(alpha, np.arange(runs + 1))

    def criterion(free: Floats, repeated: tuple[int, ...]) -> float:
        coded = np.vstack([free, free[list(repeated)]])
        first, second = np.column_stack([np.ones(runs), coded]), coded[:, left] * coded[:, right]
        if np.linalg.det(first.T @ first) < 0.5:
            return np.inf
        inverse = np.linalg.inv(first.T @ first)
        alias = inverse @ first.T @ second
        df = runs - np.linalg.matrix_rank(np.hstack([first, second]))
        short = lack_of_fit and lack_of_fit - df + runs - len(set(map(bytes, coded)))
        margin = margins[df]
        if short > 0:
            adjusted = second - first @ alias
            values = np.linalg.eigvalsh(adjusted.T @ adjusted)
            margin = critical[df + short] * np.sqrt(1 + tau2 / (df + short) * values[values > 1e-9][:short].sum())
        return np.mean(bias_factor(tau2) * np.linalg.norm(alias[1:], axis=1) + margin * np.sqrt(np.diag(inverse)[1:]))

    free = np.random.default_rng(seed).choice([-1.0, 0, 1], (runs - replicates, count))
    repeated = tuple(range(replicates))
    best, previous = criterion(free, repeated), np.nan
    while best != previous:
        previous = best
        for cell in np.ndindex(free.shape):
            for level in {-1.0, 0.0, 1.0} - {free[cell]}:
                kept, free[cell] = float(free[cell]), level
                if (value := criterion(free, repeated)) < best - 1e-9:
                    best, kept = value, level
                free[cell] = kept
        for choice in combinations_with_replacement(range(len(free)), replicates):
            if (value := criterion(free, choice)) < best - 1e-9:
                best, repeated = value, choice
    return best
