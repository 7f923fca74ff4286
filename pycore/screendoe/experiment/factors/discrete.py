"""A numeric factor that can be set only at its levels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from screendoe.experiment.factors.continuous import Continuous
from screendoe.experiment.factors.numeric import Numeric
from screendoe.linalg import Floats


@dataclass(frozen=True)
class Discrete(Numeric):
    """A model treats it as any other number, but a search keeps to its levels."""

    discrete = True

    def _levels_within(self, low: float, high: float) -> list[float]:
        return [level for level in self.levels if low <= level <= high]

    def window(self, coded: Floats, setting: float) -> tuple[float, float]:
        low, high, middle = self.decode(np.array([coded[0], coded[-1], setting]))
        levels = self._levels_within(low, high) or [middle]
        return levels[0], levels[-1]

    def between(self, low: float, high: float) -> Self:
        """It keeps all its levels if fewer than two lie there."""
        levels = self._levels_within(low, high)
        return replace(self, levels=tuple(levels)) if len(levels) > 1 else self

    def freed(self) -> Continuous:
        return Continuous(self.name, self.levels, unit=self.unit, curved=self.curved, log=self.log)

    def meant_by(self, pair: Sequence[float]) -> list[float]:
        """A range keeps those of its levels that lie in it. A list gives two levels."""
        return self._levels_within(min(pair), max(pair)) if isinstance(pair, tuple) else list(pair)

    @property
    def declaration(self) -> dict[str, Any]:
        return {"levels": self.levels, **self._scale_and_unit}
