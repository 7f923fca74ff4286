"""What the numeric kinds share: their coding, on a linear or a log scale."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np

from screendoe.errors import InputError
from screendoe.experiment.factors.base import Factor
from screendoe.experiment.factors.observed import target_levels
from screendoe.linalg import Floats

SHOWN_DIGITS = 3  # A thousandth of a range is as finely as anyone sets it.
_LOG_DECIMALS = 11  # of coded settings on a log scale


@dataclass(frozen=True)
class Numeric(Factor):
    """Its levels are numbers, from low to high."""

    _: KW_ONLY
    log: bool = False

    @property
    def width(self) -> int:
        return 1

    @property
    def ends(self) -> tuple[float, float]:
        return self.levels[0], self.levels[-1]

    def code(self, values: Iterable[Any]) -> Floats:
        numbers = np.array(list(values), dtype=float)
        if self.log:
            if (numbers <= 0).any():
                raise InputError(
                    f"{self.name} is on a log scale, so it cannot be {numbers.min():g}. Correct that, or give it "
                    'scale = "linear" in the study.'
                )
            return np.round(self.position(numbers), _LOG_DECIMALS) + 0.0
        low, high = self.ends
        coded = self.position(numbers)
        # Drop only the digits that binary fractions add (0.2 between 0.1 and 0.3), which would fake a rank.
        noise = 8 * np.finfo(float).eps * max(abs(low), abs(high)) / (high - low)
        return np.round(coded, math.floor(-math.log10(noise))) + 0.0

    def decode(self, coded: Floats) -> list[Any]:
        declared = dict(zip(self.coded_levels.tolist(), self.levels, strict=True))
        distinct = np.unique(coded)
        real = self.real(distinct).tolist()
        if self.log:
            real = [float(f"{value:.{_LOG_DECIMALS - 2}g}") for value in real]
        else:
            decimals = 12 - math.floor(math.log10(max(map(abs, self.ends))))  # Beyond these lies `code`'s rounding.
            real = [round(float(f"{value:.15g}"), decimals) + 0.0 for value in real]
        known = dict(zip(distinct.tolist(), real, strict=True)) | declared
        return [known.get(value, math.nan) for value in coded.tolist()]

    def position(self, values: Floats) -> Floats:
        """On a log scale, zero and below are far to the left."""
        low, high = self.ends
        if self.log:
            values = np.log(np.maximum(values, 1e-300))
            low, high = map(math.log, self.ends)
        return (2 * values - (low + high)) / (high - low)

    def real(self, coded: Floats) -> Floats:
        low, high = self.ends
        if self.log:
            return low * (high / low) ** ((coded + 1) / 2)
        return (low + high) / 2 + coded * (high - low) / 2

    def span_near(self, value: float) -> float:
        """The size against which a setting is rounded. On a log scale, small settings keep more decimals."""
        low, high = self.ends
        return min(value, high - low) if self.log else high - low

    def decimals(self, near: float, digits: int) -> int:
        return digits - 1 - math.floor(math.log10(self.span_near(near)))

    def rounded(self, value: float) -> float:
        return round(value, self.decimals(value, SHOWN_DIGITS)) + 0.0

    def targets(self, coded: Floats) -> list[Floats]:
        return target_levels(np.array(self.decode(coded), dtype=float), self.log)

    @property
    def default_setting(self) -> float:
        """As near to its centre as can be."""
        return float(self.nearest(np.zeros(1))[0])

    def over(self, low: float, high: float) -> Self:
        return replace(self, levels=(low, *(level for level in self.levels if low < level < high), high))

    def evenly_spaced(self, count: int) -> Self:
        inner = self.real(np.linspace(-1, 1, count)[1:-1]).tolist()
        digits = 14 if self.log else 15
        levels = (self.levels[0], *(float(f"{level:.{digits}g}") for level in inner), self.levels[-1])
        return replace(self, levels=levels, curved=count > 2)

    def moved_to(self, wanted: Factor) -> Factor:
        if not isinstance(wanted, Numeric):
            raise InputError(f"{self.name} is numeric, so its range must be two numbers, as in {self.name}=70:100.")
        if self.log and wanted.levels[0] <= 0:
            raise InputError(f"{self.name} is on a log scale, so its range must be above 0. Raise its low end.")
        return replace(wanted, log=self.log, unit=self.unit)

    @property
    def _scale_and_unit(self) -> dict[str, Any]:
        """The keys that every numeric kind has in a study."""
        return {"scale": "log" if self.log else "linear", "unit": self.unit or None}
