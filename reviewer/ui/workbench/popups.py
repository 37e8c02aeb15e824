"""The menus that open at the pointer: on the plots, and on a span of the overview."""

import tkinter as tk
from functools import partial
from typing import TYPE_CHECKING

import ttkbootstrap as ttk

from reviewer.analysis.breath.markers import MARKERS
from reviewer.ui.shell.menus import add_command, clear
from reviewer.ui.workbench.wording import clock

if TYPE_CHECKING:
    from reviewer.ui.workbench.frame import Workbench


class Popups:
    def __init__(self, workbench: "Workbench") -> None:
        self._workbench, self._app = workbench, workbench.app
        self.menu = ttk.Menu(workbench, tearoff=False)
        self.menu.bind("<Unmap>", lambda _: workbench.overview.let_go())
        old_mac = self._app.winsys == "aqua" and tk.TkVersion < 8.7
        self.button = "<Button-2>" if old_mac else "<Button-3>"

    def on_span(self, start_s: float, end_s: float, event: "tk.Event[tk.Canvas]") -> None:
        actions, overview = self._workbench.actions, self._workbench.overview
        if self._workbench.editor.tool == "add":
            overview.let_go()
            actions.add(start_s, end_s)
            return
        span = f"{clock(start_s, 1)} to {clock(end_s, 1)}"
        clear(self.menu)
        for label, needs, action in (
            (f"Reject the breaths from {span}…", "reject", actions.reject_span),
            ("Add a missed breath here", "add", actions.add),
            ("Zoom in on this", "whole_recording", overview.show_span),
        ):
            add_command(self.menu, self._app, needs, label, partial(action, start_s, end_s))
        add_command(self.menu, self._app, "whole_recording")
        self._pop_up(event)

    def on_plot(self, event: "tk.Event[tk.Canvas]") -> None:
        workbench, gestures = self._workbench, self._workbench.gestures
        if gestures.busy or not workbench.finish_typing():
            return
        add = partial(add_command, self.menu, self._app)
        clear(self.menu)
        if key := gestures.marker_at(event):
            workbench.editor.select(key)
            add("reset_marker", f"Reset {MARKERS[key].label}")
            add("type_marker")
        add("reset_markers")
        self.menu.add_separator()
        split = partial(workbench.actions.split, gestures.time_at(event))
        add("split", "Split the breath here", split)
        self.menu.add_separator()
        add("reset_zoom")
        add("save_plots")
        self._pop_up(event)

    def _pop_up(self, event: "tk.Event[tk.Canvas]") -> None:
        self.menu.tk_popup(event.x_root + 2, event.y_root + 2)
        if self._app.winsys != "x11":  # elsewhere the menu has been and gone by now
            self._workbench.overview.let_go()
