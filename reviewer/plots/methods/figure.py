"""Draws a paper's full figure, for the Methods window and for saving."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reviewer.analysis.arrays import Floats
from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.results import MeasuredBreath
from reviewer.plots.breath.handles import HANDLE_POINTS, Handle, MarkerHandles
from reviewer.plots.labels import Caption, Label
from reviewer.plots.methods.diagram import PRESSURES, Diagram, Panel, Quantity
from reviewer.plots.methods.papers import PAPERS, method_colour
from reviewer.plots.shapes import ShapeGroup
from reviewer.plots.style import FONT_SIZE, Palette, pressure_scale, style_axes

_AXIS_LABELS: dict[Quantity, str] = {
    "time": "Time from the start of expiration (s)",
    "volume": "Expired volume (mL)",
    "flow": "Flow (mL/s)",
    "pco2": "PCO₂ ({unit})",
    "po2": "PO₂ ({unit})",
    "co2_volume": "CO₂ expired (mL)",
    "ratio": "R(t)",
}


def _curve(breath: MeasuredBreath, quantity: Quantity) -> Floats:
    """Return one of the breath's curves, or NaN throughout if the recording lacks it."""
    curves = breath.curves
    values = {
        "time": curves.time_s,
        "volume": curves.position,
        "flow": curves.flow_ml_s,
        "pco2": curves.pco2_mmhg,
        "po2": curves.po2_mmhg,
        "co2_volume": curves.cumulative_co2_ml,
        "ratio": curves.exchange_ratio,
    }[quantity]
    return np.full_like(curves.time_s, np.nan) if values is None else values


