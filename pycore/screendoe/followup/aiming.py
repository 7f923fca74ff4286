"""Next runs that head for goals.

Most are picked for the improvement that they may bring. A few *scout* where no run is near, since the surface may hold
what the model does not foresee. Where the best lie far beyond the old runs, some stop on the way instead. Once no
further run would improve on the others, the rest tell which setting is best.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from screendoe.analysis.fit import Fit
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.goals import Goal
from screendoe.followup.choosing import NewRuns, Purpose, Round
from screendoe.followup.improving import Improvement
from screendoe.followup.picking import Pick, Place, Together, Utility, pick
from screendoe.followup.scouting import Scouting
from screendoe.followup.shortlist import SHORTLIST, shortlist
from screendoe.linalg import Floats, Mask

_SCOUTS = 0.25  # their share of a batch. One of fewer than three runs has none.
_FAR_BEYOND = 0.25  # as a share of the old runs' span
_MOST_STAGES = 6
_SPENT = 0.02  # the share of the first run's improvement below which a further one is better used otherwise
_GOOD_PER_RUN = 5  # the settings among which runs that tell the best apart are picked, for each run of the batch
_LIKELIEST_HARD, _OTHER_HARD = 6, 12  # settings of the hard-to-change factors that are tried for a whole plot, at most


def towards_goals(batch: Round, fits: Sequence[Fit], goals: Sequence[Goal]) -> NewRuns:
    scope = batch.scope
    candidates, aims = shortlist(fits, goals, scope, batch.table, batch.rng)
    if batch.plot_sizes and batch.table is None:
        candidates = _crossed(batch, candidates)
    candidates = batch.with_failed_settings(candidates)
    still_allowed = scope.allows(scope.made) if batch.table is None else scope.permits(scope.made)
    criterion = Improvement(
        fits, aims, scope, candidates, scope.made.take(still_allowed), batch.seed, are_listed=batch.table is not None
    )

    places = batch.places(criterion, candidates)
    picked = _picked(batch, criterion, places)
    picks = batch.estimable(criterion, candidates, _with_new_labels(batch, criterion, candidates, picked.picks), places)
    is_recommended = [each.row == criterion.recommended_today for each in picks]
    new = batch.new_runs(candidates, picks, ["confirms" if each else "explores" for each in is_recommended])
    # A run also confirms if it repeats a setting.
    purposes: list[Purpose] = [
        "confirms" if again else own for own, again in zip(new.purposes, new.repeats, strict=True)
    ]
    new = replace(new, purposes=purposes, scouts=picked.scouts, on_the_way=picked.on_the_way)
    return _with_gain(new, criterion, picks)


class _Picked(NamedTuple):
    picks: list[Pick]  # in the order of their whole plots
    scouts: int
    on_the_way: int


def _picked(batch: Round, criterion: Improvement, places: Sequence[Place]) -> _Picked:
    on_the_way = _places_on_the_way(batch, criterion, places)
    for_scouts = _spread(0 if on_the_way else round(_SCOUTS * batch.count), batch.count)
    free = [place for at, place in enumerate(places) if at not in for_scouts and at not in on_the_way]
    improving = _improving(batch, criterion, free)
    aimed = batch.pick(criterion, list(on_the_way.values()), given=improving)
    scouts = _scouts(batch, criterion, aimed, _left(places, aimed)[: len(for_scouts)])
    every = _with_the_rest(batch, criterion, aimed + scouts, _left(places, aimed + scouts))
    return _Picked(sorted(every, key=lambda each: each.group), len(scouts), len(on_the_way))


def _with_gain(new: NewRuns, criterion: Improvement, picks: Sequence[Pick]) -> NewRuns:
    """A small gain is no reason to stop where the model cannot foresee what new settings would show."""
    gain, untried = criterion.expected_gain(picks), criterion.scope.untried(new.settings)
    would_stop = not gain.worthwhile and not new.repeats.all()
    in_the_dark = would_stop and not any(fit.answer.found_terms or fit.answer.aliased_terms for fit in criterion.fits)
    feel_for_the_edge = would_stop and criterion.is_held_back_by_failures
    gain = gain._replace(worthwhile=gain.worthwhile or bool(untried) or in_the_dark or feel_for_the_edge)
    return replace(new, gain=gain, untried=untried, in_the_dark=in_the_dark, feel_for_the_edge=feel_for_the_edge)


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


def _scouts(batch: Round, criterion: Improvement, given: list[Pick], places: Sequence[Place]) -> list[Pick]:
    """A place stays empty if every setting that may be better has been run."""
    scouting = Scouting(criterion.candidates, batch.scope.begun_settings, criterion.chances_of_improving)
    scouts: list[Pick] = []
    for place in places:
        gains = scouting.gains(given + scouts, place.group) * place.pool
        if gains.any():
            scouts.append(Pick(int(gains.argmax()), place.group))
    return scouts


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
    distinct = np.sort(np.unique(values[:, hard], axis=0, return_index=True)[1])  # the likeliest first
    spread_out = np.geomspace(1, len(distinct), _OTHER_HARD).round().astype(int) - 1
    tried = values[distinct[np.union1d(range(min(len(distinct), _LIKELIEST_HARD)), spread_out)]]
    every_nth = max(len(values) * len(tried) // SHORTLIST, 1)  # which keeps the crossed list about as long
    easy = values[::every_nth]
    crossed = np.tile(easy, (len(tried), 1))
    crossed[:, hard] = tried[:, hard].repeat(len(easy), axis=0)
    both = Candidates(candidates.factors, np.vstack([tried, batch.scope.totalled(crossed, hard)]))
    return both.take(both.are_first & batch.scope.allows(both))
