"""The predicted responses of several analyses, over one set of factors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.analysis.fit import Fit
from screendoe.errors import InputError, unknown
from screendoe.experiment.factors import Factor
from screendoe.experiment.transforms import backward
from screendoe.linalg import Floats

_HUGE = 1e100  # An inverse that is predicted below zero is infinite.


class Surfaces:
    """Factors are matched by name, and keep to the range or the labels that all the analyses share.

    A *point* holds a coded setting for each of those factors.
    """

    def __init__(self, fits: Sequence[Fit]) -> None:
        self.fits, self.responses = list(fits), [fit.response for fit in fits]
        versions: dict[str, list[Factor]] = {}
        for fit in fits:
            for factor, column in zip(fit.sample.runs.factors, fit.sample.runs.coded.T, strict=True):
                ends = factor.decode(np.array([column.min(), column.max()]))
                as_run = factor if factor.categorical else Factor(factor.name, tuple(map(float, ends)))
                versions.setdefault(factor.name, []).append(as_run)
        self.factors, self.names = tuple(map(_shared, versions.values())), list(versions)
        self.numeric = [j for j, factor in enumerate(self.factors) if not factor.categorical]
        # For each analysis and each of its factors: the place here, and its coding of our ends or our labels.
        self.codings = [
            [(j := self.names.index(own.name), own.code(self.factors[j].ends)) for own in fit.sample.runs.factors]
            for fit in fits
        ]

    def coded(self, response: int, points: Floats) -> Floats:
        """As one analysis codes them."""
        coded = np.empty((len(points), len(self.codings[response])))
        for place, (j, ends) in enumerate(self.codings[response]):
            steps = (points[:, j] + 1) * ((len(ends) - 1) / 2)
            coded[:, place] = (
                ends[0] + steps * (ends[1] - ends[0]) if len(ends) == 2 else ends[np.rint(steps).astype(int)]
            )
        return coded

    def analysed(self, response: int, points: Floats) -> Floats:
        """On the scale of its analysis."""
        return self.fits[response].predictor.mean(self.coded(response, points))

    def mean(self, response: int, points: Floats) -> Floats:
        return np.minimum(backward(self.fits[response].transform, self.analysed(response, points)), _HUGE)

    def point(self, settings: Mapping[str, Any]) -> Floats:
        """A factor that is not given is at its centre, or at its first label."""
        point = np.array([-1.0 * factor.categorical for factor in self.factors])
        for name, value in settings.items():
            if name not in self.names:
                raise unknown("factor", name, self.names)
            factor = self.factors[j := self.names.index(name)]
            if not factor.categorical:
                value = arguments.number(f"The setting of {name}", _as_number(value))
            elif not isinstance(value, str | bool):
                value = f"{arguments.number(f'The setting of {name}', value):.15g}"
            point[j] = factor.code([value])[0]
        return point

    def settings(self, point: Floats) -> dict[str, Any]:
        return {factor.name: factor.decode(point[[j]])[0] for j, factor in enumerate(self.factors)}

    def along(self, point: Floats, j: int, steps: int = 21) -> Floats:
        """Points that differ from one only in a factor, over its range or its labels."""
        factor = self.factors[j]
        values = factor.coded_levels if factor.categorical else np.linspace(-1, 1, steps)
        points = np.tile(point, (len(values), 1))
        points[:, j] = values
        return points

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
    if first.categorical:
        levels = tuple(level for level in first.levels if all(level in each.levels for each in versions))
    else:
        low, high = max(each.levels[0] for each in versions), min(each.levels[-1] for each in versions)
        levels = (low, high) if low < high else ()
    if len(levels) < 2:
        raise InputError(f"The analyses share no range of {first.name}. Optimise responses of the same experiment.")
    return Factor(first.name, levels)
