"""The strokes that the drawings of the methods are made of."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform
from numpy.typing import ArrayLike

from reviewer.analysis.measures import MEASURES, PressureUnit
from reviewer.analysis.results import Floats, MeasuredBreath
from reviewer.plots.style import FONT_SIZE, Palette, pressure_scale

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
_LABEL_GAP_INCHES = 4 / 72


class Sketch:
    """Draws one breath on one axes, in the analysis' own units, and leaves the limits alone.

    What is missing reads as NaN, and a stroke with nothing but NaN is left out, so a drawing
    shows as much as the breath has without asking first.
    """

    def __init__(
        self,
        axes: Axes,
        breath: MeasuredBreath,
        palette: Palette,
        unit: PressureUnit,
        quantities: tuple[Quantity, Quantity],
        colour: str,
        origin_s: float = 0.0,
    ) -> None:
        self.axes, self.breath, self.curves = axes, breath, breath.curves
        self.palette, self.unit, self.colour = palette, unit, colour
        self.artists: list[Artist] = []
        self.x = self.curves.time_s if quantities[0] == "time" else self.curves.position
        across, up = (pressure_scale(unit) if name in PRESSURES else 1.0 for name in quantities)
        shift = -origin_s if quantities[0] == "time" else 0.0
        self.transform: Transform = (
            Affine2D().scale(across, up).translate(shift, 0) + axes.transData
        )

    def value(self, key: str) -> float:
        value = self.breath.result.measures.get(key)
        return math.nan if value is None else value

    def says(self, name: str, key: str) -> str:
        """A label such as "VD 148.9 mL"."""
        measure = MEASURES[key]
        number = measure.format(self.breath.result.measures.get(key), self.unit)
        return f"{name} {number} {measure.unit_in(self.unit)}".strip() if number else name

    def at_marker(self, key: str, values: Floats | None = None) -> float:
        """The x of a marker, or what another of the breath's curves is there."""
        time_s = self.breath.result.markers.get(key)
        if time_s is None:
            return math.nan
        return float(np.interp(time_s, self.curves.time_s, self.x if values is None else values))

    def part(self, values: Floats, first: float, last: float) -> tuple[Floats, Floats]:
        """A curve from x = `first` to x = `last`."""
        x = np.concatenate([[first], self.x[(self.x > first) & (self.x < last)], [last]])
        return x, np.interp(x, self.x, values)

    @property
    def baseline(self) -> float:
        return float(np.nan_to_num(self.value("inspired_pco2_mmhg")))

    def fit_between(self, values: tuple[float, float], heights: tuple[float, float]) -> None:
        """From now on put y of another quantity at these shares of the axes' height."""
        scale = (heights[1] - heights[0]) / (values[1] - values[0])
        fit = Affine2D().translate(0, -values[0]).scale(1, scale).translate(0, heights[0])
        self.transform = fit + self.axes.get_xaxis_transform()

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = "", **look: Any) -> None:
        x, y = np.broadcast_arrays(np.atleast_1d(x), np.atleast_1d(y))
        if np.isfinite(x + y).any():
            look = {"linewidth": 1.3, "zorder": 3} | look
            self._add(Line2D(x, y, color=colour or self.colour, transform=self.transform, **look))

    def guide(self, x: ArrayLike, y: ArrayLike, colour: str = "") -> None:
        self.line(x, y, colour, linewidth=0.9, linestyle=(0, (4, 3)))

    def point(self, x: float, y: float, colour: str = "", shape: str = "o", **look: Any) -> None:
        edge = self.palette.background
        self.line(
            x, y, colour, marker=shape, linestyle="", markersize=7.5, mec=edge, zorder=5, **look
        )

    def area(
        self, x: ArrayLike, y: ArrayLike, other_y: ArrayLike, colour: str = "", hatch: str = ""
    ) -> None:
        x, y, other_y = np.broadcast_arrays(x, y, other_y)
        vertices = np.column_stack([np.r_[x, x[::-1]], np.r_[y, other_y[::-1]]])
        if np.isfinite(vertices).all():
            colour = colour or self.colour
            self._add(
                Polygon(
                    vertices,
                    facecolor=to_rgba(colour, 0.2),
                    edgecolor=to_rgba(colour, 0.7),
                    linewidth=0,
                    hatch=hatch or None,
                    zorder=1.5,
                    transform=self.transform,
                )
            )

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
        """`boxed` keeps it legible on hatching."""
        if not math.isfinite(x + y):
            return
        across = ("right" in side) - ("left" in side)
        up = side.startswith(("above", "upper")) - side.startswith(("below", "lower"))
        gap = ScaledTranslation(
            across * _LABEL_GAP_INCHES, up * _LABEL_GAP_INCHES, self.axes.figure.dpi_scale_trans
        )
        self._add(
            Text(
                x,
                y,
                text,
                color=colour or self.palette.foreground,
                fontsize=FONT_SIZE,
                horizontalalignment=("center", "left", "right")[across],
                verticalalignment=("center", "bottom", "top")[up],
                transform=self.transform + gap,
                zorder=6,
                clip_on=True,
                bbox={"fc": self.palette.background, "lw": 0, "pad": 1.5} if boxed else None,
            )
        )

    def _add(self, artist: Artist) -> None:
        artist.set_in_layout(False)
        self.artists.append(self.axes.add_artist(artist))


Drawing: TypeAlias = Callable[[Sketch], None]


@dataclass(frozen=True)
class Panel:
    """One axes of a paper's full figure. The curve of y against x is drawn under `draw`."""

    title: str
    x: Quantity
    y: Quantity
    draw: Drawing
    markers: tuple[str, ...] = ()  # those that shape this drawing, and can be dragged in it
    needs: str = "vt_ml"  # without this measure the panel shows the reason
    levels: tuple[str, ...] = ()  # measures that the y axis has to reach


@dataclass(frozen=True)
class Paper:
    """The overlays go on the main window's time, flow and volume plots."""

    subject: str
    explanation: str
    panels: tuple[Panel, ...]
    on_time: Drawing | None = None
    on_flow: Drawing | None = None
    on_volume: Drawing | None = None
