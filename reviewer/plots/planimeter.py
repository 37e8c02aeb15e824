"""The planimeter's figure: a signal as recorded, and the outlines that the operator traced on it.

No marker is shown, so that tracing stays an independent check of the analysis.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text

from reviewer.analysis.arrays import Floats
from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.planimetry.effective_time import Construction, counted_part
from reviewer.analysis.planimetry.outlines import Outline, Plot
from reviewer.analysis.results import Curves
from reviewer.analysis.signals import Signals
from reviewer.plots.shapes import ShapeGroup
from reviewer.plots.style import FONT_SIZE, Palette, pressure_scale, style_axes

PLOT_TITLES: dict[Plot, str] = {
    "time": "Time capnogram",
    "flow": "Flow",
    "volume": "Volume capnogram",
}
_MARGIN_SHARE = 0.07


def area_text(area: float, plot: Plot, unit: PressureUnit, dry_pressure_mmhg: float | None) -> str:
    """Write an area in the plot's units and, given the dry pressure, also as a gas fraction."""
    if plot == "flow":
        return f"{_figures(area)} mL"
    text = f"{_figures(area * pressure_scale(unit))} {unit}·{'s' if plot == 'time' else 'mL'}"
    if dry_pressure_mmhg is None:
        return text
    if plot == "time":
        return f"{text} = {_figures(100 * area / dry_pressure_mmhg)} %·s"
    return f"{text} = {_figures(area / dry_pressure_mmhg)} mL of CO2"


def _figures(value: float) -> str:
    """Write a number to four significant figures, without an exponent."""
    decimals = 3 - math.floor(math.log10(value)) if value > 0 else 0
    return f"{value:.{min(max(decimals, 0), 6)}f}"


