"""Small parts that every window uses: sizes, tooltips, labels, timers and panels for figures."""

import tkinter as tk
from collections.abc import Callable, Sequence
from tkinter.ttk import Widget
from typing import Any, TypeAlias

import ttkbootstrap as ttk
from matplotlib.backends.backend_tkagg import FigureCanvasTkAgg
from matplotlib.figure import Figure

from reviewer.plots.style import Palette

Pointer: TypeAlias = "tk.Event[tk.Misc]"

SLACK_PIXELS = 3  # a click may wobble this much without becoming a drag
ZOOM_PER_NOTCH = 0.8
SCROLLBAR_STYLE = "#8b949d round"  # quiet on a light and on a dark ground
_TOOLTIP_DELAY_MS = 550


def scaled(widget: tk.Misc, pixels: int) -> int:
    """A length meant for a 96 dpi screen, on this screen."""
    return int(ttk.scale_size(widget, pixels))


def tooltip(widget: tk.Misc, text: str) -> ttk.ToolTip:
    return ttk.ToolTip(widget, text=text, delay=_TOOLTIP_DELAY_MS, padding=scaled(widget, 6))


def bind_wheel(widget: tk.Misc, callback: Callable[["tk.Event[tk.Misc]", float], object]) -> None:
    """Call back with the notches turned, positive away from the user, on every system."""
    system = widget.tk.call("tk", "windowingsystem")
    per_notch = 1 if system == "aqua" and tk.TkVersion < 8.7 else 120
    widget.bind("<MouseWheel>", lambda event: callback(event, event.delta / per_notch))
    if system == "x11" and tk.TkVersion < 8.7:
        widget.bind("<Button-4>", lambda event: callback(event, 1))
        widget.bind("<Button-5>", lambda event: callback(event, -1))


def holds_control(event: "tk.Event[tk.Misc]") -> bool:
    return bool(int(event.state) & 0x4)


def icon(name: str, pixels: int, colour: str) -> str:
    """The Tk image of a Bootstrap icon."""
    return str(ttk.Icon(name, pixels, colour))


def enable(widget: Widget, enabled: bool) -> None:
    """Enable or disable a widget. It is left alone if it is so already, which saves a redraw."""
    if widget.instate(["disabled"]) == enabled:
        widget.state(["!disabled" if enabled else "disabled"])


def restate(label: ttk.Label, **options: Any) -> None:
    """Configure a label only if that changes it, since Tk would lay it out and draw it anew."""
    current = {name: label.cget(name) for name in options}
    if any(label.tk.call("string", "compare", current[name], options[name]) for name in options):
        label.configure(**options)


def focus_home(widget: tk.Misc) -> str:
    """Give the keyboard back to the window's shortcuts.

    It returns "break", so that as a Tk binding it also ends the event.
    """
    widget.winfo_toplevel().focus_set()
    return "break"


def choice_box(
    parent: tk.Misc, choices: Sequence[str], on_choice: Callable[[str], object]
) -> ttk.Combobox:
    """A drop-down list that neither keeps the keyboard nor changes under a passing wheel."""
    box = ttk.Combobox(parent, values=list(choices), state="readonly", width=1, height=16)

    def chosen(_: object) -> None:
        box.selection_clear()
        focus_home(box)
        on_choice(box.get())

    box.bind("<<ComboboxSelected>>", chosen)
    box.bind("<FocusIn>", lambda _: box.instate(["pressed"]) or focus_home(box))
    bind_wheel(box, lambda *_: "break")
    return box


def scroll_when_needed(widget: tk.Text | ttk.Treeview) -> None:
    """Give a packed widget a scroll bar that shows only while there is more to see."""
    scrollbar = ttk.Scrollbar(widget.master, command=widget.yview, bootstyle=SCROLLBAR_STYLE)

    def scrolled(first: float, last: float) -> None:
        scrollbar.set(first, last)
        if float(last) - float(first) < 1:
            scrollbar.pack(side="right", fill="y", before=widget)
        else:
            scrollbar.pack_forget()

    widget.configure(yscrollcommand=scrolled)


class WrappingLabel(ttk.Label):
    """A label that takes the width that it is given, and wraps its text to fit."""

    def __init__(self, parent: tk.Misc, **options: Any) -> None:
        super().__init__(parent, width=1, wraplength=scaled(parent, 300), **options)
        inset = 2 + 2 * options.get("padding", 0)
        self.bind("<Configure>", lambda event: self.configure(wraplength=event.width - inset))


class Alarm:
    """A timer that calls back `delay_ms` after the last `restart`, unless its widget is gone."""

    def __init__(self, widget: tk.Misc, delay_ms: int, callback: Callable[[], object]) -> None:
        self._widget, self._delay_ms, self._callback = widget, delay_ms, callback
        self._timer: str | None = None
        widget.bind(
            "<Destroy>", lambda event: self.stop() if event.widget is widget else None, add=True
        )

    def restart(self) -> None:
        self.stop()
        self._timer = self._widget.after(self._delay_ms, self._ring)

    def stop(self) -> None:
        if self._timer is not None:
            self._widget.after_cancel(self._timer)
            self._timer = None

    def _ring(self) -> None:
        self._timer = None
        self._callback()


class _Canvas(FigureCanvasTkAgg):
    """Keeps the id of its pending draw, which has to be cancelled when the widget is destroyed."""

    pending: str | None = None

    def draw_idle(self) -> None:
        if self.pending is None:
            self.pending = self.get_tk_widget().after_idle(self._draw_pending)

    def _draw_pending(self) -> None:
        try:
            self.draw()
        finally:
            self.pending = None


class FigurePanel(ttk.Frame):
    """A matplotlib figure that fills whatever room it is given. `size` is the least it asks for."""

    def __init__(
        self,
        parent: tk.Misc,
        palette: Palette,
        *,
        size: tuple[int, int] = (320, 200),
        constrained: bool = True,
    ) -> None:
        super().__init__(parent, width=scaled(parent, size[0]), height=scaled(parent, size[1]))
        self.pack_propagate(False)
        self.figure = Figure(
            figsize=(size[0] / 96, size[1] / 96),
            dpi=96,
            facecolor=palette.background,
            layout="constrained" if constrained else None,
        )
        self.canvas = _Canvas(self.figure, master=self)
        self.widget: tk.Canvas = self.canvas.get_tk_widget()
        self.widget.configure(background=palette.background)
        self.widget.pack(fill="both", expand=True)

    def destroy(self) -> None:
        if self.canvas.pending is not None:
            self.widget.after_cancel(self.canvas.pending)
        super().destroy()


class LivePanel(FigurePanel):
    """A figure that is redrawn as the mouse moves. A subclass does the drawing in `_paint`."""

    _pending: str | None = None

    def repaint(self) -> None:
        """Paint when Tk is next idle, so that a burst of events costs one frame."""
        if self._pending is None:
            self._pending = self.after_idle(self._paint_now)

    def pixel(self, x: int, y: int) -> tuple[float, float]:
        """Convert a position from Tk, which counts down from the top, to the figure's pixels."""
        return x, self.figure.bbox.height - y

    def destroy(self) -> None:
        if self._pending is not None:
            self.after_cancel(self._pending)
        super().destroy()

    def _paint(self) -> None:
        raise NotImplementedError

    def _paint_now(self) -> None:
        self._pending = None
        self._paint()
