"""The shapes of design that are worth a search: how many foldover pairs, centre runs and replicates each has."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from screendoe.construction.spec import DesignSpec

_WANTED_REPEATS = 2  # in a design with no pairs, whose error df come from nothing else
# A run that two whole plots share gives a df between plots, and each further one a df within them.
_LINKS = ((), (1,), (2,), (1, 1), (2, 1))
_MOST_SHARED = 3  # runs in links and replicates together, beyond the replicates that were asked for
_MOST_SHARED_IN_A_FOLDOVER = 2  # the same, where each comes twice


class Shape(NamedTuple):
    pairs: int = 0  # foldover pairs within a block or a whole plot, not counting repeats
    repeats: int = 0  # replicated pairs, or replicated runs where there are no pairs
    centres: int = 0
    links: tuple[int, ...] = ()  # for some pairs of whole plots, the runs that they share
    folds_plots: bool = False  # whether each whole plot has another as its foldover


def screening_shapes(spec: DesignSpec, more: int = 2) -> list[Shape]:
    """Foldovers with up to `more` other runs than they need, and then designs without any pairs."""
    if spec.hard:
        return [*_folded_split_plots(spec), *unfolded_shapes(spec)]
    unfolded = [Shape(repeats=count) for count in sorted({spec.repeats, max(spec.repeats, _WANTED_REPEATS)})]
    if spec.candidates is not None or not spec.region.spanned_by(spec.region.foldable_points):
        return unfolded
    return [*_foldovers(spec, more), *unfolded]


def unfolded_shapes(spec: DesignSpec) -> list[Shape]:
    """The replicates that were asked for. A split plot may need one more, and links, to keep both its errors."""
    if not spec.hard:
        return [Shape(repeats=spec.repeats)]
    return [
        Shape(repeats=spec.repeats + more, links=links)
        for more, links in product((0, 1), _LINKS)
        if more + sum(links) <= _MOST_SHARED
    ]


def _folded_split_plots(spec: DesignSpec) -> list[Shape]:
    """Folded within each plot, or plot on plot."""
    asked = math.ceil(spec.repeats / 2)  # A repeated pair gives two df.
    folded = [*_foldovers(spec, more=0), *(Shape(repeats=count, folds_plots=True) for count in (asked, asked + 1))]
    linked = [shape._replace(links=links) for shape in folded for links in _LINKS if len(links) <= 1]
    return [shape for shape in linked if shape.repeats + sum(shape.links) <= asked + _MOST_SHARED_IN_A_FOLDOVER]


def _foldovers(spec: DesignSpec, more: int) -> list[Shape]:
    """Those with the most pairs come first, and of those, the ones with the most centre runs."""
    sizes = np.bincount(spec.groups[len(spec.done) :])
    groups = int(np.count_nonzero(sizes))
    odd_groups = int(np.sum(sizes % 2))
    unpaired_counts = set(range(odd_groups, odd_groups + more + 1, 2))
    repeat_counts = {0, spec.repeats // 2, math.ceil(spec.repeats / 2)}
    if spec.hard:
        repeat_counts.add(max(repeat_counts) + 1)
    else:
        unpaired_counts.add(odd_groups + 2 * (groups - odd_groups))  # so that every block can have a centre run
    # A pair counts once, since its two runs tell the same of the main effects.
    fewest_distinct = groups if spec.has_earlier_runs else max(groups, len(spec.region.factors) - len(spec.hard))
    found = set()
    for unpaired, repeats in product(unpaired_counts, repeat_counts):
        pairs = (int(sizes.sum()) - unpaired) // 2 - repeats
        for centres in _centre_counts(spec, unpaired):
            pure_df = 2 * repeats + max(centres - groups, 0)
            if pairs > 0 and pairs + unpaired - centres >= fewest_distinct and pure_df >= spec.repeats:
                found.add(Shape(pairs=pairs, repeats=repeats, centres=centres))
    return sorted(found, key=lambda shape: (-shape.pairs, -shape.repeats, -shape.centres))


def _centre_counts(spec: DesignSpec, unpaired: int) -> set[int]:
    """None of the unpaired runs, one, all but one, or all."""
    if spec.centers is not None or spec.hard or not any(factor.curved for factor in spec.region.factors):
        return {0}
    return {count for count in (0, 1, unpaired - 1, unpaired) if 0 <= count <= unpaired}
