"""The paper's designs by the criteria of model discrimination that it cites, beside its own rLOF."""

from collections.abc import Iterator

import screendoe as sd
from screendoe.criteria.diagnostics import DISCRIMINATION
from screendoe.reports.numbers import fixed
from validation.cases import stored_design
from validation.printing import print_table

# The designs that are compared, and the model sizes: the paper's p2, and half of it for the larger designs.
_CASES = [
    (("reactor-nrffd", "reactor-bayes-d", "reactor-edma", "reactor-eci"), (2,)),
    (("k6n17-paper", "k6n17-adsd"), (2, 4)),
    (("k7n24-paper", "k7n24-adsd"), (3, 6)),
]


def run() -> None:
    """The paper prints none of these, so there is nothing to agree with."""
    header = ["Design", "p2", "rLOF", "Estimation capacity", "Subspace angle", "MPD", "EPD"]
    print_table("Model discrimination", header, _rows())


def _rows() -> Iterator[list[object]]:
    for names, sizes in _CASES:
        for size in sizes:
            for name in names:
                design = sd.evaluate(stored_design(name), rlof_size=size)
                capacity = ("" if design.capacities.exact else "≈ ") + fixed(design.estimation_capacity, 4)
                mark = "" if design.discrimination_exact else "≤ "
                values = [mark + fixed(getattr(design, key), 4) for key in DISCRIMINATION]
                yield [name, size, fixed(design.rlof, 2), capacity, *values]
