"""Changes that make a found design easier to run and to analyse, and that cost its criterion next to nothing."""

import numpy as np

from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.search import DesignSearch
from screendoe.construction.spec import DesignSpec
from screendoe.linalg import Floats, Mask

_NEXT_TO_NOTHING = 0.001  # the share of the criterion that all of these may cost together
_NEAR, _MOST_JOINED = 0.15, 60  # in coded units; and pairs of runs
_TRACE = 0.03  # of a part's range, above its lowest share


def tidied(search: DesignSearch, coded: Floats) -> Floats:
    if not search.grid.slides:
        return coded
    limit = search.summaries(coded[None]).values[0] + _NEXT_TO_NOTHING
    if search.grid.model.parts:
        coded = _without_traces(search, coded, limit)
    return _with_near_twins_joined(search, coded, limit)


def _without_traces(search: DesignSearch, coded: Floats, limit: float) -> Floats:
    """The traces in each blend go to the part that suits best, unless all those changes together cost too much."""
    spec = search.grid.spec
    changed = coded
    for run in range(len(spec.done), spec.runs):
        blends = _blends_without_traces(search.grid, changed[run])
        if len(blends):
            is_moved = _new_runs_like(spec, changed, run)
            designs = np.where(is_moved[:, None], blends[:, None], changed)
            changed = designs[search.summaries(designs).values.round(7).argmin()]
    return changed if _will_do(search, changed, limit) else coded


def _blends_without_traces(grid: SearchGrid, run: Floats) -> Floats:
    """The allowed ways to give one run's traces to one of its other parts. There are none if it has no trace."""
    parts = np.array(grid.model.parts)
    lowest, highest = grid.lattice.lowest[parts], grid.lattice.highest[parts]
    settings = grid.nearest(run)
    steps = settings[parts] - lowest  # Every part has the same step, so moving steps keeps the total.
    traces = np.where(steps <= _TRACE * (highest - lowest), steps, 0)
    can_take = traces.any() & (steps > traces) & (settings[parts] + traces.sum() <= highest)
    settings[parts] -= traces
    ways = grid.coded(settings + traces.sum() * np.eye(len(settings), dtype=np.int64)[parts[can_take]])
    return ways[grid.spec.region.allows(ways)]


def _with_near_twins_joined(search: DesignSearch, coded: Floats, limit: float) -> Floats:
    """Runs that all but coincide become replicates, which give pure error."""
    spec = search.grid.spec
    gaps = np.abs(coded[:, None] - coded)
    is_near = (gaps.max(axis=2) > 0) & (gaps.max(axis=2) < _NEAR) & (gaps[:, :, spec.hard] == 0).all(axis=2)
    for run, twin in np.argwhere(np.triu(is_near))[:_MOST_JOINED].tolist():
        joined = np.where(_new_runs_like(spec, coded, twin)[:, None], coded[run], coded)
        if _will_do(search, joined, limit) and spec.region.allows(coded[[run]])[0]:
            coded = joined
    return coded


def _new_runs_like(spec: DesignSpec, coded: Floats, run: int) -> Mask:
    return (coded == coded[run]).all(axis=1) & (np.arange(spec.runs) >= len(spec.done))


def _will_do(search: DesignSearch, coded: Floats, limit: float) -> bool:
    own = search.summaries(coded[None])
    return bool(own.values[0] < limit and own.meet(search.needs)[0])
