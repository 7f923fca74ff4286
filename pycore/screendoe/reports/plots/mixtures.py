"""Plots of a mixture: the trace of each part, and contours over three."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from screendoe.errors import InputError, unknown
from screendoe.experiment.blends import Blend
from screendoe.linalg import Floats
from screendoe.optimisation.surfaces import Surfaces
from screendoe.reports.plots.canvas import GREY, PALE, VERMILION, WIDTH, canvas, series, styled
from screendoe.reports.plots.lettering import label, labels

_STEPS = 60  # along each side of the triangle
_CORNERS = np.array([[0.5, math.sqrt(3) / 2], [0, 0], [1, 0]])


def _blend(surfaces: Surfaces) -> Blend:
    if not surfaces.blend:
        raise InputError("This plot is for a mixture, and these factors are not one. Use plot_contour instead.")
    return surfaces.blend


@styled
def trace(surfaces: Surfaces, point: Floats) -> Figure:
    """The first response as each part changes from a reference blend, with the others in proportion."""
    blend, figure = _blend(surfaces), canvas(3.6)
    axes, reference = figure.subplots(), blend.shares(point[None])[0]
    for part, (j, name) in enumerate(zip(blend.places, labels(blend.names, 18), strict=True)):
        steps = surfaces.factors[j].position(np.linspace(*blend.in_proportion(reference, j), 41))
        points = blend.moved(np.tile(point, (len(steps), 1)), j, steps)
        means = np.where(surfaces.region.allows(points), surfaces.mean(0, points), np.nan)
        changes, dashes = blend.shares(points)[:, part] - reference[part], ("-", "--", "-.", ":")[part % 4]
        title = f"{name} ({reference[part]:.3g})"
        axes.plot(changes, means, label=title, linestyle=dashes, markevery=[-1], markersize=5, **series(part))
    axes.axvline(0, color=GREY, linewidth=0.7)
    axes.set(xlabel="Change in the part's share", ylabel=f"Predicted {label(surfaces.responses[0], 30)}")
    axes.grid(axis="y")
    figure.legend(loc="outside right upper", title="Part (reference share)")
    return figure


@styled
def ternary(surfaces: Surfaces, point: Floats, names: Sequence[str] = (), is_best: bool = False) -> Figure:
    """A panel for each response. The triangle is the smallest that holds the three parts' bounds."""
    blend = _blend(surfaces)
    parts, shares = _three(surfaces, point, names), blend.shares(point[None])[0]
    three = blend.holding({j: shares[part] for part, j in enumerate(blend.places) if part not in parts})
    low = three.bounds[0, parts]
    if (room := shares[parts].sum() - low.sum()) < 1e-9 * blend.total:
        raise InputError("At this blend, those three parts have no room to vary. Name others.")
    weights = np.array([(i, j, _STEPS - i - j) for i in range(_STEPS + 1) for j in range(_STEPS + 1 - i)]) / _STEPS
    grid = np.tile(shares, (len(weights), 1))
    grid[:, parts] = low + room * weights
    points, mesh = blend.placed(np.tile(point, (len(grid), 1)), grid), Triangulation(*(weights @ _CORNERS).T)
    excess = np.maximum(points[:, blend.places].max(axis=1) - 1, surfaces.region.excess(points).max(axis=1)) - 1e-6

    columns = min(len(surfaces.fits), 2)
    rows = math.ceil(len(surfaces.fits) / columns)
    figure = canvas(4.4 if columns == 1 else 3.4 * rows, 5.2 if columns == 1 else WIDTH)
    for response, title in enumerate(labels(surfaces.responses, 28)):
        axes = figure.add_subplot(rows, columns, response + 1)
        _contours(axes, mesh, surfaces.mean(response, points), excess)
        runs = surfaces.fits[response].sample.runs
        made = np.column_stack([runs.factors[j].real(runs.coded[:, j]) for j in map(runs.names.index, blend.names)])
        made = made[np.abs(np.delete(made - shares, parts, axis=1)).sum(axis=1) < 0.02 * blend.total]
        look: dict[str, Any] = {"markeredgecolor": "black", "linestyle": "", "clip_on": False, "zorder": 5}
        axes.plot(*((made[:, parts] - low) / room @ _CORNERS).T, marker="o", color="white", markersize=4, **look)
        if is_best:
            axes.plot(*((shares[parts] - low) / room @ _CORNERS), marker="*", color=VERMILION, markersize=14, **look)
        _frame(axes, labels([blend.names[part] for part in parts], 16), low, room)
        axes.set_title(title, loc="left")
    return figure


def _three(surfaces: Surfaces, point: Floats, names: Sequence[str]) -> list[int]:
    """The three parts to draw: those that are named, and then the strongest."""
    blend = _blend(surfaces)
    if len(blend) < 3:
        raise InputError("A ternary plot needs three parts. Use plot_trace for two.")
    if strangers := [name for name in names if name not in blend.names]:
        raise unknown("part", strangers[0], blend.names)
    strongest = np.argsort(-surfaces.sway(point)[blend.places].round(6), kind="stable").tolist()
    return sorted(list(dict.fromkeys([*map(blend.names.index, names), *strongest]))[:3])


def _contours(axes: Axes, mesh: Triangulation, values: Floats, excess: Floats) -> None:
    inside = values[excess < 0] if (excess < 0).any() else values
    if np.ptp(inside) > 1e-9 * np.abs(inside).max():
        margin = 0.1 * np.ptp(inside)
        values = values.clip(inside.min() - margin, inside.max() + margin)
        filled = axes.tricontourf(mesh, values, levels=8, cmap=PALE)
        lines = axes.tricontour(
            mesh, values, levels=list(filled.levels), colors="#00456B", linewidths=0.6, linestyles="solid"
        )
        axes.clabel(lines, fontsize=7, fmt=lambda value: f"{value:.6g}")
    if excess.max() > 0:
        axes.tricontourf(mesh, excess, [0, excess.max()], colors="#CCCCCC", zorder=4.5)


def _frame(axes: Axes, names: Sequence[str], low: Floats, room: float) -> None:
    """Each corner is named by its blend, with the part that is highest there first."""
    axes.fill(*_CORNERS.T, fill=False, edgecolor="black", linewidth=0.8, zorder=4.6)
    for corner, (x, y) in enumerate(_CORNERS):
        others = ", ".join(f"{names[other]} {low[other]:.4g}" for other in range(3) if other != corner)
        text = f"{names[corner]} = {low[corner] + room:.4g}\n({others})"
        place: dict[str, Any] = {"ha": ("center", "left", "right")[corner], "va": "top" if corner else "bottom"}
        axes.text(x + 0.08 * (0, -1, 1)[corner], y + (-0.03 if corner else 0.03), text, fontsize=8, **place)
    axes.set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.15, 1.0))
    axes.axis("off")
