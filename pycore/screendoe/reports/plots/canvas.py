"""What all plots share: their look, and turning them into images."""

import functools
import io
import warnings
from collections.abc import Callable
from typing import Any, Literal, ParamSpec

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from screendoe.experiment.factors import Factor
from screendoe.reports.plots.lettering import choose_fonts

Arguments = ParamSpec("Arguments")

# Okabe and Ito's colours. No plot relies on colour alone: series also differ in marker, dashes or fill.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777",
)  # fmt: skip
DIVERGING = LinearSegmentedColormap.from_list("settings", [BLUE, "#F7F7F7", ORANGE], N=255)
SEQUENTIAL = LinearSegmentedColormap.from_list("strength", ["white", SKY, BLUE, "#00253B"])
PALE = LinearSegmentedColormap.from_list("pale", ["white", SKY])
VERDICT_LOOKS: dict[str, dict[str, Any]] = {
    "found": {"facecolor": BLUE, "edgecolor": BLUE},
    "aliased": {"facecolor": "white", "edgecolor": VERMILION, "hatch": "////"},
    "possible": {"facecolor": "#CFE6F5", "edgecolor": BLUE},
    "not seen": {"facecolor": "white", "edgecolor": GREY},
}
WIDTH = 7.5  # inches: the width of the text on a page

_STYLE = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E5E5E5",
    "legend.frameon": False,
    "svg.fonttype": "none",  # The browser then draws the text, with all the fonts that it has.
    "svg.hashsalt": "screendoe",
}


class Picture(Figure):
    """A figure that a notebook shows even though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=100)


def canvas(height: float, width: float = WIDTH) -> Figure:
    return Picture(figsize=(width, height), layout="constrained")


def named_rows(names: list[str], row_height: float = 0.27, margin: float = 1.1) -> tuple[Figure, Axes]:
    """A plot with a row for each name, the first at the top."""
    figure = canvas(margin + row_height * max(len(names), 2))
    axes = figure.subplots()
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    return figure, axes


def series(number: int) -> dict[str, Any]:
    """The look of one of several series."""
    colours = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "black"]
    return {"color": colours[number % len(colours)], "marker": "os^DvPX<"[number % 8]}


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in our style, whatever the user's own settings, and leave those as they were."""

    @functools.wraps(draw)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with matplotlib.style.context(["default", _STYLE]):
            figure = draw(*args, **kwargs)
            choose_fonts(figure)
        return figure

    return call


def image(figure: Figure, kind: Literal["png", "svg"], dpi: int = 200) -> bytes:
    stream = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stream, format=kind, dpi=dpi, metadata={"Date": None, "Creator": None, "Type": None})
    return stream.getvalue()


def mark_levels(axis: Axis, factor: Factor) -> None:
    """Ticks at the levels that can be set, or on a log scale at plain numbers."""
    if factor.discrete or factor.log:
        is_few = factor.discrete and len(factor.levels) <= 8
        ticks = factor.levels if is_few else factor.real(np.linspace(-1, 1, 3))
        axis.set_ticks(ticks, [f"{tick:.4g}".replace("-", "−") for tick in ticks])
        axis.set_ticks([], minor=True)
