"""Plots of one fitted model: how large its terms are, and how well it fits."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from screendoe.analysis.final_model.anova import AnovaRow, anova_table
from screendoe.analysis.final_model.refit import Refit
from screendoe.analysis.fit import Fit
from screendoe.errors import InputError
from screendoe.reports.plots.canvas import BLUE, GREY, VERMILION, canvas, named_rows, styled
from screendoe.reports.plots.lettering import label, term_labels

_MOST_TERMS = 30


@styled
def pareto(fit: Fit, final: Refit) -> Figure:
    if fit.method == "known":
        raise InputError(f"{fit.response} is known, so it has no tests to chart.")
    if not (terms := anova_table(final).terms):
        raise InputError(f"The final model of {fit.response} has no term, so there is no Pareto chart.")
    df = final.reported.regression.errors.within.df
    sizes = {row.source: _t_value(row, df) for row in terms}
    ranked = sorted(sizes, key=lambda name: -sizes[name])[:_MOST_TERMS]
    short = term_labels(fit.factors, final.model.terms)
    figure, axes = named_rows([short.get(name, name) for name in ranked], 0.17, 0.6)
    critical = -special.stdtrit(df, fit.options.alpha / 2)
    colours = [BLUE if sizes[name] > critical else GREY for name in ranked]
    axes.barh(range(len(ranked)), [sizes[name] for name in ranked], 0.7, color=colours)
    axes.axvline(critical, color=VERMILION, linestyle="--", linewidth=1)
    selected = "" if fit.method == "given" else ", after selection"
    axes.set_xlabel(f"|t| for {label(final.sample.scale)}{selected}. The dashed line is at α = {fit.options.alpha:g}.")
    return figure


def _t_value(row: AnovaRow, df: float) -> float:
    """A term of several df, or with an error of its own, gets the t on `df` that has its p-value."""
    if math.isnan(row.p_value):
        return 0.0
    if (row.df, row.error_df) == (1, df):
        return math.sqrt(row.f)
    return float(-special.stdtrit(df, max(row.p_value, 1e-100) / 2))


@styled
def residuals(final: Refit) -> Figure:
    y = final.sample.y
    fitted = final.fitted
    name = label(final.sample.scale, 24)
    left = y - fitted
    if final.sample.likelihood:
        left = final.sample.likelihood.quantile_residuals(fitted, final.sigma)
        y, fitted, name = final.sample.observed, final.sample.scaling.backward(fitted), label(final.sample.response, 24)
    quantiles = special.ndtri((np.arange(len(y)) + 0.625) / (len(y) + 0.25))  # Blom's positions
    figure = canvas(3.7)
    # Fixed margins suit these four panels, and are far quicker than a layout that measures every label.
    figure.set_layout_engine("none")
    margins = {"left": 0.11, "right": 0.98, "bottom": 0.12, "top": 0.97, "wspace": 0.3, "hspace": 0.42}
    by_fit, by_order, normal, actual = figure.subplots(2, 2, gridspec_kw=margins).ravel()
    panels = [
        (by_fit, fitted, left, f"Predicted {name}", "Residual"),
        (by_order, final.sample.runs.order, left, "Run order", "Residual"),
        (normal, quantiles, np.sort(left), "Normal quantile", "Residual"),
        (actual, fitted, y, f"Predicted {name}", "Actual"),
    ]
    for axes in (by_fit, by_order):
        axes.axhline(0, color="black", linewidth=0.7)
    for axes, across, up, across_name, up_name in panels:
        axes.plot(across, up, "o", color=BLUE, alpha=0.8, markersize=4 if len(y) < 100 else 2)
        axes.set(xlabel=across_name, ylabel=up_name)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=axes is by_order))
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.ticklabel_format(scilimits=(-3, 6))
    if (is_censored := final.sample.recorded.is_censored).any():
        actual.plot(
            fitted[is_censored], y[is_censored], "o", color=BLUE, markerfacecolor="white", markersize=4, label="Limit"
        )
        actual.legend(fontsize=8, borderpad=0.2, handletextpad=0)
    normal.plot(quantiles[[0, -1]], left.mean() + quantiles[[0, -1]] * left.std(ddof=1), color="black", linewidth=0.7)
    actual.plot([y.min(), y.max()], [y.min(), y.max()], color="black", linewidth=0.7)
    return figure
