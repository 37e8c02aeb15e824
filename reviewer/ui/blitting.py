"""Redraw only what moves: the axes are drawn once, and each frame is painted on a copy of them."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.transforms import Bbox

from reviewer.ui.widgets import FigurePanel


class Blitter:
    """`moving` gives the artists that change between frames, in the order of drawing."""

    def __init__(self, panel: FigurePanel, moving: Callable[[], Iterable[Artist]]) -> None:
        self._panel, self._moving = panel, moving
        self._canvas: Any = panel.canvas
        self._background: Any = None
        self._canvas.mpl_connect("draw_event", self._keep_background)
        self._canvas.mpl_connect("resize_event", lambda _: self.paint(axes_changed=True))

    def paint(self, *, axes_changed: bool = False) -> None:
        """Call it whenever the moving artists have been changed or replaced."""
        for artist in self._moving():
            artist.set_animated(True)
        if axes_changed or self._background is None:
            self._background = None
            if self._panel.widget.winfo_ismapped():  # else it is drawn when it gets its size
                self._canvas.draw_idle()
            return
        pixels = np.asarray(self._canvas.buffer_rgba()).view(np.uint32)[..., 0]
        before = pixels.copy()
        self._canvas.restore_region(self._background)
        self._draw_moving()
        # Handing pixels to Tk is the dearest step, so only the box that changed is sent.
        changed = before != pixels
        rows, columns = (np.flatnonzero(changed.any(axis=axis)) for axis in (1, 0))
        if len(rows):
            height = len(pixels)
            corners = [[columns[0], height - rows[-1] - 1], [columns[-1] + 1, height - rows[0]]]
            self._canvas.blit(Bbox(corners))

    def _keep_background(self, event: Any) -> None:
        if event.canvas.is_saving():  # a saved figure has the moving artists drawn in already
            self._background = None
            return
        self._background = self._canvas.copy_from_bbox(self._panel.figure.bbox)
        self._draw_moving()

    def _draw_moving(self) -> None:
        renderer = self._canvas.get_renderer()
        for artist in self._moving():
            artist.draw(renderer)
