"""Picking runs from a list of candidates, one at a time and then by exchanges, under any criterion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from screendoe.linalg import Floats, Ints, Mask

_PASSES = 3
_MOST_EXCHANGED = 50  # In a larger batch, the first picks are good enough.
_SETTINGS_TRIED = 12  # of the hard-to-change factors, for each whole plot


class Pick(NamedTuple):
    row: int  # of the candidates
    group: int = 0  # its whole plot or its block, whose runs share an error


class Place(NamedTuple):
    """A run that is still to be picked."""

    pool: Mask  # the candidates that may fill it
    group: int = 0


class Utility(Protocol):
    """What some runs are worth, by which they are picked."""

    def gains(self, picks: Sequence[Pick], group: int) -> Floats:
        """What each candidate would add to some picks, as a run in that group."""


@dataclass(frozen=True, eq=False)
class Information:
    """What runs tell of a linear model whose coefficients are about normal. All is in units of σ.

    With S their covariance and T that of some targets with them, runs X are worth the trace of T X′(X S X′ + E)⁻¹ X T′:
    the fall in the targets' variances. With no targets they are worth log det(X S X′ + E), as in a D-optimal design.
    """

    rows: Floats  # of each candidate
    covariance: Floats
    targets: Floats | None
    shared_variance: float  # of the error that all the new runs share, as a new block's
    group_variance: float = 0.0

    @cached_property
    def _alone(self) -> tuple[Floats, Floats, Floats | None]:
        """For each candidate, the covariance of its result with the coefficients, with itself and with the targets."""
        spread = self.rows @ self.covariance
        variances = np.einsum("ij,ij->i", spread, self.rows) + 1 + self.shared_variance + self.group_variance
        return spread, variances, None if self.targets is None else self.rows @ self.targets.T

    def gains(self, picks: Sequence[Pick], group: int) -> Floats:
        spread, variances, bearings = self._alone
        if picks:
            rows, groups = np.transpose(picks)
            across = spread @ self.rows[rows].T + self.shared_variance + self.group_variance * (groups == group)
            weights = across @ np.linalg.inv(self._among(picks))
            variances = variances - np.einsum("ij,ij->i", weights, across)
            bearings = None if bearings is None else bearings - weights @ bearings[rows]
        return np.log(variances) if bearings is None else np.einsum("ij,ij->i", bearings, bearings) / variances

    def after(self, rows: Floats) -> "Information":
        """The criterion once other runs, with these `rows`, have their results. They share a shift of about σ."""
        if not len(rows):
            return self
        spread = rows @ self.covariance
        weights = np.linalg.solve(spread @ rows.T + np.eye(len(rows)) + 1, spread)
        targets = None if self.targets is None else self.targets - self.targets @ rows.T @ weights
        return replace(self, covariance=self.covariance - spread.T @ weights, targets=targets)

    def learnt(self, picks: Sequence[Pick]) -> Floats:
        """The fall in each target's variance."""
        assert self.targets is not None
        bearings = self.rows[[pick.row for pick in picks]] @ self.targets.T
        return np.einsum("ij,ij->j", bearings, np.linalg.solve(self._among(picks), bearings))

    def log_determinant(self, picks: Sequence[Pick]) -> float:
        return float(np.linalg.slogdet(self._among(picks))[1])

    def _among(self, picks: Sequence[Pick]) -> Floats:
        """The covariance of the picks' results."""
        rows, groups = np.transpose(picks)
        errors = np.eye(len(rows)) + self.shared_variance + self.group_variance * (groups[:, None] == groups)
        return self.rows[rows] @ self.covariance @ self.rows[rows].T + errors


class Together(NamedTuple):
    """The sum of several criteria, such as one for each response."""

    parts: Sequence[Utility]

    def gains(self, picks: Sequence[Pick], group: int) -> Floats:
        return np.sum([part.gains(picks, group) for part in self.parts], axis=0)


def pick(criterion: Utility, places: Sequence[Place], given: Sequence[Pick] = (), once: bool = False) -> list[Pick]:
    """The `given` picks, and then one for each place. With `once`, no candidate comes twice while others are left."""
    picks = list(given)
    for place in places:
        picks.append(_best(criterion, picks, place, once))
    for _ in range(_PASSES if len(places) <= _MOST_EXCHANGED else 0):
        before = list(picks)
        for at, place in enumerate(places, len(given)):
            picks[at] = _best(criterion, picks[:at] + picks[at + 1 :], place, once)
        if picks == before:
            break
    return picks


def worth(criterion: Utility, picks: Sequence[Pick]) -> float:
    """What some picks add up to."""
    return sum(float(criterion.gains(picks[:at], each.group)[each.row]) for at, each in enumerate(picks))


def _best(criterion: Utility, picks: Sequence[Pick], place: Place, once: bool) -> Pick:
    return _best_by(criterion.gains(picks, place.group), picks, place, once)


def _best_by(gains: Floats, picks: Sequence[Pick], place: Place, once: bool) -> Pick:
    pool = place.pool.copy()
    if once:
        pool[[each.row for each in picks]] = False
    gains = np.where(pool if pool.any() else place.pool, gains, -np.inf)
    # Rounding must not decide between equals, or the picks would depend on the machine.
    return Pick(int(np.argmax(gains >= gains.max() - 1e-9 * abs(gains.max()))), place.group)


def places_in_plots(
    criterion: Utility, settings: Ints, sizes: Sequence[int], distinct: bool, once: bool
) -> list[Place]:
    """The places of some whole plots. `settings` numbers each candidate's setting of the hard-to-change factors.

    With `distinct`, no two plots have the same setting while others are left. With `once`, a setting needs a candidate
    for each run of its plot.
    """
    places: list[Place] = []
    picks: list[Pick] = []
    for plot, size in enumerate(sizes):
        ranked = list(dict.fromkeys(settings[np.argsort(-criterion.gains(picks, plot), kind="stable")].tolist()))
        if once:
            unused = np.bincount(np.delete(settings, [each.row for each in picks]), minlength=settings.max() + 1)
            ranked = [setting for setting in ranked if unused[setting] >= size] or ranked
        used = {settings[each.row] for each in picks} if distinct else set()
        tried = [setting for setting in ranked if setting not in used][:_SETTINGS_TRIED] or ranked[:1]
        trials = [_filled(criterion, picks, Place(settings == setting, plot), size, once) for setting in tried]
        best = int(np.argmax([added for added, _ in trials]))
        picks = trials[best][1]
        places += [Place(settings == tried[best], plot)] * size
    return places


def _filled(criterion: Utility, picks: list[Pick], place: Place, count: int, once: bool) -> tuple[float, list[Pick]]:
    """What so many runs in one place would add, and the picks with them."""
    added = 0.0
    for _ in range(count):
        gains = criterion.gains(picks, place.group)
        best = _best_by(gains, picks, place, once)
        added += float(gains[best.row])
        picks = [*picks, best]
    return added, picks


def covariance_after(rows: Floats, variances: Floats) -> Floats:
    """The covariance of coefficients with these prior variances, once runs with these `rows` are made."""
    return np.linalg.inv(rows.T @ rows + np.diag(1 / variances)).astype(float)
