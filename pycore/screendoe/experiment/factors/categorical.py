"""A factor whose levels are labels."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from screendoe.errors import unknown
from screendoe.experiment.factors.base import Factor
from screendoe.experiment.factors.observed import target_levels
from screendoe.linalg import Floats, Ints


@dataclass(frozen=True)
class Categorical(Factor):
    """Its labels are coded evenly from −1 to +1, but only to name them: in a model, it stands as its `contrasts`."""

    categorical = True

    @property
    def width(self) -> int:
        return len(self.levels) - 1

    @property
    def ends(self) -> tuple[str, ...]:
        return self.levels

    def code(self, values: Iterable[Any]) -> Floats:
        labels = [str(value).strip() for value in values]
        if strangers := [label for label in labels if label not in self.levels]:
            raise unknown(f"level of {self.name} called", strangers[0], self.levels)
        return np.array([2.0 * self.levels.index(label) / self.width - 1 for label in labels])

    def decode(self, coded: Floats) -> list[str]:
        return [self.levels[place] for place in level_places(coded, len(self.levels))]

    def targets(self, coded: Floats) -> list[Floats]:
        return target_levels(coded)

    @property
    def default_setting(self) -> float:
        """Its first label."""
        return -1.0

    def window(self, coded: Floats, setting: float) -> list[str]:
        return self.decode(coded)

    @property
    def declaration(self) -> dict[str, Any]:
        return {"levels": self.levels}


def level_places(coded: Floats, count: int) -> Ints:
    """The place of each coded setting among `count` labels."""
    return np.rint((coded + 1) * (count - 1) / 2).astype(np.int64)
