"""The designs that compete: constructions set into each layout, then improved on their surrogate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from screendoe.construction.annealing.layouts import Layout, lay_out, random_design, shapes
from screendoe.construction.named import response_surface
from screendoe.construction.named.weighing import halves
from screendoe.construction.spec import DesignSpec
from screendoe.linalg import Floats
from screendoe.recovery.surrogate import Surrogate

_OTHER_RUNS = 4  # centre and unpaired runs, beyond those that a foldover needs
_FOLDOVER = "a foldover of an orthogonal matrix"
_MOVES = 32  # that are weighed at once
_MEMORY = 2e8  # in the units of `Surrogate.cost`, for one batch


class Candidate(NamedTuple):
    coded: Floats
    origin: str  # in words
    surrogate: float = 0.0
    layout: Layout | None = None


def surrogate_for(spec: DesignSpec) -> Surrogate:
    return Surrogate(spec.whole_model(np.zeros((spec.runs, len(spec.region.factors)))), spec.conditions.alpha)


def forecast(spec: DesignSpec, surrogate: Surrogate, designs: Floats) -> Floats:
    """−inf for a design that breaks a constraint."""
    allowed = spec.region.allows(designs.reshape(-1, designs.shape[2])).reshape(len(designs), -1).all(axis=1)
    if spec.plots:
        designs = np.dstack([designs, np.tile(spec.plots.coded[spec.blocks], (len(designs), 1, 1))])
    size = max(int(_MEMORY / surrogate.cost), 1)
    values = np.concatenate([surrogate(designs[at : at + size]) for at in range(0, len(designs), size)])
    return np.where(allowed, values, -np.inf)


def constructed(spec: DesignSpec, surrogate: Surrogate, budget: int) -> list[Candidate]:
    """The best way to set each construction into each layout, of about `budget` designs in all."""
    rng, count = np.random.default_rng([spec.seed, 1]), len(spec.region.factors)
    plans = []
    for shape in shapes(spec, _OTHER_RUNS):
        layout = lay_out(spec, shape)
        if (frame := random_design(spec, layout, rng)) is not None:
            leaders = np.unique(layout.source[layout.mirrored == 1])
            plans.append((layout, frame, leaders[:0], np.empty((1, 0, count))))
            if shape.pairs and not (shape.singles and shape.centres):
                plans += [(layout, frame, leaders, each) for each in halves(len(leaders), count, 64, rng)]
    # Under a small budget, the layouts with the most pairs and the matrices of fewest zeros come first.
    tries, found = max(budget // max(len(plans), 1), 1), []
    for layout, frame, leaders, choices in plans[:budget]:
        designs = np.tile(frame, (len(choices[:tries]), 1, 1))
        designs[:, leaders] = _at_levels(spec, choices[:tries], frame[leaders], rng)
        designs = _followed(spec, layout, designs)
        barred = ~spec.region.allows(designs.reshape(-1, count)).reshape(len(designs), -1)
        barred = barred @ (layout.source[:, None] == layout.source) > 0
        designs = np.where(barred[:, :, None], frame, designs)
        values = forecast(spec, surrogate, designs)
        origin = _FOLDOVER if len(leaders) else "a searched design"
        found.append(Candidate(designs[values.argmax()], origin, float(values.max()), layout))
    return found


def named(spec: DesignSpec) -> Iterator[Candidate]:
    """The textbook's response-surface designs, where a few centre runs fill one up."""
    factors = spec.region.factors
    if not (is_plain(spec) and 3 <= len(factors) <= response_surface.MOST_FACTORS) or spec.runs < 2 ** (
        len(factors) // 2 + 2
    ):
        return
    for origin, (coded, _) in {
        "a face-centred central composite design": response_surface.central_composite(len(factors), 1.0, 1),
        "a Box-Behnken design": response_surface.box_behnken(len(factors), 1),
    }.items():
        if 0 <= (centres := spec.runs - len(coded)) <= max(2 * _OTHER_RUNS, len(spec.done)):
            yield Candidate(np.vstack([np.zeros((centres, len(factors))), coded]), origin)


def is_plain(spec: DesignSpec) -> bool:
    """Three equally spaced levels throughout, in one block and with no constraint."""
    levels = (f.curved and f.coded_levels.tolist() == [-1, 0, 1] for f in spec.region.factors)
    return all(levels) and spec.block_count == 1 and not spec.region.rules


def _at_levels(spec: DesignSpec, choices: Floats, frame: Floats, rng: np.random.Generator) -> Floats:
    """The nearest level, with ties broken at random. A factor of several labels keeps those of the frame."""
    choices = choices + rng.uniform(-1e-6, 1e-6, choices.shape)
    for j, factor in enumerate(spec.region.factors):
        levels = factor.coded_levels
        choices[..., j] = (
            frame[:, j] if factor.width > 1 else levels[np.abs(choices[..., [j]] - levels).argmin(axis=-1)]
        )
    return choices


def _followed(spec: DesignSpec, layout: Layout, designs: Floats) -> Floats:
    """The designs with each replicate and mirror image set from its leader."""
    designs, mirrored = designs[:, layout.source], layout.mirrored == 1
    images = designs[:, mirrored]
    designs[:, mirrored] = spec.region.mirror(images.reshape(-1, images.shape[2])).reshape(images.shape)
    return designs


def improved(spec: DesignSpec, surrogate: Surrogate, start: Candidate, budget: int, key: int) -> Candidate:
    """Climb by changing one setting or swapping two of a factor, until `budget` designs are weighed or none helps."""
    layout, best, rng = start.layout, start, np.random.default_rng([spec.seed, 2, key])
    if layout is None or not len(layout.cells):
        return start
    levels, rows, idle = [factor.coded_levels for factor in spec.region.factors], np.arange(_MOVES), 0
    for _ in range(budget // _MOVES):
        designs = np.tile(best.coded, (_MOVES, 1, 1))
        (runs, js), others = (
            layout.cells[rng.integers(len(layout.cells), size=_MOVES)].T,
            rng.choice(layout.cells[:, 0], _MOVES),
        )
        old = best.coded[runs, js]
        swapping = (
            (rng.random(_MOVES) < 0.5)
            & (best.coded[others, js] != old)
            & (layout.centred[runs] + layout.centred[others] == 0)
        )
        changed = [
            levels[j][levels[j] != x][at % (len(levels[j]) - 1)]
            for j, x, at in zip(js, old, rng.integers(1 << 30, size=_MOVES), strict=True)
        ]
        designs[rows, runs, js] = np.where(swapping, best.coded[others, js], changed)
        designs[rows[swapping], others[swapping], js[swapping]] = old[swapping]
        values = forecast(spec, surrogate, designs := _followed(spec, layout, designs))
        idle += _MOVES
        if values.max() > best.surrogate:
            origin = f"{_FOLDOVER}, improved by exchanges" if start.origin == _FOLDOVER else start.origin
            best, idle = Candidate(designs[values.argmax()], origin, float(values.max()), layout), 0
        elif idle > 5 * len(layout.cells):
            break
    return best


def distinct(candidates: list[Candidate]) -> Iterator[Candidate]:
    """Best surrogate first. Designs of one surrogate are taken to be one design."""
    seen = set()
    for each in sorted(candidates, key=lambda each: -each.surrogate):
        if each.surrogate > -np.inf and (key := round(each.surrogate, 6)) not in seen:
            seen.add(key)
            yield each
