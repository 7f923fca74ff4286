"""What a design search is asked for."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from screendoe.construction.region import Region
from screendoe.criteria.diagnostics import Yardstick
from screendoe.errors import InputError, counted
from screendoe.linalg import Floats, Ints, span
from screendoe.terms import Model, Term, second_order_terms, term_columns

MAX_DESIGN_RUNS = 500


@dataclass(frozen=True, eq=False)
class Brief:
    region: Region
    blocks: Ints  # the block of each run
    yardstick: Yardstick
    seed: int
    max_eci: float = 1.0
    pure_error: int = 0
    lack_of_fit: int = 0
    min_power: float = 0.0
    jobs: int | None = None
    done: Floats = field(default_factory=lambda: np.empty((0, 0)))  # the first runs, if they are already made
    only_terms: tuple[Term, ...] | None = None

    @property
    def runs(self) -> int:
        return len(self.blocks)

    @property
    def first_order_count(self) -> int:
        return len(set(self.blocks.tolist())) + len(self.region.factors)

    @property
    def spare_runs(self) -> int:
        """What X1 leaves for second-order terms and error."""
        return self.runs - self.first_order_count

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        if self.only_terms is not None:
            return self.only_terms
        return second_order_terms(self.region.factors, self.yardstick.model)

    @cached_property
    def estimable_quadratics(self) -> int:
        """How many quadratics the region lets a design estimate: all of them, unless a limit cuts off a level."""
        points = self.region.points
        first = span(np.column_stack([np.ones(len(points)), points]))
        return span(term_columns(points, [(i, j) for i, j in self.terms if i == j]), first).shape[1]

    def model(self, coded: Floats) -> Model:
        return Model(coded, self.blocks, self.terms)

    def check_runs(self, error_df: int) -> None:
        """Refuse a run count that cannot give X1 and this many error df, naming the nearest that can."""
        _check_most(self.runs)
        wanted = max(error_df, self.pure_error + self.lack_of_fit)
        if self.spare_runs < wanted:
            blocks = self.first_order_count - len(self.region.factors)
            parts = counted(len(self.region.factors), "factor") + (f" in {blocks} blocks" if blocks > 1 else "")
            df = f" with {counted(wanted, 'error degree')} of freedom" if wanted else ""
            raise InputError(
                f"Too few runs: {parts}{df} need at least {self.first_order_count + wanted} runs, not {self.runs}. "
                f"Use --runs {self.first_order_count + wanted} or more."
            )


def _check_most(runs: int) -> None:
    if runs > MAX_DESIGN_RUNS:
        raise InputError(f"A design can have at most {MAX_DESIGN_RUNS} runs, not {runs}. Replicate a smaller one.")


def equal_blocks(runs: int, count: int) -> Ints:
    """Block sizes that differ by at most one."""
    _check_most(runs)
    if count > 1 and runs < 2 * count:
        raise InputError(
            f"Too few runs: {count} blocks need at least {2 * count} runs, not {runs}. "
            f"Add runs, or use --blocks {max(runs // 2, 1)} or fewer."
        )
    return np.arange(runs) * count // runs
