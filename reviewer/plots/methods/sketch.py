"""The strokes that the drawings of the methods are made of."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from reviewer.analysis.arrays import Floats
from reviewer.analysis.measures import MEASURES, PressureUnit
from reviewer.analysis.results import MeasuredBreath
from reviewer.plots.methods.shapes import Caption, Dot, Patch, Placed, Shape
from reviewer.plots.painting.layer import Stroke
from reviewer.plots.painting.tags import Tag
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


class Sketch:
    """Gathers the shapes of one breath on one axes, which are given in the analysis' own units.

    What is missing reads as NaN, and a stroke with nothing but NaN is left out, so a drawing
    shows as much as the breath has without asking first.
    """

    def __init__(
        self,
        breath: MeasuredBreath,
        palette: Palette,
        unit: PressureUnit,
        quantities: tuple[Quantity, Quantity],
        colour: str,
        origin_s: float = 0.0,
    ) -> None:
        self.breath, self.curves = breath, breath.curves
        self.palette, self.unit, self.colour = palette, unit, colour
        self.shapes: list[Placed] = []
        self.x = self.curves.time_s if quantities[0] == "time" else self.curves.position
        across, up = (pressure_scale(unit) if name in PRESSURES else 1.0 for name in quantities)
        shift = -origin_s if quantities[0] == "time" else 0.0
        self._across, self._up, self._in_shares = (across, shift), (up, 0.0), False  # scale, shift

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
        self._up, self._in_shares = (scale, heights[0] - scale * values[0]), True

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
            self._add(Stroke(x, y, colour or self.colour, width, alpha, dashes))

    def guide(self, x: ArrayLike, y: ArrayLike, colour: str = "") -> None:
        self.line(x, y, colour, width=0.9, dashes=(4, 3))

    def point(self, x: float, y: float, colour: str = "", shape: str = "o", name: str = "") -> None:
        if math.isfinite(x + y):
            self._add(Dot(*self._drawn(x, y), colour or self.colour, shape, name))

    def area(
        self, x: ArrayLike, y: ArrayLike, other_y: ArrayLike, colour: str = "", hatch: str = ""
    ) -> None:
        x, y, other_y = np.broadcast_arrays(x, y, other_y)
        x, y = self._drawn(np.concatenate([x, x[::-1]]), np.concatenate([y, other_y[::-1]]))
        if np.isfinite(x + y).all():
            self._add(Patch(x, y, colour or self.colour, hatch))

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
        if math.isfinite(x + y):
            across = ("right" in side) - ("left" in side)
            up = side.startswith(("above", "upper")) - side.startswith(("below", "lower"))
            fill = self.palette.background if boxed else None
            tag = Tag(text, colour or self.palette.foreground, fill, square=True, snug=True)
            self._add(Caption(*self._drawn(x, y), tag, (across, up)))

    def _drawn(self, x: Any, y: Any) -> tuple[Any, Any]:
        return x * self._across[0] + self._across[1], y * self._up[0] + self._up[1]

    def _add(self, shape: Shape) -> None:
        self.shapes.append(Placed(shape, self._in_shares))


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
