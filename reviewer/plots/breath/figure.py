"""The three plots of a breath. The artists are made once, and given new data for each scene."""

from collections.abc import Collection, Iterator, Sequence
from typing import Literal, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.results import Floats
from reviewer.analysis.signals import Window
from reviewer.plots.breath.rail import RAIL_POINTS, Handle, Rail
from reviewer.plots.breath.scene import Scene
from reviewer.plots.breath.view import Limits, Scale, View
from reviewer.plots.methods.drawing import draw_method
from reviewer.plots.style import FONT_SIZE, Palette, pressure_scale, style_axes

PlotName: TypeAlias = Literal["time", "flow", "volume"]

SCALES: dict[PlotName, tuple[Scale, Scale]] = {
    "time": ("time", "time_pco2"),
    "flow": ("time", "flow"),
    "volume": ("volume", "volume_pco2"),
}
_ENDS = ("start", "end")
_ON_CURVE = ("inflection", "end_tidal", "rahn")
_PHASE_EDGES = ("start", "phase2_start", "phase3_start", "end")
_PHASE_NAMES = ("I", "II", "III")
# In points: the margins, the room for an x axis, and the gap above the flow.
_LEFT, _RIGHT, _TOP, _X_AXIS, _GAP = 58.0, 12.0, 3.0, 28.0, 7.0
_HEIGHT_SHARES: dict[PlotName, float] = {"time": 0.35, "flow": 0.15, "volume": 0.5}


class _Plot:
    """One axes with the artists that all three have."""

    def __init__(self, axes: Axes, palette: Palette, colour: str, *, labelled: bool) -> None:
        self.axes, self.colour = axes, colour
        axes.set_autoscale_on(False)
        self.phases = [
            Rectangle((0, 0), 0, 1, transform=axes.get_xaxis_transform(), fc=tint, lw=0, zorder=0)
            for tint in palette.phases
        ]
        for phase in self.phases:
            phase.set_antialiased(False)
            axes.add_artist(phase)
        self.artists: list[Artist] = list(self.phases)
        self.grid = self.line(palette.muted, 0.6, alpha=0.2, zorder=0.5)
        self.context = self.line(palette.muted, 0.9, alpha=0.75, zorder=3)
        self.curve = self.line(colour, 1.6, zorder=5)
        self.rail = Rail(axes, palette, labelled=labelled)
        self.artists.append(self.rail)

    def line(self, colour: str, width: float, **style: float | str) -> Line2D:
        line = Line2D([], [], color=colour, linewidth=width, solid_capstyle="butt")
        line.update(style)
        self.artists.append(self.axes.add_artist(line))
        return line

    def shade(self, edges: Sequence[float | None]) -> None:
        captions = []
        for phase, name, first, last in zip(
            self.phases, _PHASE_NAMES, edges, edges[1:], strict=False
        ):
            phase.set_visible(first is not None and last is not None)
            if first is not None and last is not None:
                phase.set_bounds(first, 0, last - first, 1)
                captions.append((name, first, last))
        self.rail.captions = captions


