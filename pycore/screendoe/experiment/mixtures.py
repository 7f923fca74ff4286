"""Shares that sum to a total; and the filler, for an analysis that leaves one of them out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from screendoe.errors import InputError
from screendoe.experiment.rules import Limit, Rule

MOST_PARTS = 12


class Mixture(NamedTuple):
    parts: tuple[str, ...]
    total: float

    @property
    def text(self) -> str:
        return f"{' + '.join(self.parts)} = {self.total:g}"

    def without(self, held: Mapping[str, float]) -> "Mixture":
        """The other parts, and what is left for them."""
        if not held:
            return self
        left = self.total - math.fsum(held.values())
        return Mixture(tuple(name for name in self.parts if name not in held), float(f"{left:.12g}"))


@dataclass(frozen=True)
class Filler:
    parts: tuple[str, ...]  # the share that is left out, or rarely several, whose sum is then the filler
    others: tuple[str, ...]  # the shares that are factors
    total: float
    low: float
    high: float
    declared: bool = True  # False if its range is only that of the runs

    @property
    def name(self) -> str:
        return " + ".join(self.parts)

    def beside(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Some settings, single or as columns, with the filler's share added."""
        if len(self.parts) > 1:
            return dict(settings)
        share = np.round(self.total - np.sum([settings[name] for name in self.others], axis=0), 10) + 0.0
        return {**settings, self.name: share.tolist()}

    def substituted(self, limit: Rule) -> Rule:
        """The same limit on the factors alone."""
        if self.name not in limit.names:
            return limit
        if not isinstance(limit, Limit):
            raise InputError(
                f"The constraint {limit.text!r} multiplies or divides by {self.name}, which only makes up the "
                "mixture's total here. Make it a factor, or write a limit on a sum."
            )
        own = limit.weights[self.name]
        weights = {name: weight for name, weight in limit.weights.items() if name != self.name}
        weights |= {name: weights.get(name, 0) - own for name in self.others}
        return replace(limit, weights={n: w for n, w in weights.items() if w}, bound=limit.bound - own * self.total)

    @property
    def limits(self) -> list[Rule]:
        """The limits that keep the filler within its range. It cannot be negative, whatever is assumed."""
        said = f"{self.name} makes the shares up to {self.total:g}, and was from {self.low:g} to {self.high:g}"
        assumption = "" if self.declared else said
        ends = [
            Limit(text=f"{self.name} >= {self.low:g}", weights={self.name: -1}, bound=-self.low, assumption=assumption),
            Limit(text=f"{self.name} <= {self.high:g}", weights={self.name: 1}, bound=self.high, assumption=assumption),
        ]
        if not self.declared:
            ends.append(Limit(text=f"{self.name} >= 0", weights={self.name: -1}, bound=0))
        return [self.substituted(limit) for limit in ends]
