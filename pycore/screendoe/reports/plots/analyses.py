"""Plots of an analysis."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from screendoe.analysis.fit import Fit
from screendoe.analysis.judging.verdicts import FOUND
from screendoe.errors import InputError
from screendoe.experiment.allowed import rules_in_force
from screendoe.experiment.blends import centres, with_setting
from screendoe.experiment.region import Region
from screendoe.linalg import Floats
from screendoe.reports.analysis.evidence import MOST_PROFILES, profiled_terms
from screendoe.reports.numbers import factor_ends, p_statement
from screendoe.reports.plots.canvas import (
    BLUE,
    GREY,
    VERDICT_LOOKS,
    WIDTH,
    canvas,
    mark_levels,
    named_rows,
    series,
    styled,
)
from screendoe.reports.plots.lettering import label, labels, term_labels

_MOST_MODELS = 12
_MOST_TERMS = 30


@styled
def effects(fit: Fit) -> Figure:
    """Stage 1's intervals. Without a stage 1 there are only those of the final model."""
    figure, axes = named_rows(labels(fit.factors))
    estimates = fit.main_effects or fit.final_model
    for active, colour, name in ((True, BLUE, "Selected"), (False, GREY, "Not selected")):
        rows = [j for j, each in enumerate(fit.factors) if each in estimates and (each in fit.active_factors) == active]
        if rows:
            shown = [estimates[fit.factors[j]] for j in rows]
            axes.hlines(rows, [each.lower for each in shown], [each.upper for each in shown], color=colour)
            fill = colour if active else "white"
            axes.plot([each.estimate for each in shown], rows, "o", color=colour, markerfacecolor=fill, label=name)
    for j, name in enumerate(fit.factors):
        if name in estimates and fit.sample.runs.factors[j].width > 1 and (p := estimates[name].p_value) <= 1:
            said, behind = f"Several levels, {p_statement(p)}", {"facecolor": "white", "linewidth": 0}
            axes.text(0.5, j, said, ha="center", va="center", transform=axes.get_yaxis_transform(), bbox=behind)
    axes.axvline(0, color="black", linewidth=0.7, zorder=1)
    intervals = f"{100 * (1 - fit.options.alpha):g}% intervals" + (" after selection" if not fit.main_effects else "")
    axes.set_xlabel(f"Main effect on {label(fit.sample.scale)}, with {intervals}")
    axes.grid(axis="x")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper right", ncols=2)
    return figure


@styled
def best_models(fit: Fit) -> Figure:
    models, short = fit.best_models[:_MOST_MODELS], term_labels(fit.factors, fit.sample.model.terms)
    contents = [
        model.factors * ("mbic" not in fit.selections or "overall" in fit.selections) + model.terms for model in models
    ]
    shown = [name for name in short if any(name in content for content in contents)]
    figure, axes = named_rows([short[name] for name in shown])
    for place, content in enumerate(contents):
        colours = [BLUE if name in content else "#F0F0F0" for name in shown]
        axes.barh(range(len(shown)), 0.94, 0.9, place - 0.47, color=colours)
    if not shown:
        axes.text(0.5, 0.5, "No second-order term", ha="center", va="center", transform=axes.transAxes)
    axes.set_xticks(range(len(models)), [f"{model.score:.2f}" for model in models], fontsize=8)
    axes.set(xlim=(-0.5, max(len(models), 5) - 0.5), frame_on=False)
    criterion = ("mBIC" if fit.main_effects else "AICc") if fit.sample.is_normal else "−2 log probability"
    axes.set_xlabel(f"{criterion} of each model, best first. Its terms are dark.")
    axes.tick_params(length=0)
    return figure


@styled
def inclusion(fit: Fit) -> Figure:
    chances, verdicts, short = fit.probabilities, fit.verdicts, term_labels(fit.factors, fit.sample.model.terms)
    terms = [name for name in chances if name not in fit.factors and verdicts[name] != "not seen"]
    shown = [*fit.factors, *sorted(terms, key=lambda name: -chances[name])[:_MOST_TERMS]]
    figure, axes = named_rows([short[name] for name in shown], 0.23)
    for verdict, look in VERDICT_LOOKS.items():
        if rows := [row for row, each in enumerate(shown) if verdicts[each] == verdict]:
            axes.barh(rows, [chances[shown[row]] for row in rows], 0.65, label=verdict.capitalize(), **look)
    axes.axvline(FOUND, color=GREY, linewidth=0.6, linestyle=":")
    if terms:
        axes.axhline(len(fit.factors) - 0.5, color=GREY, linewidth=0.6, linestyle="--")
    axes.set(xlim=(0, 1), xlabel="Posterior inclusion probability")
    axes.grid(axis="x")
    figure.legend(loc="outside upper right", ncols=4)
    return figure