class BreathFigure:
    """Serves the breaths of one analysis.

    Time axes are in recording time, with their ticks counted from the scene's origin.
    """

    def __init__(
        self,
        figure: Figure,
        palette: Palette,
        pressure_unit: PressureUnit,
        *,
        has_flow: bool,
        view: View | None = None,
    ) -> None:
        self.figure, self.view = figure, view or View()
        self._palette, self._unit = palette, pressure_unit
        self._per_mmhg = pressure_scale(pressure_unit)
        self._method_artists: list[Artist] = []
        self._signal: tuple[Limits, Window] | None = None
        self._framed: object = None
        self._ticks: dict[PlotName, Floats] = {}
        figure.set_layout_engine("none")
        self.plots: dict[PlotName, _Plot] = {}
        pco2, seconds = f"PCO₂ ({pressure_unit})", "Time from the start of expiration (s)"
        self._add("time", "Time capnogram", "" if has_flow else seconds, pco2)
        if has_flow:
            self._add("flow", "Flow", seconds, "mL/s")
            self._add("volume", "Volume capnogram", "Expired volume (mL)", pco2)
            self.plots["time"].axes.tick_params(labelbottom=False)
        self._main = self.plots["volume" if has_flow else "time"]
        self._slopes = self._main.line(palette.series[3], 1.1, zorder=6)
        self._fit_window = self._main.line(palette.series[3], 7, alpha=0.3, zorder=4)
        self.lay_out()

    def _add(self, name: PlotName, title: str, xlabel: str, ylabel: str) -> None:
        palette = self._palette
        axes = self.figure.add_axes((0, 0, 1, 1), label=name)
        style_axes(axes, palette, xlabel=xlabel, ylabel=ylabel, grid=False)
        axes.xaxis.labelpad = 2
        axes.annotate(
            title,
            (0, 0.5),
            (10 - _LEFT, 0),
            xycoords="axes fraction",
            textcoords="offset points",
            rotation=90,
            ha="center",
            va="center",
            color=palette.foreground,
            fontsize=FONT_SIZE,
            fontweight="bold",
        )
        colour = palette.flow if name == "flow" else palette.co2
        self.plots[name] = _Plot(axes, palette, colour, labelled=name != "flow")

    def lay_out(self) -> None:
        """Fixed margins: a layout engine would double the cost of a draw and shift the plots."""
        width, height = self.figure.get_size_inches() * 72
        above = {name: _GAP if name == "flow" else RAIL_POINTS + _TOP for name in self.plots}
        below = {name: _X_AXIS * bool(plot.axes.get_xlabel()) for name, plot in self.plots.items()}
        room = max(height - sum(above.values()) - sum(below.values()) - _TOP, 30.0)
        shares = sum(_HEIGHT_SHARES[name] for name in self.plots)
        across = max(width - _LEFT - _RIGHT, 30.0)
        top = height
        for name, plot in self.plots.items():
            tall = room * _HEIGHT_SHARES[name] / shares
            top -= above[name] + tall
            plot.axes.set_position((_LEFT / width, top / height, across / width, tall / height))
            plot.axes.yaxis.set_label_coords((23 - _LEFT + FONT_SIZE / 2) / across, 0.5)
            top -= below[name]
        self._framed = None

    def frame(self, origin_s: float) -> bool:
        """Apply the view. True if the axes now look different, so that they need drawing anew."""
        limits = {name: tuple(map(self.view.limits, SCALES[name])) for name in self.plots}
        changed = self._framed != limits
        self._framed = limits
        for name, plot in self.plots.items():
            axes, ((left, right), (low, high)) = plot.axes, limits[name]
            shift = 0.0 if name == "volume" else origin_s
            if changed:
                scale = 1.0 if name == "flow" else self._per_mmhg
                inches = axes.bbox.size / self.figure.dpi
                axes.set_ylim(low * scale, high * scale)
                heights = _ticks((low * scale, high * scale), inches[1] * 3.2)
                axes.yaxis.set_major_locator(FixedLocator(heights.tolist()))
                self._ticks[name] = _ticks((left, right), inches[0] * 1.2)
                axes.xaxis.set_major_formatter(_labels(self._ticks[name]))
            axes.set_xlim(left + shift, right + shift, emit=False)
            axes.xaxis.set_major_locator(FixedLocator((self._ticks[name] + shift).tolist()))
            heights = np.zeros(1) if name == "flow" else np.asarray(axes.get_yticks())
            plot.grid.set_data(
                np.tile([left + shift, right + shift, np.nan], len(heights)), np.repeat(heights, 3)
            )
        return changed

    def show(
        self, scene: Scene, selected: str | None = None, methods: Collection[str] = ()
    ) -> None:
        """Give the artists the scene's data, within the limits that `frame` set."""
        curves, signal = scene.breath.curves, self._signal_in_view(scene)
        # The measured curve is held level after the end-tidal marker, which gives that marker away.
        recorded = np.interp(curves.time_s, signal.time_s, signal.pco2_mmhg) * self._per_mmhg
        pco2 = curves.pco2_mmhg * self._per_mmhg if scene.measured else recorded
        for name, plot in self.plots.items():
            if name == "volume":
                held = curves.time_s >= scene.markers.get("end_tidal", np.inf)
                plot.context.set_data(curves.position[held], recorded[held])
                plot.curve.set_data(curves.position, pco2)
            elif name == "time":
                plot.context.set_data(signal.time_s, signal.pco2_mmhg * self._per_mmhg)
                plot.curve.set_data(curves.time_s, pco2)
            else:
                plot.context.set_data(signal.time_s, signal.flow_ml_s)
                plot.curve.set_data(curves.time_s, curves.flow_ml_s)
            plot.curve.set_color(self._palette.rejected if scene.rejected else plot.colour)
            self._mark(name, scene, pco2)
            plot.rail.selected = selected
        self._draw_lines(scene)
        self._draw_methods(scene, methods if scene.measured else ())

    def moving_artists(self) -> Iterator[Artist]:
        """All that differs from scene to scene, in the order of drawing."""
        artists = [artist for plot in self.plots.values() for artist in plot.artists]
        return iter(sorted(artists + self._method_artists, key=Artist.get_zorder))

    def _signal_in_view(self, scene: Scene) -> Window:
        left, right = self.plots["time"].axes.get_xlim()
        time_s = scene.breath.curves.time_s
        span = (min(left, float(time_s[0])), max(right, float(time_s[-1])))
        if self._signal is None or self._signal[0] != span:
            self._signal = (span, scene.signals.window(*span))
        return self._signal[1]

    def _mark(self, name: PlotName, scene: Scene, pco2: Floats) -> None:
        curves, plot = scene.breath.curves, self.plots[name]
        place = curves.position_at if name == "volume" else float
        places = {key: place(time_s) for key, time_s in scene.markers.items()}
        shaded = scene.measured and not scene.rejected
        plot.shade([places.get(key) if shaded else None for key in _PHASE_EDGES])
        if plot is not self._main:
            plot.rail.captions = ()
        handles = []
        for key, time_s in scene.markers.items():
            if name == "time" or (key in _ENDS) == (name == "flow"):
                y = float(np.interp(time_s, curves.time_s, pco2)) if key in _ON_CURVE else None
                ghost = scene.ghost(key)
                ghost_x = None if ghost is None else place(ghost)
                handles.append(Handle(key, places[key], y, key in scene.breath.pins, ghost_x))
        plot.rail.handles = handles

    def _draw_lines(self, scene: Scene) -> None:
        """The phase II line and the plateau line, with the fit window as a band on the latter."""
        curves, markers = scene.breath.curves, scene.markers
        plateau, upstroke = curves.plateau_line, curves.phase2_line
        shift = 0.0 if "volume" in self.plots else float(curves.time_s[0])
        slopes, window = [np.empty((2, 0))], np.empty((2, 0))
        if scene.measured and not scene.rejected:
            if plateau is not None:
                first = curves.position_at(markers.get("phase2_start", curves.time_s[0]))
                x = np.array([first, curves.position[-1], np.nan])
                slopes.append(np.array([x, plateau.at(x)]))
                if "fit_from" in markers and "fit_to" in markers:
                    x = np.array([curves.position_at(markers[k]) for k in ("fit_from", "fit_to")])
                    window = np.array([x, plateau.at(x)])
            if upstroke is not None and upstroke.slope > 0:
                y = np.array([0.0, 1.08 * np.max(curves.pco2_mmhg)])
                slopes.append(np.array([(y - upstroke.intercept) / upstroke.slope, y]))
        for line, (x, y) in ((self._slopes, np.hstack(slopes)), (self._fit_window, window)):
            line.set_data(x + shift, y * self._per_mmhg)

    def _draw_methods(self, scene: Scene, methods: Collection[str]) -> None:
        while self._method_artists:
            self._method_artists.pop().remove()
        axes = [self.plots[name].axes if name in self.plots else None for name in SCALES]
        for method in methods:
            self._method_artists += draw_method(
                method, scene.breath, axes, self._palette, self._unit
            )


def _ticks(limits: Limits, count: float) -> Floats:
    ticks = np.asarray(
        MaxNLocator(max(2, round(count)), steps=[1, 2, 4, 5, 10]).tick_values(*limits)
    )
    return ticks[(ticks >= limits[0]) & (ticks <= limits[1])]


def _labels(ticks: Floats) -> FuncFormatter:
    """By a tick's rank and not its value, which on a time axis differs from breath to breath."""
    labels = [f"{round(tick, 6):zg}".replace("-", "\N{MINUS SIGN}") for tick in ticks]
    return FuncFormatter(lambda _, rank: labels[rank or 0])


def draw_breath(
    figure: Figure,
    scene: Scene,
    palette: Palette,
    pressure_unit: PressureUnit = "mmHg",
    *,
    methods: Collection[str] = (),
    view: View | None = None,
) -> BreathFigure:
    """Fill an empty figure with one breath, as the window shows it, for saving."""
    drawing = BreathFigure(
        figure, palette, pressure_unit, has_flow=scene.signals.has_flow, view=view
    )
    if view is None:
        drawing.view.fit(scene)
    drawing.frame(scene.origin_s)
    drawing.show(scene, methods=methods)
    return drawing
