"""Redraw only what moves: the axes are drawn once, and each frame is painted on a copy of them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends import _backend_tk
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from reviewer.ui.widgets import FigurePanel

_WITHOUT_ALPHA = (0, 1, 2, 0)  # where Tk finds red, green, blue and alpha in a pixel
_BAND, _BRIDGED = 64, 48  # pixels: the height of a box, and the gap that is not worth another


def changed_boxes(changed: NDArray[np.bool_]) -> Iterator[tuple[int, int, int, int]]:
    """Top, bottom, left and right of a few boxes that cover every changed pixel."""
    for top in range(0, len(changed), _BAND):
        band = changed[top : top + _BAND]
        columns = np.flatnonzero(band.any(axis=0))
        if len(columns):
            breaks = np.flatnonzero(columns[1:] - columns[:-1] > _BRIDGED)
            lefts, rights = [columns[0], *columns[breaks + 1]], [*columns[breaks], columns[-1]]
            for left, right in zip(lefts, rights, strict=True):
                yield top, top + len(band), int(left), int(right) + 1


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
        self._send(before != pixels)

    def _send(self, changed: NDArray[np.bool_]) -> None:
        """Handing pixels to Tk is the dearest step, so only those that changed go.

        The canvas' own `blit` sends the alpha channel too, upon which Tk scans the whole image.
        """
        photo, colours, height = self._canvas._tkphoto, self._canvas.buffer_rgba(), len(changed)
        for top, bottom, left, right in changed_boxes(changed):
            box = Bbox([[left, height - bottom], [right, height - top]])
            _backend_tk.blit(photo, colours, _WITHOUT_ALPHA, box)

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
