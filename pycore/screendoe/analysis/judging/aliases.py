"""The effects that a design cannot tell apart, or cannot see at all."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from screendoe.analysis.averaging.by_name import sorted_by_name
from screendoe.experiment.model import Model
from screendoe.linalg import span

# Columns this alike differ only through settings that are slightly off target.
_SAME = 0.99


class Aliases(NamedTuple):
    """The groups of effects that a design cannot tell apart, by position among the effects."""

    groups: tuple[tuple[int, ...], ...]  # Each effect is in one, most of them alone.
    inestimable: frozenset[int]  # constant within each block
    by_name: list[int]  # each effect's place when the factors are sorted by name, which settles ties


def find_aliases(model: Model) -> Aliases:
    correlations = model.effects.correlations(span(model.nuisance))
    alike, constant = correlations >= _SAME, correlations.diagonal() == 0
    alike[: model.factor_count, : model.factor_count] = False  # Stage 1 has them all, so they can be told apart.
    for own in model.part_sets:  # With two parts, these are one effect seen from its two sides.
        alike[np.ix_(own, own)] = False
    count, labels = connected_components(alike, directed=False)
    groups = sorted(tuple(np.flatnonzero(labels == label).tolist()) for label in range(count))
    return Aliases(tuple(groups), frozenset(np.flatnonzero(constant).tolist()), sorted_by_name(model).effects)
