"""A paper's figure on the screen, where its markers can be dragged, nudged and reset."""

import tkinter as tk
from functools import partial
from typing import NamedTuple

from reviewer.analysis.results import MeasuredBreath
from reviewer.plots.methods.figure import MethodFigure, PanelPlot
from reviewer.ui.blitting import Blitter
from reviewer.ui.widgets import FigurePanel, scaled
from reviewer.ui.workbench.editor import Editor

_SLACK_PIXELS = 3  # a click may wobble this much without becoming a drag


class _Grip(NamedTuple):
    plot: PanelPlot
    marker: str
    pressed_x: int
    breath: MeasuredBreath  # as it was, so that the mapping from x to time holds still


class MethodCanvas(FigurePanel):
    """The rules of a move are the editor's, and so the same as in the main window."""

    def __init__(self, parent: tk.Misc, editor: Editor) -> None:
        super().__init__(parent, editor.workspace.palette)
        self.drawing: MethodFigure | None = None
        self._editor = editor
        self._grip: _Grip | None = None
        self._last_plot: PanelPlot | None = None
        self._pending: str | None = None
        self._blitter = Blitter(self, lambda: self.drawing.moving_artists() if self.drawing else ())
        for press in ("<Button-1>", "<Double-Button-1>"):
            self.widget.bind(press, self._press)
        self.widget.bind("<Motion>", self._motion)
        self.widget.bind("<ButtonRelease-1>", self._release)
        self.widget.bind("<Delete>", lambda _: self.reset())
        for key, pixels in (("Left", -1), ("Right", 1), ("Shift-Left", -10), ("Shift-Right", 10)):
            self.widget.bind(f"<{key}>", partial(self._nudge, pixels))

    def use_method(self, method: str) -> None:
        workspace, scene = self._editor.workspace, self._editor.scene
        self.figure.clear()
        self.drawing = MethodFigure(self.figure, method, workspace.palette, workspace.pressure_unit)
        self.drawing.show(scene.breath, scene.automatic_markers)
        self._grip = self._last_plot = None
        self._blitter.paint(axes_changed=True)

    def repaint(self) -> None:
        if self._pending is None:
            self._pending = self.after_idle(self._paint)

    def reset(self) -> None:
        editor = self._editor
        if editor.editable and editor.selected in editor.state.pins:
            editor.change(lambda: editor.workspace.review.reset(editor.number, editor.selected))

    def let_go(self) -> None:
        self._grip = None
        self._editor.cancel()

    def destroy(self) -> None:
        if self._pending is not None:
            self.after_cancel(self._pending)
        super().destroy()

    def _paint(self) -> None:
        self._pending, scene = None, self._editor.scene
        if self.drawing is not None:
            self.drawing.show(scene.breath, scene.automatic_markers, refit=False)
            for plot in self.drawing.plots:
                plot.rail.selected = self._editor.selected
            self._blitter.paint()

    def _marker_at(self, event: "tk.Event[tk.Misc]") -> tuple[PanelPlot, str] | None:
        for plot in self.drawing.plots if self.drawing and self._editor.editable else ():
            if key := plot.rail.marker_at(event.x, self.figure.bbox.height - event.y):
                return plot, key
        return None

    def _press(self, event: "tk.Event[tk.Misc]") -> None:
        self.widget.focus_set()
        found = self._marker_at(event)
        self._editor.select(found[1] if found else None)
        if found:
            self._last_plot = found[0]
            self._grip = _Grip(*found, event.x, self._editor.scene.breath)

    def _motion(self, event: "tk.Event[tk.Misc]") -> None:
        grip = self._grip
        if grip is None:
            self.widget.configure(cursor="sb_h_double_arrow" if self._marker_at(event) else "")
        elif self._editor.dragging or abs(event.x - grip.pressed_x) >= scaled(self, _SLACK_PIXELS):
            self._shift(grip, event.x - grip.pressed_x)

    def _release(self, _: object) -> None:
        self._grip = None
        if self._editor.dragging:
            self._editor.drop()

    def _nudge(self, pixels: int, _: object) -> None:
        editor = self._editor
        if self._last_plot and editor.selected in editor.scene.markers and self._grip is None:
            self._shift(_Grip(self._last_plot, editor.selected, 0, editor.scene.breath), pixels)
            editor.drop()

    def _shift(self, grip: _Grip, pixels: int) -> None:
        plot, time_s = grip.plot, grip.breath.result.markers[grip.marker]
        assert time_s is not None
        x = plot.x_at(grip.breath, time_s) + pixels * plot.axes.viewLim.width / plot.axes.bbox.width
        self._editor.drag(grip.marker, plot.time_at(grip.breath, x))
