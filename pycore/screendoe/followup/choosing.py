"""The next runs: candidates from the scope, a criterion for the purpose, and one way of picking."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.construction.picking import Mask, Pick, Place, Together, Utility, pick, places_in_plots
from screendoe.errors import InputError
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.goals import Goal
from screendoe.experiment.model import Model
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import ModelName, Term, second_order_terms
from screendoe.followup import improving, settling
from screendoe.followup.improving import Gain, Improvement
from screendoe.followup.scope import Scope
from screendoe.linalg import Floats, Ints, residuals, row_numbers, span

Purpose = Literal["explores", "confirms", "repeats a failed run", "folds over", "settles", "gains error df"]

_SAMPLE = 1500
_WANTED_DF = 2  # for stage 1
_ALIASED = 0.1  # the aliasing of a main effect that is worth clearing
_SPENT = 0.02  # the share of the first run's improvement below which a further one had better confirm


@dataclass(frozen=True, eq=False)
class NewRuns:
    settings: Candidates
    purposes: list[Purpose]
    plots: Ints | None
    aims: Sequence[str] = ()  # the effects that they are aimed at
    gain: Gain | None = None
    untried: Sequence[str] = ()  # the new factors and labels that they try


@dataclass(frozen=True, eq=False)
class Round:
    """What is asked of one batch of runs."""

    scope: Scope
    count: int
    model_name: ModelName
    seed: int
    table: Candidates | None = None  # the user's own candidates. Each is then used at most once.
    failed: Candidates | None = None  # the settings of the runs that have no result
    plot_sizes: Sequence[int] = ()
    distinct_plots: bool = False  # whether two plots with the same hard-to-change settings would read as one
    rng: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rng", np.random.default_rng(self.seed))

    @cached_property
    def model(self) -> Model:
        """The model of the runs so far."""
        return self.scope.old.model(self.model_name)

    @property
    def may_move(self) -> bool:
        """Whether a new run may lie outside the span of the old."""
        return bool(self.scope.beyond_the_runs(self.scope.extremes if self.table is None else self.table))

    def towards_goals(self, fits: Sequence[Fit], goals: Sequence[Goal]) -> NewRuns:
        scope = self.scope
        candidates, aims = improving.shortlist(fits, goals, scope, self.table, self.rng)
        if self.plot_sizes and self.table is None:
            candidates = self._crossed(candidates)
        candidates = self._with_known_settings(candidates)
        still_allowed = scope.allows(scope.made) if self.table is None else scope.permits(scope.made)
        criterion = Improvement(fits, aims, scope, candidates, scope.made.take(still_allowed), self.seed)
        places = self._places(criterion, candidates)
        picks = pick(criterion, places, once=self.table is not None)
        if self.table is None:
            picks = _with_confirmations(criterion, picks, places)
        picks = self._estimable(criterion, candidates, self._with_new_labels(criterion, candidates, picks), places)

        # A run confirms if it repeats an old setting, or tries the one that would be recommended today.
        rows = np.array([each.row for each in picks])
        confirms = _is_among(candidates.take(rows), scope.made) | (rows == criterion.recommended_today)
        purposes: list[Purpose] = ["confirms" if each else "explores" for each in confirms]
        gain, untried = criterion.expected_gain(picks), scope.untried(candidates.take(rows))
        if untried:  # The size of an effect that no run has shown is only a guess, and no reason to stop.
            gain = gain._replace(worthwhile=True)
        return replace(self._runs(candidates, picks, purposes), gain=gain, untried=untried)

    def _with_new_labels(self, criterion: Utility, candidates: Candidates, picks: list[Pick]) -> list[Pick]:
        """Each label that was added for this round gets a run, as far as half of the runs allow."""
        if self.plot_sizes:
            return picks
        picks, spare = list(picks), list(range(len(picks) // 2, len(picks)))
        for name, label in self.scope.new_labels:
            has_it = candidates.within(name, [label], is_range=False)
            if spare and has_it.any() and not has_it[[each.row for each in picks]].any():
                at = spare.pop()
                picks[at] = pick(criterion, [Place(has_it)], picks[:at] + picks[at + 1 :])[-1]
        return picks

    def settling_doubts(self, fits: Sequence[Fit]) -> NewRuns:
        candidates = self._candidates(
            lambda every: Together([settling.about_doubts(f, self.scope, every) for f in fits])
        )
        criteria = [settling.about_doubts(fit, self.scope, candidates) for fit in fits]
        picks, purposes = self._informative(Together(criteria), candidates, self._failed_again(candidates))
        return replace(self._runs(candidates, picks, purposes), aims=settling.aims(fits, criteria, picks))

    def separating(self, rivals: Sequence[Term]) -> NewRuns:
        candidates = self._candidates(lambda every: settling.about_effects(self.model, self.scope, every, rivals))
        criterion = settling.about_effects(self.model, self.scope, candidates, rivals)
        return self._runs(candidates, *self._informative(criterion, candidates, self._failed_again(candidates), 0))

    @property
    def has_aliases(self) -> bool:
        return bool(np.delete(self.model.aliasing, list(self.model.parts)).max(initial=0) > _ALIASED)

    def clearing_aliases(self) -> NewRuns:
        """The foldover, if there are runs enough for it and the scope allows it."""
        candidates = self._candidates(lambda every: settling.about_effects(self.model, self.scope, every))
        mirror = self._foldover()
        if 0 < len(mirror) <= self.count and not self.plot_sizes and not self.scope.ranges:
            candidates = mirror.followed_by(candidates)
            return self.gaining_error_df(candidates, [(Pick(row), "folds over") for row in range(len(mirror))])
        criterion = settling.about_effects(self.model, self.scope, candidates)
        return self._runs(candidates, *self._informative(criterion, candidates, []))

    def gaining_error_df(
        self, candidates: Candidates | None = None, given: Sequence[tuple[Pick, Purpose]] = ()
    ) -> NewRuns:
        """Runs whose results the full model already predicts, such as repeats. Each adds a df, but for the block's."""
        model = self.model  # This refuses runs in which a factor never varied, and so has no levels to offer.
        if candidates is None:
            candidates = self._candidates(lambda every: settling.about_effects(model, self.scope, every))
        criterion, first = settling.about_effects(model, self.scope, candidates), [each for each, _ in given]
        known = self._full_rows(self.scope.made.followed_by(candidates.take([each.row for each in first])))
        is_spanned = np.abs(residuals(self._full_rows(candidates).T, span(known.T))).max(axis=0) < 1e-6
        if not is_spanned.any() or self.scope.so_far or self.plot_sizes:
            wanted = self.model.error_df + self.count // 2
            return self._runs(candidates, *self._informative(criterion, candidates, given, wanted, self.count // 2))
        picks = pick(criterion, [Place(is_spanned)] * (self.count - len(first)), first, once=self.table is not None)
        purposes: list[Purpose] = [purpose for _, purpose in given]
        return self._runs(candidates, picks, purposes + ["gains error df"] * (self.count - len(first)))

    def _informative(
        self,
        criterion: Utility,
        candidates: Candidates,
        given: Sequence[tuple[Pick, Purpose]],
        wanted_df: int = _WANTED_DF,
        most_twins: int | None = None,
    ) -> tuple[list[Pick], list[Purpose]]:
        """If the error df would fall short, the last few runs repeat other new ones: by default, a third at most."""
        first, places = [each for each, _ in given], self._places(criterion, candidates)[len(given) :]
        picks = pick(criterion, places, first, once=self.table is not None)
        short = wanted_df - self._whole_model(candidates, picks).error_df if self.table is None else 0
        twins = min(max(short, 0), self.count // 3 if most_twins is None else most_twins, len(places) - 1)
        if twins > 0:
            picks = pick(criterion, places[:-twins], first)
            for place in places[-twins:]:
                rows = [each.row for each in picks if each.group == place.group]
                pool = np.isin(np.arange(len(candidates)), rows) if rows else place.pool
                picks = pick(criterion, [Place(pool, place.group)], picks)
        purposes: list[Purpose] = [purpose for _, purpose in given]
        for at in range(len(given), self.count):
            purposes.append("gains error df" if at >= self.count - twins else "settles")
        return self._estimable(criterion, candidates, picks, places), purposes

    def _candidates(self, criterion_for: Callable[[Candidates], Utility]) -> Candidates:
        """The candidates to choose among: of a long table, those that are best alone and as many at random."""
        if self.table is None:
            sample = self.scope.sample(self.scope.levels(fine=False), _SAMPLE, self.rng)
            if len(sample) < len(self.scope.made) + self.count:  # Tight rules may leave too little at the old levels.
                sample = sample.followed_by(
                    self.scope.sample(self.scope.levels(fine=True), _SAMPLE, self.rng) if self.scope.rules else sample
                )
            return self._with_known_settings(self.scope.check_some(sample))
        if len(table := self.scope.check_some(self.table)) <= _SAMPLE:
            return table
        parts = np.array_split(np.arange(len(table)), -(-len(table) // 10_000))
        gains = np.concatenate([criterion_for(table.take(part)).gains([], 0) for part in parts])
        best = np.argsort(-gains, kind="stable")[: _SAMPLE // 2]
        return table.take(np.union1d(best, self.rng.choice(len(table), _SAMPLE // 2, replace=False)))

    def _with_known_settings(self, candidates: Candidates) -> Candidates:
        """The candidates with the settings of the failed runs, where those are still allowed."""
        if self.table is not None or self.failed is None:
            return candidates
        return candidates.followed_by(self.failed.take(self.scope.allows(self.failed)))

    def _failed_again(self, candidates: Candidates) -> list[tuple[Pick, Purpose]]:
        """They were part of a planned design, so they get up to half of the runs."""
        if self.failed is None or self.plot_sizes:
            return []
        rows = [np.flatnonzero(_is_among(candidates, self.failed.take([row]))) for row in range(len(self.failed))]
        return [(Pick(int(own[0])), "repeats a failed run") for own in rows if len(own)][: self.count // 2]

    def _foldover(self) -> Candidates:
        """The mirror images of the old runs that are not among them. Empty unless all of those may be run."""
        made, values = self.scope.made, []
        for factor, column in zip(made.factors, made.values.T, strict=True):
            levels = np.unique(column) if factor.categorical else np.array(factor.aimed_at(factor.code(column)))
            values.append(levels[::-1][np.abs(column[:, None] - levels).argmin(axis=1)])
        mirror = Candidates(made.factors, np.unique(np.column_stack(values), axis=0))
        mirror = mirror.take(~_is_among(mirror, made))
        allowed = self.scope.allows(mirror) if self.table is None else _is_among(mirror, self.table)
        return mirror if allowed.all() and not self.model.contrasts else mirror.take([])

    def _crossed(self, candidates: Candidates) -> Candidates:
        """For a split plot, the likeliest settings of the hard-to-change factors, each with those of the others."""
        hard, values = list(self.model.hard), candidates.values
        firsts = np.sort(np.unique(values[:, hard], axis=0, return_index=True)[1])
        firsts = firsts[np.linspace(0, len(firsts) - 1, min(len(firsts), 12)).astype(int)]
        others = values[:: max(len(values) * len(firsts) // improving.SHORTLIST, 1)]
        crossed = np.tile(others, (len(firsts), 1))
        crossed[:, hard] = values[firsts][:, hard].repeat(len(others), axis=0)
        both = Candidates(candidates.factors, np.unique(np.vstack([values[firsts], crossed]), axis=0))
        return both.take(self.scope.allows(both))

    def _places(self, criterion: Utility, candidates: Candidates) -> list[Place]:
        if not self.plot_sizes:
            return [Place(np.ones(len(candidates), bool))] * self.count
        settings = row_numbers(candidates.values[:, list(self.model.hard)])
        return places_in_plots(criterion, settings, self.plot_sizes, self.distinct_plots)

    def _full_rows(self, settings: Candidates) -> Floats:
        """The rows of the full model at some settings, without any blocks."""
        model = self._model_of(settings, Strata.one_block(len(settings)))
        return np.hstack([model.nuisance, model.effects.columns])

    def _model_of(self, settings: Candidates, strata: Strata) -> Model:
        terms = second_order_terms(settings.factors, self.model_name)
        return Model.of(settings.factors, settings.coded(), terms, strata)

    def _whole_model(self, candidates: Candidates, picks: Sequence[Pick]) -> Model:
        rows, plots = np.transpose(picks)
        old = self.scope.old.strata
        strata = old.with_new_block(old.blocks.max() + 1, len(picks), plots)
        return self._model_of(self.scope.made.followed_by(candidates.take(rows)), strata)

    def _estimable(
        self, criterion: Utility, candidates: Candidates, picks: list[Pick], places: Sequence[Place]
    ) -> list[Pick]:
        """A new factor or label must not come and go with the new block. So the last picks change until none does."""
        if not self.scope.novelty(candidates, self.scope.old.factors).size:
            return picks

        def shortfall(tried: Sequence[Pick]) -> int:
            model = self._whole_model(candidates, tried)
            numeric = sum(not factor.categorical for factor in candidates.factors) - bool(model.blend)
            counts = [len(set(x)) - 1 for f, x in zip(candidates.factors, model.coded.T, strict=True) if f.categorical]
            unvaried = counts.count(0)
            return model.nuisance.shape[1] + numeric + sum(counts) + unvaried - model.first_basis.shape[1]

        for back, place in enumerate(reversed(places), 1):
            if not (short := shortfall(picks)):
                return picks
            at = len(picks) - back
            gains = np.where(place.pool, criterion.gains(picks[:at] + picks[at + 1 :], place.group), -np.inf)
            rows = (row for row in np.argsort(-gains, kind="stable").tolist() if place.pool[row])
            trials = ([*picks[:at], Pick(row, place.group), *picks[at + 1 :]] for row in rows)
            picks = next((trial for trial in trials if shortfall(trial) < short), picks)
        if shortfall(picks):
            raise InputError("So few runs cannot tell the new factors or labels from the new block. Add more runs.")
        return picks

    def _runs(self, candidates: Candidates, picks: Sequence[Pick], purposes: list[Purpose]) -> NewRuns:
        """The chosen runs in a random order, which keeps each whole plot together."""
        rows, groups = np.transpose(picks)
        order = self.rng.permutation(len(picks))
        order = order[np.argsort(self.rng.permutation(groups.max() + 1)[groups[order]], kind="stable")]
        plots = np.cumsum(np.diff(groups[order], prepend=groups[order[0]]) != 0) if self.plot_sizes else None
        return NewRuns(candidates.take(rows[order]), [purposes[at] for at in order], plots)


def _with_confirmations(criterion: Improvement, picks: list[Pick], places: Sequence[Place]) -> list[Pick]:
    """A run that adds next to nothing to the others is spent on the setting that is predicted best."""
    most, picks = criterion.gains([], 0).max(), list(picks)
    for at in reversed(range(len(picks))):
        if criterion.gains(picks[:at] + picks[at + 1 :], 0)[picks[at].row] < _SPENT * most:
            predicted = np.where(places[at].pool, criterion.predicted[: len(places[at].pool)], -np.inf)
            picks[at] = Pick(int(predicted.argmax()), places[at].group)
    return picks


def _is_among(settings: Candidates, others: Candidates) -> Mask:
    known = set(map(tuple, others.values.tolist()))
    return np.array([tuple(row) in known for row in settings.values.tolist()], dtype=bool)
