"""A numeric factor that can be set anywhere in its range, or in equal steps along it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from screendoe.errors import InputError
from screendoe.experiment.factors.base import Factor, Writer
from screendoe.experiment.factors.numeric import SHOWN_DIGITS, Numeric
from screendoe.experiment.factors.observed import target_levels
from screendoe.linalg import Floats

_MOST_ROUND_STEPS = 19  # into which round numbers cut a linear range
_ROUND_STEPS = (1, 2, 2.5, 5, 10)  # times a power of ten
_ROUND_LOG_SETTINGS = 13  # about as many as a linear range gets
_A_SPAN_BEYOND = 3.0  # in coded units, in which a range spans 2
_NEARLY_A_STEP = 0.25  # An end that misses a step by this share of one, as a measured setting may, reaches it.


@dataclass(frozen=True)
class Continuous(Numeric):
    """Its inner levels are only those that were planned or run."""

    slides = True

    def nearest(self, coded: Floats) -> Floats:
        return self.on_steps(coded)

    def on_steps(self, coded: Floats, beyond: int = 0) -> Floats:
        if not (steps := self.steps):
            return coded
        values = steps.nearest(self.real(coded) + beyond * steps.size)
        if self.log:
            values = np.maximum(values, min(steps.up(steps.size / 1000), self.levels[0]))
        return self.code(values.ravel()).reshape(values.shape)

    def check_on_steps(self, value: float) -> None:
        if self.steps and not self.steps.hold(np.array(value)):
            raise InputError(
                f"{self.name} is set in steps of {self.steps.size:g}, so it cannot be {value:g}. Give "
                f"{self.steps.down(value):g} or {self.steps.up(value):g}, or correct its step in the study."
            )

    def quantiles(self, shares: Floats) -> Floats:
        return 2 * shares - 1

    def sweep(self, count: int) -> Floats:
        return np.linspace(-1, 1, count)

    def search_levels(self, count: int) -> Floats:
        low, *inner, high = self.evenly_spaced(count).levels
        if self.log and not self.steps:
            inner = [self.rounded(level) for level in inner]
        return self.code([low, *inner, high]).clip(-1, 1)

    def settings_to_try(self) -> list[float]:
        """About a dozen round numbers, spread over its range."""
        low, high = self.ends
        if self.steps:
            return list(self.evenly_spaced(1 + _MOST_ROUND_STEPS).levels)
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
        if self.steps:
            return min(self.steps.up(low), middle), max(self.steps.down(high), middle)
        up, down = (10.0 ** self.decimals(end, SHOWN_DIGITS) for end in (low, high))
        low = np.ceil(round(low * up, 6)) / up
        high = np.floor(round(high * down, 6)) / down
        return min(float(f"{low:.12g}") + 0.0, middle), max(float(f"{high:.12g}") + 0.0, middle)

    def evenly_spaced(self, count: int) -> Self:
        """With steps it may have fewer levels, and they may be uneven."""
        spaced = super().evenly_spaced(count)
        if not self.steps:
            return spaced
        inner = self.steps.nearest(np.array(spaced.levels[1:-1])).clip(*self.ends)
        levels = tuple(sorted({*self.ends, *inner.tolist()}))
        return replace(self, levels=levels, curved=len(levels) > 2)

    def refined(self, count: int) -> Self:
        return replace(self.evenly_spaced(count), curved=self.curved)

    def including(self, values: Iterable[float]) -> Self:
        return replace(self, levels=tuple(sorted({*self.ends, *values})))

    def between(self, low: float, high: float) -> Self:
        if not (steps := self.steps):
            return replace(self, levels=(low, high))
        slack = _NEARLY_A_STEP * min(steps.size, high - low)
        inner = (steps.up(low - slack), steps.down(high + slack))
        return replace(self, levels=inner if inner[0] < inner[1] else (steps.down(low), steps.up(high)))

    def moved_to(self, wanted: Factor) -> Factor:
        moved = super().moved_to(wanted)
        if not (steps := self.steps):
            return moved
        if not moved.slides:
            for level in moved.levels:
                self.check_on_steps(level)
            return moved
        low, high = steps.up(moved.ends[0]), steps.down(moved.ends[1])
        if low >= high:
            raise InputError(
                f"{self.name} is set in steps of {steps.size:g}, so it cannot vary from {moved.ends[0]:g} to "
                f"{moved.ends[1]:g}. Widen that range, or hold it at one setting."
            )
        return replace(moved, levels=(low, high), steps=steps)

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
        if self.steps:
            return self.steps.down(end) if upwards else self.steps.up(end)
        return self.rounded(end)

    @property
    def declaration(self) -> dict[str, Any]:
        """A range must end on its steps, which settings that were measured may have missed."""
        return {"range": self.between(*self.ends).ends, "step": self.steps and self.steps.size, **self._scale_and_unit}

    def in_words(self, write: Writer) -> str:
        ends = " to ".join(self.written_ends(write))
        return f"{ends} in steps of {self.steps.size:g}" if self.steps else ends


def observed_factor(name: str, values: Floats, log: bool = False) -> Continuous:
    """A numeric factor as it was run."""
    return Continuous(name, tuple(np.unique(values).tolist()), curved=len(target_levels(values, log)) > 2, log=log)
