"""What a factor does to the response, in words and in the user's own units. Every figure is the predictor's."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.experiment.blends import blend_of, centres, with_setting
from screendoe.experiment.factors import Factor
from screendoe.linalg import Floats
from screendoe.reports.numbers import about, factor_ends, interval_texts

_STEPS = np.linspace(-1, 1, 41)
_ENDS = (0.025, 0.975)  # of an interval
_PRECISE = 0.25  # A size gets a third digit if its interval is narrower than this share of it.
_UNBOUNDED = 20  # An interval's end so many times beyond a size says nothing, as near the pole of an inverse.
_QUARTER = 10  # steps
_SURE = 0.9  # the share of the draws that must bear out a turn or a bend
_SLIGHT = 0.05  # the share of a factor's whole effect that counts as level
_LEVEL = 0.15  # A curve levels off if its last quarter has less than this share of its change. A line's has 0.25.


class Shapes:
    """Factors that a phrase does not name are at their centres, or averaged over their labels."""

    def __init__(self, fit: Fit) -> None:
        self.predictor, self.factors, self.response = fit.predictor, fit.sample.runs.factors, fit.response
        # A part is described only as far as the others can stay in proportion, since a bound would bend its trace.
        self._shown, blend = list(self.factors), blend_of(self.factors)
        if blend:
            for j in blend.places:
                self._shown[j] = self.factors[j].over(*blend.in_proportion(blend.centre, j))
        self._answer = fit.answer
        self._curved = {term[0] for term in fit.answer.found_terms if term == (term[0],) * 2}
        doubted = (fit.sample.model.parents[each.likeliest[0]] for each in fit.answer.findings if each.is_in_doubt)
        self._bends_in_doubt = {term[0] for term in doubted if term == (term[0],) * 2}

    def _along(self, j: int, others: Mapping[int, float]) -> Floats:
        factor = self.factors[j]
        steps = factor.coded_levels if factor.categorical else _STEPS
        if factor.total:
            steps = factor.position(self._shown[j].real(_STEPS))
        coded = centres(self.factors, len(steps))
        for place, value in others.items():
            coded = with_setting(self.factors, coded, place, value)
        return with_setting(self.factors, coded, j, steps)

    def _means(self, j: int, others: Mapping[int, float]) -> Floats:
        return self.predictor.scaling.bounded(self.predictor.mean(self._along(j, others)))

    def _draws(self, j: int, others: Mapping[int, float]) -> Floats:
        return self.predictor.scaling.bounded(self._answer.change_draws(self._along(j, others), j))

    def size(self, j: int) -> float:
        """How much one factor changes the response."""
        return float(np.ptp(self._means(j, {})))

    def of_factor(self, j: int) -> str:
        factor = self._shown[j]
        means = self._means(j, {})
        draws = self._draws(j, {})
        if factor.width > 1:
            return _by_level(factor, means, draws)
        straight = "{} as {} goes from {} to {}".format(self._change(means, draws), factor.name, *factor_ends(factor))
        if factor.log:
            straight += " on a log scale"
        straight += f" ({self._interval(means, draws)})"
        if not (factor.curved or factor.total):
            return straight
        surfaces = self.predictor.scaling.bounded(self.predictor.draws(self._along(j, {})))
        if turn := _turn(factor, means, surfaces, draws):
            return turn
        if j in self._bends_in_doubt and self._answer.quadratic_fits:
            return straight
        if (
            self.predictor.scaling.transform in ("log", "sqrt")
            and j not in self._curved
            and self._answer.quadratic_fits
        ):
            return straight  # Its bend is only that of the scale.
        if self.predictor.scaling.transform == "log" and surfaces.min() > 0 and 0 < means[-1] < means[0]:
            means, surfaces = np.log(means), np.log(surfaces)  # What still falls several-fold has not levelled off.
        return straight + _levelling(factor, means, surfaces, 0.5 if j in self._curved else _SURE)

    def _change(self, means: Floats, draws: Floats) -> str:
        verb, (first, last) = "rises" if means[-1] > means[0] else "falls", means[[0, -1]]
        if self._is_told_by_its_ends(means):
            return f"{verb} from about {about(first, 3)} to {about(last, 3)}"
        return f"{verb} by about {_gap(means, draws, 0, -1).size}"

    def _is_told_by_its_ends(self, means: Floats) -> bool:
        """Under a transform, a change depends on where it starts."""
        return bool(self.predictor.scaling.transform) and about(means[0], 3) != about(means[-1], 3)

    def _interval(self, means: Floats, draws: Floats) -> str:
        interval = _gap(means, draws, 0, -1).interval
        return f"by {interval}" if self._is_told_by_its_ends(means) else interval

    def of_interaction(self, i: int, j: int) -> str:
        """The effect of one factor at the two levels of the other between which it differs most."""
        if self.factors[i].total and self.factors[j].total:
            return self._blending(i, j)
        i, j = sorted((i, j), key=lambda each: (self.factors[each].width, -self.size(each)))
        factor, other = self._shown[i], self._shown[j]
        ends = zip(factor_ends(other), self.factors[j].code(other.ends), strict=True)
        held = {f"{other.name} = {label}": {j: end} for label, end in ends}
        means = {at: self._means(i, own) for at, own in held.items()}
        if factor.width > 1:
            best = {at: factor.levels[int(own.argmax())] for at, own in means.items()}
            first, *rest = best
            if last := next((at for at in rest if best[at] != best[first]), None):
                return f"it is highest with {factor.name} = {best[first]} at {first}, but with {best[last]} at {last}"
            least, *_, most = sorted(means, key=lambda at: np.ptp(means[at]))
            return f"it is always highest with {factor.name} = {best[first]}, by most at {most} and least at {least}"
        first, *_, last = sorted(means, key=lambda at: means[at][-1] - means[at][0]) if len(means) > 2 else means
        way = "from {} to {}".format(*factor_ends(factor))
        changes = []
        for at in (first, last):
            draws = self._draws(i, held[at])
            changes.append(f"{self._change(means[at], draws)} at {at} ({self._interval(means[at], draws)})")
        return f"as {factor.name} goes {way}, it {changes[0]}, but {changes[1]}"

    def _blending(self, i: int, j: int) -> str:
        """How far the response is from a straight line, halfway along the trade of one part for the other."""
        blend = blend_of(self.factors)
        assert blend is not None
        first, second = blend.places.index(i), blend.places.index(j)
        down, up = np.abs(blend.bounds - blend.centre)
        amounts = np.linspace(-min(down[first], up[second]), min(up[first], down[second]), 3)
        shares = blend.centre + np.outer(amounts, np.eye(len(blend))[first] - np.eye(len(blend))[second])
        means = self.predictor.scaling.bounded(self.predictor.mean(blend.placed(centres(self.factors, 3), shares)))
        return f"a blend of the two gives {'more' if means[1] > means[::2].mean() else 'less'} than their average"


class Gap(NamedTuple):
    """The difference between the means at two settings, in words."""

    size: str
    interval: str


def _gap(means: Floats, draws: Floats, one: int, other: int) -> Gap:
    """It is taken in the direction that makes it positive, so an interval that passes zero starts below it."""
    difference = means[other] - means[one]
    low, high = np.quantile(np.sign(difference) * (draws[:, other] - draws[:, one]), _ENDS)
    size = about(abs(difference), 3 if high - low < _PRECISE * abs(difference) else 2)
    _, low_text, high_text = interval_texts(abs(difference), low, high)
    if low > 0 and high > _UNBOUNDED * abs(difference):
        return Gap(size, f"{about(low, 3)} or more")
    return Gap(size, f"{low_text} to {high_text}")


def _by_level(factor: Factor, means: Floats, draws: Floats) -> str:
    high, low = int(means.argmax()), int(means.argmin())
    gap = _gap(means, draws, low, high)
    return (
        f"is highest with {factor.name} = {factor.levels[high]}, and about {gap.size} lower with {factor.levels[low]} "
        f"({gap.interval})"
    )


def _setting(factor: Factor, step: int) -> str:
    place = factor.decode(_STEPS[[step]])[0]
    return f"{round(place, factor.decimals(place, 2)) + 0.0:.12g}"


def _turn(factor: Factor, means: Floats, surfaces: Floats, draws: Floats) -> str | None:
    """A peak or a valley, if the way back from it is both sure and more than slight on each side.

    Drawn `surfaces` decide that, and the `draws` give the intervals.
    """
    for sign, turns, side in ((1, "peaks", "lower"), (-1, "has a valley", "higher")):
        step = int(np.argmax(sign * means))
        gaps = sign * (means[step] - means[[0, -1]])
        chances = np.mean(sign * (surfaces[:, [step]] - surfaces[:, [0, -1]]) > 0, axis=0)
        if gaps.min() > _SLIGHT * np.ptp(means) and chances.min() >= _SURE:
            low, high = factor_ends(factor)
            below, above = (_gap(means, draws, step, end) for end in (0, -1))
            return (
                f"{turns} near {factor.name} = {_setting(factor, step)}, being {side} at both ends, by about "
                f"{below.size} at {low} ({below.interval}) and {above.size} at {high} ({above.interval})"
            )
    return None


def _levelling(factor: Factor, means: Floats, draws: Floats, sure: float) -> str:
    rising = np.sign(means[-1] - means[0])
    first, last = (rising * (draws[:, end + _QUARTER] - draws[:, end]) for end in (0, -1 - _QUARTER))
    high = factor_ends(factor)[1]
    if rising * (means[-1] - means[-1 - _QUARTER]) < _LEVEL * np.ptp(means) and np.mean(last < first) >= sure:
        step = int(np.argmax(rising * (means[-1] - means) <= _SLIGHT * np.ptp(means)))
        is_early = step < len(means) - 1 - _QUARTER
        return (
            f", and levels off from about {_setting(factor, step)}" if is_early else f", and levels off towards {high}"
        )
    starts_level = rising * (means[_QUARTER] - means[0]) < _LEVEL * np.ptp(means) and np.mean(first < last) >= sure
    return ", slowly at first" if starts_level else ""
