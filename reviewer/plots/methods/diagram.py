"""What a paper's drawing is written with: lines, points, areas and labels on one plot.

Each paper's module describes its figure with a `Paper`, and draws through a `Diagram`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.transforms import ScaledTranslation, Transform
from numpy.typing import ArrayLike

from reviewer.analysis.arrays import Floats
from reviewer.analysis.measures import MEASURES, PressureUnit
from reviewer.analysis.results import MeasuredBreath
from reviewer.plots.labels import HEIGHT_POINTS, Caption, Label
from reviewer.plots.shapes import ShapeGroup
from reviewer.plots.style import Palette, pressure_scale

Side: TypeAlias = Literal[
    "centre",
    "above",
    "below",
    "left",
    "right",
    "upper left",
    "upper right",
    "lower left",
    "lower right",
]
Quantity: TypeAlias = Literal["time", "volume", "flow", "pco2", "po2", "co2_volume", "ratio"]

PRESSURES = ("pco2", "po2")
# The order of drawing. In the main window the breath's own curves are at 5.
_AREAS, _LINES, _POINTS, _LABELS = 3, 4, 6, 7


class Diagram:
    """Draws a paper's construction for one breath on one plot, as ordinary matplotlib artists.

    Coordinates are given in the analysis' own units (s, mL, mmHg) and converted to those shown.
    A missing value reads as NaN, and a shape that rests on NaN is left out. So a drawing shows as
    much as the breath has, without checking each value first.
    """

    def __init__(
        self,
        group: ShapeGroup,
        breath: MeasuredBreath,
        palette: Palette,
        unit: PressureUnit,
        quantities: tuple[Quantity, Quantity],
        colour: str,
        origin_s: float = 0.0,
    ) -> None:
        self.breath, self.curves = breath, breath.curves
        self.palette, self.unit, self.colour = palette, unit, colour
        self._group, self._transform = group, group.axes.transData
        self.x = self.curves.time_s if quantities[0] == "time" else self.curves.position
        across, up = (pressure_scale(unit) if name in PRESSURES else 1.0 for name in quantities)
        shift = -origin_s if quantities[0] == "time" else 0.0
        self._across, self._up = (across, shift), (up, 0.0)  # each a scale and a shift

    def value(self, key: str) -> float:
        """Return a measure of the breath, or NaN if it is missing."""
        value = self.breath.result.measures.get(key)
        return math.nan if value is None else value

    def value_text(self, name: str, key: str) -> str:
        """Write a name with the value and unit of a measure, such as "VD 148.9 mL"."""
        measure = MEASURES[key]
        number = measure.format(self.breath.result.measures.get(key), self.unit)
        return f"{name} {number} {measure.unit_in(self.unit)}".strip() if number else name

    def at_marker(self, key: str, values: Floats | None = None) -> float:
        """Return a marker's x or, given one of the breath's curves, its value at that marker."""
        time_s = self.breath.result.markers.get(key)
        if time_s is None:
            return math.nan
        return float(np.interp(time_s, self.curves.time_s, self.x if values is None else values))

    def curve_between(self, values: Floats, first: float, last: float) -> tuple[Floats, Floats]:
        """Return the x and y of the part of a curve from x = `first` to x = `last`."""
        x = np.concatenate([[first], self.x[(self.x > first) & (self.x < last)], [last]])
        return x, np.interp(x, self.x, values)

    @property
    def baseline(self) -> float:
        """The inspired PCO2, on which the areas of a capnogram stand."""
        return float(np.nan_to_num(self.value("inspired_pco2_mmhg")))

    def use_own_scale(self, values: tuple[float, float], heights: tuple[float, float]) -> None:
        """From here on, draw y on a scale that puts `values` at these shares of the plot's height.

        This lays another quantity, such as O2, over a capnogram.
        """
        scale = (heights[1] - heights[0]) / (values[1] - values[0])
        self._up = scale, heights[0] - scale * values[0]
        self._transform = self._group.axes.get_xaxis_transform()

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str = "",
        *,
        width: float = 1.3,
        alpha: float = 1.0,
        dashes: tuple[float, ...] = (),
    ) -> None:
        x, y = self._drawn(*np.broadcast_arrays(x, y))
        if np.isfinite(x + y).any():
            line = Line2D(x, y, color=colour or self.colour, linewidth=width, solid_capstyle="butt")
            line.set_alpha(alpha)
            line.set_dashes(dashes or (None, None))
            self._add(line, _LINES)

    def dashed_line(self, x: ArrayLike, y: ArrayLike, colour: str = "") -> None:
        self.line(x, y, colour, width=0.9, dashes=(4, 3))

    def point(self, x: float, y: float, colour: str = "", shape: str = "o") -> None:
        """Draw a dot, whose `shape` is one of matplotlib's markers."""
        if math.isfinite(x + y):
            self._add(self._dot(*self._drawn(x, y), colour or self.colour, shape), _POINTS)

    def legend(self, entries: Sequence[tuple[str, str, str]]) -> None:
        """List points by name, colour and shape in the lower left corner.

        Matplotlib's own legend is too slow to be drawn in every frame of a drag.
        """
        axes, line_inches = self._group.axes, HEIGHT_POINTS / 72
        for row, (name, colour, shape) in enumerate(reversed(entries)):
            offset = line_inches, (row + 0.8) * line_inches
            place = axes.transAxes + ScaledTranslation(*offset, axes.figure.dpi_scale_trans)
            label = Label(name, self.palette.foreground)
            self._add(self._dot(0, 0, colour, shape), _POINTS, place)
            self._add(Caption(0, 0, label, (1, 0)), _LABELS, place)

    def area(
        self, x: ArrayLike, y: ArrayLike, other_y: ArrayLike, colour: str = "", hatch: str = ""
    ) -> None:
        """Tint the area between `y` and `other_y`, and hatch it if a pattern is given."""
        x, y, other_y = np.broadcast_arrays(x, y, other_y)
        x, y = self._drawn(np.concatenate([x, x[::-1]]), np.concatenate([y, other_y[::-1]]))
        if np.isfinite(x + y).all():
            outline, colour = np.column_stack([x, y]), colour or self.colour
            self._add(Polygon(outline, facecolor=to_rgba(colour, 0.2), linewidth=0), _AREAS)
            if hatch:  # It is a patch of its own, or in SVG it would be as faint as the tint.
                ink = to_rgba(colour, 0.7)
                self._add(Polygon(outline, fill=False, ec=ink, linewidth=0, hatch=hatch), _AREAS)

    def label(
        self,
        x: float,
        y: float,
        text: str,
        side: Side = "centre",
        colour: str = "",
        *,
        boxed: bool = False,
    ) -> None:
        """Write text on one `side` of a point. `boxed` keeps it legible on hatching."""
        if math.isfinite(x + y):
            across = ("right" in side) - ("left" in side)
            up = side.startswith(("above", "upper")) - side.startswith(("below", "lower"))
            fill = self.palette.background if boxed else None
            ink = colour or self.palette.foreground
            label = Label(text, ink, fill, square=True, padding_points=2)
            self._add(Caption(*self._drawn(x, y), label, (across, up)), _LABELS)

    def _dot(self, x: float, y: float, colour: str, shape: str) -> Line2D:
        rim = self.palette.background
        return Line2D([x], [y], color=colour, marker=shape, markersize=7.5, mec=rim, mew=0.8)

    def _drawn(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Convert from the analysis' units to those on the axes."""
        return x * self._across[0] + self._across[1], y * self._up[0] + self._up[1]

    def _add(self, artist: Artist, zorder: float, transform: Transform | None = None) -> None:
        artist.set_zorder(zorder)
        artist.set_transform(transform or self._transform)
        self._group.add(artist)


Drawing: TypeAlias = Callable[[Diagram], None]


@dataclass(frozen=True)
class Panel:
    """Describes one plot of a paper's full figure: the curve of y against x, and `draw` on it."""

    title: str
    x: Quantity
    y: Quantity
    draw: Drawing
    markers: tuple[str, ...] = ()  # those that shape this drawing, and can be dragged in it
    needs: str = "vt_ml"  # without this measure the panel shows the reason
    levels: tuple[str, ...] = ()  # measures that the y axis has to reach


@dataclass(frozen=True)
class Paper:
    """Describes all that is drawn for one paper.

    `panels` make its full figure in the Methods window. `on_time`, `on_flow` and `on_volume` are
    laid over the main window's plots.
    """

    subject: str
    explanation: str
    panels: tuple[Panel, ...]
    on_time: Drawing | None = None
    on_flow: Drawing | None = None
    on_volume: Drawing | None = None
