"""Panels that show a matplotlib figure in a window."""

import tkinter as tk

import ttkbootstrap as ttk
from matplotlib.backends.backend_tkagg import FigureCanvasTkAgg
from matplotlib.figure import Figure

from reviewer.plots.style import Palette
from reviewer.ui.widgets.basic import scaled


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
