"""Orthogonal matrices set into a layout, since a search seldom finds such a structure by itself."""

from collections.abc import Iterator

import numpy as np

from screendoe.construction.engine.layouts import Layout
from screendoe.construction.named.column_choices import column_choices
from screendoe.construction.named.definitive import largest_adsd, with_signs_for_zeros
from screendoe.construction.named.matrices import conference_matrix, hadamard_matrix
from screendoe.construction.spec import DesignSpec
from screendoe.linalg import Floats, Ints, nearest_places

_CHOICES = 8  # of columns, from a conference matrix of just the right order


def adsd_for(spec: DesignSpec) -> Floats | None:
    """The largest augmented definitive screening design as `dsd` builds it, if that fits the runs and the rules."""
    if spec.hard or spec.candidates is not None or spec.has_earlier_runs:
        return None
    adsd = largest_adsd(spec.region.factors, spec.runs, spec.block_count)
    if not adsd or not np.array_equal(np.bincount(adsd.strata.blocks), np.bincount(spec.blocks)):
        return None
    coded = np.empty_like(adsd.coded)
    coded[np.argsort(spec.blocks, kind="stable")] = adsd.coded[np.argsort(adsd.strata.blocks, kind="stable")]
    return coded if spec.region.allows(coded).all() and spec.model(coded).estimable else None


def set_into(spec: DesignSpec, layout: Layout, design: Floats, runs: Ints, matrices: Floats) -> Floats:
    """For each matrix, a copy of a design in which some runs are its rows, at the nearest levels.

    A factor of several labels keeps those of the design, and so does a run that would break a rule.
    """
    if spec.hard:  # Rows that agree on the hard factors go into one whole plot.
        order = np.lexsort(np.moveaxis(matrices[:, :, spec.hard].round(), 2, 0))
        matrices = np.take_along_axis(matrices, order[:, :, None], axis=1)
    designs = np.tile(design, (len(matrices), 1, 1))
    for j, factor in enumerate(spec.region.factors):
        if factor.width == 1:
            places = nearest_places(matrices[:, :, j].ravel(), factor.coded_levels)
            designs[:, runs, j] = factor.coded_levels[places].reshape(len(matrices), -1)
    designs = layout.followed(designs)
    if not spec.region.rules:
        return designs
    are_tied = (layout.leaders[:, None] == layout.leaders).any(axis=2)
    is_barred = ~layout.allowed_runs(designs) @ are_tied
    designs = layout.followed(np.where(is_barred[:, :, None], design, designs))
    designs[~layout.allowed_runs(designs).all(axis=1)] = design
    return designs


def with_best_columns(spec: DesignSpec, layout: Layout, design: Floats) -> Iterator[Floats]:
    """The design with its leading runs from conference and Hadamard matrices, by their least correlated columns."""
    factors, is_folded = spec.region.factors, len(layout.pairs) > 0
    if spec.hard or spec.candidates is not None or spec.has_earlier_runs:
        return
    runs = layout.pairs if is_folded else np.unique(layout.leaders[len(spec.done) :])
    two_level = [j for j, factor in enumerate(factors) if len(factor.levels) == 2]
    for matrix, most in _matrices(len(runs), len(factors), is_folded):
        for columns in column_choices(matrix, len(factors), most):
            rows = with_signs_for_zeros(columns[: len(runs)], two_level)
            yield set_into(spec, layout, design, runs[: len(rows)], rows[None])[0]


def _matrices(rows: int, columns: int, is_folded: bool) -> Iterator[tuple[Ints, int]]:
    """Each with the number of column choices worth trying: many only where the order fits exactly."""
    for order in range(max(rows - 2, columns), rows + 2):
        most = _CHOICES if order == rows else 1
        if is_folded and (conference := conference_matrix(order)) is not None:
            yield conference, most
        if (hadamard := hadamard_matrix(order)) is not None and (is_folded or order > columns):
            yield hadamard if is_folded else hadamard[:, 1:], min(most, 2)
