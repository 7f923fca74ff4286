"""The means of a categorical factor's levels."""

from matplotlib.figure import Figure

from screendoe.analysis.fit import Fit
from screendoe.errors import InputError
from screendoe.reports.plots.canvas import BLUE, GREY, named_rows, styled
from screendoe.reports.plots.lettering import label, labels


@styled
def level_means(fit: Fit) -> Figure:
    if not fit.level_means:
        raise InputError("No factor is categorical, so there are no levels to plot. Use plot_effects instead.")
    factors = zip(labels(list(fit.level_means), 18), fit.level_means.values(), strict=True)
    figure, axes = named_rows([f"{name}: {level}" for name, means in factors for level in labels(list(means), 18)])
    start = 0
    for means in fit.level_means.values():
        rows, (centres, lower, upper, _) = range(start, start + len(means)), zip(*means.values(), strict=True)
        axes.hlines(rows, lower, upper, color=BLUE)
        axes.plot(centres, rows, "o", color=BLUE)
        if start:
            axes.axhline(start - 0.5, color=GREY, linewidth=0.6, linestyle="--")
        start += len(means)
    axes.set_xlabel(f"Mean of {label(fit.response)}, with {100 * (1 - fit.options.alpha):g}% intervals")
    axes.grid(axis="x")
    return figure
