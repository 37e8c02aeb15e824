"""Turns the mouse on the breath's plots into edits and views: drag, pan, zoom, split and add."""

from collections.abc import Callable
from dataclasses import dataclass

from reviewer.analysis.breath.markers import AT_REST, MARKERS
from reviewer.analysis.results import Curves
from reviewer.plots.breath.figure import SCALES, PlotName
from reviewer.plots.breath.view import round_up
from reviewer.ui.widgets.basic import scaled
from reviewer.ui.widgets.mouse import (
    SLACK_PIXELS,
    ZOOM_PER_NOTCH,
    Pointer,
    bind_wheel,
    holds_control,
)
from reviewer.ui.workbench.canvas import BreathCanvas
from reviewer.ui.workbench.editor import Editor

_NUDGES_PER_VIEW = 800


@dataclass
class _Drag:
    """What the button went down on. Without a marker or a tool, dragging pans the plot."""

    plot: PlotName
    pressed: tuple[int, int]
    last: tuple[int, int]
    curves: Curves  # as at the press, so that the mapping from volume to time holds still
    marker: str | None = None
    from_s: float = 0.0  # where the marker was
    moved: bool = False


class Gestures:
    """Listens to the mouse on the plots, and serves the keys that nudge and zoom.

    `on_hover` is given a line of text about what is under the pointer, and `on_zoom` is called when
    the view changes. `on_split` and `on_add` are given the times chosen with those tools.
    """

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
        self._drag: _Drag | None = None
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
        return self._drag is not None

    def let_go(self) -> None:
        """Ignore the mouse until its button is pressed again."""
        self._drag = None
        self._widget.delete("guide")

    def marker_at(self, event: Pointer) -> str | None:
        """Return the marker under the pointer, if any.

        While a marker waits to be placed, a click inside the plot places it, even beside the line
        of another. Then only the labels above the plot count.
        """
        plot, pixel = (
            self._canvas.drawing.plots[self._plot_at(event)],
            self._canvas.pixel(event.x, event.y),
        )
        if self._editor.placing and plot.axes.bbox.contains(*pixel):
            return None
        return plot.markers.marker_at(*pixel)

    def time_at(self, event: Pointer) -> float:
        """Return the time of the recording that is under the pointer."""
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
        self._drag = drag = _Drag(plot, point, point, editor.scene.breath.curves)
        self._last_plot = plot
        if editor.tool is not None:
            self._drag = drag if inside else None
        elif (key := self.marker_at(event)) is not None:
            editor.select(key)
            drag.marker, drag.from_s = key, editor.scene.markers[key]
            self._drag = drag if editor.editable else None
        elif inside and plot != "flow" and editor.placing is not None:
            drag.marker, drag.from_s, drag.moved = editor.placing, self.time_at(event), True
            self._motion(event)

    def _double_click(self, event: Pointer) -> None:
        editor = self._editor
        if editor.tool or editor.placing or self.marker_at(event):
            self._press(event)
        else:
            self.reset_zoom()

    def _motion(self, event: Pointer) -> None:
        drag = self._drag
        if drag is None:
            self._hover(event)
            return
        wobble = abs(event.x - drag.pressed[0])
        if drag.marker is None:  # a marker only moves sideways
            wobble = max(wobble, abs(event.y - drag.pressed[1]))
        drag.moved = drag.moved or wobble >= scaled(self._widget, SLACK_PIXELS)
        if not drag.moved:
            return
        if self._editor.tool is not None:
            self._draw_guide(drag.pressed[0] if self._editor.tool == "add" else event.x, event.x)
        elif drag.marker is not None:
            axes = self._canvas.drawing.plots[drag.plot].axes
            by = (event.x - drag.pressed[0]) * axes.viewLim.width / axes.bbox.width
            self._editor.drag(drag.marker, self._moved(drag.plot, drag.from_s, by, drag.curves))
        else:
            self._pan(drag, event)
        drag.last = (event.x, event.y)

    def _release(self, event: Pointer) -> None:
        drag, editor = self._drag, self._editor
        self.let_go()
        if drag is None:
            return
        first, last = (
            self._time(drag.plot, self._data(drag.plot, x)[0], drag.curves)
            for x in (drag.pressed[0], event.x)
        )
        if editor.tool == "split":
            self._on_split(last)
        elif editor.tool == "add":
            if drag.moved:
                self._on_add(min(first, last), max(first, last))
        elif editor.dragging:
            editor.drop()
        elif drag.marker is None and not drag.moved:
            editor.select(None)

    def _pan(self, drag: _Drag, event: Pointer) -> None:
        """Move the view with the pointer.

        It moves up and down only once that scale is zoomed, so that a sideways pan stays level.
        """
        view, box = self._canvas.view, self._canvas.drawing.plots[drag.plot].axes.bbox
        shares = ((drag.last[0] - event.x) / box.width, (event.y - drag.last[1]) / box.height)
        across, up = SCALES[drag.plot]
        for scale, share in zip((across, up), shares, strict=True):
            if scale == across or scale in view.zoomed:
                low, high = view.limits(scale)
                view.pan(scale, share * (high - low))
        self._widget.configure(cursor="fleur")
        self._view_changed()

    def _wheel(self, event: Pointer, notches: float) -> str:
        if self._drag is None:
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
        """Outline the stretch of a breath being added, or the place of a split."""
        assert self._drag is not None
        box = self._canvas.drawing.plots[self._drag.plot].axes.bbox
        height, colour = self._canvas.figure.bbox.height, self._editor.workspace.palette.manual
        self._widget.delete("guide")
        self._widget.create_rectangle(
            first, height - box.y1, last, height - box.y0, outline=colour, width=2, tags="guide"
        )

    def _view_changed(self) -> None:
        self._canvas.repaint()
        self._on_zoom()

    def _working_plot(self) -> PlotName:
        """Return the capnogram that was last clicked, in whose units a nudge is measured."""
        plots = self._canvas.drawing.plots
        wanted = self._last_plot == "volume" or "time" not in plots
        return "volume" if wanted and "volume" in plots else "time"

    def _plot_at(self, event: Pointer) -> PlotName:
        """Return the plot that the pointer is level with, counting the labels above it."""
        y, plots = self._canvas.pixel(event.x, event.y)[1], self._canvas.drawing.plots
        return next((name for name in plots if y >= plots[name].axes.bbox.y0), list(plots)[-1])

    def _data(self, plot: PlotName, x: int, y: int = 0) -> tuple[float, float]:
        """Convert Tk's pixel to a plot's data units."""
        axes = self._canvas.drawing.plots[plot].axes
        across, up = axes.transData.inverted().transform(self._canvas.pixel(x, y))
        return float(across), float(up)

    def _origin(self, plot: PlotName) -> float:
        return 0.0 if plot == "volume" else self._editor.scene.origin_s

    def _place(self, plot: PlotName, key: str) -> float:
        """Return a marker's x in a plot."""
        scene = self._editor.scene
        time_s = scene.markers[key]
        return scene.breath.curves.position_at(time_s) if plot == "volume" else time_s

    @staticmethod
    def _moved(plot: PlotName, time_s: float, by: float, curves: Curves) -> float:
        """Return the time of a marker after it has been moved `by` this much along a plot's x."""
        return curves.time_after_move(time_s, by) if plot == "volume" else time_s + by

    @staticmethod
    def _time(plot: PlotName, place: float, curves: Curves) -> float:
        """Convert a plot's x to a time of the recording."""
        return curves.time_at(place) if plot == "volume" else place
