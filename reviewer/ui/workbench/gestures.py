"""The mouse on the breath's plots: drag markers, pan, zoom, split and add."""

from collections.abc import Callable
from dataclasses import dataclass

from reviewer.analysis.breath.markers import AT_REST, MARKERS
from reviewer.analysis.results import Curves
from reviewer.plots.breath.figure import SCALES, PlotName
from reviewer.plots.breath.view import round_up
from reviewer.ui.widgets.basic import (
    SLACK_PIXELS,
    ZOOM_PER_NOTCH,
    Pointer,
    bind_wheel,
    holds_control,
    scaled,
)
from reviewer.ui.workbench.canvas import BreathCanvas
from reviewer.ui.workbench.editor import Editor

_NUDGES_PER_VIEW = 800


@dataclass
class _Grip:
    """What the button went down on. Without a marker or a tool, dragging pans."""

    plot: PlotName
    pressed: tuple[int, int]
    last: tuple[int, int]
    curves: Curves  # as they were, for the mapping from volume to time to hold still
    marker: str | None = None
    from_s: float = 0.0  # where the marker was
    moved: bool = False


class Gestures:
    """`on_hover` gets a line about what is under the pointer, `on_zoom` word of a new view."""

    def __init__(
        self,
        canvas: BreathCanvas,
        editor: Editor,
        *,
        on_hover: Callable[[str], None],
        on_zoom: Callable[[], None],
        on_split: Callable[[float], None],
        on_add: Callable[[float, float], None],
    ) -> None:
        self._canvas, self._editor, self._widget = canvas, editor, canvas.widget
        self._on_hover, self._on_zoom = on_hover, on_zoom
        self._on_split, self._on_add = on_split, on_add
        self._grip: _Grip | None = None
        self._last_plot: PlotName = "volume"
        # These replace matplotlib's own bindings, which nothing here listens to.
        for sequence in ("<Key>", "<KeyRelease>", "<Enter>"):
            self._widget.unbind(sequence)
        self._widget.bind("<Button-1>", self._press)
        self._widget.bind("<Double-Button-1>", self._double_click)
        self._widget.bind("<Motion>", self._motion)
        self._widget.bind("<ButtonRelease-1>", self._release)
        self._widget.bind("<Leave>", lambda _: on_hover(""))
        bind_wheel(self._widget, self._wheel)

    @property
    def busy(self) -> bool:
        return self._grip is not None

    def let_go(self) -> None:
        """Ignore the mouse until its button is pressed again."""
        self._grip = None
        self._widget.delete("guide")

    def marker_at(self, event: Pointer) -> str | None:
        """While a marker waits to be placed, a click in the plot is for it, even beside a line."""
        plot, pixel = (
            self._canvas.drawing.plots[self._plot_at(event)],
            self._canvas.pixel(event.x, event.y),
        )
        if self._editor.placing and plot.axes.bbox.contains(*pixel):
            return None
        return plot.rail.marker_at(*pixel)

    def time_at(self, event: Pointer) -> float:
        plot = self._plot_at(event)
        return self._time(plot, self._data(plot, event.x)[0], self._editor.scene.breath.curves)

    def nudge(self, steps: int) -> None:
        """Move the selected marker by round steps of about a pixel, in the plot last used."""
        editor, key = self._editor, self._editor.selected
        if key is None or key not in editor.scene.markers:
            return
        plot = "time" if key in AT_REST else self._working_plot()
        low, high = self._canvas.view.limits(SCALES[plot][0])
        distance = steps * round_up((high - low) / _NUDGES_PER_VIEW, (1, 2, 5))
        time_s, curves = editor.scene.markers[key], editor.scene.breath.curves
        editor.drag(key, self._moved(plot, time_s, distance, curves))
        editor.drop()

    def zoom(self, notches: float) -> None:
        """Zoom from the keyboard, about the selected marker or else the middle."""
        scene, key = self._editor.scene, self._editor.selected
        for plot in (name for name in self._canvas.drawing.plots if name != "flow"):
            scale = SCALES[plot][0]
            about = sum(self._canvas.view.limits(scale)) / 2
            if key is not None and key in scene.markers:
                about = self._place(plot, key) - self._origin(plot)
            self._canvas.view.zoom(scale, ZOOM_PER_NOTCH**notches, about)
        self._view_changed()

    def reset_zoom(self) -> None:
        self._canvas.view.zoomed.clear()
        self._canvas.fit()
        self._on_zoom()

    def _press(self, event: Pointer) -> None:
        if not self._editor.workspace.finish_typing():
            return
        self._widget.focus_set()
        editor, plot, point = self._editor, self._plot_at(event), (event.x, event.y)
        inside = self._canvas.drawing.plots[plot].axes.bbox.contains(*self._canvas.pixel(*point))
        self._grip = grip = _Grip(plot, point, point, editor.scene.breath.curves)
        self._last_plot = plot
        if editor.tool is not None:
            self._grip = grip if inside else None
        elif (key := self.marker_at(event)) is not None:
            editor.select(key)
            grip.marker, grip.from_s = key, editor.scene.markers[key]
            self._grip = grip if editor.editable else None
        elif inside and plot != "flow" and editor.placing is not None:
            grip.marker, grip.from_s, grip.moved = editor.placing, self.time_at(event), True
            self._motion(event)

    def _double_click(self, event: Pointer) -> None:
        editor = self._editor
        if editor.tool or editor.placing or self.marker_at(event):
            self._press(event)
        else:
            self.reset_zoom()

    def _motion(self, event: Pointer) -> None:
        grip = self._grip
        if grip is None:
            self._hover(event)
            return
        wobble = abs(event.x - grip.pressed[0])
        if grip.marker is None:  # a marker only moves sideways
            wobble = max(wobble, abs(event.y - grip.pressed[1]))
        grip.moved = grip.moved or wobble >= scaled(self._widget, SLACK_PIXELS)
        if not grip.moved:
            return
        if self._editor.tool is not None:
            self._draw_guide(grip.pressed[0] if self._editor.tool == "add" else event.x, event.x)
        elif grip.marker is not None:
            axes = self._canvas.drawing.plots[grip.plot].axes
            by = (event.x - grip.pressed[0]) * axes.viewLim.width / axes.bbox.width
            self._editor.drag(grip.marker, self._moved(grip.plot, grip.from_s, by, grip.curves))
        else:
            self._pan(grip, event)
        grip.last = (event.x, event.y)

    def _release(self, event: Pointer) -> None:
        grip, editor = self._grip, self._editor
        self.let_go()
        if grip is None:
            return
        first, last = (
            self._time(grip.plot, self._data(grip.plot, x)[0], grip.curves)
            for x in (grip.pressed[0], event.x)
        )
        if editor.tool == "split":
            self._on_split(last)
        elif editor.tool == "add":
            if grip.moved:
                self._on_add(min(first, last), max(first, last))
        elif editor.dragging:
            editor.drop()
        elif grip.marker is None and not grip.moved:
            editor.select(None)

    def _pan(self, grip: _Grip, event: Pointer) -> None:
        """Up and down only once that scale is zoomed, so that a sideways pan stays level."""
        view, box = self._canvas.view, self._canvas.drawing.plots[grip.plot].axes.bbox
        shares = ((grip.last[0] - event.x) / box.width, (event.y - grip.last[1]) / box.height)
        across, up = SCALES[grip.plot]
        for scale, share in zip((across, up), shares, strict=True):
            if scale == across or scale in view.zoomed:
                low, high = view.limits(scale)
                view.pan(scale, share * (high - low))
        self._widget.configure(cursor="fleur")
        self._view_changed()

    def _wheel(self, event: Pointer, notches: float) -> str:
        if self._grip is None:
            plot, upright = self._plot_at(event), holds_control(event)
            axes, scale = self._canvas.drawing.plots[plot].axes, SCALES[plot][upright]
            share = axes.transAxes.inverted().transform(self._canvas.pixel(event.x, event.y))[
                int(upright)
            ]
            low, high = self._canvas.view.limits(scale)
            about = low + min(max(float(share), 0), 1) * (high - low)
            self._canvas.view.zoom(scale, ZOOM_PER_NOTCH**notches, about)
            self._view_changed()
        return "break"

    def _hover(self, event: Pointer) -> None:
        editor, plot, key = self._editor, self._plot_at(event), self.marker_at(event)
        axes = self._canvas.drawing.plots[plot].axes
        cursor, text = "", ""
        if key is not None and editor.tool is None:
            cursor = "sb_h_double_arrow" if editor.editable else ""
            text = f"{MARKERS[key].label}: {MARKERS[key].definition}"
        elif axes.bbox.contains(*self._canvas.pixel(event.x, event.y)):
            cursor = "crosshair" if editor.tool or editor.placing else ""
            x, y = self._data(plot, event.x, event.y)
            across = f"{x:.1f} mL" if plot == "volume" else f"{x - self._origin(plot):.3f} s"
            unit = "mL/s" if plot == "flow" else editor.workspace.pressure_unit
            text = "" if cursor else f"{across}, {y:.1f} {unit}"
        self._widget.configure(cursor=cursor)
        self._on_hover(text)

    def _draw_guide(self, first: int, last: int) -> None:
        assert self._grip is not None
        box = self._canvas.drawing.plots[self._grip.plot].axes.bbox
        height, colour = self._canvas.figure.bbox.height, self._editor.workspace.palette.manual
        self._widget.delete("guide")
        self._widget.create_rectangle(
            first, height - box.y1, last, height - box.y0, outline=colour, width=2, tags="guide"
        )

    def _view_changed(self) -> None:
        self._canvas.repaint()
        self._on_zoom()

    def _working_plot(self) -> PlotName:
        return (
            "volume"
            if self._last_plot == "volume" and self._editor.scene.signals.has_flow
            else "time"
        )

    def _plot_at(self, event: Pointer) -> PlotName:
        """The plot whose band of the figure holds the pointer, its labels above it included."""
        y, plots = self._canvas.pixel(event.x, event.y)[1], self._canvas.drawing.plots
        return next((name for name in plots if y >= plots[name].axes.bbox.y0), list(plots)[-1])

    def _data(self, plot: PlotName, x: int, y: int = 0) -> tuple[float, float]:
        axes = self._canvas.drawing.plots[plot].axes
        across, up = axes.transData.inverted().transform(self._canvas.pixel(x, y))
        return float(across), float(up)

    def _origin(self, plot: PlotName) -> float:
        return 0.0 if plot == "volume" else self._editor.scene.origin_s

    def _place(self, plot: PlotName, key: str) -> float:
        scene = self._editor.scene
        time_s = scene.markers[key]
        return scene.breath.curves.position_at(time_s) if plot == "volume" else time_s

    @staticmethod
    def _moved(plot: PlotName, time_s: float, by: float, curves: Curves) -> float:
        return curves.time_after_move(time_s, by) if plot == "volume" else time_s + by

    @staticmethod
    def _time(plot: PlotName, place: float, curves: Curves) -> float:
        return curves.time_at(place) if plot == "volume" else place
