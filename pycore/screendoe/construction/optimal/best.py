"""The best design on one objective: a race on plain levels, and where ranges may slide, another on finer ones."""

from collections.abc import Sequence

import numpy as np

from screendoe.construction.engine.layouts import Layout, layouts
from screendoe.construction.engine.search import Cooling, DesignChain, DesignSearch, Sink
from screendoe.construction.engine.shapes import Shape
from screendoe.construction.optimal.tidying import tidied
from screendoe.construction.outcome import INTERRUPTED, Effort
from screendoe.linalg import Floats

_FINER_BY = 0.003  # the share of the criterion that finer levels must gain, since they are a nuisance to set
# The search makes this many proposals for each cell and each column, unless that is more than so much work.
_PROPOSALS, _MOST_WORK = 700, 1.5e10
_IN_WHOLE_PLOTS = 0.35  # that share of them, since moving a whole plot takes as long as many other proposals
_CHAINS, _FINALISTS = 12, 4
_FEW_CHAINS, _FEW_FINALISTS = 4, 2  # A design that meets the limit on work gains more from improving a few.
_COOLING = 6  # the first temperature of a round over its last
_KICKS = 0.6  # their share of a round on plain levels
_FINE_SHARE, _FINE_SHARE_WITHIN_LIMITS = 0.4, 0.6  # Within limits, the best runs are seldom at plain levels.
_USUAL_STARTS = 200  # of plain coordinate exchange


def best_design(
    search: DesignSearch, shapes: Sequence[Shape], effort: Effort, heat: float, known: Sequence[Floats] = ()
) -> tuple[Floats | None, list[str]]:
    """The best design that has what is needed, or None; and a warning if the search was interrupted.

    `heat` is the first temperature. `known` designs compete with those that the search finds.
    """
    plain = list(known)
    finer: list[Floats] = []
    warnings = []
    try:
        _search(search, layouts(search.grid, shapes), effort, heat, plain.extend, finer.extend)
    except KeyboardInterrupt:
        if not plain:
            raise
        warnings.append(INTERRUPTED)
    if not plain:
        return None, warnings
    designs = np.array([*plain, *finer])
    own = search.summaries(designs)
    values = np.where(own.meet(search.needs) & ~own.breaches, own.values, np.inf)
    values[len(plain) :] += _FINER_BY
    for place in np.argsort(values.round(7), kind="stable")[: np.isfinite(values).sum()]:
        if search.grid.spec.model(designs[place]).estimable:
            return tidied(search, designs[place]), warnings
    return None, warnings


def _search(
    search: DesignSearch, own: list[Layout], effort: Effort, heat: float, on_plain: Sink, on_finer: Sink
) -> None:
    spec = search.grid.spec
    wanted: float = _PROPOSALS * spec.cells * len(search.grid.lattice.products)
    affordable = _MOST_WORK / search.objective.cost
    if spec.hard:
        wanted *= _IN_WHOLE_PLOTS
    proposals = effort.scale * min(wanted, affordable)
    first, last = (_CHAINS, _FINALISTS) if wanted < affordable else (_FEW_CHAINS, _FEW_FINALISTS)
    fine_share = 0.0
    if search.grid.slides:
        fine_share = _FINE_SHARE_WITHIN_LIMITS if spec.region.rules else _FINE_SHARE
    chains = []
    if effort.starts or effort.search == "exchange":
        starts = effort.starts or max(round(_USUAL_STARTS * effort.scale), 2)
        chains += search.descents(own, starts, on_plain)
    if effort.search == "auto":
        rounds = [
            Cooling(first, heat, heat / _COOLING, _KICKS),
            Cooling(last, heat / 2, heat / _COOLING, _KICKS),
        ]
        chains += search.race(map(DesignChain, own), rounds, (1 - fine_share) * proposals, "Annealing", on_plain)
    if fine_share:
        finalists = sorted(chains, key=DesignChain.standing)[:last]
        rounds = [Cooling(last, heat, heat, kicks=1.0, by_small_steps=True)]
        search.race(finalists, rounds, fine_share * proposals, "Finer settings", on_finer)
