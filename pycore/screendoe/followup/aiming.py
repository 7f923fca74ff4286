"""Next runs that head for goals.

Most are picked for the improvement that they may bring. A few *scout* where no run is near, since the surface may hold
what the model does not foresee. Where the best lie far beyond the old runs, some stop on the way instead. Once no
further run would improve on the others, the rest tell which setting is best.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.construction.picking import Mask, Pick, Place, Together, Utility, pick
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.goals import Goal
from screendoe.followup.choosing import NewRuns, Purpose, Round
from screendoe.followup.improving import Improvement
from screendoe.followup.scouting import Scouting
from screendoe.followup.shortlist import SHORTLIST, shortlist
from screendoe.linalg import Floats

_SCOUTS = 0.25  # their share of a batch. One of fewer than three runs has none.
_FAR_BEYOND = 0.25  # as a share of the old runs' span
_MOST_STAGES = 6
_SPENT = 0.02  # the share of the first run's improvement below which a further one is better used otherwise
_GOOD_PER_RUN = 5  # the settings among which runs that tell the best apart are picked, for each run of the batch
_HARD_SETTINGS = 12  # that are tried for a whole plot


def towards_goals(batch: Round, fits: Sequence[Fit], goals: Sequence[Goal]) -> NewRuns:
    scope = batch.scope
    candidates, aims = shortlist(fits, goals, scope, batch.table, batch.rng)
    if batch.plot_sizes and batch.table is None:
        candidates = _crossed(batch, candidates)
    candidates = batch.with_failed_settings(candidates)
    still_allowed = scope.allows(scope.made) if batch.table is None else scope.permits(scope.made)
    criterion = Improvement(fits, aims, scope, candidates, scope.made.take(still_allowed), batch.seed)

    places = batch.places(criterion, candidates)
    on_the_way = _places_on_the_way(batch, criterion, places)
    for_scouts = _spread(0 if on_the_way else round(_SCOUTS * batch.count), batch.count)
    free = [place for at, place in enumerate(places) if at not in for_scouts and at not in on_the_way]
    picks = batch.pick(criterion, list(on_the_way.values()), _improving(batch, criterion, free))
    before_scouts = len(picks)
    picks = _with_scouts(batch, criterion, picks, _left(places, picks)[: len(for_scouts)])
    scouts = len(picks) - before_scouts
    picks = _with_the_rest(batch, criterion, picks, _left(places, picks))
    picks = sorted(picks, key=lambda each: each.group)
    picks = batch.estimable(criterion, candidates, _with_new_labels(batch, criterion, candidates, picks), places)

    # A run confirms if it repeats a setting, or tries the one that would be recommended today.
    rows = np.array([each.row for each in picks])
    purposes: list[Purpose] = ["confirms" if row == criterion.recommended_today else "explores" for row in rows]
    new = batch.new_runs(candidates, picks, purposes)
    purposes = ["confirms" if repeats else own for own, repeats in zip(new.purposes, new.repeats, strict=True)]
    gain, untried = criterion.expected_gain(picks), scope.untried(new.settings)
    if untried:  # The size of an effect that no run has shown is only a guess, and no reason to stop.
        gain = gain._replace(worthwhile=True)
    feel_for_the_edge = not gain.worthwhile and criterion.is_held_back_by_failures
    if feel_for_the_edge:
        gain = gain._replace(worthwhile=True)
    return replace(
        new,
        purposes=purposes,
        gain=gain,
        untried=untried,
        scouts=scouts,
        on_the_way=len(on_the_way),
        feel_for_the_edge=feel_for_the_edge,
    )


def _spread(how_many: int, count: int) -> list[int]:
    """Some of `count` places, spread through them so that no whole plot has them all."""
    return [count * (each + 1) // how_many - 1 for each in range(how_many)]


def _places_on_the_way(batch: Round, criterion: Improvement, places: Sequence[Place]) -> dict[int, Place]:
    """If the best run is far beyond the old ones, half of the places keep to even stages of the way there.

    As on a path of steepest ascent, those show where the surface turns, which no model can foresee.
    """
    steps = batch.scope.steps_beyond(criterion.candidates)
    farthest = steps[criterion.gains([], 0).argmax()]
    if farthest < _FAR_BEYOND:
        return {}
    taken = _spread(min(batch.count // 2, _MOST_STAGES), batch.count)
    stages = np.rint(steps / farthest * (len(taken) + 1))
    pools = {at: places[at].pool & (stages == stage) for stage, at in enumerate(taken, 1)}
    return {at: Place(pool, places[at].group) for at, pool in pools.items() if pool.any()}


def _left(places: Sequence[Place], picks: Sequence[Pick]) -> list[Place]:
    """The places that the picks have not filled. Those of one group are all alike."""
    left = list(places)
    for each in picks:
        del left[[place.group for place in left].index(each.group)]
    return left


def _improving(batch: Round, criterion: Improvement, places: Sequence[Place]) -> list[Pick]:
    """A pick for each place, less those that add next to nothing to the others."""
    picks = batch.pick(criterion, places)
    least = _SPENT * criterion.improvements([]).max()
    for at in reversed(range(len(picks))):
        others = picks[:at] + picks[at + 1 :]
        if criterion.improvements(others)[picks[at].row] <= least:
            picks = others
    return picks


def _with_scouts(batch: Round, criterion: Improvement, picks: list[Pick], places: Sequence[Place]) -> list[Pick]:
    """A place stays empty if every setting that may be better has been run."""
    scouting = Scouting(criterion.candidates, batch.scope.begun_settings, criterion.chances_of_improving)
    for place in places:
        gains = scouting.gains(picks, place.group) * place.pool
        if gains.any():
            picks = [*picks, Pick(int(gains.argmax()), place.group)]
    return picks


def _with_the_rest(batch: Round, criterion: Improvement, picks: list[Pick], places: Sequence[Place]) -> list[Pick]:
    """One tries the setting that is predicted best, unless a pick already does. The others tell the best apart."""
    if not places:
        return picks
    candidates, first = criterion.candidates, places[0]
    best = int(np.where(first.pool, criterion.predicted[: len(candidates)], -np.inf).argmax())
    if best not in [each.row for each in picks]:
        picks, places = [*picks, Pick(best, first.group)], places[1:]
    contest = Together([batch.with_own_errors(each) for each in criterion.about_the_contenders()] or [criterion])
    places = [Place(_best_of(place.pool, criterion.predicted, batch.count), place.group) for place in places]
    return batch.pick(batch.preferring_new(contest, candidates), places, picks)


def _best_of(pool: Mask, predicted: Floats, runs: int) -> Mask:
    """The part of a pool that is predicted best. A poor setting may tell much of a model, but only if that is right."""
    ranked = np.sort(predicted[: len(pool)][pool])[::-1]
    return pool & (predicted[: len(pool)] >= ranked[: _GOOD_PER_RUN * runs][-1])


def _with_new_labels(batch: Round, criterion: Utility, candidates: Candidates, picks: list[Pick]) -> list[Pick]:
    """Each label that was added for this round gets a run, as far as half of the runs allow."""
    if batch.plot_sizes:
        return picks
    picks, spare = list(picks), list(range(len(picks) // 2, len(picks)))
    for name, label in batch.scope.new_labels:
        has_it = candidates.within(name, [label], is_range=False)
        if spare and has_it.any() and not has_it[[each.row for each in picks]].any():
            at = spare.pop()
            picks[at] = pick(criterion, [Place(has_it)], picks[:at] + picks[at + 1 :])[-1]
    return picks


def _crossed(batch: Round, candidates: Candidates) -> Candidates:
    """The likeliest settings of the hard-to-change factors and a spread of others, each with those of the rest."""
    hard, values = batch.hard_places, candidates.values
    firsts = np.sort(np.unique(values[:, hard], axis=0, return_index=True)[1])
    ranks = np.geomspace(1, len(firsts), _HARD_SETTINGS).round().astype(int) - 1
    firsts = firsts[np.union1d(ranks, range(min(len(firsts), _HARD_SETTINGS // 2)))]
    others = values[:: max(len(values) * len(firsts) // SHORTLIST, 1)]
    crossed = np.tile(others, (len(firsts), 1))
    crossed[:, hard] = values[firsts][:, hard].repeat(len(others), axis=0)
    both = Candidates(candidates.factors, np.vstack([values[firsts], batch.scope.totalled(crossed, hard)]))
    return both.take(both.are_first & batch.scope.allows(both))
