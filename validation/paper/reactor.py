"""The reactor example: estimates, standard errors, aliasing, p-values and the nine analyses."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import screendoe as sd
from validation.cases import reactor_responses, stored_design
from validation.paper.cells import Cell, claim, print_cells

_FACTORS, _ACTIVE, _TERMS = "ABCDE", set("BDE"), {"B:D", "D:E"}
# The estimates, design standard errors and aliasing of the five factors.
_PRINTED: dict[str, tuple[list[float], ...]] = {
    "nrffd": ([-4.5, 8.33, -0.833, 5, -0.5], [0.289] * 5, [0.816] * 5),
    "bayes-d": ([-3.269, 9.898, -2.435, 1.602, -3.231], [0.293] * 5, [0.531] * 5),
    "edma": ([0.563, 10.85, -0.4, 4.313, -3.35], [0.306, 0.316, 0.316, 0.306, 0.316], [0] * 5),
    "eci": ([-0.694, 10.597, -0.403, 3.847, -2.847], [0.289, 0.323, 0.323, 0.323, 0.323], [0] * 5),
}
_FULL_FACTORIAL = [-0.688, 9.75, -0.313, 5.375, -3.125]
_NINE_ANALYSES = {
    "tpr_factors": 0.741,
    "fpr_factors": 0,
    "exact_factors": 0.333,
    "tpr_interactions": 0.611,
    "fpr_interactions": 0.042,
    "exact_model": 0,
    "model_size": 3.778,
}


def run(plots: Path) -> list[Cell]:
    nine = [sd.analyze(table, alpha=0.10) for table in reactor_responses()]
    edma = sd.analyze(stored_design("reactor-edma"), alpha=0.10)
    _plot_p_values(nine, edma).savefig(plots / "reactor-p-values.png")
    return print_cells("The reactor", [*_full_factorial(), *_designs(), *_tests(nine, edma), *_selection(nine)])


def _estimates(table: pd.DataFrame, response: str = "y") -> list[float]:
    return [effect.estimate for effect in sd.analyze(table, response, model="main").main_effects.values()]


def _full_factorial() -> Iterator[Cell]:
    if not (folder := os.environ.get("SCREENDOE_FIELD_DATA")):
        print("The full factorial is skipped: SCREENDOE_FIELD_DATA does not name the folder of field data.")
        return
    table = pd.read_csv(Path(folder) / "experiments/full_reactor_32.csv")
    for factor, printed, ours in zip(_FACTORS, _FULL_FACTORIAL, _estimates(table, table.columns[-1]), strict=True):
        yield Cell(f"full factorial: estimate of {factor}", printed, ours)


def _designs() -> Iterator[Cell]:
    for name, printed in _PRINTED.items():
        tables = reactor_responses() if name == "eci" else [stored_design(f"reactor-{name}")]
        design = sd.evaluate(tables[0], factors=list(_FACTORS), alpha=0.10)
        estimates = np.mean([_estimates(table) for table in tables], axis=0)
        ours = estimates, design.standard_errors.values(), design.aliasing.values()
        for what, theirs, values in zip(("estimate", "standard error", "aliasing"), printed, ours, strict=True):
            for factor, their, our in zip(_FACTORS, theirs, values, strict=True):
                padded = (name, what, factor) == ("nrffd", "estimate", "B")
                yield Cell(f"{name}: {what} of {factor}", their, our, misprint="8.33 is padded with a zero" * padded)
        if efficiency := {"bayes-d": 0.97, "edma": 0.92, "eci": 0.90}.get(name):
            yield Cell(f"{name}: D-efficiency", efficiency, design.d_efficiency, 0.005)
    yield Cell("eci: rLOF", 7.34, design.rlof, 0.005, "it is 22/3; the paper rounded each term first")


def _tests(nine: list[sd.Analysis], edma: sd.Analysis) -> Iterator[Cell]:
    yield Cell("edma: σ̂", 4.902, edma.sigma or 0)
    yield Cell("eci: mean σ̂", 3.356, float(np.mean([fit.sigma or 0 for fit in nine])))
    yield claim("edma: only B has p < 0.10", edma.active_factors == ("B",))
    for factor, times in zip(_FACTORS, (0, 9, 0, 8, 3), strict=True):
        yield Cell(
            f"eci: analyses in which {factor} has p < 0.10", times, sum(factor in f.active_factors for f in nine)
        )


def _selection(nine: list[sd.Analysis]) -> Iterator[Cell]:
    rows = [
        [
            len(factors & _ACTIVE) / 3,
            len(factors - _ACTIVE) / 2,
            factors == _ACTIVE,
            len(terms & _TERMS) / 2,
            len(terms - _TERMS) / 8,
            (factors, terms) == (_ACTIVE, _TERMS),
            len(factors) + len(terms),
        ]
        for factors, terms in ((set(fit.active_factors), set(fit.second_order_terms)) for fit in nine)
    ]
    for (metric, printed), ours in zip(_NINE_ANALYSES.items(), np.mean(rows, axis=0), strict=True):
        yield Cell(f"Reactor Data: {metric}", printed, ours)


def _plot_p_values(nine: list[sd.Analysis], edma: sd.Analysis) -> Figure:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.boxplot(pd.DataFrame([fit.p_values for fit in nine]).to_numpy())
    axes.plot(range(1, 6), pd.Series(edma.p_values), "s", label="EDMA")
    axes.axhline(0.10, color="grey", linestyle="--", label="α = 0.10")
    axes.set(
        xticks=range(1, 6), xticklabels=_FACTORS, ylabel="p-value", title="The nine analyses of the paper's design"
    )
    axes.legend()
    return figure
