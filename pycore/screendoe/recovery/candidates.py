"""The designs that compete: constructions set into each layout, and what annealing on the surrogate makes of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from screendoe.construction.engine.freedom import Needs
from screendoe.construction.engine.grid import SearchGrid
from screendoe.construction.engine.layouts import Layout, layouts
from screendoe.construction.engine.search import Cooling, DesignChain, DesignSearch, best_of_each_layout
from screendoe.construction.engine.shapes import Shape, screening_shapes
from screendoe.construction.named import response_surface
from screendoe.construction.named.weighing import halves
from screendoe.construction.spec import DesignSpec
from screendoe.construction.starting_designs import set_into
from screendoe.experiment.terms import Term
from screendoe.linalg import Floats
from screendoe.recovery.surrogate import surrogate_objective

_OTHER_RUNS = 4  # centre and unpaired runs, beyond those that a foldover needs
_FOLDOVER = "a foldover of an orthogonal matrix"
_FOR_BALANCE = 0.005  # in F1, for each run of uneven labels
_MOST_TRIES = 64  # ways to set one matrix into one layout
_IMPROVED = 8  # constructions
# Temperatures are in F1. A construction is annealed gently, so that it keeps its structure.
_IMPROVING = (Cooling(chains=1, hot=0.0005, cold=0.0001, descends=True),)
_SEARCHING = (
    Cooling(chains=8, hot=0.002, cold=0.0004),
    Cooling(chains=6, hot=0.002, cold=0.0002),
    Cooling(chains=2, hot=0.001, cold=0.0001, descends=True),
)
# The search makes this many proposals for each cell, unless that is more than so much work.
_PROPOSALS, _MOST_WORK = 1000, 2e9
_WITH_STRUCTURE = 6  # times as many, where a construction seldom fits as it stands
_BUILDING_SHARE, _IMPROVING_SHARE = 0.04, 0.4


class Candidate(NamedTuple):
    coded: Floats
    origin: str  # in words
    surrogate: float  # less the prices of its levels
    layout: Layout | None = None


def surrogate_search(spec: DesignSpec, needs: Needs, with_noise: tuple[Term, ...] = ()) -> DesignSearch:
    grid = SearchGrid(spec)
    return DesignSearch(grid, surrogate_objective(grid, with_noise), needs, _FOR_BALANCE)


def as_candidates(search: DesignSearch, designs: Floats, origin: str) -> list[Candidate]:
    values = search.summaries(designs).values
    return [Candidate(coded, origin, -float(value)) for coded, value in zip(designs, values, strict=True)]


def proposals_for(search: DesignSearch, effort: float) -> float:
    spec = search.grid.spec
    proposals = effort * min(_PROPOSALS * spec.cells, _MOST_WORK / search.objective.cost)
    return proposals if is_plain(spec) else _WITH_STRUCTURE * proposals


def random_starts(search: DesignSearch, other_runs: int = _OTHER_RUNS) -> list[DesignChain]:
    return search.random_starts(layouts(search.grid, screening_shapes(search.grid.spec, other_runs)))


def constructed(search: DesignSearch, starts: Sequence[DesignChain], proposals: float) -> list[Candidate]:
    """The best way to set each orthogonal matrix into each layout, best first."""
    spec = search.grid.spec
    rng = np.random.default_rng([spec.seed, 1])
    budget = max(int(_BUILDING_SHARE * proposals), _IMPROVED)
    plans: list[tuple[DesignChain, Floats]] = []
    for start in starts:
        pairs, shape = start.layout.pairs, start.layout.shape
        has_singles = spec.runs - len(spec.done) > 2 * (shape.pairs + shape.repeats) + shape.centres
        if len(pairs) and not (has_singles and shape.centres) and len(plans) < budget:
            plans += [
                (start, each) for each in halves(len(pairs), len(spec.region.factors), min(budget, _MOST_TRIES), rng)
            ]
    # Under a small budget, the layouts with the most pairs and the matrices of fewest zeros come first.
    plans = plans[:budget]
    if not plans:
        return []
    tries = min(max(budget // len(plans), 1), _MOST_TRIES)
    designs = []
    for start, matrices in plans:
        assert start.design is not None
        # A zero goes to either end of a factor with two levels.
        matrices = matrices[:tries] + rng.uniform(-1e-6, 1e-6, matrices[:tries].shape)
        designs.append(set_into(spec, start.layout, start.design, start.layout.pairs, matrices))
    values = search.summaries(np.concatenate(designs)).values.reshape(len(plans), tries)
    found = zip(plans, designs, values, strict=True)
    best = (Candidate(own[row.argmin()], _FOLDOVER, -float(row.min()), start.layout) for (start, _), own, row in found)
    return list(distinct(best))


def add_searched(search: DesignSearch, effort: float, add: Callable[[Iterable[Candidate]], object]) -> None:
    """Each kind of candidate goes to `add` as soon as it is ready, so that Ctrl-C loses none."""
    starts, proposals = random_starts(search), proposals_for(search, effort)
    built = constructed(search, starts, proposals)
    add(built)

    def anneal(
        chains: Sequence[DesignChain], rounds: Sequence[Cooling], share: float, origin: str, name: str
    ) -> list[DesignChain]:
        return search.race(chains, rounds, share * proposals, name, lambda own: add(as_candidates(search, own, origin)))

    # The best few, and the best of each other layout, since a layout may gain more than its start shows.
    ranked = [DesignChain(each.layout, each.coded) for each in built if each.layout]
    chains = list(dict.fromkeys([*ranked[: _IMPROVED // 2], *best_of_each_layout(ranked)]))[:_IMPROVED]
    improved = anneal(chains, _IMPROVING, _IMPROVING_SHARE, f"{_FOLDOVER}, improved by exchanges", "Improving")
    searched = anneal(starts, _SEARCHING, 1 - _IMPROVING_SHARE, "a searched design", "Annealing")
    if search.grid.spec.region.rules:  # A foldover cannot reach into a corner whose opposite is cut off.
        leaders = sorted([*improved, *searched], key=DesignChain.standing)[:2]
        untied = [DesignChain(layout, each.design) for layout in layouts(search.grid, [Shape()]) for each in leaders]
        anneal(untied, _IMPROVING, _IMPROVING_SHARE, "a searched design", "Reaching the limits")


def named(search: DesignSearch) -> Iterator[Candidate]:
    """The textbook's response-surface designs, where a few centre runs fill one up."""
    spec = search.grid.spec
    count = len(spec.region.factors)
    if not (is_plain(spec) and 3 <= count <= response_surface.MOST_FACTORS) or spec.runs < 2 ** (count // 2 + 2):
        return
    for origin, (coded, _) in {
        "a face-centred central composite design": response_surface.central_composite(count, 1.0, 1),
        "a Box-Behnken design": response_surface.box_behnken(count, 1),
    }.items():
        if 0 <= (centres := spec.runs - len(coded)) <= max(2 * _OTHER_RUNS, len(spec.done)):
            yield from as_candidates(search, np.vstack([np.zeros((centres, count)), coded])[None], origin)


def is_plain(spec: DesignSpec) -> bool:
    """Three equally spaced levels throughout, in one block, and with no constraint or other structure."""
    has_three_levels = all(f.curved and f.coded_levels.tolist() == [-1, 0, 1] for f in spec.region.factors)
    has_structure = spec.block_count > 1 or spec.region.rules or spec.hard or spec.candidates is not None
    return has_three_levels and not has_structure and not spec.has_earlier_runs


def distinct(candidates: Iterable[Candidate]) -> Iterator[Candidate]:
    """Best surrogate first. Designs of one surrogate are taken to be one design."""
    seen = set()
    for each in sorted(candidates, key=lambda each: -round(each.surrogate, 6)):
        if (key := round(each.surrogate, 6)) not in seen:
            seen.add(key)
            yield each
