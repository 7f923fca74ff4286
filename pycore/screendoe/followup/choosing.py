"""One batch of next runs: what is asked of it, and the steps that every way of choosing it shares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Literal

import numpy as np

from screendoe.advice import option
from screendoe.errors import InputError, listed
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import ModelName, second_order_terms
from screendoe.followup.improving import Gain
from screendoe.followup.picking import Information, Pick, Place, Utility, pick, places_in_plots
from screendoe.followup.scope import Scope
from screendoe.linalg import Floats, Ints, Mask, row_numbers

Purpose = Literal["explores", "confirms", "repeats a failed run", "folds over", "is axial", "settles", "gains error df"]

_SAMPLE = 1500
_MENDING_PASSES = 2  # One run may bring new labels of several factors, and lose only one of them at a time.
# A setting is repeated only if that is worth this many times the best new one, which may show what no model foresees.
_REPEAT_MARGIN = 1.1


@dataclass(frozen=True, eq=False)
class NewRuns:
    settings: Candidates
    purposes: list[Purpose]
    plots: Ints | None
    repeats: Mask  # for each run, whether an old run or an earlier new one has its setting
    aims: Sequence[str] = ()  # the effects that they are aimed at
    gain: Gain | None = None
    untried: Sequence[str] = ()  # the new factors and labels that they try
    classical: str = ""  # the name of the classical follow-up that they hold, if they hold one
    scouts: int = 0  # how many go where no run is near
    on_the_way: int = 0  # how many stop on the way to settings beyond the old runs
    in_the_dark: bool = False  # whether they would not seem worth making, only because no effect is found yet
    feel_for_the_edge: bool = False  # whether their worth lies in showing how near to impossible runs one can go


@dataclass(frozen=True, eq=False)
class _PreferringNew:
    """A criterion whose gains are not negative, with those of repeats marked down."""

    criterion: Utility
    settings: Ints  # a number for each candidate, shared by those that are equal
    is_old: Mask

    def gains(self, picks: Sequence[Pick], group: int) -> Floats:
        is_repeat = self.is_old | np.isin(self.settings, self.settings[[each.row for each in picks]])
        return self.criterion.gains(picks, group) / np.where(is_repeat, _REPEAT_MARGIN, 1)


@dataclass(frozen=True, eq=False)
class Round:
    scope: Scope
    count: int
    model_name: ModelName
    seed: int
    table: Candidates | None = None  # the user's own candidates. Each is then used at most once.
    failed: Candidates | None = None  # the settings of the runs that have no result, and are not under way
    hard: Sequence[str] = ()  # the factors that keep one setting in each whole plot
    plot_sizes: Sequence[int] = ()
    distinct_plots: bool = False  # whether two plots with the same hard-to-change settings would read as one
    rng: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rng", np.random.default_rng(self.seed))

    @cached_property
    def model(self) -> Model:
        """The model of the runs so far, with those under way."""
        return self.scope.begun.model(self.model_name)

    @property
    def may_move(self) -> bool:
        """Whether a new run may lie outside the span of the old."""
        return bool(self.scope.beyond_the_runs(self.scope.extremes if self.table is None else self.table))

    @property
    def hard_places(self) -> list[int]:
        return [j for j, factor in enumerate(self.scope.factors) if factor.name in self.hard]

    def pick(self, criterion: Utility, places: Sequence[Place], given: Sequence[Pick] = ()) -> list[Pick]:
        return pick(criterion, places, given, once=self.table is not None)

    def preferring_new(self, criterion: Utility, candidates: Candidates) -> Utility:
        return _PreferringNew(criterion, row_numbers(candidates.values), candidates.are_among(self.scope.made))

    def with_own_errors(self, criterion: Information) -> Information:
        """Unless the experiment is a split plot, each new whole plot is a block, with a shift of its own."""
        if self.scope.old.strata.is_split:
            return criterion
        return replace(criterion, shared_variance=0.0, group_variance=criterion.shared_variance)

    def candidates(self, criterion_for: Callable[[Candidates], Utility]) -> Candidates:
        """The candidates to choose among: of a long table, those that are best alone and as many at random."""
        scope = self.scope
        if self.table is None:
            sample = scope.sample(scope.levels(fine=False), _SAMPLE, self.rng)
            is_cut_down = bool(scope.rules) or len(scope.pending) > 0
            if is_cut_down and len(sample) < len(scope.made) + self.count:  # Too little is left at the old levels.
                sample = sample.followed_by(scope.sample(scope.levels(fine=True), _SAMPLE, self.rng))
            return self.with_failed_settings(scope.check_some(sample))
        if len(table := self.table) <= _SAMPLE:
            return table
        gains = np.concatenate([criterion_for(part).gains([], 0) for part in table.in_parts()])
        best = np.argsort(-gains, kind="stable")[: _SAMPLE // 2]
        return table.take(np.union1d(best, self.rng.choice(len(table), _SAMPLE // 2, replace=False)))

    def with_failed_settings(self, candidates: Candidates) -> Candidates:
        """The candidates with the settings of the failed runs, where those are still allowed."""
        if self.table is not None or self.failed is None:
            return candidates
        return candidates.followed_by(self.failed.take(self.scope.allows(self.failed)))

    def places(self, criterion: Utility, candidates: Candidates) -> list[Place]:
        if not self.plot_sizes:
            return [Place(np.ones(len(candidates), bool))] * self.count
        settings = row_numbers(candidates.values[:, self.hard_places])
        return places_in_plots(criterion, settings, self.plot_sizes, self.distinct_plots, once=self.table is not None)

    def model_of(self, settings: Candidates, strata: Strata) -> Model:
        terms = second_order_terms(settings.factors, self.model_name)
        return Model.of(settings.factors, settings.coded(), terms, strata)

    def whole_model(self, candidates: Candidates, picks: Sequence[Pick]) -> Model:
        rows, plots = np.transpose(picks)
        old = self.scope.begun.strata
        strata = old.with_new_block(old.blocks.max() + 1, len(picks), plots)
        return self.model_of(self.scope.begun_settings.followed_by(candidates.take(rows)), strata)

    def estimable(
        self, criterion: Utility, candidates: Candidates, picks: list[Pick], places: Sequence[Place]
    ) -> list[Pick]:
        """A new factor or label must not come and go with the new block. So the last picks change until none does."""
        novelty = self.scope.novelty(candidates, self.scope.old.factors)
        if not novelty.size:
            return picks
        is_familiar = np.count_nonzero(novelty, axis=1) == 0

        def shortfall(tried: Sequence[Pick]) -> int:
            model = self.whole_model(candidates, tried)
            numeric = sum(not factor.categorical for factor in candidates.factors) - bool(model.blend)
            counts = [len(set(x)) - 1 for f, x in zip(candidates.factors, model.coded.T, strict=True) if f.categorical]
            unvaried = counts.count(0)
            return model.nuisance.shape[1] + numeric + sum(counts) + unvaried - model.first_basis.shape[1]

        last_first = list(enumerate(places, len(picks) - len(places)))[::-1]
        for at, place in last_first * _MENDING_PASSES:
            if not (short := shortfall(picks)):
                return picks
            gains = np.where(place.pool, criterion.gains(picks[:at] + picks[at + 1 :], place.group), -np.inf)
            rows = [row for row in np.argsort(-gains, kind="stable").tolist() if place.pool[row]]
            better = (row for row in rows if shortfall(_replaced(picks, at, row)) < short)
            # Two new labels that always come together are parted only by several changes, of which this is the first.
            no_worse = (row for row in rows if is_familiar[row] and shortfall(_replaced(picks, at, row)) == short)
            picks = _replaced(picks, at, next(chain(better, no_worse), picks[at].row))
        if shortfall(picks):
            more = option("whole_plots") if self.plot_sizes else "runs"
            raise InputError(
                "So few runs cannot tell the new factors or labels from the new block. Add more " + more + "."
            )
        return picks

    def new_runs(self, candidates: Candidates, picks: Sequence[Pick], purposes: list[Purpose]) -> NewRuns:
        """The chosen runs in a random order, which keeps each whole plot together."""
        rows, groups = np.transpose(picks)
        # A split plot must go on in whole plots, so it takes repeats. Other plots were asked for, and can be smaller.
        may_repeat = self.table is None or not self.plot_sizes or self.scope.old.strata.is_split
        if not may_repeat and len(set(rows.tolist())) < len(rows):
            raise InputError(
                f"Too few candidates share a setting of {listed(self.hard)} to fill whole plots of "
                f"{max(self.plot_sizes)} runs. Give more candidates, or more " + option("whole_plots") + "."
            )
        order = self.rng.permutation(len(picks))
        order = order[np.argsort(self.rng.permutation(groups.max() + 1)[groups[order]], kind="stable")]
        plots = np.cumsum(np.diff(groups[order], prepend=groups[order[0]]) != 0) if self.plot_sizes else None
        settings = candidates.take(rows[order])
        repeats = settings.are_among(self.scope.made) | ~settings.are_first
        return NewRuns(settings, [purposes[at] for at in order], plots, repeats)


def _replaced(picks: Sequence[Pick], at: int, row: int) -> list[Pick]:
    return [*picks[:at], picks[at]._replace(row=row), *picks[at + 1 :]]
