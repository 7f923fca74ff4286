"""The skeleton of a design: which runs are foldover pairs, centre runs, replicates or free."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from screendoe.construction.spec import DesignSpec
from screendoe.linalg import Floats, Ints


class Shape(NamedTuple):
    pairs: int  # foldover pairs, not counting repeats
    repeats: int  # replicated pairs, or replicated runs where there are no pairs
    centres: int
    singles: int


class Layout(NamedTuple):
    source: Ints  # the run that each run follows, or its own number
    mirrored: Ints  # 1 where it follows as the foldover
    centred: Ints  # 1 where the factors with a middle level stay there
    cells: Ints  # the (run, factor) that the search may change


def shapes(spec: DesignSpec, more: int = 2) -> list[Shape]:
    """Foldovers with up to `more` other runs than they need, and designs without any pairs."""
    region, count = spec.region, spec.runs - len(spec.done)
    sizes = np.bincount(spec.blocks[len(spec.done) :])
    odd, blocks = int(np.sum(sizes % 2)), int(np.count_nonzero(sizes))
    has_centre = (
        spec.centers is None
        and any(factor.curved for factor in region.factors)
        and bool(region.allows(_centred(spec, region.points)).any())
    )
    foldable = region.spanned_by(region.foldable_points)
    found = [Shape(0, repeats, 0, count - repeats) for repeats in {spec.pure_error, max(spec.pure_error, 2)}]
    for others, repeats in product(
        {*range(odd, odd + more + 1, 2), odd + 2 * (blocks - odd)},
        {0, spec.pure_error // 2, -(-spec.pure_error // 2)},
    ):
        for centres in [c for c in (0, 1, others - 1, others) if 0 <= c <= others * has_centre]:
            pairs, singles = (count - others) // 2 - repeats, others - centres
            enough = (len(spec.done) and not spec.centers) or pairs + singles >= len(region.factors)
            if foldable and pairs > 0 and enough and 2 * repeats + max(centres - blocks, 0) >= spec.pure_error:
                found.append(Shape(pairs, repeats, centres, singles))
    return sorted({shape for shape in found if shape.pairs + shape.singles >= blocks}, key=_preference)


def _preference(shape: Shape) -> tuple[int, ...]:
    return -shape.pairs, shape.singles, *shape


def lay_out(spec: DesignSpec, shape: Shape) -> Layout:
    """Pairs and replicates stay within a block, so that blocks are orthogonal to the main effects."""
    source = np.arange(spec.runs)
    mirrored, centred = np.zeros((2, spec.runs), np.int64)
    new = source[len(spec.done) :]
    free = [new[spec.blocks[new] == block].tolist() for block in np.unique(spec.blocks[new])]
    leaders: list[list[int]] = [[] for _ in free]

    def turns(count: int, odd_first: bool = False) -> Iterator[int]:
        for _ in range(count):
            yield max(range(len(free)), key=lambda block: (odd_first and len(free[block]) % 2, len(free[block])))

    for count, is_centre in ((shape.centres, True), (shape.singles, False)):
        for block in turns(count, odd_first=bool(shape.pairs)):
            run = free[block].pop()
            centred[run] = is_centre
            leaders[block] += [] if shape.pairs else [run]
    for block in turns(shape.pairs):
        run, partner = free[block].pop(0), free[block].pop(0)
        source[partner], mirrored[partner] = run, 1
        leaders[block].append(run)
    for number, block in enumerate(turns(shape.repeats)):
        for side in range(2 if shape.pairs else 1):
            run = free[block].pop(0)
            if leaders[block]:
                source[run], mirrored[run] = leaders[block][number % len(leaders[block])], side
    if spec.plots:
        for twin, original in spec.plots.twins:
            for each in (source, mirrored, centred):
                each[spec.blocks == twin] = each[spec.blocks == original]
    cells = [
        (run, j)
        for run in range(len(spec.done), spec.runs)
        for j, factor in enumerate(spec.region.factors)
        if source[run] == run and not (centred[run] and factor.curved)
    ]
    return Layout(source, mirrored, centred, np.array(cells, dtype=np.int64).reshape(-1, 2))


def random_design(spec: DesignSpec, layout: Layout, rng: np.random.Generator) -> Floats | None:
    """A start with this layout in which every main effect can be estimated, if one turns up."""
    region = spec.region
    centres = _centred(spec, region.points)
    choices = [region.points, region.foldable_points, centres[region.allows(centres)]]
    kinds = 2 * layout.centred
    kinds[layout.source[layout.mirrored == 1]] = 1
    for _ in range(100):
        coded = np.array([choices[kind][rng.integers(len(choices[kind]))] for kind in kinds])
        leaders = np.unique(layout.source)
        for j, factor in enumerate(region.factors):
            if factor.width > 1:  # Drawn freely, some of many labels would be missing.
                dealt = coded.copy()
                dealt[leaders, j] = rng.permutation(np.resize(rng.permutation(factor.coded_levels), len(leaders)))
                is_allowed = region.allows(dealt) & ((kinds != 1) | region.allows(region.mirror(dealt)))
                coded[is_allowed] = dealt[is_allowed]
        if len(spec.done):
            coded[: len(spec.done)] = spec.done
        coded = coded[layout.source]
        coded[layout.mirrored == 1] = region.mirror(coded[layout.mirrored == 1])
        if len(spec.done):
            coded[: len(spec.done)] = spec.done
        if spec.model(coded).estimable:
            return coded
    return None


def _centred(spec: DesignSpec, points: Floats) -> Floats:
    centred = points.copy()
    for j, factor in enumerate(spec.region.factors):
        if factor.curved:
            inner = factor.coded_levels[1:-1]
            centred[:, j] = inner[np.abs(inner).argmin()]
    return centred
