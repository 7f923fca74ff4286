"""The designs that a search has met, and the constrained rLOF choice among them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from screendoe.construction import working_design
from screendoe.construction.spec import DesignSpec
from screendoe.criteria.eci import bias_factor, margin_factors
from screendoe.criteria.power import least_power
from screendoe.criteria.rlof import BATCHES, FEW_BATCHES, MAX_MODELS, Rlof, rlof
from screendoe.linalg import Floats, Ints
from screendoe.runtime import progress

# Among designs within this share of the highest rLOF, the lowest ECI wins.
RLOF_INDIFFERENCE = 0.02
ECI_SLACK = 1e-9
_MODELS_ASIDE = 2 * 10**6


class Point(NamedTuple):
    coded: Floats
    eci: float
    rlof: Rlof


class Pool:
    """Holds only designs with error df, and with the pure-error and lack-of-fit df that were asked for."""

    def __init__(self, spec: DesignSpec) -> None:
        self.spec = spec
        self.designs: list[Floats] = []
        self._summaries: list[Floats] = []
        self._seen: set[bytes] = set()

    def add(self, designs: Floats) -> None:
        spec = self.spec
        summaries = np.zeros((len(designs), working_design.SUMMARY_LENGTH))
        workspace = working_design.new_grid(spec), working_design.new_trial(spec), working_design.new_adjusted(spec)
        working_design.summarise_all(*workspace, np.ascontiguousarray(designs), summaries)
        error_df, pure_df = summaries[:, working_design.ERROR_DF], summaries[:, working_design.PURE_DF]
        usable = (error_df > 0) & (pure_df >= spec.pure_error) & (error_df - pure_df >= spec.lack_of_fit)
        for coded, summary, key in zip(
            designs[usable], summaries[usable], _likenesses(spec, designs[usable]), strict=True
        ):
            if key not in self._seen:
                self._seen.add(key)
                if spec.admits(coded):
                    self._summaries.append(summary)
                    self.designs.append(coded)

    def column(self, which: int) -> Floats:
        return np.array([summary[which] for summary in self._summaries])

    def eci(self, alpha: float) -> Floats:
        margins = margin_factors(alpha, self.spec.runs)[self.column(working_design.ERROR_DF).astype(int)]
        bias = bias_factor(self.spec.conditions.tau2) * self.column(working_design.MEAN_ALIASING)
        return np.round(bias + margins * self.column(working_design.MEAN_ERROR), 10)

    def by_eci(self, alpha: float, *, keep_curvature: bool) -> Ints:
        """The admissible designs, lowest ECI first. Curvature is kept only where some design manages to."""
        order = np.argsort(self.eci(alpha), kind="stable")
        curved: NDArray[np.bool_] = self.column(working_design.QUADRATICS)[order] >= self.spec.estimable_quadratics
        return order[curved] if keep_curvature and curved.any() else order

    def powerful(self, place: int, alpha: float) -> bool:
        if not self.spec.min_power:
            return True
        model = self.spec.model(self.designs[place])
        return least_power(model, self.spec.conditions.snr, alpha) >= self.spec.min_power

    def within(self, limit: float, alpha: float) -> list[int]:
        """The ECI-efficient designs, lowest ECI first."""
        order = self.by_eci(alpha, keep_curvature=True)
        return [place for place in order[self.eci(alpha)[order] <= limit + ECI_SLACK] if self.powerful(place, alpha)]

    def records(self, places: list[int], alpha: float, size: int, is_aside: bool = False) -> Iterator[Point]:
        """Each design that has a higher rLOF than all before it. The others are dropped at their first bad model.

        If the front `is_aside`, an rLOF that would take long to enumerate is only sampled.
        """
        max_models, batches = (_MODELS_ASIDE, FEW_BATCHES) if is_aside else (MAX_MODELS, BATCHES)
        eci, best = self.eci(alpha), -math.inf
        for done, place in enumerate(places):
            progress.advance("rLOF of the pool", done / len(places))
            model = self.spec.model(self.designs[place])
            if model.estimable and model.error_df == self._summaries[place][working_design.ERROR_DF]:
                value = rlof(
                    model.adjusted_second_order,
                    model.second_order_rank,
                    size,
                    enough=best + 1e-6,
                    max_models=max_models,
                    batches=batches,
                )
                if value.value > best + 1e-6:
                    best = value.value
                    yield Point(self.designs[place], float(eci[place]), value)


def _likenesses(spec: DesignSpec, designs: Floats) -> list[bytes]:
    """A key for each design, shared by those that differ only in the order of runs or factors, or in signs."""
    if spec.plots:
        designs = np.dstack([designs, np.tile(spec.plots.coded[spec.blocks], (len(designs), 1, 1))])
    squares = designs**2
    between_runs = designs @ designs.swapaxes(1, 2) + 0.37 * squares @ squares.swapaxes(1, 2)
    between_runs += 0.11 * (spec.blocks[:, None] == spec.blocks)
    by_run = np.sort((1 / (1 + (between_runs + 0.3) ** 2)).sum(axis=2))
    by_factor = np.sort(np.abs(designs.swapaxes(1, 2) @ designs).sum(axis=2))
    return [key.tobytes() for key in np.round(np.hstack([by_run, by_factor]), 8)]


def pareto_front(records: list[Point]) -> list[Point]:
    """Drop a record whose successor has the same ECI."""
    return [
        point for point, after in zip(records, [*records[1:], None], strict=True) if not after or after.eci > point.eci
    ]


def constrained_choice(front: list[Point]) -> int:
    highest = front[-1].rlof.value
    return next(place for place, point in enumerate(front) if point.rlof.value >= (1 - RLOF_INDIFFERENCE) * highest)
