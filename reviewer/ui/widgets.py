"""Small parts that every window uses."""

import tkinter as tk
from collections.abc import Callable
from tkinter import font

import ttkbootstrap as ttk
from matplotlib.backends.backend_tkagg import FigureCanvasTkAgg
from matplotlib.figure import Figure

from reviewer.plots.style import Palette

_TOOLTIP_DELAY_MS = 550


def scaled(widget: tk.Misc, pixels: int) -> int:
    """A length meant for a 96 dpi screen, on this screen."""
    return int(ttk.scale_size(widget, pixels))  # type: ignore[no-untyped-call]


def make_fonts(root: tk.Misc) -> None:
    """Define the named fonts CapnoStrong, CapnoHeading and CapnoTitle from the system's own."""
    base = font.nametofont("TkDefaultFont", root).actual()
    for name, growth in (("CapnoStrong", 1.0), ("CapnoHeading", 1.2), ("CapnoTitle", 2.3)):
        size = round(base["size"] * growth)
        root.tk.call("font", "create", name, "-family", base["family"], "-size", size)
        root.tk.call("font", "configure", name, "-weight", "bold")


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
        self.canvas = FigureCanvasTkAgg(self.figure, master=self)  # type: ignore[no-untyped-call]
        self.widget: tk.Canvas = self.canvas.get_tk_widget()  # type: ignore[no-untyped-call]
        self.widget.configure(background=palette.background)
        self.widget.pack(fill="both", expand=True)

    def destroy(self) -> None:
        # Matplotlib leaves a pending draw behind, which would run on the dead widget.
        if pending := getattr(self.canvas, "_idle_draw_id", None):
            self.widget.after_cancel(pending)
        super().destroy()
