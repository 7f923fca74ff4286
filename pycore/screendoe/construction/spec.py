"""What a design search is asked for."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from screendoe.advice import option
from screendoe.criteria.diagnostics import Conditions
from screendoe.errors import InputError, counted
from screendoe.experiment.model import Model
from screendoe.experiment.region import Region
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import Term, second_order_terms
from screendoe.linalg import Floats, Ints, span

MAX_DESIGN_RUNS = 500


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
    plots: Ints | None = None  # the whole plot of each run
    hard: tuple[int, ...] = ()  # the factors that keep one setting in each whole plot
    named_terms: tuple[Term, ...] | None = None  # in place of those of the conditions' model
    candidates: Floats | None = None  # If set, each new run is one of these, and each is used once where that will do.

    @property
    def runs(self) -> int:
        return len(self.blocks)

    @property
    def cells(self) -> int:
        return self.runs * len(self.region.factors)

    @property
    def has_earlier_runs(self) -> bool:
        """Whether `done` holds other runs than those at the centre."""
        return len(self.done) > 0 and not self.centers

    @property
    def block_count(self) -> int:
        return len(set(self.blocks.tolist()))

    @property
    def groups(self) -> Ints:
        """Each run's whole plot, or else its block."""
        return self.blocks if self.plots is None else self.plots

    @cached_property
    def pure_df_done(self) -> int:
        """The replicates among the runs done, each within its block or whole plot."""
        runs = np.column_stack([self.groups[: len(self.done)], self.done])
        return len(runs) - len(np.unique(runs, axis=0))

    @property
    def repeats(self) -> int:
        """The pure-error df that the new runs must add."""
        return max(self.pure_error - self.pure_df_done, 0)

    @cached_property
    def strata(self) -> Strata:
        return Strata(self.blocks, self.plots, self.conditions.variance_ratio if self.hard else 0.0)

    @property
    def main_df(self) -> int:
        return sum(factor.width for factor in self.region.factors) - bool(self.region.blend)

    @property
    def first_order_count(self) -> int:
        return self.block_count + self.main_df

    @property
    def spare_runs(self) -> int:
        """What X1 leaves for second-order terms and error."""
        return self.runs - self.first_order_count

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        if self.named_terms is None:
            return second_order_terms(self.region.factors, self.conditions.model)
        return self.named_terms

    @cached_property
    def enforced(self) -> Region:
        """The region with the rules that a search must check. Candidates were checked, and may have rounded shares."""
        return self.region if self.candidates is None else Region(self.region.factors)

    @property
    def points(self) -> Floats:
        """Runs that may be made: all of them, or a fixed sample."""
        return self.region.points if self.candidates is None else self.candidates

    @cached_property
    def estimable_quadratics(self) -> int:
        """How many quadratics the region lets a design estimate: all of them, unless a limit cuts off a level."""
        first = span(np.column_stack([np.ones(len(self.points)), self.points]))
        return span(self.points[:, [term[0] for term in self.terms if term[0] == term[1]]] ** 2, first).shape[1]

    def model(self, coded: Floats) -> Model:
        return Model.of(self.region.factors, coded, self.terms, self.strata)

    @cached_property
    def blank_model(self) -> Model:
        """The model at arbitrary settings, for the sake of its shape."""
        return self.model(np.zeros((self.runs, len(self.region.factors))))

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
