"""The designs that a search has met, and the constrained rLOF choice among them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import DesignSearch
from screendoe.construction.needs import needs_for_tests
from screendoe.construction.objectives.eci import eci_objective
from screendoe.construction.outcome import Point
from screendoe.construction.spec import DesignSpec
from screendoe.criteria.eci import eci
from screendoe.criteria.power import least_power
from screendoe.criteria.rlof import BATCHES, FEW_BATCHES, MAX_MODELS, rlof
from screendoe.linalg import Floats
from screendoe.runtime import progress

# Among designs within this share of the highest rLOF, the lowest ECI wins.
RLOF_INDIFFERENCE = 0.02
# A neighbour on the front is worth pointing out if it gives up at most this share of rLOF, and twice as much of ECI.
_NEIGHBOURLY, _LEAST_ECI_GAIN = 0.10, 0.10
_OF_SQUARES, _OF_GROUPS, _OFFSET = 0.37, 0.11, 0.3  # arbitrary weights, so that unlike designs seldom share a key
_ECI_SLACK = 1e-8
_MODELS_ASIDE = 2 * 10**6


class Member(NamedTuple):
    coded: Floats
    eci: float
    error_df: int
    price: float  # for levels that it should have used, and candidates that it should not have used again
    keeps_curvature: bool


class Pool:
    """Holds only designs with error df, and with the pure-error and lack-of-fit df that were asked for."""

    def __init__(self, spec: DesignSpec) -> None:
        self.spec, self.grid = spec, SearchGrid(spec)
        self.search = DesignSearch(self.grid, eci_objective(self.grid), needs_for_tests(spec))
        self.members: list[Member] = []
        self._seen: set[bytes] = set()

    def add(self, designs: Floats) -> None:
        spec, own = self.spec, self.search.summaries(designs)
        usable = np.flatnonzero(own.meet(self.search.needs) & ~own.breaches)
        keeps_curvature = own.curved_rank >= spec.first_order_count + spec.estimable_quadratics
        for place, key in zip(usable, _likenesses(spec, designs[usable]), strict=True):
            if key not in self._seen:
                self._seen.add(key)
                value = round(math.exp(own.values[place] - own.prices[place]), 8)
                df, price = int(own.error_df[place]), float(own.prices[place])
                self.members.append(Member(designs[place], value, df, price, bool(keeps_curvature[place])))

    def by_eci(self, *, keep_curvature: bool) -> list[Member]:
        """The admissible designs, lowest ECI first. Curvature is kept only where some design manages to."""

        def faults(member: Member) -> tuple[float, bool]:
            return member.price, keep_curvature and not member.keeps_curvature

        fewest = min(map(faults, self.members), default=None)
        return sorted((each for each in self.members if faults(each) == fewest), key=lambda each: each.eci)

    def efficient(self) -> list[Member]:
        """Those within the limit on ECI that have any power that was asked for, lowest ECI first."""
        spec, conditions = self.spec, self.spec.conditions
        within = [each for each in self.by_eci(keep_curvature=True) if each.eci <= spec.max_eci + _ECI_SLACK]
        if not spec.min_power:
            return within
        powers = [least_power(spec.model(each.coded), conditions.snr, conditions.alpha) for each in within]
        return [each for each, power in zip(within, powers, strict=True) if power >= spec.min_power]

    def records(self, size: int, is_aside: bool) -> Iterator[Point]:
        """Each efficient design that has a higher rLOF than all before it. Others are dropped at their first bad model.

        If the front `is_aside`, an rLOF that would take long to enumerate is only sampled.
        """
        max_models, batches = (_MODELS_ASIDE, FEW_BATCHES) if is_aside else (MAX_MODELS, BATCHES)
        members, best, conditions = self.efficient(), -math.inf, self.spec.conditions
        for done, member in enumerate(members):
            progress.advance("rLOF of the pool", done / len(members))
            model = self.spec.model(member.coded)
            if model.estimable and model.error_df == member.error_df:
                columns, rank = model.adjusted_second_order, model.second_order_rank
                value = rlof(columns, rank, size, enough=best + 1e-6, max_models=max_models, batches=batches)
                if value.value > best + 1e-6:
                    best = value.value
                    yield Point(member.coded, round(eci(model, conditions.alpha, conditions.tau2) or 0, 10), value)


def _likenesses(spec: DesignSpec, designs: Floats) -> list[bytes]:
    """A key for each design, shared by those that differ only in the order of runs or factors, or in signs."""
    squares = designs**2
    between_runs = designs @ designs.swapaxes(1, 2) + _OF_SQUARES * squares @ squares.swapaxes(1, 2)
    between_runs += _OF_GROUPS * (spec.groups[:, None] == spec.groups)
    by_run = np.sort((1 / (1 + (between_runs + _OFFSET) ** 2)).sum(axis=2))
    by_factor = np.sort(np.abs(designs.swapaxes(1, 2) @ designs).sum(axis=2))
    return [key.tobytes() for key in np.round(np.hstack([by_run, by_factor]), 8)]


def pareto_front(records: list[Point]) -> list[Point]:
    """Drop a record whose successor has the same ECI."""
    return [
        point for point, after in zip(records, [*records[1:], None], strict=True) if not after or after.eci > point.eci
    ]


def constrained_choice(front: Sequence[Point]) -> Point:
    highest = front[-1].rlof.value
    return next(point for point in front if point.rlof.value >= (1 - RLOF_INDIFFERENCE) * highest)


def better_bargain(front: Sequence[Point], chosen: Point) -> int | None:
    """The place of the first point that has a much lower ECI than the chosen one, for a little less rLOF."""
    for place, point in enumerate(front):
        gain = 1 - point.eci / chosen.eci
        loss = 1 - point.rlof.value / chosen.rlof.value if chosen.rlof.value else 0.0
        if gain >= max(_LEAST_ECI_GAIN, 2 * loss) and loss <= _NEIGHBOURLY:
            return place
    return None
