"""Daniel's half-normal plot, with Lenth's limits."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from screendoe.analysis.checks.lenth import MOST_CONTRASTS, contrasts
from screendoe.analysis.fit import Fit
from screendoe.errors import InputError
from screendoe.reports.plots.canvas import BLUE, GREY, VERMILION, canvas, styled
from screendoe.reports.plots.lettering import label, labels

_MOST_NAMED = 12
_GAP = 0.05  # the least height between two names, as a share of the plot's


@styled
def half_normal(fit: Fit) -> Figure:
    sample = fit.sample
    if (found := contrasts(sample.model, sample.centred, fit.options.alpha)) is None:
        raise InputError(
            f"A half-normal plot needs an orthogonal two-level design with 7 to {MOST_CONTRASTS} contrasts, and no "
            "missing run. Use plot_effects or plot_inclusion instead."
        )
    order = np.argsort(found.sizes, kind="stable")
    sizes, quantiles = found.sizes[order], special.ndtri(0.5 + (np.arange(len(order)) + 0.5) / len(order) / 2)
    figure, beyond = canvas(3.8), sizes > found.margin
    axes = figure.subplots()
    right, top = 1.3 * quantiles[-1], 1.1 * max(sizes[-1], found.simultaneous_margin) or 1.0
    axes.plot([0, right], [0, right * found.pseudo_error], color=GREY, linewidth=0.8, label="Noise")
    axes.axhline(found.margin, color=VERMILION, linestyle="--", linewidth=1, label="Margin of error")
    axes.axhline(found.simultaneous_margin, color=VERMILION, linewidth=1, label="Simultaneous margin")
    axes.plot(quantiles[~beyond], sizes[~beyond], "o", color=GREY, markerfacecolor="white")
    axes.plot(quantiles[beyond], sizes[beyond], "o", color=BLUE)
    short, aliased = labels(fit.factors, 14), {name for group in fit.aliases for name in group}
    height = top
    for place in np.flatnonzero(beyond)[::-1][:_MOST_NAMED]:
        factors = found.factors[order[place]]
        name = ":".join(short[j] for j in factors) or "(no single term)"
        name += " or an alias" if ":".join(fit.factors[j] for j in factors) in aliased else ""
        height = min(sizes[place], height - _GAP * top)
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (0, 0.5)}
        spot = (quantiles[-1] + 0.04 * right, height)
        point, behind = (quantiles[place], sizes[place]), {"facecolor": "white", "linewidth": 0, "pad": 1}
        axes.annotate(name, point, spot, va="center", fontsize=8, arrowprops=line, bbox=behind)
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="Half-normal quantile")
    axes.set_ylabel(f"Size of the coded effect on {label(sample.scale, 20)}")
    figure.legend(loc="outside upper right", ncols=3)
    return figure
