"""How the factors vary in production: within a tolerance about their settings, or as noise that nobody sets."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from screendoe.errors import InputError, listed
from screendoe.experiment.blends import blend_of, normalised
from screendoe.experiment.entries import FactorEntry, sd_on_labels
from screendoe.experiment.factors import Factor
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Forbidden, Limit, Rule
from screendoe.linalg import Floats

_LONGEST_CYCLE = 60  # of units, in which every noise factor goes through its levels equally often
_LEAST_ALLOWED_SHARE = 0.02  # of the noise, that its own rules must leave
_UNITS_FOR_A_SHARE, _LEAST_KEPT = 1024, 16
_OFTEN_SDS = 2  # Units often stray as far as this from their setting,
_SELDOM_SDS = 3  # and seldom farther than this.
_FAR_OUT = 1.25  # in coded units: a prediction so far from the centre is an extrapolation


def check_variation(factors: Sequence[Factor], entries: Mapping[str, FactorEntry]) -> None:
    """Refuse what a study says of production, if the factor turns out to be of a kind that cannot vary so."""
    for factor in factors:
        entry = entries.get(factor.name, FactorEntry())
        if entry.sd is not None and factor.categorical:
            raise sd_on_labels(factor.name)
        if entry.noise and factor.total:
            raise InputError(f"{factor.name} is a part of the mixture, so it cannot be noise. Give it an sd instead.")


def check_some_control(names: Sequence[str], noise: Sequence[str]) -> None:
    if len(noise) == len(names):
        raise InputError(
            f"Every factor is declared as noise ({listed(noise)}), so there is nothing to set. Take noise off those "
            "that production can set."
        )


@dataclass(frozen=True)
class Variation:
    """Factors go by their places. A unit has a *chance* from 0 to 1 for each, which says where that factor falls.

    A noise factor falls evenly over its range or its levels. If it also has an sd, it is normal about its middle.
    """

    factors: Sequence[Factor]
    sds: Mapping[int, float] = field(default_factory=dict)  # in real units
    noise: Mapping[int, Factor] = field(default_factory=dict)  # each with the range or the levels that it falls in
    rules: Sequence[Rule] = ()  # on the noise alone, which falls only where they allow

    @property
    def sources(self) -> list[int]:
        return sorted({*self.sds, *self.noise})

    @property
    def tolerances(self) -> list[int]:
        """The factors that are set, and stray."""
        return [j for j in self.sds if j not in self.noise]

    @property
    def of_noise(self) -> "Variation":
        """That which is left when the other factors are set exactly, as they are in a run."""
        return replace(self, sds={j: sd for j, sd in self.sds.items() if j in self.noise})

    def without(self, places: Collection[int]) -> "Variation":
        sds = {j: sd for j, sd in self.sds.items() if j not in places}
        return replace(self, sds=sds, noise={j: own for j, own in self.noise.items() if j not in places})

    def with_sd(self, j: int, sd: float) -> "Variation":
        return replace(self, sds={**self.sds, j: sd})

    def kept_to(self, rules: Sequence[Rule]) -> "Variation":
        """With the noise restricted by those of the `rules` that are declared, and name nothing else."""
        noise, kept = dict(self.noise), []
        places = {own.name: j for j, own in noise.items()}
        for rule in rules:
            if rule.assumption or rule.is_learnt or not places.keys() >= set(rule.names):
                continue
            j = places[rule.names[0]]
            if isinstance(rule, Limit) and len(rule.names) == 1 and noise[j].slides and j not in self.sds:
                ends = np.concatenate(rule.reach(noise[j], np.array([rule.bound]))).clip(-1, 1)
                if ends[0] >= ends[1]:
                    raise _no_room([rule])
                noise[j] = noise[j].between(*noise[j].decode(ends))
            else:
                kept.append(rule)
        return replace(self, noise=noise, rules=kept)

    def chances(self, count: int) -> Floats:
        """Those of about `count` units, whose noise keeps to its rules. If nothing varies, one unit stands for all."""
        if not self.sources:
            return np.full((1, len(self.factors)), 0.5)
        chances = self.even_chances(self.units_to_try(count))
        return chances[self._are_allowed(chances)] if self.rules else chances

    def units_to_try(self, count: int) -> int:
        """So many that about `count` keep to the rules, and that each level of a noise factor gets as many."""
        if self.rules:
            count = math.ceil(max(count, _LEAST_KEPT) / self._allowed_share)
        cycle = min(math.lcm(*(len(own.levels) for own in self.noise.values() if not own.slides)), _LONGEST_CYCLE)
        return cycle * math.ceil(count / cycle)

    @cached_property
    def _allowed_share(self) -> float:
        share = float(self._are_allowed(self.even_chances(_UNITS_FOR_A_SHARE)).mean())
        if share < _LEAST_ALLOWED_SHARE:
            raise _no_room(self.rules)
        return share

    def _are_allowed(self, chances: Floats) -> NDArray[np.bool_]:
        return self.allows(self.of_noise.units(np.zeros((1, len(self.factors))), chances)[0])

    def allows(self, points: Floats) -> NDArray[np.bool_]:
        """For each point, whether the noise can fall there."""
        return Region(tuple(self.factors), tuple(self.rules)).allows(points)

    def even_chances(self, count: int) -> Floats:
        """Each factor's are the middles of equal steps, in the order of Sobol's sequence, which spreads them evenly."""
        from scipy.stats import qmc

        by_name = sorted(self.sources, key=lambda j: self.factors[j].name)
        sequence = qmc.Sobol(len(by_name), seed=0).random_base2(math.ceil(math.log2(count)))[:count]
        chances = np.full((count, len(self.factors)), 0.5)
        chances[:, by_name] = (sequence.argsort(axis=0).argsort(axis=0) + 0.5) / count
        return chances

    def middle(self, j: int) -> float:
        """The coded setting at which a noise factor waits while the others are searched."""
        own = self.noise[j]
        return float(self._coded(j, np.array([own.default_setting]))[0])

    def ends(self, j: int) -> Floats:
        """The coded ends of a noise factor's range, or all its labels."""
        return self.factors[j].code(self.noise[j].ends)

    def across(self, j: int, count: int) -> Floats:
        """Coded settings of a noise factor from end to end. A range gives `count` of them."""
        return self._coded(j, self.noise[j].sweep(count))

    def units(self, points: Floats, chances: Floats) -> Floats:
        """The coded settings that some units really have, at each point: (points, units, factors)."""
        units = np.repeat(points[:, None], len(chances), axis=1)
        for j, own in self.noise.items():
            units[:, :, j] = self.middle(j) if j in self.sds else self._coded(j, own.quantiles(chances[:, j]))
        for j, sd in self.sds.items():
            units[:, :, j] = _strayed(self.factors[j], units[:, :, j], sd, special.ndtri(chances[:, j]))
        if (blend := blend_of(self.factors)) and set(blend.places) & set(self.sds):
            rows = units.reshape(-1, len(self.factors))
            shares = normalised(np.maximum(blend.shares(rows), 0), blend.total)
            return blend.placed(rows, shares).reshape(units.shape)
        return units

    def _coded(self, j: int, own: Floats) -> Floats:
        """From a noise factor's own coding to that of the points."""
        factor = self.factors[j]
        if factor.categorical:
            return factor.code(self.noise[j].decode(own))
        return factor.position(self.noise[j].real(own))

    def worst_part(self, rule: Rule, j: int) -> float | None:
        """The most that a noise factor adds to a rule's sum.

        It is None for a limit that the runs only show, such as a composite's sphere: that is kept for the middle.
        """
        own = self.noise[j]
        if isinstance(rule, Forbidden) and own.name in rule.intervals:
            low, high = rule.intervals[own.name]
            return float(low <= own.ends[-1] and own.ends[0] <= high)
        if isinstance(rule, Forbidden) or not rule.assumption:
            return float(rule.part(self.factors[j], self.ends(j)).max())
        return None

    def whatever_the_noise(self, rules: Sequence[Rule]) -> Iterator[Rule]:
        """The rules that the other factors must keep, if these are to hold wherever the noise falls."""
        places = {own.name: j for j, own in self.noise.items()}
        for rule in rules:
            if places.keys() >= set(rule.names):
                continue
            for name in filter(places.__contains__, rule.names):
                part = self.worst_part(rule, places[name])
                if part is not None:
                    rule = rule.without(name, part)
            yield rule

    def often_between(self, j: int, point: Floats) -> Floats:
        """The coded ends of the settings that a factor with an sd often strays to."""
        return _strayed(self.factors[j], point[j], self.sds[j], np.array([-_OFTEN_SDS, _OFTEN_SDS]))

    def cautions(self, point: Floats) -> Iterator[str]:
        """A factor that is held beyond its range has a warning of its own."""
        for j, sd in self.sds.items():
            if abs(point[j]) <= _FAR_OUT < np.abs(self.often_between(j, point)).max():
                low, high = self.factors[j].ends
                yield (
                    f"With its sd of {sd:g}, {self.factors[j].name} will often stray well beyond its range of {low:g} "
                    f"to {high:g}, so the predictions for those units are extrapolations."
                )


def _no_room(rules: Sequence[Rule]) -> InputError:
    texts = listed(dict.fromkeys(rule.text for rule in rules))
    return InputError(f"Hardly any setting of the noise keeps to {texts}. Check the units, and the noise's ranges.")


def noise_range(factor: Factor, sd: float | None) -> Factor:
    """A noise factor with the ends that it reaches. With an sd, they may be nearer than those of its range."""
    if not sd:
        return factor
    reach = _strayed(factor, np.zeros(2), sd, np.array([-_SELDOM_SDS, _SELDOM_SDS]))
    return factor.between(*factor.decode(reach.clip(-1, 1)))


def _strayed(factor: Factor, coded: Floats, sd: float, deviates: Floats) -> Floats:
    """On a log scale the error is lognormal, so that the factor stays above zero."""
    settings = factor.real(coded)
    if factor.log:
        return factor.position(settings * np.exp(np.sqrt(np.log1p((sd / settings) ** 2)) * deviates))
    return factor.position(settings + sd * deviates)
