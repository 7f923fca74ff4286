"""What a design search is asked for."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from screendoe.advice import option
from screendoe.criteria.diagnostics import Conditions
from screendoe.errors import InputError, counted
from screendoe.experiment.factors import Factor
from screendoe.experiment.groups import Groups
from screendoe.experiment.model import Model
from screendoe.experiment.region import Region
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import (
    Term,
    column_factors,
    contrasts_of,
    main_columns,
    second_order_terms,
)
from screendoe.linalg import Floats, Ints, span

MAX_DESIGN_RUNS = 500


class Plots(NamedTuple):
    """The whole plots of a split plot, once they are settled."""

    factors: tuple[Factor, ...]
    coded: Floats  # a row for each plot
    blocks: Ints
    twins: tuple[tuple[int, int], ...]  # plots that have just the runs of another, and that other
    error_df: int  # the least between plots


@dataclass(frozen=True, eq=False)
class _WithinPlots(Model):
    """The plots are its blocks, and take up the main effects of all but its first factors."""

    easy: int = 0

    @cached_property
    def mains(self) -> Groups:
        return main_columns(self.coded, self.contrasts).take(range(self.easy))


@dataclass(frozen=True, eq=False)
class DesignSpec:
    region: Region
    blocks: Ints  # the block of each run
    conditions: Conditions
    seed: int
    max_eci: float = 1.0
    pure_error: int = 0
    lack_of_fit: int = 0
    min_power: float = 0.0
    all_levels: bool = False  # whether every listed level must be run
    jobs: int | None = None
    done: Floats = field(default_factory=lambda: np.empty((0, 0)))  # the first runs, if they are already made
    centers: int | None = None  # If set, `done` is that many centre runs, and no layout adds more.
    plots: Plots | None = None  # If set, `blocks` are those, and the region has only the easy factors.

    @property
    def runs(self) -> int:
        return len(self.blocks)

    @property
    def block_count(self) -> int:
        return len(set(self.blocks.tolist()))

    @property
    def main_df(self) -> int:
        return sum(factor.width for factor in self.region.factors)

    @property
    def first_order_count(self) -> int:
        return self.block_count + self.main_df - bool(self.region.blend)

    @property
    def all_factors(self) -> tuple[Factor, ...]:
        return self.region.factors + (self.plots.factors if self.plots else ())

    @property
    def spare_runs(self) -> int:
        """What X1 leaves for second-order terms and error."""
        return self.runs - self.first_order_count

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        terms = second_order_terms(self.all_factors, self.conditions.model)
        return tuple(term for term in terms if term[0] < len(self.region.factors))

    @cached_property
    def nuisance(self) -> Floats:
        """In a split plot its last columns are the hard factors', so that the kernels can form terms from those."""
        if not self.plots:
            return Strata(self.blocks).block_columns
        hard = main_columns(self.plots.coded[self.blocks], contrasts_of(self.plots.factors)).columns
        return np.hstack([self.runs**0.5 * span(Strata(self.blocks).block_columns, span(hard)), hard])

    @cached_property
    def pairs(self) -> Ints:
        """The two columns of X1 whose product each column of X2 is, counted from the first main effect."""
        mains = main_columns(np.zeros((1, len(self.all_factors))), contrasts_of(self.all_factors))
        pairs = np.array(column_factors(mains, self.terms), dtype=np.int64).reshape(-1, 2)
        return np.where(pairs < self.main_df, pairs, pairs - mains.columns.shape[1])

    @cached_property
    def estimable_quadratics(self) -> int:
        """How many quadratics the region lets a design estimate: all of them, unless a limit cuts off a level."""
        points = self.region.points
        first = span(np.column_stack([np.ones(len(points)), points]))
        return span(points[:, [i for i, j in self.terms if i == j]] ** 2, first).shape[1]

    def model(self, coded: Floats) -> Model:
        """The model of the effects that the search is for."""
        if not self.plots:
            return Model.of(self.region.factors, coded, self.terms, Strata(self.blocks))
        whole = np.hstack([coded, self.plots.coded[self.blocks]])
        return _WithinPlots(whole, Strata(self.blocks), self.terms, contrasts_of(self.all_factors), easy=coded.shape[1])

    def whole_model(self, coded: Floats) -> Model:
        if not self.plots:
            return self.model(coded)
        whole, terms = self.model(coded), second_order_terms(self.all_factors, self.conditions.model)
        strata = Strata(self.plots.blocks[self.blocks], self.blocks, self.conditions.variance_ratio)
        return Model(whole.coded, strata, terms, whole.contrasts)

    def admits(self, coded: Floats) -> bool:
        """Whether its new runs keep to the rules, and any whole plots keep their error df."""
        if self.region.rules and not self.region.allows(coded[len(self.done) :]).all():
            return False
        return not self.plots or self.whole_model(coded).plot_df >= self.plots.error_df

    def check_runs(self, error_df: int) -> None:
        """Refuse a run count that cannot give X1 and this many error df, naming the nearest that can."""
        _check_most(self.runs)
        wanted = max(error_df, self.pure_error + self.lack_of_fit)
        if self.spare_runs < wanted:
            blocks = self.block_count
            parts = counted(len(self.region.factors), "factor") + (f" in {blocks} blocks" if blocks > 1 else "")
            df = f" with {counted(wanted, 'error degree')} of freedom" if wanted else ""
            raise InputError(
                f"Too few runs: {parts}{df} need at least {self.first_order_count + wanted} runs, not "
                f"{self.runs}. Use " + option("runs", self.first_order_count + wanted) + " or more."
            )


def _check_most(runs: int) -> None:
    if runs > MAX_DESIGN_RUNS:
        raise InputError(f"A design can have at most {MAX_DESIGN_RUNS} runs, not {runs}. Replicate a smaller one.")


def equal_blocks(runs: int, count: int) -> Ints:
    """Block sizes that differ by at most one."""
    _check_most(runs)
    if count > 1 and runs < 2 * count:
        raise InputError(
            f"Too few runs: {count} blocks need at least {2 * count} runs, not {runs}. Add runs, or use "
            + option("blocks", max(runs // 2, 1))
            + " or fewer."
        )
    return np.arange(runs) * count // runs
