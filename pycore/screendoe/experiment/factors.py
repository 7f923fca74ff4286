"""Factors, and the coding between their real units and [−1, 1]."""

import math
import string
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.advice import by_language, option
from screendoe.errors import InputError, listed, unknown
from screendoe.linalg import Floats, Ints

MAX_FACTORS = 50
MAX_RUNS = 5_000
MAX_LEVELS = 101
MAX_LABELS = 12
TYPED_DIGITS = 6  # A number with more significant digits is taken to have been computed.
# Settings within this share of the range of each other may be attempts at one level.
_SAME_TARGET = 0.05
_WIDEST_CLUSTER = 2 * _SAME_TARGET  # Attempts at one level may miss it on either side.
_FEW_LEVELS = 5  # A central composite design has so many, and few plans have more.
_RAREST_LEVEL = 3  # A planned level may be up to so many times rarer than the average one, as a centre is.
_MISSED_BY = 0.015  # The share of its own size by which a setting may miss its target.
_DILUTION = 1.5  # A setting that is so many times the one below it is no miss of that one.
_LOG_DECIMALS = 11  # of coded settings on a log scale

FactorSpec = int | Sequence[str] | Mapping[str, Sequence[float] | Sequence[str]]


@dataclass(frozen=True)
class Factor:
    """Its first and last level are coded −1 and +1. Labels between those are evenly spaced, but only to name them:
    in a model, a factor with more than two labels stands as its `contrasts`."""

    name: str
    levels: tuple[Any, ...]
    curved: bool = False  # whether it has a quadratic term
    ranks: tuple[int, ...] = ()  # each label's row among the contrasts, if that is not its place
    log: bool = False  # whether it is coded by its logarithm
    discrete: bool = False  # whether it is numeric, but can be set only at its levels
    unit: str = ""
    total: float = 0.0  # of the mixture, if it is one of its parts

    @property
    def categorical(self) -> bool:
        return isinstance(self.levels[0], str)

    @property
    def title(self) -> str:
        """The factor's name, with its unit unless the name holds that already."""
        return self.name if not self.unit or f"{self.unit})" in self.name else f"{self.name} ({self.unit})"

    @property
    def width(self) -> int:
        """The df of its main effect."""
        return len(self.levels) - 1 if self.categorical else 1

    @property
    def ends(self) -> tuple[Any, ...]:
        """The low and the high setting, or all the labels."""
        return self.levels if self.categorical else (self.levels[0], self.levels[-1])

    @property
    def centre(self) -> float:
        """The coded setting that stands for the middle of its range, or for the average of its levels."""
        return 0.0 if self.width == 1 else math.nan

    @property
    def contrasts(self) -> Floats:
        """A row for each label. The columns are Helmert's, with mean 0 and mean square 1 as two levels' ±1 have."""
        steps = np.arange(1, self.width + 1)
        helmert = np.diag(steps, -1)[:, :-1] - np.triu(np.ones((self.width + 1, self.width)))
        return (helmert / np.sqrt(np.mean(helmert**2, axis=0)))[list(self.ranks) or slice(None)]

    @property
    def coded_levels(self) -> Floats:
        return self.code(self.levels)

    def code(self, values: Iterable[Any]) -> Floats:
        if self.categorical:
            labels = [str(value).strip() for value in values]
            if strangers := [label for label in labels if label not in self.levels]:
                raise unknown(f"level of {self.name} called", strangers[0], self.levels)
            return np.array([2.0 * self.levels.index(label) / self.width - 1 for label in labels])
        numbers, low, high = np.array(list(values), dtype=float), self.levels[0], self.levels[-1]
        if self.log:
            if (numbers <= 0).any():
                raise InputError(
                    f"{self.name} is on a log scale, so it cannot be {numbers.min():g}. Correct that, or give it "
                    'scale = "linear" in the study.'
                )
            return np.round(self.position(numbers), _LOG_DECIMALS) + 0.0
        coded = self.position(numbers)
        # Drop only the digits that binary fractions add (0.2 between 0.1 and 0.3), which would fake a rank.
        noise = 8 * np.finfo(float).eps * max(abs(low), abs(high)) / (high - low)
        return np.round(coded, math.floor(-math.log10(noise))) + 0.0

    def position(self, values: Floats) -> Floats:
        """The coded settings of a numeric factor, unrounded. On a log scale, zero and below are far to the left."""
        low, high = self.levels[0], self.levels[-1]
        if self.log:
            values, low, high = np.log(np.maximum(values, 1e-300)), math.log(low), math.log(high)
        return (2 * values - (low + high)) / (high - low)

    def real(self, coded: Floats) -> Floats:
        """The settings of a numeric factor in real units, unrounded."""
        low, high = self.levels[0], self.levels[-1]
        if self.log:
            return low * (high / low) ** ((coded + 1) / 2)
        return (low + high) / 2 + coded * (high - low) / 2

    def decimals(self, near: float, digits: int) -> int:
        """The decimals that give its range so many `digits`, or on a log scale a setting `near` that one."""
        span = self.levels[-1] - self.levels[0]
        return digits - 1 - math.floor(math.log10(min(near, span) if self.log else span))

    def over(self, low: float, high: float) -> "Factor":
        """The same factor coded on another range, with those of its levels that lie inside."""
        return replace(self, levels=(low, *(level for level in self.levels if low < level < high), high))

    def evenly_spaced(self, count: int) -> "Factor":
        """The same factor with `count` levels, equally far apart on its own scale."""
        inner = self.real(np.linspace(-1, 1, count)[1:-1]).tolist()
        digits = 14 if self.log else 15
        levels = (self.levels[0], *(float(f"{level:.{digits}g}") for level in inner), self.levels[-1])
        return replace(self, levels=levels, curved=count > 2)

    def targets(self, coded: Floats) -> list[Floats]:
        """`target_levels` of coded settings, in real units. A categorical factor's stay coded."""
        if self.categorical:
            return target_levels(coded)
        return target_levels(np.array(self.decode(coded), dtype=float), self.log)

    def level_numbers(self, coded: Floats) -> Ints:
        """For each setting, the place of its group among the `targets`."""
        sizes = [len(group) for group in self.targets(coded)]
        numbers = np.empty(len(coded), np.int64)
        numbers[np.argsort(coded, kind="stable")] = np.repeat(range(len(sizes)), sizes)
        return numbers

    def aimed_at(self, coded: Floats) -> tuple[float, ...]:
        """The levels that the settings of a numeric factor aimed at, in real units."""
        return tuple(float(group[len(group) // 2]) for group in self.targets(coded))

    def decode(self, coded: Floats) -> list[Any]:
        """Real units. A coded level gives back exactly the level as declared."""
        if self.categorical:
            return [self.levels[place] for place in level_places(coded, len(self.levels))]
        declared, distinct = dict(zip(self.coded_levels.tolist(), self.levels, strict=True)), np.unique(coded)
        if self.log:
            real = [float(f"{value:.{_LOG_DECIMALS - 2}g}") for value in self.real(distinct).tolist()]
        else:
            low, high = self.levels[0], self.levels[-1]
            decimals = 12 - math.floor(math.log10(max(abs(low), abs(high))))  # Beyond these lies `code`'s rounding.
            real = [round(_between(low, high, value), decimals) + 0.0 for value in distinct.tolist()]
        known = dict(zip(distinct.tolist(), real, strict=True)) | declared
        return [known.get(value, math.nan) for value in coded.tolist()]


def looks_typed(value: float) -> bool:
    return value == round(value) or value == float(f"{value:.{TYPED_DIGITS}g}")


def level_places(coded: Floats, count: int) -> Ints:
    """The place of each coded setting among `count` labels."""
    return np.rint((coded + 1) * (count - 1) / 2).astype(np.int64)


def _between(low: float, high: float, coded: float) -> float:
    return float(f"{(low + high) / 2 + coded * (high - low) / 2:.15g}")


def default_names(count: int) -> list[str]:
    """A, B, C, … without I, which stands for the intercept in the design literature."""
    letters = string.ascii_uppercase.replace("I", "")
    return [*letters, *map("".join, product(letters, repeat=2))][:count]


def declared_factors(spec: FactorSpec, levels: int) -> tuple[Factor, ...]:
    """Factors from a count, from names, or from a mapping. A range gets `levels` equally spaced levels."""
    if isinstance(spec, str):
        raise InputError(f"Give a number of factors, a list of names or a dictionary of levels, not {spec!r}.")
    if not isinstance(spec, Iterable):
        count = arguments.whole("factors", spec, 1)
        check_size(count, 0)
        spec = default_names(count)
    pairs = spec.items() if isinstance(spec, Mapping) else [(name, (-1, 1)) for name in spec]
    factors = tuple(declared_factor(str(name).strip(), values, levels) for name, values in pairs)
    if not factors or not all(factor.name for factor in factors):
        raise InputError("Give at least one factor, and a name for each.")
    check_size(len(factors), 0)
    if repeated := [name for name, count in Counter(f.name for f in factors).items() if count > 1]:
        raise InputError(f"The factor {listed(repeated)} is given twice. Give each factor its own name.")
    return factors


def with_labels(spec: FactorSpec | None, names: Sequence[str]) -> FactorSpec | None:
    """The factors, with the levels of those in `names` as text."""
    if not names:
        return spec
    if not isinstance(spec, Mapping):
        example = by_language(
            shell="--factor Supplier=1,2,3", python='`{"Supplier": [1, 2, 3]}`', r="`list(Supplier = 1:3)`"
        )
        raise InputError(option("categorical") + f" needs the levels of each factor, as in {example}.")
    if strangers := [name for name in names if name not in spec]:
        raise unknown("factor", strangers[0], spec)
    labels = {name: [v if isinstance(v, str) else f"{v:.15g}" for v in np.ravel(spec[name]).tolist()] for name in names}
    return {**spec, **labels}


def _is_range(values: Any) -> bool:
    return isinstance(values, tuple) and len(values) == 2


def declared_factor(name: str, values: Any, levels: int) -> Factor:
    """A pair of numbers in a tuple is a range. Anything else lists the levels."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    is_range, values = _is_range(values), list(values)
    if any(isinstance(value, str | bool) for value in values):
        values = [str(value).strip() for value in values]
    else:
        values = sorted(arguments.number(f"Each level of {name}", value) for value in values)
    if len(set(values)) < 2:
        raise InputError(f"{name} is constant. Give it two different levels, or leave it out.")
    if len(set(values)) < len(values) or "" in values:
        raise InputError(f"{name} has an empty or repeated level: {listed(values)}. Give each level once.")
    if isinstance(values[0], str):
        if len(values) > MAX_LABELS:
            raise too_many_labels(name, values)
        return Factor(name, tuple(values))
    arguments.positive(f"The span of {name}", values[-1] - values[0])
    if is_range:
        return Factor(name, tuple(values)).evenly_spaced(levels)
    return Factor(name, tuple(values), curved=len(values) > 2, discrete=True)


def observed_factor(name: str, values: Floats, log: bool = False) -> Factor:
    """A numeric factor as it was run."""
    return Factor(name, tuple(np.unique(values).tolist()), curved=len(target_levels(values, log)) > 2, log=log)


def looks_logarithmic(values: Floats) -> bool:
    """Whether the levels span more than a decade, and are far more evenly spaced in their logarithms."""
    if values.min() <= 0 or values.max() <= 10 * values.min():
        return False
    levels = np.array([np.median(group) for group in target_levels(values, log=True)])

    def unevenness(places: Floats) -> float:
        return float(np.linalg.norm((places - places[0]) / np.ptp(places) - np.linspace(0, 1, len(places))))

    return len(levels) > 2 and 3 * unevenness(np.log(levels)) < unevenness(levels)


def target_levels(values: Floats, log: bool = False) -> list[Floats]:
    """The settings, grouped by the level that they seem to aim at.

    This decides whether a factor has a quadratic, and what to warn of. It never changes a value.
    """
    ordered = np.sort(values)
    distinct, counts = np.unique(ordered, return_counts=True)
    places = np.log(ordered) if log else ordered
    cuts = _after_wide_gaps(places)
    clusters = np.split(ordered, cuts)
    is_each_value_a_level = (
        _are_few_and_well_used(counts)
        or _are_few_repeated_and_apart(distinct, counts)
        or _are_dilutions(clusters)
        or _has_a_wide_cluster(places, cuts)
    )
    if is_each_value_a_level:
        return np.split(ordered, np.cumsum(counts)[:-1])
    return clusters


def _after_wide_gaps(places: Floats) -> Ints:
    """Where each cluster but the first begins."""
    return np.flatnonzero(np.diff(places) > _SAME_TARGET * np.ptp(places)) + 1


def _are_few_and_well_used(counts: Ints) -> bool:
    """A miss is rare, so values that each have a fair part of the runs were planned."""
    fair_part = counts.sum() / (_RAREST_LEVEL * len(counts))
    return bool(len(counts) <= _FEW_LEVELS and counts.min() > max(1, fair_part))


def _are_few_repeated_and_apart(distinct: Floats, counts: Ints) -> bool:
    """Values that are each repeated, and differ by more than a setting would miss by, were meant to differ."""
    sizes = np.maximum(np.abs(distinct[1:]), np.abs(distinct[:-1]))
    are_apart = np.diff(distinct) >= _MISSED_BY * sizes
    return bool(len(distinct) <= _FEW_LEVELS and counts.min() > 1 and are_apart.all())


def _are_dilutions(clusters: list[Floats]) -> bool:
    """The low end of a series such as 0, 1, 10, 100 is close together only when set against its range."""
    if clusters[0][0] < 0:
        return False
    return all(np.all((each[1:] == each[:-1]) | (each[1:] >= _DILUTION * each[:-1])) for each in clusters)


def _has_a_wide_cluster(places: Floats, cuts: Ints) -> bool:
    """Settings that are spread over the range run together into a cluster, though they share no target."""
    return any(np.ptp(cluster) > _WIDEST_CLUSTER * np.ptp(places) for cluster in np.split(places, cuts))


def too_many_labels(name: str, labels: Sequence[str]) -> InputError:
    return InputError(
        f"{name} is categorical with {len(labels)} levels ({listed(labels, 6)}), and the limit is "
        f"{MAX_LABELS}. If it is a nuisance, such as a batch or a machine, make it a block ("
        + option("block")
        + ", or "
        + option("blocks")
        + " in a design). If its levels are ordered, write them as numbers."
    )


def check_size(factors: int, runs: int) -> None:
    if factors > MAX_FACTORS:
        raise InputError(
            f"{factors} factors is past the limit of {MAX_FACTORS}. Choose fewer with " + option("factors") + "."
        )
    if runs > MAX_RUNS:
        raise InputError(
            f"There are more than {MAX_RUNS:,} runs, which is the limit. Average repeated measurements, "
            "or use ordinary regression: screening methods are for small experiments."
        )
