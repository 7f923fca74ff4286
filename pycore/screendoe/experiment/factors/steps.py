"""The settings of a factor that can be set only in equal steps."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from screendoe.linalg import Floats

_ROUNDING = 1e-6  # of a step


class Steps(NamedTuple):
    """They are in real units, and go on both ways from the `origin`, even where the factor is on a log scale."""

    origin: float
    size: float

    def nearest(self, values: Floats) -> Floats:
        return self._at(np.rint(self._counts(values)))

    def up(self, value: float) -> float:
        """The lowest that is not below a value."""
        return float(self._at(np.ceil(self._counts(np.array(value)) - _ROUNDING)))

    def down(self, value: float) -> float:
        """The highest that is not above a value."""
        return float(self._at(np.floor(self._counts(np.array(value)) + _ROUNDING)))

    def hold(self, values: Floats) -> NDArray[np.bool_]:
        """For each value, whether it is one of them."""
        return np.abs(self.nearest(values) - values) <= _ROUNDING * self.size

    def _counts(self, values: Floats) -> Floats:
        return (values - self.origin) / self.size

    def _at(self, counts: Floats) -> Floats:
        """Without the digits that binary fractions add."""
        decimals = max(-int(Decimal(f"{each:.15g}").as_tuple().exponent) for each in self)
        return np.round(self.origin + counts * self.size, max(decimals, 0)) + 0.0
