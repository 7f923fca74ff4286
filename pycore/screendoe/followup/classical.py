"""The follow-ups that a textbook would give, so that chosen runs are never worse than those."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from screendoe.experiment.candidates import Candidates
from screendoe.followup.choosing import Purpose, Round
from screendoe.linalg import Floats, nearest_places

FOLDOVER = "the foldover"
_LEAST_NEW = 0.5  # the share of a foldover's runs that must be new. With fewer, the design is about folded already.


class FollowUp(NamedTuple):
    name: str
    settings: Candidates
    purpose: Purpose


def follow_ups(batch: Round) -> list[FollowUp]:
    """Those that fit into the batch, and all of whose runs are allowed. They lack any run that the study has begun."""
    scope, fitting = batch.scope, []
    if batch.plot_sizes or scope.so_far:
        return []
    least = _LEAST_NEW * scope.begun_settings.are_first.sum()
    for name, values, purpose in _classical(scope.begun_settings):
        settings = Candidates(scope.factors, np.unique(values, axis=0))
        settings = settings.take(~settings.are_among(scope.begun_settings))
        if (least if purpose == "folds over" else 1) <= len(settings) <= batch.count:
            allowed = scope.allows(settings) if batch.table is None else settings.are_among(batch.table)
            if allowed.all():
                fitting.append(FollowUp(name, settings, purpose))
    return fitting


def _classical(old: Candidates) -> Iterator[tuple[str, Floats, Purpose]]:
    """A factor with more than two labels has no mirror image, and stays as it is."""
    mirror, levels = old.values.copy(), {}
    for j, factor in enumerate(old.factors):
        if factor.width == 1:
            column = old.values[:, j]
            levels[j] = np.unique(column) if factor.categorical else np.array(factor.aimed_at(factor.code(column)))
            mirror[:, j] = levels[j][::-1][nearest_places(column, levels[j])]
    is_whole = len(levels) == len(old.factors)
    yield FOLDOVER if is_whole else f"{FOLDOVER} on every factor that has a mirror image", mirror, "folds over"
    for j in levels:
        is_folded = np.arange(len(old.factors)) == j
        yield f"{FOLDOVER} on {old.names[j]}", np.where(is_folded, mirror, old.values), "folds over"

    if is_whole and all(len(own) == 3 for own in levels.values()):
        low, centre, high = np.transpose(list(levels.values()))
        on_axis = np.eye(len(centre), dtype=bool)
        yield "the axial runs", np.vstack([np.where(on_axis, end, centre) for end in (low, high)]), "is axial"
