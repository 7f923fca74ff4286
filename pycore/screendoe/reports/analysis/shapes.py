"""What an effect does to the response, in words and on the user's own scale."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from screendoe.analysis.evidence import Evidence
from screendoe.experiment.factors import centres
from screendoe.experiment.transforms import backward
from screendoe.reports.document import factor_ends, significant

_MOST_LEVELS = 3
_INSIDE = 0.85  # A turning point nearer than this to the centre, in coded units, is a peak or a valley.


def about(value: float, digits: int = 2) -> str:
    return significant(float(f"{value:.{digits}g}"))


class Shapes:
    """The surface of the effects that were found. Factors that a phrase does not name are at their centres."""

    def __init__(self, evidence: Evidence) -> None:
        self.sample, self.centre, model = evidence.sample, evidence.sizes.centre, evidence.sample.model
        self.estimates, self.parents = evidence.sizes.estimates, model.parents
        shown = [v == "found" or len(parents) == 1 for parents, v in zip(self.parents, evidence.verdicts, strict=True)]
        self._coefficients = np.nan_to_num(evidence.sizes.coefficients) * np.array(shown)[model.effects.owners]
        self.sizes = dict(compress(zip(self.parents, np.nan_to_num(self.estimates), strict=True), shown))

    def _at(self, settings: Mapping[int, float]) -> float:
        coded = centres(self.sample.runs.factors, 1)
        coded[0, list(settings)] = list(settings.values())
        value = self.centre + self.sample.model.effects_at(coded).columns @ self._coefficients
        return float(backward(self.sample.transform, value)[0])

    def _by_level(self, j: int, others: Mapping[int, float]) -> str:
        factor = self.sample.runs.factors[j]
        means = {level: self._at({j: x, **others}) for level, x in zip(factor.levels, factor.coded_levels, strict=True)}
        low, *_, high = sorted(means, key=means.__getitem__)
        return f"is highest with {factor.name} = {high}, and about {about(means[high] - means[low])} lower with {low}"

    def _change(self, j: int, others: Mapping[int, float]) -> str:
        low, high = (self._at({j: end, **others}) for end in (-1, 1))
        size = (
            f"from about {about(low, 3)} to {about(high, 3)}"
            if self.sample.transform
            else f"by about {about(abs(high - low))}"
        )
        return f"{'rises' if high > low else 'falls'} {size}"

    def of_factor(self, j: int) -> str:
        factor = self.sample.runs.factors[j]
        if factor.width > 1:
            return self._by_level(j, {})
        (low, high), slope, bend = factor_ends(factor), self.sizes.get((j,), 0), self.sizes.get((j, j), 0)
        straight = f"{self._change(j, {})} as {factor.name} goes from {low} to {high}"
        if not bend:
            return straight
        if abs(turn := -slope / (2 * bend)) > _INSIDE:
            return f"{straight}, and levels off towards {high if turn > 0 else low}"
        place = factor.decode(np.array([turn]))[0]
        place = round(place, factor.decimals(place, 2)) + 0.0
        gaps = [self._at({j: end}) - self._at({j: turn}) for end in (-1, 1)]
        turns, side = ("peaks", "lower") if sum(gaps) < 0 else ("has a valley", "higher")
        return (
            f"{turns} near {factor.name} = {place:.12g}, being {side} at both ends (by about {about(abs(gaps[0]))} at "
            f"{low} and {about(abs(gaps[1]))} at {high})"
        )

    def of_interaction(self, i: int, j: int) -> str:
        factors = self.sample.runs.factors
        i, j = sorted((i, j), key=lambda each: (factors[each].width, -abs(self.sizes.get((each,), 0))))
        levels = list(zip(factors[j].code(factors[j].ends), factor_ends(factors[j]), strict=True))
        if factors[i].width > 1:
            best = [f"{self._by_level(i, {j: end})} at {factors[j].name} = {level}" for end, level in levels]
            return (
                f"{self.sample.response} {'; '.join(best[:_MOST_LEVELS])}{'; and so on' * (len(best) > _MOST_LEVELS)}"
            )
        if len(levels) > 2:  # Those at which the slope is least and greatest.
            levels.sort(key=lambda level: self._at({i: 1, j: level[0]}) - self._at({i: -1, j: level[0]}))
        changes = [
            f"{self._change(i, {j: end})} at {factors[j].name} = {level}" for end, level in (levels[0], levels[-1])
        ]
        low, high = factor_ends(factors[i])
        return f"as {factors[i].name} goes from {low} to {high}, {self.sample.response} {', but '.join(changes)}"

    def name(self, effect: int) -> str:
        names, parents = self.sample.runs.names, self.parents[effect]
        if len(parents) == 1:
            return f"a main effect of {names[effect]}"
        i, j = parents
        return f"curvature in {names[i]}" if i == j else f"an interaction of {names[i]} with {names[j]}"
