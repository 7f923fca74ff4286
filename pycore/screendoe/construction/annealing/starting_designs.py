"""Starting designs for the default search, from conference and Hadamard matrices."""

import numpy as np

from screendoe.construction.annealing.layouts import Layout, Shape, random_design
from screendoe.construction.named.column_choices import column_choices
from screendoe.construction.named.definitive import with_signs_for_zeros
from screendoe.construction.named.matrices import conference_matrix, hadamard_matrix
from screendoe.construction.spec import DesignSpec
from screendoe.linalg import Floats, Ints, nearest_places

_CHOICES = 8


def constructed_designs(spec: DesignSpec, shape: Shape, layout: Layout) -> list[Floats]:
    """The layout with its leading runs taken from orthogonal matrices of about the right order."""
    region, k = spec.region, len(spec.region.factors)
    frame = random_design(spec, layout, np.random.default_rng(0))
    if frame is None or (len(spec.done) and not spec.centers):
        return []
    follows = layout.mirrored == 1
    leaders = np.unique(layout.source[follows] if shape.pairs else layout.source[len(spec.done) :])
    two_level = [j for j, factor in enumerate(region.factors) if len(factor.levels) == 2]
    designs = []
    for matrix, most in _matrices(len(leaders), k, folded=bool(shape.pairs)):
        for half in column_choices(matrix, k, most):
            coded, rows = frame.copy(), leaders[: len(half)]
            half = with_signs_for_zeros(half[: len(rows)], two_level)
            for j, factor in enumerate(region.factors):
                levels = factor.coded_levels
                coded[rows, j] = levels[nearest_places(half[:, j], levels)]
            coded = coded[layout.source]
            coded[follows] = region.mirror(coded[follows])
            forbidden = np.isin(layout.source, layout.source[~region.allows(coded)])
            coded[forbidden] = frame[forbidden]
            if spec.model(coded).estimable:
                designs.append(coded)
    return designs


def _matrices(rows: int, columns: int, folded: bool) -> list[tuple[Ints, int]]:
    """Each with the number of column choices worth trying: many only where the order fits exactly."""
    found = []
    for order in range(max(rows - 2, columns), rows + 2):
        most = _CHOICES if order == rows else 1
        if folded and (conference := conference_matrix(order)) is not None:
            found.append((conference, most))
        if (hadamard := hadamard_matrix(order)) is not None and (folded or order > columns):
            found.append((hadamard if folded else hadamard[:, 1:], min(most, 2)))
    return found
