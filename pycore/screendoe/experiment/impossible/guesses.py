"""Guesses at the region in which runs fail.

A few failures leave its edge in doubt. So many simple guesses are drawn: a limit on a sum of a few factors, or a
combination of high, low and labelled settings. Those that hold a run which was made are dropped, and those that hold
more failures count for more.

Settings are *scaled* so that each numeric factor's runs go from 0 to 1. A label stands as its place.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from screendoe.errors import runs_called
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.runs import Runs
from screendoe.linalg import Floats, Ints, Mask

FAR = 1e3  # stands for no end of an interval, in scaled units
_UNEXPLAINED = 0.05  # what a guess's weight is multiplied by, for each failure that it leaves to another cause
_MOST_UNEXPLAINED = 100  # which keeps a weight above zero
_SIZES = {1: 0.3, 2: 0.4, 3: 0.2, 6: 0.1}  # the prior chance that a guess names so many factors
_GUESSES = 30_000  # of each kind
_KEPT, _LEAST_KEPT = 600, 20  # in all, and for each failure
_LAST_RESORT = 1e-6  # the prior weight of a box around one failure
_SAME = 1e-3  # Scaled settings that are nearer than this are one.
_RUNS_AT_ONCE = 20
_known: "WeakKeyDictionary[Runs, Failures]" = WeakKeyDictionary()


class Guesses(NamedTuple):
    """Each holds the settings that are within its box and whose weighted sum is above its bound.

    It uses just one of the two: a combination has no weights, and a limit has a box with no ends.
    """

    low: Floats  # (guesses, factors)
    high: Floats
    weights: Floats
    bounds: Floats
    priors: Floats

    def take(self, rows: Ints | Mask) -> "Guesses":
        return Guesses(*(each[rows] for each in self))

    @property
    def sizes(self) -> Ints:
        """How many factors each names."""
        return np.count_nonzero((self.weights != 0) | (self.low > -FAR) | (self.high < FAR), axis=1)

    def hold(self, settings: Floats) -> Mask:
        """(guesses, settings)"""
        holds = self.weights @ settings.T > self.bounds[:, None]
        for low, high, values in zip(self.low.T, self.high.T, settings.T, strict=True):
            holds &= (low[:, None] <= values) & (values <= high[:, None])
        return holds


def _joined(*each: Guesses) -> Guesses:
    return Guesses(*map(np.concatenate, zip(*each, strict=True)))


def failures_of(made: Runs) -> "Failures":
    """All responses of a table that have the same runs share the work."""
    if made not in _known:
        _known[made] = Failures(made)
    return _known[made]


class Failures:
    """The impossible runs beside those that were made. It has no use for one whose very setting was also made."""

    def __init__(self, runs: Runs) -> None:
        columns, count = {}, len(runs.coded)
        for factor, coded in zip(runs.factors, runs.coded.T, strict=True):
            columns[factor.name] = [*factor.decode(coded), *(run.settings[factor.name] for run in runs.impossible)]
        every = Candidates.of([runs.factors[j] for j in runs.name_order], columns)
        self.factors = every.factors
        self.is_labelled = np.array([factor.categorical for factor in self.factors])
        self.origins = np.where(self.is_labelled, 0, every.values.min(axis=0))
        spans = np.ptp(every.values, axis=0)
        self.spans = np.where(self.is_labelled | (spans == 0), 1, spans)

        self.made = np.unique(self.scaled(every)[:count], axis=0)
        failed = self.scaled(every)[count:]
        # How far the nearest made run is, in the factor in which the two differ most.
        gaps = np.array([np.minimum(np.abs(self.made - each), 1).max(axis=1).min() for each in failed])
        numbers, is_useful = np.array([run.number for run in runs.impossible]), gaps >= _SAME
        self.failed, self.gaps, self.numbers = failed[is_useful], gaps[is_useful], numbers[is_useful]
        self.also_made = list(dict.fromkeys(numbers[~is_useful].tolist()))

    def scaled(self, settings: Candidates) -> Floats:
        """A label that no run had gets a place of its own."""
        columns = {factor.name: settings.column(factor.name) for factor in self.factors}
        return (Candidates.of(self.factors, columns).values - self.origins) / self.spans

    @cached_property
    def guesses(self) -> Guesses:
        """As many for each failure in turn, drawn by their weights among those that hold it."""
        rng = np.random.default_rng(0)
        guesses = self._possible(_joined(self._limits(rng), self._combinations(rng), self.surroundings))
        holds = guesses.hold(self.failed)
        unexplained = holds.sum(axis=1).max() - holds.sum(axis=1)
        weights = guesses.priors * _UNEXPLAINED ** np.minimum(unexplained, _MOST_UNEXPLAINED)
        each = max(_KEPT // len(self.failed), _LEAST_KEPT)
        drawn = [rng.choice(len(weights), each, p=own / own.sum()) for own in weights * holds.T]
        return guesses.take(np.concatenate(drawn))

    def fail(self, scaled: Floats) -> Mask:
        """Whether some settings fail, in each of many possible worlds: (worlds, settings).

        A world has a guess for one failure, and then one for each further failure that those do not hold.
        """
        count = len(self.failed)
        cut_off = self.guesses.hold(np.vstack([self.failed, scaled])).reshape(count, -1, count + len(scaled))
        worlds = np.zeros(cut_off.shape[1:], bool)
        for failure, own in enumerate(cut_off):
            worlds |= own & ~worlds[:, [failure]]
        return worlds[:, count:]

    def _possible(self, guesses: Guesses) -> Guesses:
        """Those that hold some failure, and no run that was made."""
        guesses = guesses.take(np.flatnonzero(guesses.hold(self.failed).any(axis=1)))
        for some in self._made_in_parts:
            guesses = guesses.take(np.flatnonzero(~guesses.hold(some).any(axis=1)))
        return guesses

    @property
    def _made_in_parts(self) -> list[Floats]:
        return np.array_split(self.made, len(self.made) // _RUNS_AT_ONCE + 1)

    def _named(self, among: Mask, rng: np.random.Generator) -> Mask:
        """For each guess, the few factors that it names."""
        sizes = rng.choice(list(_SIZES), _GUESSES, p=list(_SIZES.values()))
        ranks = np.where(among, rng.random((_GUESSES, len(among))), 2).argsort(axis=1).argsort(axis=1)
        return among & (ranks < sizes[:, None])

    def _limits(self, rng: np.random.Generator) -> Guesses:
        """A bound is drawn only between the made runs and the farthest failure, so it counts by the width of that."""
        is_named = self._named(~self.is_labelled, rng)
        weights = is_named * rng.normal(size=is_named.shape)
        weights /= np.maximum(np.abs(weights).sum(axis=1, keepdims=True), 1e-300)
        edges = np.max([(weights @ some.T).max(axis=1) for some in self._made_in_parts], axis=0)
        gaps = np.maximum((weights @ self.failed.T).max(axis=1) - edges, 0)
        no_end = np.full(weights.shape, FAR)
        guesses = Guesses(-no_end, no_end, weights, edges + gaps * rng.random(_GUESSES), gaps)
        return guesses.take(gaps > _SAME)

    def _combinations(self, rng: np.random.Generator) -> Guesses:
        """A numeric factor is above or below some setting, and another has one label."""
        is_named = self._named(np.ones_like(self.is_labelled), rng)
        cuts, is_above = rng.random(is_named.shape), rng.random(is_named.shape) < 0.5
        labels = np.floor(cuts * [len(factor.levels) for factor in self.factors])
        low = np.where(self.is_labelled, labels, np.where(is_above, cuts, -FAR))
        high = np.where(self.is_labelled, labels, np.where(is_above, FAR, cuts))
        return _boxes(np.where(is_named, low, -FAR), np.where(is_named, high, FAR), 1.0)

    @property
    def surroundings(self) -> Guesses:
        """For each failure, a box that reaches halfway to the nearest run. It counts only if no other guess is left."""
        reach = np.where(self.is_labelled, 0, self.gaps[:, None] / 2)
        return _boxes(self.failed - reach, self.failed + reach, _LAST_RESORT)


def _boxes(low: Floats, high: Floats, prior: float) -> Guesses:
    return Guesses(low, high, np.zeros_like(low), np.full(len(low), -1.0), np.full(len(low), prior))


def about_learning(made: Runs) -> Iterator[str]:
    """A warning of the impossible runs whose setting another run has shown to be possible."""
    if made.impossible and (numbers := failures_of(made).also_made):
        yield (
            f"Another run was made at the setting of the impossible {runs_called(numbers)}, so that setting "
            "is not ruled out. If it should be, forbid it in the study."
        )


def failing_draws(made: Runs, settings: Candidates, count: int) -> Mask:
    """For each of `count` draws of the region, whether each setting lies in it."""
    if not made.impossible or not len((failures := failures_of(made)).failed):
        return np.zeros((count, len(settings)), bool)
    worlds = failures.fail(failures.scaled(settings))
    return worlds[np.arange(count) % len(worlds)]
