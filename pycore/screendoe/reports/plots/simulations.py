"""The plot of a simulation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from screendoe.reports.plots.canvas import named_rows, series, styled
from screendoe.reports.plots.lettering import labels
from screendoe.reports.simulations import METRIC_NAMES, column_names
from screendoe.simulation.running import Rates


@styled
def rates(results: Sequence[Rates]) -> Figure:
    shown = [name for name in METRIC_NAMES if name != "model_size" and getattr(results[0], name) is not None]
    figure, axes = named_rows([METRIC_NAMES[name] for name in shown], 0.2 + 0.08 * len(results))
    for row in range(0, len(shown), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
    for number, (name, result) in enumerate(zip(labels(column_names(results), 40), results, strict=True)):
        values = np.array([getattr(result, metric) for metric in shown], dtype=float)
        errors = np.array([result.standard_errors[metric] for metric in shown], dtype=float)
        rows = np.arange(len(shown)) + 0.8 * ((number + 0.5) / len(results) - 0.5)
        axes.errorbar(values, rows, xerr=1.96 * errors, linestyle="", ms=4, capsize=2, label=name, **series(number))
    axes.set(xlim=(-0.02, 1.02), xlabel="Mean over the simulated experiments, with 95% intervals")
    axes.grid(axis="x")
    if len(results) > 1:
        figure.legend(loc="outside upper right", ncols=2)
    return figure
