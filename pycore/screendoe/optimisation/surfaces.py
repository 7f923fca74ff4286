"""The predicted responses of several analyses, over one set of factors."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.analysis.fit import Fit
from screendoe.analysis.prediction.drawn import DrawnSurfaces
from screendoe.errors import InputError
from screendoe.experiment.allowed import rules_in_force, searchable
from screendoe.experiment.blends import blend_of, with_setting
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.constraints import spelt
from screendoe.experiment.entries import FactorEntry
from screendoe.experiment.factors import Factor, level_places
from screendoe.experiment.impossible.learning import learnt_rules
from screendoe.experiment.region import Region
from screendoe.experiment.rules import Dropped, Rule
from screendoe.experiment.transforms import UNBOUNDED
from screendoe.experiment.variation import Variation, noise_range
from screendoe.linalg import Floats

NOISE_SETTINGS = 16  # over which a mean is averaged
_LEAK = 1e-3  # the share of an excess over a bound that the search still sees


class Surfaces:
    """Factors are matched by name, and keep to the range or the labels that all the analyses share.

    A *point* holds a coded setting for each of those factors. `in_production`, the factors vary as the study says,
    but for any noise that is `held`. A noise factor's setting then counts for nothing, and means are averages over it.
    """

    def __init__(
        self,
        fits: Sequence[Fit],
        constraints: Sequence[str] = (),
        widen: bool = False,
        in_production: bool = False,
        held: Mapping[str, Any] | None = None,
    ) -> None:
        self._options = (constraints, widen, in_production, held)
        self.fits, self.responses = list(fits), [fit.response for fit in fits]
        versions: dict[str, list[Factor]] = {}
        for fit in fits:
            for factor in searchable(fit.sample.runs, fit.sample.planned):
                versions.setdefault(factor.name, []).append(factor)
        self.filler = next((fit.sample.runs.filler for fit in fits if fit.sample.runs.filler), None)
        self.held_shares = {name: x for fit in fits for name, x in fit.sample.runs.study.held_shares.items()}
        self.factors, self.names = tuple(map(_shared, versions.values())), list(versions)
        self.blend = blend_of(self.factors)
        self._drawn: dict[int, DrawnSurfaces] = {}
        self.variation = Variation(self.factors)
        self.held_noise: dict[int, float] = {}  # coded
        if in_production:
            declared = _declared_variation(fits, self.factors)
            named = {name.casefold() for name in held or ()}
            point = self.point(held or {})
            self.held_noise = {j: point[j] for j in declared.noise if self.names[j].casefold() in named}
            self.variation = declared.without(self.held_noise)
        if self.noise:
            self.variation = self.variation.kept_to(self._rules_beside_held_noise)
        self.numeric = [j for j, factor in enumerate(self.factors) if not (factor.categorical or j in self.noise)]
        # For each analysis and each of its factors: the place here, and its coding of our ends or our labels.
        self.codings = [
            [(j := self.names.index(own.name), own.code(self.factors[j].ends)) for own in fit.sample.runs.factors]
            for fit in fits
        ]

    @property
    def noise(self) -> Mapping[int, Factor]:
        return self.variation.noise

    def with_all_noise(self) -> "Surfaces":
        """In production, with no noise held."""
        return Surfaces(self.fits, *self._options[:2], in_production=True)

    def of(self, fits: Sequence[Fit]) -> "Surfaces":
        """The surfaces of other analyses, under the same constraints."""
        return Surfaces(fits, *self._options)

    @cached_property
    def region(self) -> Region:
        """The region that the rules of all the analyses leave."""
        return Region(self.factors, tuple(self.variation.whatever_the_noise(self._rules_beside_held_noise)))

    @cached_property
    def _rules_beside_held_noise(self) -> list[Rule]:
        """A declared rule on noise alone stays one on the rest of the noise, when some of that is held."""
        loose = {self.names[j] for j in self.noise}
        held = {self.names[j]: j for j in self.held_noise}
        rules = []
        for rule in self.rules:
            if loose & set(rule.names) and loose | held.keys() >= set(rule.names):
                for name in filter(held.__contains__, rule.names):
                    part = rule.part(self.factors[held[name]], np.array([self.held_noise[held[name]]]))
                    rule = rule.without(name, float(part[0]))
            rules.append(rule)
        return rules

    @cached_property
    def rules(self) -> list[Rule]:
        """Those of all the analyses, as they were given, and those that are learnt from impossible runs."""
        constraints, widen = self._options[:2]
        each = [rules_in_force(fit.sample.planned, constraints, self.names, widen) for fit in self.fits]
        each += [learnt_rules(fit.sample.runs, for_the_best=True) for fit in self.fits]
        held = {name.casefold() for name in self._options[3] or ()}  # A level that is asked for by name is not dropped.
        each = [
            [rule for rule in own if not (isinstance(rule, Dropped) and rule.names[0].casefold() in held)]
            for own in each
        ]
        distinct = {(rule.text, rule.names, rule.bound, *rule.sides.values()): rule for rules in each for rule in rules}
        return list(distinct.values())

    @property
    def has_contours(self) -> bool:
        """Whether there are three parts of a mixture, or else two other numeric factors."""
        parts = len(self.blend) if self.blend else 0
        return parts > 2 or len(self.numeric) - parts > 1

    def coded(self, response: int, points: Floats) -> Floats:
        """Some points as one analysis codes them."""
        places, middles, half_ranges = self._lines[response]
        coded = middles + points[:, places] * half_ranges
        for place, (j, ends) in enumerate(self.codings[response]):
            if len(ends) > 2:
                coded[:, place] = ends[level_places(points[:, j], len(ends))]
        return coded

    @cached_property
    def _lines(self) -> list[tuple[list[int], Floats, Floats]]:
        """For each analysis, its factors' places here, and the middle and the half of our ranges in its coding."""
        lines = []
        for own in self.codings:
            low, high = np.transpose([ends[[0, -1]] for _, ends in own])
            lines.append(([j for j, _ in own], (low + high) / 2, (high - low) / 2))
        return lines

    @cached_property
    def _noise_chances(self) -> Floats:
        return self.variation.of_noise.chances(NOISE_SETTINGS)

    def _over_noise(self, predict: Callable[[Floats], Floats], response: int, points: Floats) -> Floats:
        """The average over any noise, of what a function of coded settings gives along its last axis."""
        if not self.noise:
            return predict(self.coded(response, points))
        units = self.variation.of_noise.units(points, self._noise_chances)
        values = predict(self.coded(response, units.reshape(-1, len(self.factors))))
        return values.reshape(*values.shape[:-1], *units.shape[:2]).mean(axis=-1)

    def analysed(self, response: int, points: Floats) -> Floats:
        """The predicted mean of one response, on the scale of its analysis."""
        return self._over_noise(self.fits[response].predictor.mean, response, points)

    def mean(self, response: int, points: Floats) -> Floats:
        """The predicted mean of one response, in the user's units."""
        predictor = self.fits[response].predictor
        return self._over_noise(lambda coded: predictor.scaling.bounded(predictor.mean(coded)), response, points)

    def searched(self, response: int, points: Floats) -> Floats:
        """The mean in the user's units, with a slight slope left beyond its bounds for a search to follow."""
        predictor = self.fits[response].predictor

        def leaking(coded: Floats) -> Floats:
            values = predictor.scaling.backward(predictor.mean(coded))
            if predictor.scaling.bounds == UNBOUNDED:
                return values
            return _LEAK * values + (1 - _LEAK) * np.clip(values, *predictor.scaling.bounds)

        return self._over_noise(leaking, response, points)

    def draws(self, response: int, points: Floats) -> Floats:
        """Joint draws on the scale of its analysis: a row for each. Those of two responses are independent."""
        return self._over_noise(partial(self.fits[response].predictor.draws, seed=response), response, points)

    def seed(self, response: int) -> int:
        """It goes by the response's name, so that its draws do not depend on which others are given, or their order."""
        return zlib.crc32(self.responses[response].encode(errors="replace"))

    def drawn(self, response: int) -> DrawnSurfaces:
        """Whole surfaces of one response, which take settings as its analysis codes them."""
        if response not in self._drawn:
            self._drawn[response] = self.fits[response].predictor.drawn(self.seed(response))
        return self._drawn[response]

    def point(self, settings: Mapping[str, Any]) -> Floats:
        """A factor that is not given is at its centre, or at its first label. Parts make up their total."""
        point = np.array([factor.default_setting for factor in self.factors])
        for j in self.noise:
            point[j] = self.variation.middle(j)
        given = []
        if self.blend:
            point = self.blend.placed(point[None], self.blend.centre)[0]
        for name, value in settings.items():
            if self.filler and name == self.filler.name:
                continue  # The other shares settle it.
            if name in self.held_shares:
                continue
            factor = self.factors[j := self.names.index(spelt(name, self.names))]
            if not factor.categorical:
                value = arguments.number(f"The setting of {name}", _as_number(value))
            elif not isinstance(value, str | bool):
                value = f"{arguments.number(f'The setting of {name}', value):.15g}"
            point[j] = factor.code([value])[0]
            given.append(j)
        if blend := self.blend:
            kept = [part for part, j in enumerate(blend.places) if j in given]
            rescaled = blend.placed(point[None], blend.rescaled(blend.shares(point[None]), kept))[0]
            point = np.where(np.isin(range(len(point)), given), point, rescaled)
        return point

    @cached_property
    def followed_runs(self) -> Floats:
        """The points of the runs at which some predictor has a local part, cut to the ranges here."""
        points = [np.empty((0, len(self.factors)))]
        for fit in self.fits:
            runs = fit.predictor.sample.runs
            if fit.predictor.local and set(runs.names) == set(self.names):
                made = Candidates.of(
                    runs.factors, {f.name: f.decode(runs.coded[:, j]) for j, f in enumerate(runs.factors)}
                )
                coded = np.nan_to_num(made.coded(self.factors)).clip(-1, 1)
                points.append(np.column_stack([f.nearest(x) for f, x in zip(self.factors, coded.T, strict=True)]))
        return np.unique(np.vstack(points), axis=0)

    def settings(self, point: Floats) -> dict[str, Any]:
        """A point in real units, with any mixture's filler and held parts. Noise has no setting."""
        settings = {f.name: f.decode(point[[j]])[0] for j, f in enumerate(self.factors) if j not in self.noise}
        return (self.filler.beside(settings) if self.filler else settings) | self.held_shares

    def along(self, point: Floats, j: int, steps: int = 21) -> Floats:
        """Points that differ from one only in a factor, over its range or its labels. Other parts are rescaled."""
        values = self.factors[j].sweep(steps)
        return with_setting(self.factors, np.tile(point, (len(values), 1)), j, values)

    def sway(self, point: Floats) -> Floats:
        """For each factor, the most that it alone can change any response from that point, in units of σ."""
        return np.array(
            [
                max(
                    np.ptp(self.analysed(r, self.along(point, j))) / fit.predictor.sigma
                    for r, fit in enumerate(self.fits)
                )
                for j in range(len(self.factors))
            ]
        )