class PanelPlot:
    """Shows one panel of a paper's figure, with the handles of the markers that shape it."""

    def __init__(
        self, axes: Axes, panel: Panel, palette: Palette, unit: PressureUnit, colour: str
    ) -> None:
        self.axes, self.panel = axes, panel
        self._palette, self._unit, self._colour = palette, unit, colour
        self._origin_s = 0.0
        self.construction = ShapeGroup(axes)
        self.markers = MarkerHandles(axes, palette, labelled=True)
        xlabel, ylabel = (_AXIS_LABELS[name].format(unit=unit) for name in (panel.x, panel.y))
        style_axes(axes, palette, xlabel=xlabel, ylabel=ylabel)
        look: dict[str, Any] = {"color": palette.foreground, "fontsize": FONT_SIZE + 1}
        axes.set_title(panel.title, loc="left", pad=HANDLE_POINTS + 5, fontweight="bold", **look)
        axes.set_autoscale_on(False)

    def _drawn(self, values: Floats, quantity: Quantity) -> Floats:
        scale = pressure_scale(self._unit) if quantity in PRESSURES else 1.0
        return values * scale - (self._origin_s if quantity == "time" else 0.0)

    def x_at(self, breath: MeasuredBreath, time_s: float) -> float:
        """Return the curve's x at a time of the recording."""
        across = self._drawn(_curve(breath, self.panel.x), self.panel.x)
        return float(np.interp(time_s, breath.curves.time_s, across))

    def time_at(self, breath: MeasuredBreath, x: float) -> float:
        """Return the time at which the curve first reached `x`."""
        if self.panel.x == "time":
            return x + self._origin_s
        if self.panel.x == "volume":
            return breath.curves.time_at(x)
        fall = np.maximum.accumulate(-self._drawn(_curve(breath, "po2"), "po2"))
        return float(np.interp(-x, fall, breath.curves.time_s))

    def time_after_move(self, breath: MeasuredBreath, time_s: float, by: float) -> float:
        """Return the time of a marker after it has been moved `by` this much along x."""
        if self.panel.x == "volume":
            return breath.curves.time_after_move(time_s, by)
        return self.time_at(breath, self.x_at(breath, time_s) + by) if by else time_s

    def fit(self, breath: MeasuredBreath) -> None:
        """Set the limits, which then hold still while a marker is dragged."""
        self._origin_s = float(breath.curves.time_s[0])
        measures, panel = breath.result.measures, self.panel
        if measures[panel.needs] is None:
            return
        x, y = _curve(breath, panel.x), _curve(breath, panel.y)
        if panel.x == "po2":
            x = np.append(x, measures["alveolar_po2_ideal_mmhg"] or np.nan)
        if panel.y == "ratio":  # it is wild while the gas is still dead-space gas
            ratio = measures["exchange_ratio"] or 1.0
            y = np.append(np.clip(y, 0.5 * ratio, 1.5 * ratio), ratio * np.array([0.95, 1.05]))
        y = np.append(y, [measures[key] or np.nan for key in panel.levels])
        for set_limits, values, margins in (
            (self.axes.set_xlim, self._drawn(x, panel.x), (0.03, 0.03)),
            (self.axes.set_ylim, self._drawn(y, panel.y), (0.09, 0.12)),
        ):
            low, high = np.nanmin(values), np.nanmax(values)
            extent = high - low or 1.0
            set_limits(low - margins[0] * extent, high + margins[1] * extent)

    def without_handles(self) -> None:
        """Make what is shown fit for print: the handles go, and Fowler's front stays as a line."""
        self.markers.remove()
        for handle in self.markers.handles:
            if handle.key == "fowler":
                self.axes.axvline(handle.x, color=self._palette.foreground, linewidth=0.8)
        look: dict[str, Any] = {"color": self._palette.foreground, "fontsize": FONT_SIZE}
        self.axes.set_title(self.panel.title, loc="left", fontweight="bold", **look)

    def show(self, breath: MeasuredBreath, ghosts: Mapping[str, float | None]) -> None:
        """Draw the panel for a breath, or else write why it cannot be drawn."""
        panel, palette, result = self.panel, self._palette, breath.result
        self.markers.handles = ()
        self.construction.clear()
        drawable = result.measures[panel.needs] is not None
        self.axes.xaxis.set_visible(drawable)
        self.axes.yaxis.set_visible(drawable)
        if not drawable:
            lines = textwrap.wrap(result.missing.get(panel.needs, ""), 40)
            for row, text in enumerate(lines):
                caption = Caption(0.5, 0.55 - 0.1 * row, Label(text, palette.muted))
                caption.set_transform(self.axes.transAxes)
                self.construction.add(caption)
            return
        quantities = (panel.x, panel.y)
        diagram = Diagram(
            self.construction, breath, palette, self._unit, quantities, self._colour, self._origin_s
        )
        ink = {"flow": palette.flow, "po2": palette.o2}.get(panel.y, palette.co2)
        diagram.line(_curve(breath, panel.x), _curve(breath, panel.y), ink)
        panel.draw(diagram)
        self.markers.handles = [
            Handle(
                key,
                self.x_at(breath, time_s),
                None,
                key in breath.pins,
                self.x_at(breath, ghost) if key in breath.pins and ghost is not None else None,
            )
            for key in panel.markers
            for time_s, ghost in [(result.markers.get(key), ghosts.get(key))]
            if time_s is not None
        ]


class MethodFigure:
    """Fills an empty figure with the panels of one paper, given by its key in METHODS."""

    def __init__(
        self,
        figure: Figure,
        method: str,
        palette: Palette,
        unit: PressureUnit,
        *,
        narrow: bool = False,
    ) -> None:
        panels = PAPERS[method].panels
        stacked = narrow or all(panel.x == "time" for panel in panels)
        rows = len(panels) if stacked else (len(panels) + 1) // 2
        figure.set_layout_engine("constrained")
        grid = figure.subplots(rows, len(panels) // rows, squeeze=False)
        self.plots = [
            PanelPlot(axes, panel, palette, unit, method_colour(method, palette))
            for axes, panel in zip(grid.flat, panels, strict=True)
        ]

    def show(
        self,
        breath: MeasuredBreath,
        ghosts: Mapping[str, float | None] | None = None,
        *,
        refit: bool = True,
    ) -> None:
        """Draw a breath. `ghosts` are the automatic markers, which show where one was moved."""
        for plot in self.plots:
            if refit:
                plot.fit(breath)
            plot.show(breath, ghosts or {})

    def moving_artists(self) -> Iterator[Artist]:
        return (
            artist for plot in self.plots for artist in (*plot.construction.shapes, plot.markers)
        )
