"""The predicted responses of several analyses, over one set of factors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.analysis.fit import Fit
from screendoe.errors import InputError
from screendoe.experiment.allowed import rules_in_force, searchable
from screendoe.experiment.blends import blend_of, with_setting
from screendoe.experiment.constraints import spelt
from screendoe.experiment.factors import Factor, level_places
from screendoe.experiment.region import Region
from screendoe.experiment.transforms import UNBOUNDED
from screendoe.linalg import Floats

_LEAK = 1e-3  # the share of an excess over a bound that the search still sees


class Surfaces:
    """Factors are matched by name, and keep to the range or the labels that all the analyses share.

    A *point* holds a coded setting for each of those factors.
    """

    def __init__(self, fits: Sequence[Fit], constraints: Sequence[str] = (), widen: bool = False) -> None:
        self._constraints, self._widen = constraints, widen
        self.fits, self.responses = list(fits), [fit.response for fit in fits]
        versions: dict[str, list[Factor]] = {}
        for fit in fits:
            for factor in searchable(fit.sample.runs, fit.sample.planned):
                versions.setdefault(factor.name, []).append(factor)
        self.filler = next((fit.sample.runs.filler for fit in fits if fit.sample.runs.filler), None)
        self.factors, self.names = tuple(map(_shared, versions.values())), list(versions)
        self.blend = blend_of(self.factors)
        self.numeric = [j for j, factor in enumerate(self.factors) if not factor.categorical]
        # For each analysis and each of its factors: the place here, and its coding of our ends or our labels.
        self.codings = [
            [(j := self.names.index(own.name), own.code(self.factors[j].ends)) for own in fit.sample.runs.factors]
            for fit in fits
        ]

    def of(self, fits: Sequence[Fit]) -> "Surfaces":
        """The surfaces of other analyses, under the same constraints."""
        return Surfaces(fits, self._constraints, self._widen)

    @cached_property
    def region(self) -> Region:
        """The region that the rules of all the analyses leave."""
        each = (rules_in_force(fit.sample.planned, self._constraints, self.names, self._widen) for fit in self.fits)
        distinct = {(rule.text, rule.names, rule.bound): rule for rules in each for rule in rules}
        return Region(self.factors, tuple(distinct.values()))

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

    def analysed(self, response: int, points: Floats) -> Floats:
        """The predicted mean of one response, on the scale of its analysis."""
        return self.fits[response].predictor.mean(self.coded(response, points))

    def mean(self, response: int, points: Floats) -> Floats:
        """The predicted mean of one response, in the user's units."""
        return self.fits[response].predictor.scaling.bounded(self.analysed(response, points))

    def searched(self, response: int, points: Floats) -> Floats:
        """The mean in the user's units, with a slight slope left beyond its bounds for a search to follow."""
        scaling = self.fits[response].predictor.scaling
        values = scaling.backward(self.analysed(response, points))
        if scaling.bounds == UNBOUNDED:
            return values
        return _LEAK * values + (1 - _LEAK) * np.clip(values, *scaling.bounds)

    def draws(self, response: int, points: Floats) -> Floats:
        """Joint draws on the scale of its analysis: a row for each. Those of two responses are independent."""
        return self.fits[response].predictor.draws(self.coded(response, points), seed=response)

    def point(self, settings: Mapping[str, Any]) -> Floats:
        """A factor that is not given is at its centre, or at its first label. Parts make up their total."""
        point = np.array([factor.default_setting for factor in self.factors])
        given = []
        if self.blend:
            point = self.blend.placed(point[None], self.blend.centre)[0]
        for name, value in settings.items():
            if self.filler and name == self.filler.name:
                continue  # The other shares settle it.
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

    def settings(self, point: Floats) -> dict[str, Any]:
        """A point in real units, with any mixture's filler."""
        settings = {factor.name: factor.decode(point[[j]])[0] for j, factor in enumerate(self.factors)}
        return self.filler.beside(settings) if self.filler else settings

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


def _as_number(value: Any) -> Any:
    try:
        return float(value.replace("−", "-")) if isinstance(value, str) else value
    except ValueError:
        return value


def _shared(versions: Sequence[Factor]) -> Factor:
    first = versions[0]
    if len({each.categorical for each in versions}) > 1:
        raise InputError(f"{first.name} is numeric in one analysis and categorical in another. Analyse them alike.")
    if len({(type(each), each.log, each.total) for each in versions}) > 1:
        raise InputError(f"The analyses give {first.name} different scales or levels. Analyse them with one study.")
    levels = first.shared_levels(versions)
    if len(levels) < 2:
        raise InputError(f"The analyses share no range of {first.name}. Optimise responses of the same experiment.")
    return replace(first, levels=levels, ranks=())
