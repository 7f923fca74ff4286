"""Cutting planes, which raise the volume of a box.

The test finds where each draw comes nearest to failing. The ends then move to give the most volume while those points,
which move with them, stay within the limits on all the draws but the worst few.
"""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from screendoe.analysis.prediction.predictor import JOINT_DRAWS
from screendoe.experiment.ruled import SLACK
from screendoe.experiment.rules import Forbidden, Total
from screendoe.linalg import Floats, Ints
from screendoe.optimisation.boxes import CERTAINTY, Box, Lowest
from screendoe.optimisation.windows.around import LEAST_WIDTH, Around

_NEW_CUTS, _OLD_CUTS = 30, 60  # of each side, that a round adds and keeps
_GIVEN_UP = round((1 - CERTAINTY) * JOINT_DRAWS) - 1  # One is spare, for a draw that fails where no cut has looked.
_STEP = 1e-4  # of forward differences
_SOLVING = {"maxiter": 40, "ftol": 1e-3}
_RETREAT = 0.5  # the share of its widths that a box keeps if the solver fails


class Cuts(NamedTuple):
    """Points that are to stay within one side's limit, each on its own draw."""

    draws: Ints
    points: Floats  # A factor whose ends move stands as its share of the way from the one to the other.

    def take(self, rows: Any) -> "Cuts":
        return Cuts(self.draws[rows], self.points[rows])


def with_new_cuts(around: Around, cuts: list[Cuts], box: Box, lowest: Lowest) -> Iterator[Cuts]:
    """For each side, the tightest of its old cuts and of the box's lowest points, but none on a draw given up."""
    is_lost_anyway = around.at_the_point.margins.min(axis=0) < 0
    worst_first = np.lexsort([lowest.margins.min(axis=0), ~is_lost_anyway])
    given_up = worst_first[: max(_GIVEN_UP, int(is_lost_anyway.sum()))]
    ends = around.ends(box)
    for side, old, margins, points in zip(around.test.sides, cuts, *lowest, strict=True):
        old = old.take(~np.isin(old.draws, given_up))
        if len(old.draws):
            now = around.test.own_margins(side, old.draws, _placed(around, old, ends)[:, None])[:, 0]
            old = old.take(np.argsort(now, kind="stable")[:_OLD_CUTS])
        draws = np.argsort(margins, kind="stable")
        draws = draws[~np.isin(draws, given_up)][:_NEW_CUTS]
        new = points[draws]
        new[:, around.moving] = (new[:, around.moving] - ends[0]) / np.maximum(ends[1] - ends[0], SLACK)
        yield Cuts(np.concatenate([old.draws, draws]), np.vstack([old.points, new]))


def _placed(around: Around, cuts: Cuts, ends: Floats) -> Floats:
    points = cuts.points.copy()
    points[:, around.moving] = ends[0] + points[:, around.moving] * (ends[1] - ends[0])
    return around.filled(points)


def largest_within(around: Around, box: Box, cuts: list[Cuts]) -> Box:
    """The box of most volume that keeps to the cuts and to the rules that a gradient can follow."""
    sides = [(side, own) for side, own in zip(around.test.sides, cuts, strict=True) if len(own.draws)]
    steps = np.vstack([np.zeros(len(box)), _STEP * np.eye(len(box))[around.moving]])
    is_smooth = [not isinstance(rule, Forbidden | Total) for rule in around.region.rules]

    def loss(values: Floats) -> tuple[float, Floats]:
        low, high = values.reshape(2, -1)
        widths = np.maximum(high - low, 0) + LEAST_WIDTH
        return -float(np.log(widths).sum()), np.concatenate([1 / widths, -1 / widths])

    def margins(values: Floats) -> Floats:
        ends = values.reshape(2, -1)
        each = [around.test.own_margins(side, own.draws, _placed(around, own, ends)[:, None]) for side, own in sides]
        return np.concatenate(each)[:, 0]

    def slopes(values: Floats) -> Floats:
        rows = []
        for side, own in sides:
            stepped = _placed(around, own, values.reshape(2, -1))[:, None] + steps
            stepped = around.filled(stepped.reshape(-1, len(box))).reshape(stepped.shape)
            near = around.test.own_margins(side, own.draws, stepped)
            by_setting = (near[:, 1:] - near[:, :1]) / _STEP
            shares = own.points[:, around.moving]
            rows.append(np.hstack([by_setting * (1 - shares), by_setting * shares]))
        return np.vstack(rows)

    def room(values: Floats) -> Floats:
        return -around.excess(around.with_ends(box, values.reshape(2, -1)), steps=2)[is_smooth]

    constraints: list[Any] = [{"type": "ineq", "fun": margins, "jac": slopes}] if sides else []
    if any(is_smooth):
        constraints.append({"type": "ineq", "fun": room})
    centre = around.point[around.moving]
    least, most = around.widest_ends
    lower = np.r_[np.minimum(least, centre), centre]
    upper = np.r_[centre, np.maximum(most, centre)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP warns when it steps past a bound and back.
        found = minimize(
            loss,
            around.ends(box).ravel().clip(lower, upper),
            jac=True,
            method="SLSQP",
            bounds=list(zip(lower, upper, strict=True)),
            constraints=constraints,
            options=_SOLVING,
        )
    if not np.isfinite(found.x).all():
        return around.shrunk(box, _RETREAT)
    return around.with_ends(box, found.x.clip(lower, upper).reshape(2, -1))
