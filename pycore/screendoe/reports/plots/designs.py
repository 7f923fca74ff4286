"""Plots of designs."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from screendoe.criteria.diagnostics import Diagnostics
from screendoe.criteria.power import Precision
from screendoe.criteria.prediction_variance import sorted_variances
from screendoe.errors import InputError, listed
from screendoe.experiment.runs import Runs
from screendoe.experiment.terms import term_name
from screendoe.linalg import span
from screendoe.reports.plots.canvas import (
    BLUE,
    DIVERGING,
    GREY,
    SEQUENTIAL,
    VERMILION,
    WIDTH,
    canvas,
    named_rows,
    series,
    styled,
)
from screendoe.reports.plots.lettering import labels

Spot = tuple[float, float]  # ECI and rLOF

_MOST_NAMED_TERMS = 45
_MOST_OUTLINED_RUNS = 80
_DASHES = ["-", "--", ":", "-."]


@styled
def run_matrix(runs: Runs) -> Figure:
    count, factors = runs.coded.shape
    figure, axes = named_rows(labels(runs.names))
    extent = (0.5, count + 0.5, factors - 0.5, -0.5)
    labelled = np.array([factor.width > 1 for factor in runs.factors])
    settings = np.where(labelled, 0, runs.coded)
    cells = axes.imshow(settings.T, DIVERGING, vmin=-1, vmax=1, aspect="auto", extent=extent, interpolation="none")
    axes.hlines(np.arange(factors - 1) + 0.5, *extent[:2], color="white", linewidth=2)
    if count <= _MOST_OUTLINED_RUNS:
        axes.vlines(np.arange(1, count) + 0.5, *extent[2:], color="white", linewidth=1)
        for sign, mark, colour in ((1, "+", "black"), (-1, "_", "white")):
            run, factor = np.nonzero(sign * settings > 0.99)
            axes.plot(run + 1, factor, mark, color=colour, markersize=min(5, 160 / count))
        for j in np.flatnonzero(labelled).tolist():
            levels = runs.factors[j].levels
            short = dict(
                zip(levels, labels(levels, 3) if max(map(len, levels)) <= 3 else ascii_lowercase, strict=False)
            )
            for number, level in enumerate(runs.factors[j].decode(runs.coded[:, j]), 1):
                axes.text(number, j, short[level], ha="center", va="center", fontsize=min(8, 190 / count))
    groups, kind = (runs.strata.blocks, "blocks") if runs.strata.plots is None else (runs.strata.plots, "whole plots")
    changes = np.flatnonzero(np.diff(groups))
    in_blocks = 0 < len(changes) < len(set(groups.tolist()))
    if in_blocks:
        axes.vlines(changes + 1.5, *extent[2:], color="black", linewidth=1.5)
    axes.set(xlabel="Run" + (f" (black lines part the {kind})" if in_blocks else ""), frame_on=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    figure.colorbar(cells, pad=0.02).set_ticks([-1, 0, 1], labels=["Low", "Middle", "High"])
    return figure


@styled
def correlations(design: Diagnostics) -> Figure:
    model = design.full_model
    count = len(design.factors)
    values = model.effects.correlations(span(model.nuisance[:, :1]))
    total = len(values)
    figure = canvas(min(WIDTH - 0.9, 2.8 + 0.16 * total))
    axes = figure.subplots()
    cells = axes.imshow(values, SEQUENTIAL, vmin=0, vmax=1, interpolation="none")
    kinds = ["Main effects"] * count + ["Quadratics" if i == j else "Interactions" for i, j in model.terms]
    edges = np.cumsum([0, *(len(list(group)) for _, group in groupby(kinds))]) - 0.5
    for edge in edges:
        axes.axhline(edge, color="black", linewidth=0.6, clip_on=False)
        axes.axvline(edge, color="black", linewidth=0.6, clip_on=False)
    ticks: Sequence[float] = [(start + end) / 2 for start, end in pairwise(edges)]
    names, size = list(dict.fromkeys(kinds)), 9.0
    if total <= _MOST_NAMED_TERMS:
        short = labels(design.factors, 11)
        ticks, size = range(total), min(9, 290 / total)
        names = [*labels(design.factors, 23), *(term_name(term, short) for term in model.terms)]
    axes.set_xticks(ticks, names, rotation=90 * (total <= _MOST_NAMED_TERMS), fontsize=size)
    axes.set_yticks(ticks, names, fontsize=size)
    axes.set_frame_on(False)
    figure.colorbar(cells, label="Absolute correlation", shrink=0.6, pad=0.03)
    return figure


@styled
def power_by_factor(design: Diagnostics) -> Figure:
    """One curve if the factors are alike, and else those of the best and the worst estimated."""
    short = dict(zip(design.factors, labels(design.factors, 16), strict=True))
    each = {
        short[name]: own._replace(standard_error=round(own.standard_error, 4))
        for name, own in design.main_precisions.items()
    }
    ordered, curves = sorted(each.values(), key=lambda own: own.detectable(0.05)), {}
    for word, own in zip(("Best", "Worst"), ordered[:1] + ordered[-1:], strict=False):
        alike = [name for name in each if each[name] == own]
        curves["Every factor" if len(alike) == len(design.factors) else f"{word}: {listed(alike, 2)}"] = [own]
    return _power(curves, design.alpha)


@styled
def power_by_design(designs: Mapping[str, Diagnostics]) -> Figure:
    """The factors of a split plot that are hard to change get a curve of their own."""
    curves: dict[str, list[Precision]] = {}
    for name, design in zip(labels(list(designs)), designs.values(), strict=True):
        hard = [design.factors[j] for j in design.matrices.hard]
        curves[name] = [own for factor, own in design.main_precisions.items() if factor not in hard]
        if hard:
            curves[f"{name}, between plots"] = [own for factor, own in design.main_precisions.items() if factor in hard]
    return _power(curves, next(iter(designs.values())).alpha)


def _power(curves: Mapping[str, list[Precision]], alpha: float) -> Figure:
    """Each curve is the mean over some factors."""
    if not any(curves.values()):
        raise InputError("Without error degrees of freedom there is no power to plot. Add replicated runs.")
    largest = max(own.detectable(alpha, max(0.99, alpha**0.5)) for each in curves.values() for own in each)
    effects = np.linspace(0, largest, 201)
    figure = canvas(3.2)
    axes = figure.subplots()
    for number, (name, each) in enumerate(curves.items()):
        if each:
            chances = np.mean([own.power(effects, alpha) for own in each], axis=0)
            dashes, marked = _DASHES[number % 4], (5 * number, 25)
            axes.plot(effects, chances, linestyle=dashes, markevery=marked, ms=4, label=name, **series(number))
    axes.set(xlabel="Main effect, in units of σ", ylabel=f"Power at α = {alpha:g}", xlim=(0, largest), ylim=(0, 1.02))
    axes.grid()
    axes.legend(loc="lower right")
    return figure


@styled
def front(points: Sequence[Spot], design: Diagnostics, adsd: Diagnostics | None) -> Figure:
    if design.eci is None:
        raise InputError("Without error degrees of freedom there is no ECI to plot. Add replicated runs.")
    figure = canvas(3.6)
    axes = figure.subplots()
    spots = [*points, (design.eci, design.rlof)]
    if points:
        axes.step(*zip(*points, strict=True), "o-", where="post", color=BLUE, linewidth=1, ms=4, label="Front")
    axes.plot(*spots[-1], "o", color="black", fillstyle="none", markersize=12, label="This design")
    if adsd and adsd.eci is not None:
        spots.append((adsd.eci, adsd.rlof))
        axes.plot(*spots[-1], "D", color=VERMILION, fillstyle="none", mew=1.5, ms=7, label=f"ADSD, {adsd.runs} runs")
    _finish_front(axes, spots, design.rlof_size)
    _number_points(axes, points)
    figure.legend(loc="outside right upper", labelspacing=1)
    return figure


@styled
def designs_by_criteria(designs: Mapping[str, Diagnostics]) -> Figure:
    figure = canvas(3.4)
    axes = figure.subplots()
    spots = []
    for number, (name, design) in enumerate(zip(labels(list(designs)), designs.values(), strict=True)):
        if design.eci is not None:
            spots.append((design.eci, design.rlof))
            axes.plot(*spots[-1], linestyle="", markersize=8, alpha=0.8, label=name, **series(number))
    if not spots:
        raise InputError("None of the designs has error degrees of freedom, so there is no ECI to plot.")
    _finish_front(axes, spots, next(iter(designs.values())).rlof_size)
    figure.legend(loc="outside right upper", labelspacing=1)
    return figure


def _finish_front(axes: Axes, spots: Sequence[Spot], size: int) -> None:
    ecis, rlofs = zip(*spots, strict=True)
    axes.plot(min(ecis), max(rlofs), "*", color=GREY, fillstyle="none", markersize=17, label="Utopia point")
    axes.set(xlabel="ECI (lower is better)", ylabel=f"rLOF at p2 = {size} (higher is better)")
    room = max(0.08 * np.ptp(ecis), 0.02 * max(ecis))
    axes.set(xlim=(min(ecis) - room, max(ecis) + room), ylim=np.array([-0.1, 1.12]) * max(*rlofs, 1))
    axes.grid()


def _number_points(axes: Axes, points: Sequence[Spot]) -> None:
    """Number the points of the front as `pick` does. A number that would cover the one before it is left out."""
    spans, last = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1), np.full(2, -np.inf)
    for number, point in enumerate(points, 1):
        if np.any(np.abs(point - last) > spans * [0.035, 0.06]):
            axes.annotate(str(number), point, xytext=(6, -12), textcoords="offset points", color=BLUE, fontsize=8)
            last = np.array(point)


@styled
def design_space(designs: Mapping[str, Diagnostics]) -> Figure:
    figure = canvas(3.2, 5.5)
    axes = figure.subplots()
    for number, (name, design) in enumerate(zip(labels(list(designs)), designs.values(), strict=True)):
        if (variances := sorted_variances(design.named_model, design.region)) is not None:
            fractions = np.linspace(0, 1, 201)
            axes.plot(fractions, np.quantile(variances, fractions), label=name, markevery=[100], **series(number))
    if not axes.lines:
        raise InputError("These runs cannot estimate the whole model, so they cannot predict. Name fewer terms.")
    axes.set(xlabel="Fraction of the design space", ylabel="Variance of prediction / σ²", xlim=(0, 1), ylim=(0, None))
    axes.grid()
    if len(designs) > 1:
        axes.legend()
    return figure
