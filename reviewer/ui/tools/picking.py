"""The base of the trend and the overlay, which each plot many breaths.

A click goes to the nearest breath, and the current breath stands out.
"""

import tkinter as tk
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from reviewer.analysis.arrays import Floats
from reviewer.ui.shell.workspace import Workspace
from reviewer.ui.tools.breath_values import PlottedBreath
from reviewer.ui.widgets.basic import scaled
from reviewer.ui.widgets.blitting import Blitter
from reviewer.ui.widgets.figure_panel import FigurePanel
from reviewer.ui.widgets.table import HoverTip

_REACH_PIXELS = 14


class PickingPanel(FigurePanel):
    """A subclass draws on `fresh_axes`, sets `states`, and defines `nearest` and `points_of`."""

    axes: Axes

    def __init__(self, parent: tk.Misc, workspace: Workspace) -> None:
        super().__init__(parent, workspace.palette)
        self.workspace = workspace
        self.states: Sequence[PlottedBreath] = ()
        self.current = Line2D([], [])
        self.fresh_axes()
        self.blitter = Blitter(self, lambda: [self.current])
        self.widget.bind("<Button-1>", self._click)
        HoverTip(self.widget, self._hover)

    def fresh_axes(self, **current_look: str | float) -> Axes:
        """Clear the figure and return new axes. `current_look` styles the current breath."""
        self.figure.clear()
        self.states = ()
        self.axes = self.figure.add_subplot()
        self.current = Line2D([], [], color=self.workspace.palette.manual, zorder=5)
        self.current.update({"in_layout": False, **current_look})
        self.axes.add_artist(self.current)
        return self.axes

    def nearest(self, pixel: Floats) -> tuple[int, float]:
        """Return the index in `states` of the breath nearest a pixel, and its distance."""
        raise NotImplementedError

    def points_of(self, row: int) -> tuple[Floats, Floats]:
        """Return the x and y at which the breath at this index of `states` is drawn."""
        raise NotImplementedError

    def mark_current(self, *, axes_changed: bool = False) -> None:
        """Move the highlight to the current breath, if that is among those plotted."""
        rows = (row for row, s in enumerate(self.states) if s.number == self.workspace.breath)
        row = next(rows, None)
        self.current.set_data(([], []) if row is None else self.points_of(row))
        self.blitter.paint(axes_changed=axes_changed)

    def _breath_at(self, x: int, y: int) -> PlottedBreath | None:
        pixel = np.array([x, self.figure.bbox.height - y], dtype=float)
        if not self.states or not self.axes.bbox.padded(4).contains(*pixel):
            return None
        row, distance = self.nearest(pixel)
        return self.states[row] if distance <= scaled(self, _REACH_PIXELS) else None

    def _click(self, event: "tk.Event[tk.Misc]") -> None:
        if state := self._breath_at(event.x, event.y):
            self.workspace.go_near(state.number, state.middle_s)

    def _hover(self, x: int, y: int) -> str:
        state = self._breath_at(x, y)
        self.widget.configure(cursor="hand2" if state else "")
        return f"Breath {state.label}, {state.status}" if state else ""
