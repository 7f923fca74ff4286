"""Next runs that inform: they settle doubts, separate rivals, clear aliases or gain error df."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.construction.needs import WANTED_DF
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import Term
from screendoe.followup import settling
from screendoe.followup.choosing import NewRuns, Purpose, Round
from screendoe.followup.classical import FOLDOVER, FollowUp, follow_ups
from screendoe.followup.picking import Information, Pick, Place, Together, Utility, pick, worth
from screendoe.linalg import Floats, residuals, span

Given = Sequence[tuple[Pick, Purpose]]

_ALIASED = 0.1  # the aliasing of a main effect that is worth clearing
# Runs do as well as the foldover if they leave the main effects at most this multiple of its variance.
_AS_CLEAR = 1.05
_MOST_TWINS, _MOST_FOR_ERROR = 1 / 3, 1 / 2  # the shares of a batch that may repeat others: usually, and for error df
_ROUNDING = 1e-6


class _Trial(NamedTuple):
    picks: list[Pick]
    purposes: list[Purpose]
    classical: str = ""


def settling_doubts(batch: Round, fits: Sequence[Fit]) -> NewRuns:
    def about_doubts(candidates: Candidates) -> list[Information]:
        return [batch.with_own_errors(settling.about_doubts(fit, batch.scope, candidates)) for fit in fits]

    offer = _Offer.of(batch, batch.candidates(lambda every: Together(about_doubts(every))))
    criteria = about_doubts(offer.candidates)
    best = offer.best(Together(criteria), offer.failed_again)
    return replace(offer.new_runs(best), aims=settling.aims(fits, criteria, best.picks))


def separating(batch: Round, rivals: Sequence[Term]) -> NewRuns:
    about_rivals = partial(_about_effects, batch, rivals=rivals)
    offer = _Offer.of(batch, batch.candidates(about_rivals))
    criterion = about_rivals(offer.candidates)
    trials = offer.trials(criterion, offer.failed_again, wanted_df=0)
    return offer.new_runs(max(trials, key=lambda trial: worth(criterion, trial.picks)))


def has_aliases(batch: Round) -> bool:
    return bool(np.delete(batch.model.aliasing, list(batch.model.parts)).max(initial=0) > _ALIASED)


def clearing_aliases(batch: Round) -> NewRuns:
    """The foldover, if there are runs enough for it and the scope allows it."""
    offer = _Offer.of(batch, batch.candidates(partial(_about_effects, batch)))
    for each in offer.classical:
        if each.name == FOLDOVER and not batch.scope.ranges:
            return offer.new_runs(offer.with_error_df(offer.given(each))._replace(classical=FOLDOVER))
    return offer.new_runs(offer.best(_about_effects(batch, offer.candidates), []))


def gaining_error_df(batch: Round) -> NewRuns:
    model = batch.model  # This refuses runs in which a factor never varied, and so has no levels to offer.
    offer = _Offer(batch, batch.candidates(partial(settling.about_effects, model, batch.scope)), [])
    return offer.new_runs(offer.with_error_df([]))


def _about_effects(batch: Round, candidates: Candidates, rivals: Sequence[Term] = ()) -> Information:
    return batch.with_own_errors(settling.about_effects(batch.model, batch.scope, candidates, rivals))


@dataclass(frozen=True, eq=False)
class _Offer:
    """The candidates for a batch, which hold every run of the `classical` follow-ups."""

    batch: Round
    candidates: Candidates
    classical: Sequence[FollowUp]

    @classmethod
    def of(cls, batch: Round, candidates: Candidates) -> "_Offer":
        classical = follow_ups(batch)
        for each in classical:
            candidates = candidates.followed_by(each.settings.take(~each.settings.are_among(candidates)))
        return cls(batch, candidates, classical)

    def new_runs(self, trial: _Trial) -> NewRuns:
        return replace(self.batch.new_runs(self.candidates, trial.picks, trial.purposes), classical=trial.classical)

    def _picks_of(self, settings: Candidates) -> list[Pick]:
        """Those of some settings that are among the candidates."""
        rows = (np.flatnonzero((self.candidates.values == each).all(axis=1)) for each in settings.values)
        return [Pick(int(own[0])) for own in rows if len(own)]

    def given(self, follow_up: FollowUp) -> Given:
        return [(each, follow_up.purpose) for each in self._picks_of(follow_up.settings)]

    @property
    def failed_again(self) -> Given:
        """They were part of a planned design, so they get up to half of the runs."""
        batch = self.batch
        if batch.failed is None or batch.plot_sizes:
            return []
        return [(each, "repeats a failed run") for each in self._picks_of(batch.failed)[: batch.count // 2]]

    def trials(self, criterion: Utility, given: Given, wanted_df: int = WANTED_DF) -> list[_Trial]:
        """Each classical follow-up with any runs that are left over, and last the runs that are all picked."""
        trials = []
        for each in self.classical:
            first = [*self.given(each), *given][: self.batch.count]
            trials.append(self._completed(criterion, first, wanted_df)._replace(classical=each.name))
        return [*trials, self._completed(criterion, given, wanted_df)]

    def best(self, criterion: Utility, given: Given) -> _Trial:
        """The trial of most worth, among those that clear aliased main effects as well as any foldover does.

        A posterior may be sure of the wrong alias, so its criterion alone would not see to that.
        """
        trials = self.trials(criterion, given)
        if trials[0].classical == FOLDOVER and has_aliases(self.batch):
            variance = partial(settling.main_variance_after, self.batch.model, self.batch.scope, self.candidates)
            most = _AS_CLEAR * variance(trials[0].picks)
            trials = [trial for trial in trials if variance(trial.picks) <= most]
        if len(trials) == 1:
            return trials[0]
        worths = np.array([worth(criterion, trial.picks) for trial in trials])
        is_tied_for_best = worths >= (1 - _ROUNDING) * worths.max()
        return trials[int(is_tied_for_best.argmax())]  # The classical ones come first, and so win a tie.

    def with_error_df(self, given: Given) -> _Trial:
        """Runs whose results the full model already predicts, such as repeats. Each adds a df, but for the block's."""
        batch, candidates = self.batch, self.candidates
        criterion, first = _about_effects(batch, candidates), [each for each, _ in given]
        known = self._full_rows(batch.scope.begun_settings.followed_by(candidates.take([each.row for each in first])))
        is_spanned = np.abs(residuals(self._full_rows(candidates).T, span(known.T))).max(axis=0) < _ROUNDING
        if not is_spanned.any() or batch.scope.so_far or batch.plot_sizes:
            wanted_df = batch.model.error_df + int(_MOST_FOR_ERROR * batch.count)
            return self._completed(criterion, given, wanted_df, share_of_twins=_MOST_FOR_ERROR)
        left = batch.count - len(first)
        purposes: list[Purpose] = [purpose for _, purpose in given]
        return _Trial(batch.pick(criterion, [Place(is_spanned)] * left, first), purposes + ["gains error df"] * left)

    def _completed(
        self, criterion: Utility, given: Given, wanted_df: int, share_of_twins: float = _MOST_TWINS
    ) -> _Trial:
        """If the error df would fall short, the last few runs repeat other new ones."""
        batch, candidates = self.batch, self.candidates
        criterion = batch.preferring_new(criterion, candidates)
        first, places = [each for each, _ in given], batch.places(criterion, candidates)[len(given) :]
        picks = batch.pick(criterion, places, first)
        short = wanted_df - batch.whole_model(candidates, picks).error_df if batch.table is None else 0
        twins = min(max(short, 0), int(share_of_twins * batch.count + _ROUNDING), len(places) - 1)
        if twins > 0:
            picks = self._with_twins(criterion, pick(criterion, places[:-twins], first), places[-twins:])
        purposes: list[Purpose] = [purpose for _, purpose in given]
        for at in range(len(given), batch.count):
            purposes.append("gains error df" if at >= batch.count - twins else "settles")
        return _Trial(batch.estimable(criterion, candidates, picks, places), purposes)

    def _with_twins(self, criterion: Utility, picks: list[Pick], places: Sequence[Place]) -> list[Pick]:
        """Each place repeats a pick of its own whole plot, if that has one."""
        for place in places:
            rows = [each.row for each in picks if each.group == place.group]
            pool = np.isin(np.arange(len(self.candidates)), rows) if rows else place.pool
            picks = pick(criterion, [Place(pool, place.group)], picks)
        return picks

    def _full_rows(self, settings: Candidates) -> Floats:
        """The rows of the full model at some settings, without any blocks."""
        model = self.batch.model_of(settings, Strata.one_block(len(settings)))
        return np.hstack([model.nuisance, model.effects.columns])
