"""Whole surfaces that the runs allow. Each is a function, so it gives the same value whenever it is asked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from screendoe.linalg import Floats, Ints


class Expansion(NamedTuple):
    """Some surfaces that are sums of the same columns."""

    columns: Callable[[Floats], Floats]  # from coded settings
    weights: Floats  # (surfaces, columns)

    def at(self, coded: Floats) -> Floats:
        return self.weights @ self.columns(coded).T

    def each_at(self, surfaces: Ints, coded: Floats) -> Floats:
        rows = self.columns(coded.reshape(-1, coded.shape[2])).reshape(*coded.shape[:2], -1)
        return (rows @ self.weights[surfaces, :, None])[:, :, 0]


@dataclass(frozen=True, eq=False)
class DrawnSurfaces:
    """Values are on the scale of the analysis, and in the average block."""

    expansions: Sequence[Expansion]
    sigmas: Floats  # for each draw, the error of a run about its surface
    order: Ints  # for each draw, its place among the surfaces of all the expansions
    added: Expansion | None = None  # a part that each draw has besides, in the order of the draws

    def at(self, coded: Floats) -> Floats:
        """Every draw at every setting: (draws, settings)."""
        values = np.vstack([each.at(coded) for each in self.expansions])[self.order]
        return values + self.added.at(coded) if self.added else values

    def each_at(self, draws: Ints, coded: Floats) -> Floats:
        """Some draws, each at settings of its own: from (draws, settings, factors) to (draws, settings)."""
        values, places = np.empty(coded.shape[:2]), self.order[draws]
        for expansion in self.expansions:
            is_own = (places >= 0) & (places < len(expansion.weights))
            if is_own.any():
                values[is_own] = expansion.each_at(places[is_own], coded[is_own])
            places = places - len(expansion.weights)
        return values + self.added.each_at(draws, coded) if self.added else values
