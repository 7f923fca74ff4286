"""A numeric factor that can be set anywhere in its range."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from screendoe.experiment.factors.base import Factor, Writer
from screendoe.experiment.factors.numeric import SHOWN_DIGITS, Numeric
from screendoe.experiment.factors.observed import target_levels
from screendoe.linalg import Floats

_MOST_ROUND_STEPS = 19  # into which round numbers cut a linear range
_ROUND_STEPS = (1, 2, 2.5, 5, 10)  # times a power of ten
_ROUND_LOG_SETTINGS = 13  # about as many as a linear range gets
_A_SPAN_BEYOND = 3.0  # in coded units, in which a range spans 2


@dataclass(frozen=True)
class Continuous(Numeric):
    """Its inner levels are only those that were planned or run."""

    slides = True

    def nearest(self, coded: Floats) -> Floats:
        return coded

    def quantiles(self, shares: Floats) -> Floats:
        return 2 * shares - 1

    def sweep(self, count: int) -> Floats:
        return np.linspace(-1, 1, count)

    def search_levels(self, count: int) -> Floats:
        low, *inner, high = self.evenly_spaced(count).levels
        if self.log:
            inner = [self.rounded(level) for level in inner]
        return self.code([low, *inner, high]).clip(-1, 1)

    def settings_to_try(self) -> list[float]:
        """About a dozen round numbers, spread over its range."""
        low, high = self.ends
        if self.log:
            levels = (float(f"{level:.2g}") for level in np.geomspace(low, high, _ROUND_LOG_SETTINGS))
        else:
            power = 10.0 ** math.floor(math.log10((high - low) / _MOST_ROUND_STEPS))
            step = next(power * size for size in _ROUND_STEPS if (high - low) / (power * size) <= _MOST_ROUND_STEPS)
            levels = (float(f"{step * n:.12g}") for n in range(math.ceil(low / step), math.floor(high / step) + 1))
        return [level for level in levels if low <= level <= high]

    def window(self, coded: Floats, setting: float) -> tuple[float, float]:
        """Ends are rounded inwards, but never past the setting itself."""
        low, high, middle = self.decode(np.array([coded[0], coded[-1], setting]))
        up, down = (10.0 ** self.decimals(end, SHOWN_DIGITS) for end in (low, high))
        low = np.ceil(round(low * up, 6)) / up
        high = np.floor(round(high * down, 6)) / down
        return min(float(f"{low:.12g}") + 0.0, middle), max(float(f"{high:.12g}") + 0.0, middle)

    def refined(self, count: int) -> Self:
        return replace(self.evenly_spaced(count), curved=self.curved)

    def including(self, values: Iterable[float]) -> Self:
        return replace(self, levels=tuple(sorted({*self.ends, *values})))

    def between(self, low: float, high: float) -> Self:
        return replace(self, levels=(low, high))

    def shared_levels(self, versions: Sequence[Factor]) -> tuple[float, ...]:
        low = max(each.levels[0] for each in (self, *versions))
        high = min(each.levels[-1] for each in (self, *versions))
        return (low, high) if low < high else ()

    def wider_end(self, upwards: bool) -> float:
        """Farther by its own span. A setting that is not negative goes at most halfway to zero."""
        low = self.levels[0]
        end = float(self.real(np.array([_A_SPAN_BEYOND if upwards else -_A_SPAN_BEYOND]))[0])
        if not upwards and low >= 0 and not self.log:
            end = max(end, low / 2)
        return self.rounded(end)

    @property
    def declaration(self) -> dict[str, Any]:
        return {"range": self.ends, **self._scale_and_unit}

    def in_words(self, write: Writer) -> str:
        return " to ".join(self.written_ends(write))


def observed_factor(name: str, values: Floats, log: bool = False) -> Continuous:
    """A numeric factor as it was run."""
    return Continuous(name, tuple(np.unique(values).tolist()), curved=len(target_levels(values, log)) > 2, log=log)
