"""From a brief to a design: which search runs for which criterion, and which of its designs is returned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from screendoe import defaults
from screendoe.advice import option
from screendoe.construction.annealing import races
from screendoe.construction.annealing.chains import Chain, eci_goal
from screendoe.construction.brief import MAX_DESIGN_RUNS, Brief
from screendoe.construction.exchange import objectives
from screendoe.construction.exchange.scoring import Criterion, Tuning
from screendoe.construction.exchange.starts import default_starts, exchange
from screendoe.construction.pool import Point, Pool, constrained_choice, pareto_front
from screendoe.construction.run_counts import runs_for_eci
from screendoe.construction.working_design import RANK
from screendoe.criteria.diagnostics import Yardstick
from screendoe.errors import InputError
from screendoe.linalg import Floats, Ints

Search = Literal["auto", "exchange"]
CRITERIA = ("rlof", *objectives.NAMES)
MAX_STARTS, MAX_EFFORT = 10_000_000, 10_000

_EXCHANGE_SHARE = 0.05  # of the paper's starts, within the default search
_ECI_ALONE = 4  # With no rLOF to raise afterwards, ECI gets that much more effort.
INTERRUPTED = "The search was interrupted. This is the best design so far, and its seed will not repeat it."


@dataclass(frozen=True)
class Effort:
    search: Search = defaults.SEARCH
    starts: int | None = None
    scale: float = 1.0
    counts_runs: bool = True  # whether to seek the run count that would meet the ECI limit, if this one does not


@dataclass(frozen=True)
class Recovery:
    """What a design is expected to recover of typical effects, as the mean of mBIC and averaging."""

    design: str
    runs: int
    found: float  # the share of the active effects
    f1: float
    standard_error: float  # of the difference in F1 from the chosen design
    reps: int


@dataclass(frozen=True, eq=False)
class Outcome:
    coded: Floats
    yardstick: Yardstick  # with the α and p2 that the search settled on
    front: Sequence[Point] = ()
    warnings: list[str] = field(default_factory=list)
    blocks: Ints | None = None  # if they are not the brief's
    plots: Ints | None = None
    # The rest are the default criterion's.
    paper: "Outcome | None" = None  # whose front this has
    origin: str = ""
    recovery: tuple[Recovery, ...] = ()


def construct(brief: Brief, criterion: str, tuning: Tuning, effort: Effort, known: Sequence[Floats] = ()) -> Outcome:
    """`known` designs compete with those that the search finds."""
    if criterion not in ("rlof", "eci"):
        return optimal_design(brief, objectives.criterion_named(criterion), tuning, effort)
    brief.check_runs(error_df=1)
    search = _TwoStageSearch(brief, effort, keep_curvature=criterion == "rlof")
    for coded in known:
        search.pool.add(coded[None])
    try:
        search.lower_eci()
        if criterion == "rlof":
            search.relax_alpha_if_needed()
            search.raise_rlof()
    except KeyboardInterrupt:
        if not search.pool.designs:
            raise
        search.interrupted = True
    if not search.pool.designs:
        raise _nothing_found(brief)
    return search.constrained_design() if criterion == "rlof" else search.lowest_eci()


def _starts(brief: Brief, effort: Effort, share: float = 1.0) -> int:
    return effort.starts or default_starts(brief, share * effort.scale)


class NothingFound(InputError):
    """A search met no design that it could use."""


def _nothing_found(brief: Brief) -> InputError:
    df = " with the error degrees of freedom asked for" if brief.pure_error or brief.lack_of_fit else ""
    return NothingFound(
        f"Found no design of {brief.runs} runs that estimates every main effect{df}. Add runs, raise "
        + option("starts")
        + ", or ask for fewer blocks, constraints or degrees of freedom."
    )


def optimal_design(brief: Brief, criterion: Criterion, tuning: Tuning, effort: Effort) -> Outcome:
    """The best result of many starts of the exchange."""
    brief.check_runs(error_df=int(criterion.needs_error_df))
    if criterion.needs_d_optimum:
        optimum = optimal_design(brief, objectives.criterion_named("d"), tuning, effort)
        if optimum.warnings:
            return optimum
        first = brief.model(optimum.coded).first_order
        tuning = tuning._replace(best_log_det=float(np.linalg.slogdet(first.T @ first).logabsdet))
    best, lowest, warnings = None, math.inf, []
    try:
        for batch in exchange(brief, criterion, tuning, _starts(brief, effort, 0.5)):
            for score, visited in batch:
                if criterion.final_score:
                    score = criterion.final_score(brief, tuning, visited[-1])
                if score < lowest - 1e-9:
                    model = brief.model(visited[-1])
                    if model.estimable and model.lack_of_fit_df >= brief.lack_of_fit and brief.admits(visited[-1]):
                        best, lowest = visited[-1], score
    except KeyboardInterrupt:
        if best is None:
            raise
        warnings.append(INTERRUPTED)
    if best is None:
        raise _nothing_found(brief)
    return Outcome(best, brief.yardstick, warnings=warnings)


class _TwoStageSearch:
    def __init__(self, brief: Brief, effort: Effort, keep_curvature: bool) -> None:
        self.pool, self.effort, self.keep_curvature = Pool(brief), effort, keep_curvature
        self.alpha = brief.yardstick.alpha
        self.leaders: list[Chain] = []
        self.interrupted = False

    @property
    def brief(self) -> Brief:
        return replace(self.pool.brief, yardstick=replace(self.pool.brief.yardstick, alpha=self.alpha))

    def efficient(self) -> list[int]:
        return self.pool.within(self.brief.max_eci, self.alpha)

    def lower_eci(self) -> None:
        brief, share = self.brief, 1.0
        if self.effort.search == "auto":
            goal = eci_goal(brief, self.alpha, keep_curvature=self.keep_curvature)
            scale = self.effort.scale * (1 if self.keep_curvature else _ECI_ALONE)
            self.leaders, share = races.anneal_on_eci(self.pool, goal, scale), _EXCHANGE_SHARE
            races.add_the_adsd(self.pool)
        for batch in exchange(brief, objectives.criterion_named("eci"), Tuning(), _starts(brief, self.effort, share)):
            if batch:
                self.pool.add(np.concatenate([start.visited for start in batch]))

    def relax_alpha_if_needed(self) -> None:
        if self.alpha == 0.05 and not self.brief.plots and not (self.pool.designs and self.efficient()):
            self.alpha = 0.10
            self.lower_eci()

    def raise_rlof(self) -> None:
        if self.effort.search == "auto" and self.pool.designs and self.efficient():
            goal = eci_goal(self.brief, self.alpha, keep_curvature=True)
            races.anneal_on_rlof(self.pool, self.leaders, goal, self.size(), self.effort.scale)

    def size(self) -> int:
        if self.brief.yardstick.rlof_size is not None:
            return self.brief.yardstick.rlof_size
        if self.effort.search == "auto":
            return races.default_size(self.brief)
        return int(self.pool.column(RANK)[self.efficient()].max()) // 2

    def lowest_eci(self) -> Outcome:
        coded = self.pool.designs[self.pool.by_eci(self.alpha, keep_curvature=self.keep_curvature)[0]]
        warnings = [INTERRUPTED] if self.interrupted else []
        if not self.keep_curvature and not self.brief.model(coded).curvature_estimable:
            warnings.append(
                "ECI alone rewards giving up middle levels, and this design has given up curvature. "
                "The default criterion and rlof keep it."
            )
        return Outcome(coded, self.brief.yardstick, warnings=warnings)

    def constrained_design(self) -> Outcome:
        limit, records = self.brief.max_eci, []
        try:
            if efficient := self.efficient():
                for record in self.pool.records(efficient, self.alpha, self.size()):
                    records.append(record)
        except KeyboardInterrupt:
            self.interrupted = True
        if records:
            front = pareto_front(records)
            yardstick = replace(self.brief.yardstick, rlof_size=self.size())
            outcome = Outcome(
                front[constrained_choice(front)].coded, yardstick, front, [INTERRUPTED] * self.interrupted
            )
        else:
            outcome = self.lowest_eci()
        if self.alpha != self.pool.brief.yardstick.alpha:
            outcome.warnings.append(
                f"No design was found with ECI ≤ {limit:g} at α = 0.05, so α = 0.10 was used, as in the paper. "
                "Analyse the results with " + option("alpha", 0.10) + "."
            )
        if not records and not self.interrupted and not self.brief.plots and self.effort.counts_runs:
            runs = runs_for_eci(self.brief)
            outcome.warnings.append(
                f"No design of {self.brief.runs} runs was found with ECI ≤ {limit:g}, so this is the one with the "
                f"lowest ECI, and smaller effects are likely to be missed. "
                + (f"{runs} runs would do." if runs else f"It would take more than {MAX_DESIGN_RUNS} runs.")
            )
        return outcome