@styled
def profiles(fit: Fit) -> Figure:
    """A panel for each interaction, and one for each factor that is curved or is in none of them."""
    factors, shown = fit.sample.runs.factors, profiled_terms(fit)
    terms = list(dict.fromkeys(pair for term in shown for pair in combinations(term, 2)))
    terms = [(i, i) if factors[i].total and factors[j].total else (i, j) for i, j in terms]  # See the trace too.
    terms = list(dict.fromkeys(terms))
    alone = [term * 2 for term in shown if len(term) == 1 and not any(term[0] in pair for pair in terms)]
    # A line is drawn for each level of the second factor, so that should be the one with labels, or with fewer.
    ranks = [(not factor.total, factor.categorical, -factor.width) for factor in factors]
    panels = [sorted(term, key=ranks.__getitem__) for term in [*terms, *alone]]
    panels = panels[:MOST_PROFILES]
    if not panels:
        raise InputError(f"No effect on {fit.response} was found, so there is no profile to plot.")
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = canvas(0.2 + 2.0 * rows, min(WIDTH, 1.5 + 3 * columns))
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, (along, by) in zip(grid, panels, strict=False):
        _profile(axes, fit, along, by)
    for axes in grid[len(panels) :]:
        axes.remove()
    figure.get_layout_engine().set(hspace=0.08, wspace=0.05)  # type: ignore[union-attr, call-arg]
    figure.supylabel(f"Predicted {label(fit.response, 20 * rows)}", fontsize=9)
    return figure


def _where_allowed(fit: Fit, settings: Floats, shown: set[int]) -> Floats:
    """The predicted mean, with a gap where a rule on just the factors that are `shown` is broken."""
    runs = fit.sample.runs
    names = {runs.names[j] for j in shown}
    rules = tuple(
        rule for rule in rules_in_force(fit.sample.planned, (), runs.names, False) if set(rule.names) <= names
    )
    allowed = Region(runs.factors, rules).allows(settings)
    return np.where(allowed, fit.predictor.scaling.bounded(fit.predictor.mean(settings)), np.nan)


def _profile(axes: Axes, fit: Fit, along: int, by: int) -> None:
    factors, names = fit.sample.runs.factors, labels(fit.factors, 28)
    factor = factors[along]
    steps = factor.coded_levels if factor.categorical else np.linspace(-1, 1, 41)
    settings = centres(factors, len(steps))
    x = steps if factor.categorical else np.array(factor.decode(steps), dtype=float)
    look: dict[str, Any] = {"marker": "o", "markevery": None if factor.categorical else [0, -1], "markersize": 4}
    if factor.log:
        axes.set_xscale("log")
        axes.minorticks_off()
    if by == along:
        axes.plot(x, _where_allowed(fit, with_setting(factors, settings, along, steps), {along}), color="black", **look)
    else:
        ends = labels(factor_ends(factors[by]), 9)
        for number, (setting, end) in enumerate(zip(factors[by].code(factors[by].ends), ends, strict=True)):
            line = with_setting(factors, with_setting(factors, settings, by, setting), along, steps)
            y = _where_allowed(fit, line, {along, by})
            axes.plot(x, y, linestyle=("--", "-", ":", "-.")[number % 4], label=end, **look | series(number))
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderpad": 0, "columnspacing": 1}
        axes.legend(title=names[by], ncols=min(len(ends), 3), fontsize=8, title_fontsize=8, **above)
    if factor.categorical:
        axes.set_xticks(x, labels(factor.levels, 14), rotation=90 * (factor.width > 3))
        axes.set_xlim(-1 - 0.7 / factor.width, 1 + 0.7 / factor.width)
    elif factor.discrete:
        mark_levels(axes.xaxis, factor)
    else:
        middle = x[len(x) // 2]
        ticks = [x[0], round(middle, factor.decimals(middle, 2 if factor.log else 3)), x[-1]]
        axes.set_xticks(ticks, [f"{value:.6g}".replace("-", "−") for value in ticks])
    axes.set_xlabel(f"{names[along]} (log scale)" if factor.log else names[along])
    axes.grid(axis="y")