class PlanimeterFigure:
    """Shows one breath's time capnogram, flow or volume capnogram for tracing.

    Outlines are stored in the analysis' units. `to_pixels` and `from_pixels` convert between those
    and the screen.
    """

    def __init__(
        self,
        figure: Figure,
        signals: Signals,
        curves: Curves,
        plot: Plot,
        palette: Palette,
        unit: PressureUnit,
        rough_s: tuple[float, float] | None = None,
    ) -> None:
        """`rough_s` stands in for the breath's start and end where they are hidden."""
        figure.clear()
        self.plot, self._palette = plot, palette
        self.axes = axes = figure.add_subplot()
        time_s = curves.time_s if rough_s is None else signals.window(*rough_s).time_s
        start_s, end_s = rough_s or (float(time_s[0]), float(time_s[-1]))
        self._origin = np.array([0.0 if plot == "volume" else start_s, 0.0])
        self._scale = np.array([1.0, 1.0 if plot == "flow" else pressure_scale(unit)])
        self._outlines = ShapeGroup(axes)

        # Not the measured curve, whose level end would give the end-tidal marker away.
        window = signals.window(2 * start_s - end_s, 2 * end_s - start_s)
        signal = (
            window.pco2_mmhg if plot != "flow" or window.flow_ml_s is None else window.flow_ml_s
        )
        across = curves.position if plot == "volume" else time_s
        breath = np.column_stack([across, np.interp(time_s, window.time_s, signal)])
        whole = breath if plot == "volume" else np.column_stack([window.time_s, signal])
        self.curve = self._drawn(breath)
        ink = palette.flow if plot == "flow" else palette.co2
        axes.plot(*self._drawn(whole).T, color=ink, linewidth=1.2, zorder=2)
        axes.axhline(0, color=palette.muted, linewidth=0.8, zorder=1)
        if signals.has_flow:
            for name, x in (("Start", self.curve[0, 0]), ("End", self.curve[-1, 0])):
                axes.axvline(x, color=palette.muted, linewidth=0.8, linestyle=(0, (5, 4)))
                above = axes.get_xaxis_transform()
                axes.text(
                    x,
                    1.005,
                    name,
                    transform=above,
                    ha="center",
                    va="bottom",
                    color=palette.muted,
                    size=FONT_SIZE,
                )
        seconds = "Time (s)" if rough_s else "Time from the start of expiration (s)"
        style_axes(
            axes,
            palette,
            xlabel="Expired volume (mL)" if plot == "volume" else seconds,
            ylabel="Flow (mL/s)" if plot == "flow" else f"PCO₂ ({unit})",
        )
        self.reset_view()

    def reset_view(self) -> None:
        """Show the whole breath, with room all round in which to close an outline."""
        low, high = np.fmin(np.nanmin(self.curve, axis=0), 0), np.nanmax(self.curve, axis=0)
        margin = np.maximum(high - low, 1e-3) * _MARGIN_SHARE * np.array([1, 1.5])
        self.axes.set_xlim(low[0] - margin[0], high[0] + margin[0])
        self.axes.set_ylim(low[1] - margin[1], high[1] + margin[1])

    def _drawn(self, vertices: Floats) -> Floats:
        """Convert points from the analysis' units to those on the axes."""
        return np.asarray((vertices - self._origin) * self._scale)

    def to_pixels(self, vertices: Floats) -> Floats:
        return np.asarray(self.axes.transData.transform(self._drawn(vertices)))

    def from_pixels(self, pixels: Floats) -> Floats:
        drawn = self.axes.transData.inverted().transform(pixels)
        return np.asarray(drawn / self._scale + self._origin)

    def show(self, outlines: Mapping[str, Outline], selected: str, draft: Floats) -> None:
        """Draw the outlines, and the `draft` being traced, whose last point is the pointer."""
        self._outlines.clear()
        palette = self._palette
        for name, outline in outlines.items():
            if outline.plot != self.plot:
                continue
            colour = palette.manual if name == selected else palette.automatic
            if len(outline.points) == 1:
                self._rule(outline.level, colour, axis=1)
            else:
                self._fill(counted_part(name, outlines), colour, 0.25 if name == selected else 0.1)
            if name == selected:
                ring = np.vstack([outline.vertices, outline.vertices[:1]])
                self._path(ring, colour, marker="s", markersize=4 if len(ring) < 80 else 2.5)
        if self.plot != "volume":
            construction = Construction.of(outlines)
            self._rule(construction.front_s, palette.series[3], axis=0, label=" t0 + teff")
            if self.plot == "flow":
                self._fill(construction.dead_space_part, palette.series[3], 0.15, hatch="///")
        if len(draft):
            self._fill(draft, palette.manual, 0.12)
            self._path(draft, palette.manual)
            self._path(draft[:1], palette.manual, marker="o", markersize=9, fillstyle="none")

    def moving_artists(self) -> Iterator[Artist]:
        return iter(self._outlines.shapes)

    def _add(self, artist: Artist) -> None:
        artist.set_zorder(3)
        self._outlines.add(artist)

    def _path(self, vertices: Floats, colour: str, **look: str | float) -> None:
        line = Line2D(*self._drawn(vertices).T, color=colour, linewidth=1)
        line.update(look)
        self._add(line)

    def _fill(self, vertices: Floats, colour: str, alpha: float, hatch: str | None = None) -> None:
        if len(vertices) > 2:
            tint = to_rgba(colour, alpha)
            self._add(Polygon(self._drawn(vertices), fc=tint, ec=colour, lw=0, hatch=hatch))

    def _rule(self, value: float, colour: str, *, axis: int, label: str = "") -> None:
        """Draw a line right across the plot, at an x (axis 0) or at a y (axis 1)."""
        if math.isnan(value):
            return
        at = [self._drawn(np.array([value, value]))[axis]] * 2
        axes = self.axes
        if axis:
            self._add(Line2D([0, 1], at, color=colour, lw=1, transform=axes.get_yaxis_transform()))
        else:
            across = axes.get_xaxis_transform()
            self._add(Line2D(at, [0, 1], color=colour, lw=1.4, transform=across))
            self._add(
                Text(
                    at[0],
                    0.99,
                    label,
                    color=colour,
                    va="top",
                    size=FONT_SIZE,
                    transform=across,
                    clip_on=True,
                )
            )