def _declared_variation(fits: Sequence[Fit], factors: Sequence[Factor]) -> Variation:
    """Noise falls in its declared range, or else in the one that is coded −1 to +1, such as a composite's cube."""
    sds, noise = {}, {}
    places = {factor.name: j for j, factor in enumerate(factors)}
    for fit in fits:
        for own in fit.sample.runs.factors:
            entry = fit.sample.runs.study.factors.get(own.name, FactorEntry())
            j = places[own.name]
            if entry.sd:
                sds[j] = entry.sd
            if entry.noise and own.slides:
                noise[j] = noise_range(factors[j].without_steps().between(*(entry.range or own.ends)), entry.sd)
            elif entry.noise:
                noise[j] = factors[j]
    return Variation(factors, dict(sorted(sds.items())), dict(sorted(noise.items())))


def _as_number(value: Any) -> Any:
    try:
        return float(value.replace("−", "-")) if isinstance(value, str) else value
    except ValueError:
        return value


def _shared(versions: Sequence[Factor]) -> Factor:
    first = versions[0]
    if len({each.categorical for each in versions}) > 1:
        raise InputError(f"{first.name} is numeric in one analysis and categorical in another. Analyse them alike.")
    if len({(type(each), each.log, each.total, each.steps and each.steps.size) for each in versions}) > 1:
        raise InputError(
            f"The analyses give {first.name} different scales, steps or levels. Analyse them with one study."
        )
    levels = first.shared_levels(versions)
    if len(levels) < 2:
        raise InputError(f"The analyses share no range of {first.name}. Optimise responses of the same experiment.")
    return replace(first, levels=levels, ranks=())
