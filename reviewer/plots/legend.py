"""Draws a plot's legend in the colours of the theme."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend

from reviewer.plots.style import FONT_SIZE, Palette


def style_legend(axes: Axes, palette: Palette, *, loc: str = "above") -> Legend | None:
    """Add a legend of the labelled artists, if there are any. By default it is a row above them."""
    handles, labels = axes.get_legend_handles_labels()
    if not handles:
        return None
    place: dict[str, Any] = {"loc": loc}
    if loc == "above":
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": len(handles)}
    return axes.legend(
        handles,
        labels,
        frameon=False,
        fontsize=FONT_SIZE,
        labelcolor=palette.foreground,
        borderaxespad=0.2,
        handletextpad=0.4,
        columnspacing=1.2,
        **place,
    )
