"""The paper's metrics for one replicate, and the F1 score."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from screendoe.experiment.terms import Term
from screendoe.linalg import Floats

METRICS = (
    "tpr_factors",
    "fpr_factors",
    "exact_factors",
    "tpr_interactions",
    "fpr_interactions",
    "tpr_quadratics",
    "fpr_quadratics",
    "tpr_second_order",
    "exact_model",
    "f1",
    "model_size",
)

Marks = NDArray[np.bool_]  # a row for each replicate; the main effects, then the terms


def metrics(true: Marks, selected: Marks, terms: Sequence[Term]) -> Floats:
    """`METRICS` for each replicate. A rate over no effects at all is NaN."""
    kinds = np.array([0] * (true.shape[1] - len(terms)) + [1 + (i == j) for i, j in terms])

    def share(among: Marks) -> Floats:
        return (selected & among).sum(axis=1) / np.where(among.any(axis=1), among.sum(axis=1), np.nan)

    rates = [share(side & (kinds == kind)) for kind in range(3) for side in (true, ~true)]
    right, sizes = selected == true, selected.sum(axis=1) + true.sum(axis=1)
    f1 = np.where(sizes, 2 * (selected & true).sum(axis=1) / np.maximum(sizes, 1), 1)
    overall = [share(true & (kinds > 0)), right.all(axis=1), f1, selected.sum(axis=1)]
    return np.column_stack([*rates[:2], right[:, kinds == 0].all(axis=1), *rates[2:], *overall])
