"""The rules that keep a run from some settings: limits on sums and products, a sphere, and forbidden combinations.

Each gives every factor that it names a part, and holds where the parts sum to no more than its bound. That one form
lets a design search look the parts up by level, and lets the optimiser move one factor at a time.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from screendoe.advice import option
from screendoe.errors import InputError, listed
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats

# What zero and below count as in a product. A divisor's is far smaller, so that 0/0 breaks the limit.
_LEAST_MULTIPLIER, _LEAST_DIVISOR = 1e-30, 1e-300
_LARGEST_LOG = 300.0  # which keeps an exponential finite


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(ABC):
    text: str  # as it is shown
    bound: float
    assumption: str = ""  # if the rule was taken from the runs and not declared, what they show
    is_learnt: bool = False  # whether it was learnt from runs that could not be made
    strict: bool = False  # whether the sum may not even reach the bound

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The factors that it ties together."""

    @abstractmethod
    def part(self, factor: Factor, coded: Floats) -> Floats:
        """What some settings of one factor add to the sum."""

    def reach(self, factor: Factor, most: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest coded setting of a numeric factor whose part is at `most` so much."""
        return np.full(len(most), -math.inf), np.full(len(most), math.inf)

    @abstractmethod
    def without(self, name: str, part: float) -> "Rule":
        """The rule on the other factors, when that one adds so much to the sum."""

    def scale(self, factors: Sequence[Factor]) -> float:
        """The unit in which an excess over the bound is measured. The `factors` are those that it names."""
        return 1.0

    def check(self, factors: Sequence[Factor]) -> None:
        """Raises `InputError` if it has no meaning among these `factors`."""
        return

    @property
    def sides(self) -> dict[str, bool]:
        """For a limit that cuts off one corner, whether each factor is high there."""
        return {}

    def is_parallel_to(self, other: "Rule") -> bool:
        """Whether the two limit the same sum from the same side."""
        return False


@dataclass(frozen=True, eq=False, kw_only=True)
class Limit(Rule):
    """A weighted sum of settings, in real units, may not pass the bound."""

    weights: Mapping[str, float]
    divisor: Mapping[str, float] | None = None  # of a ratio that was multiplied out; its constant is under ""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.weights)

    def part(self, factor: Factor, coded: Floats) -> Floats:
        return self.weights[factor.name] * factor.real(coded)

    def reach(self, factor: Factor, most: Floats) -> tuple[Floats, Floats]:
        low, high = super().reach(factor, most)
        end = factor.position(most / self.weights[factor.name])
        return (low, end) if self.weights[factor.name] > 0 else (end, high)

    def without(self, name: str, part: float) -> Rule:
        return replace(self, weights=_others(self.weights, name), bound=self.bound - part, divisor=None)

    def scale(self, factors: Sequence[Factor]) -> float:
        """About one coded unit of its weightiest factor."""
        return max((float(np.ptp(self.part(each, np.array([-1.0, 1.0])))) / 2 for each in factors), default=0) or 1.0

    def check(self, factors: Sequence[Factor]) -> None:
        _check_numeric(self, factors)
        if not (divisor := self.divisor):
            return
        lowest = divisor.get("", 0) + sum(
            min(divisor[f.name] * end for end in f.ends) for f in factors if f.name in divisor and not f.categorical
        )
        if lowest < 0:
            raise InputError(
                f"The constraint {self.text!r} divides by something that can be negative. Multiply it out, or narrow "
                "the ranges."
            )

    @property
    def sides(self) -> dict[str, bool]:
        return {name: weight > 0 for name, weight in self.weights.items()}

    def is_parallel_to(self, other: Rule) -> bool:
        return isinstance(other, Limit) and _are_in_proportion(self.weights, other.weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class Product(Rule):
    """A product of powers of settings, in real units, may not pass a limit. The parts and the bound are logarithms."""

    powers: Mapping[str, float]
    multipliers: frozenset[str]  # the factors that were written with no power, and not as divisors

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.powers)

    def least(self, name: str) -> float:
        """What a setting of zero or less counts as."""
        return _LEAST_MULTIPLIER if self.powers[name] > 0 else _LEAST_DIVISOR

    def part(self, factor: Factor, coded: Floats) -> Floats:
        return self.powers[factor.name] * np.log(np.maximum(factor.real(coded), self.least(factor.name)))

    def reach(self, factor: Factor, most: Floats) -> tuple[Floats, Floats]:
        low, high = super().reach(factor, most)
        end = factor.position(np.exp(np.minimum(most / self.powers[factor.name], _LARGEST_LOG)))
        return (low, end) if self.powers[factor.name] > 0 else (end, high)

    def without(self, name: str, part: float) -> Rule:
        return replace(self, powers=_others(self.powers, name), bound=self.bound - part)

    def check(self, factors: Sequence[Factor]) -> None:
        """One multiplier may go below zero, since the whole product then does."""
        _check_numeric(self, factors)
        signed = [factor.name for factor in factors if factor.name in self.powers and factor.ends[0] < 0]
        if len(signed) > 1 or not self.multipliers.issuperset(signed):
            raise InputError(
                f"The constraint {self.text!r} cannot be kept, because {listed(signed)} can be negative. A product or "
                "a ratio needs settings in real units, from zero up. Give such ranges, or write a limit on a sum."
            )

    @property
    def sides(self) -> dict[str, bool]:
        return {name: power > 0 for name, power in self.powers.items()}

    def is_parallel_to(self, other: Rule) -> bool:
        return isinstance(other, Product) and _are_in_proportion(self.powers, other.powers)


def _check_numeric(rule: Rule, factors: Sequence[Factor]) -> None:
    if labelled := [factor.name for factor in factors if factor.categorical and factor.name in rule.names]:
        raise InputError(
            f"The constraint {rule.text!r} uses the categorical {labelled[0]}. Give it the levels 0,1 "
            "instead, or rule the combination out with " + option("forbid") + "."
        )


def _are_in_proportion(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    if first.keys() != second.keys():
        return False
    ratios = np.array([value / second[name] for name, value in first.items()])
    return bool(ratios[0] > 0 and np.allclose(ratios, ratios[0], atol=0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Total(Limit):
    """One side of a mixture's sum. The two together hold the shares to their total."""


def totalling(factors: Sequence[Factor]) -> list[Total]:
    """The rules of any mixture among some factors."""
    if not (parts := [factor for factor in factors if factor.total]):
        return []
    names, total = [part.name for part in parts], parts[0].total
    text = f"{' + '.join(names)} = {total:g}"
    return [Total(text=text, weights=dict.fromkeys(names, sign), bound=sign * total) for sign in (1.0, -1.0)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sphere(Rule):
    """The bound is the squared distance from the centre, with each factor coded as in `cube`."""

    cube: Mapping[str, Factor]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.cube)

    def part(self, factor: Factor, coded: Floats) -> Floats:
        return self.cube[factor.name].position(factor.real(coded)) ** 2

    def reach(self, factor: Factor, most: Floats) -> tuple[Floats, Floats]:
        own, radius = self.cube[factor.name], np.sqrt(np.maximum(most, 0))
        return factor.position(own.real(-radius)), factor.position(own.real(radius))

    def without(self, name: str, part: float) -> Rule:
        return replace(self, cube=_others(self.cube, name), bound=self.bound - part)


@dataclass(frozen=True, eq=False, kw_only=True)
class Forbidden(Rule):
    """Conditions that may not all hold at once. Each that holds adds 1, so the bound is one less than their number."""

    combination: str  # in words
    labels: Mapping[str, tuple[str, ...]]
    intervals: Mapping[str, tuple[float, float]]  # with their ends

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.labels, *self.intervals)

    def part(self, factor: Factor, coded: Floats) -> Floats:
        if factor.name in self.labels:
            places = [place for place, level in enumerate(factor.levels) if level in self.labels[factor.name]]
            meant = 2 * np.array(places) / factor.width - 1
            return (np.abs(coded[:, None] - meant) < 1e-9).any(axis=1).astype(float)
        low, high = factor.position(np.array(self.intervals[factor.name]))
        return ((low - 1e-9 <= coded) & (coded <= high + 1e-9)).astype(float)

    def without(self, name: str, part: float) -> Rule:
        labels, intervals = _others(self.labels, name), _others(self.intervals, name)
        return replace(self, labels=labels, intervals=intervals, bound=self.bound - part)

    def beside(self, factor: Factor) -> Floats:
        """The nearest coded settings below and above a factor's interval, to about a thousandth of its range."""
        low, high = self.intervals[factor.name]
        steps = [10.0 ** -factor.decimals(max(end, factor.levels[0]), 3) for end in (low, high)]
        return factor.position(np.array([low - steps[0], high + steps[1]]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Dropped(Forbidden):
    """A level that old runs had, and that the study no longer allows."""


def dropping(name: str, level: Any) -> Dropped:
    is_label = isinstance(level, str)
    setting = f"{name} = {level}" if is_label else f"{name} = {level:.12g}"
    return Dropped(
        text=f"no {setting} (it was dropped)",
        bound=0,
        combination=setting,
        labels={name: (level,)} if is_label else {},
        intervals={} if is_label else {name: (level, level)},
    )


def how_to_lift(rules: Sequence[Rule], texts: Collection[str]) -> str:
    """A further sentence for a refusal that names some `texts`, if one of those is no rule of the user's own."""
    if any(rule.is_learnt and rule.text in texts for rule in rules):
        return " To lift a rule that was learnt, exclude those runs instead of calling them impossible."
    return ""


def _others(by_name: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {other: value for other, value in by_name.items() if other != name}


def forbidding(
    labels: Mapping[str, tuple[str, ...]],
    intervals: Mapping[str, tuple[float, float]],
    assumed: bool = False,
    worded: Mapping[str, str] | None = None,
) -> Forbidden:
    """The intervals of some factors may be `worded` otherwise."""
    conditions = [f"{name} = {' or '.join(own)}" for name, own in labels.items()]
    for name, (low, high) in intervals.items():
        usual = f"= {low:.12g}" if low == high else f"from {low:.12g} to {high:.12g}"
        conditions.append(f"{name} {(worded or {}).get(name, usual)}")
    together = " with ".join(conditions)
    return Forbidden(
        text=f"no {together}",
        bound=len(conditions) - 1,
        assumption=f"no run had {together}" if assumed else "",
        combination=together,
        labels=labels,
        intervals=intervals,
    )
