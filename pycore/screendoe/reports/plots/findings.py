"""One picture of what matters, for all responses together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from screendoe.analysis.fit import Fit
from screendoe.reports.plots.canvas import GREY, VERDICT_LOOKS, WIDTH, canvas, styled
from screendoe.reports.plots.lettering import labels, term_labels

_MOST_ROWS, _MOST_ACROSS = 16, 4


class Bar(NamedTuple):
    verdict: str
    size: float  # the coded coefficient, or for a term that was not seen its limit
    probability: float
    interval: tuple[float, float]
    is_in_doubt: bool


@styled
def findings(fits: Sequence[Fit]) -> Figure:
    bars = [_bars(fit) for fit in fits]
    names: dict[str, str] = {}
    for fit in fits:
        names |= term_labels(fit.factors, fit.sample.model.terms)
    rows = _rows(fits, bars, list(names))

    across = math.ceil(len(fits) / math.ceil(len(fits) / _MOST_ACROSS))
    down = math.ceil(len(fits) / across)
    figure = canvas(0.25 + down * (0.55 + 0.15 * max(len(rows), 4)), min(WIDTH, 3 + 2.5 * across))
    grid = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    titles = labels([fit.answer.sample.scale for fit in fits], 72 // across)
    for axes, own, title in zip(grid, bars, titles, strict=False):
        _panel(axes, [own.get(name) for name in rows])
        axes.set_title(title, fontsize=9, fontweight="bold", pad=3)
    for axes in grid[len(fits) :]:
        axes.remove()
    grid[0].set_yticks(range(len(rows)), [names[name] for name in rows], fontsize=8)
    grid[0].set_ylim(len(rows) - 0.5, -0.5)

    used = {own[name].verdict for own in bars for name in rows if name in own}
    keys = [
        Patch(label=each.capitalize(), **VERDICT_LOOKS[each])
        for each in ("found", "aliased", "possible")
        if each in used
    ]
    unseen = Line2D([], [], color=GREY, marker="|", linewidth=0.8, label="Not seen")
    figure.legend(handles=[*keys, unseen], loc="outside lower center", ncols=4, fontsize=8, borderpad=0)
    return figure


def _bars(fit: Fit) -> dict[str, Bar]:
    """Of a group of aliases that may be active, only the likeliest have a bar."""
    names, sizes, bars = fit.sample.effect_names, fit.answer.sizes, {}
    for finding in fit.answer.findings:
        is_unseen = finding.verdict == "not seen"
        for effect in finding.group if is_unseen else finding.likeliest:
            size = sizes.limits[effect] if is_unseen else sizes.estimates[effect]
            interval = (float(sizes.lower[effect]), float(sizes.upper[effect]))
            bars[names[effect]] = Bar(finding.verdict, float(size), finding.probability, interval, finding.is_in_doubt)
    return bars


def _rows(fits: Sequence[Fit], bars: Sequence[dict[str, Bar]], names: Sequence[str]) -> list[str]:
    """The factors, and the terms that matter or are in doubt. If they are too many, the least likely are left out."""
    factors = {name for fit in fits for name in fit.factors}
    chances = {name: max((own[name].probability for own in bars if name in own), default=0.0) for name in names}
    doubted = {name for own in bars for name, bar in own.items() if bar.is_in_doubt}
    shown = [name for name in names if name in factors or name in doubted]
    sure = {name for own in bars for name, bar in own.items() if bar.verdict in ("found", "aliased")}
    kept = sure.union(
        sorted(shown, key=lambda name: (name not in sure, name not in factors, -chances[name]))[:_MOST_ROWS]
    )
    return sorted((name for name in names if name in kept), key=lambda name: name not in factors)


def _panel(axes: Axes, bars: Sequence[Bar | None]) -> None:
    ends = [abs(end) for bar in bars if bar for end in (bar.size, *bar.interval) if math.isfinite(end)]
    reach = 1.1 * max(ends, default=1.0) or 1.0
    for row, bar in enumerate(bars):
        if bar is None or math.isnan(bar.size):
            continue
        if bar.verdict == "not seen":
            limit = min(bar.size, 2 * reach)
            axes.plot([-limit, limit], [row, row], color=GREY, linewidth=0.8, marker="|", markersize=4)
        else:
            axes.barh(row, bar.size, 0.7, **VERDICT_LOOKS[bar.verdict])
            axes.plot(bar.interval, [row, row], color="black", linewidth=0.8)
    axes.axvline(0, color="black", linewidth=0.7)
    axes.set_xlim(-reach, reach)
    axes.xaxis.set_major_locator(MaxNLocator(5, symmetric=True))
    axes.tick_params(labelsize=8)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y")
