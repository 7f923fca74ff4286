"""All subsets against both forms of guided subsets, on the ADSDs for 6 and 8 factors.

The paper prints three of these values and some claims. It does not give α for stage 1, so that is 0.05 here.
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import screendoe as sd
from screendoe.linalg import Floats
from validation.paper.cells import AS_SIMULATED, Cell, claim, print_cells, simulated_cell
from validation.printing import print_table

_CASES = [(6, (4, 2, 1)), (6, (4, 4, 3)), (8, (6, 3, 2)), (8, (6, 5, 3))]
_RULES: dict[str, dict[str, Any]] = {
    "guided, half the rank": {"method": "guided"},
    "guided, rank − 1": {"method": "guided", "guided_cap": "rank-1"},
    "all subsets": AS_SIMULATED,
    "all subsets, printed mBIC": {},
}
_METRICS = ("tpr_interactions", "tpr_quadratics", "fpr_interactions", "fpr_quadratics")
_HALF, _ALL = 0, 2


def run(reps: int, plots: Path) -> list[Cell]:
    results = [
        [sd.simulate(sd.dsd(factors, 2, seed=1), *counts, reps=reps, seed=1, **rule) for rule in _RULES.values()]
        for factors, counts in _CASES
    ]
    rates = np.array([[[getattr(each, metric) for metric in _METRICS] for each in case] for case in results])
    rows = [
        [case + 1, name, *(f"{rate:.3f}" for rate in rates[case, rule])]
        for case in range(len(_CASES))
        for rule, name in enumerate(_RULES)
    ]
    print_table(f"All subsets against guided subsets, on {reps:,} replicates", ["Case", "Rule", *_METRICS], rows)
    _plot(rates).savefig(plots / "guided-subsets.png")
    best, means = rates[:, :3].argmax(axis=1), rates[:, :3].mean(axis=0)
    cells = [
        simulated_cell("case 1, guided: tpr_quadratics", 0.840, results[0][_HALF], "tpr_quadratics"),
        simulated_cell("case 1, all subsets: tpr_quadratics", 0.928, results[0][_ALL], "tpr_quadratics"),
        simulated_cell("case 3, all subsets: tpr_quadratics", 0.522, results[2][_ALL], "tpr_quadratics"),
        claim("guided at half the rank has the lowest mean FPRs", (means[:, 2:].argmin(axis=0) == _HALF).all()),
        claim("all subsets has the highest mean FPRs", (means[:, 2:].argmax(axis=0) == _ALL).all()),
        claim("case 2: all subsets has the highest TPRs", (best[1, :2] == _ALL).all()),
        claim("case 3: both guided forms find more interactions", rates[2, :3, 0].argmin() == _ALL),
        claim("case 3: all subsets finds the most quadratics", best[2, 1] == _ALL),
        claim("case 4: all subsets has the highest TPRs", (best[3, :2] == _ALL).all()),
    ]
    return print_cells("What the paper says of them", cells)


def _plot(rates: Floats) -> Figure:
    figure, cases = Figure(figsize=(9, 4), layout="constrained"), range(1, len(_CASES) + 1)
    for kind, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        for rule, (name, marker) in enumerate(zip(_RULES, "os^v", strict=True)):
            axes.plot(cases, rates[:, rule, kind], f"C{rule}{marker}-", label=None if kind else name)
            axes.plot(cases, rates[:, rule, kind + 2], f"C{rule}{marker}--")
        axes.set(
            xticks=cases, xlabel="Case", title=f"{('Interactions', 'Quadratics')[kind]}: TPR (solid), FPR (dashed)"
        )
    figure.legend(loc="outside lower center", ncols=4)
    return figure
