"""Redraw only what moves: the axes are drawn once, and each frame is painted on a copy of them."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends import _tkagg
from numpy.typing import NDArray

from reviewer.plots.breath.brush import Brush
from reviewer.plots.breath.layers import Layer, pieces_of
from reviewer.plots.breath.repaint import Repainter
from reviewer.ui.widgets import FigurePanel

_WITHOUT_ALPHA = (0, 1, 2, 0)  # where Tk finds red, green, blue and alpha in a pixel
_BAND = 96  # the height of a box
_RUN = re.compile(rb"\x01+(?:\x00{1,48}\x01+)*")  # changed columns, over gaps not worth a new box


def changed_boxes(
    before: NDArray[np.uint32], after: NDArray[np.uint32]
) -> Iterator[tuple[int, int, int, int]]:
    """Top, bottom, left and right of a few boxes that cover every changed pixel."""
    for top in range(0, len(after), _BAND):
        bottom = min(top + _BAND, len(after))
        changed = (before[top:bottom] != after[top:bottom]).any(axis=0).tobytes()
        for run in _RUN.finditer(changed):
            yield top, bottom, *run.span()


class Blitter:
    """`moving` gives the artists that change between frames, in the order of drawing."""

    def __init__(self, panel: FigurePanel, moving: Callable[[], Iterable[Artist]]) -> None:
        self._panel, self._moving = panel, moving
        self._canvas: Any = panel.canvas
        self._background: Any = None
        self._shown = np.empty((0, 0), np.uint32)  # what Tk holds
        self._repainter = Repainter()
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
        self._paint_moving()

    def _pixels(self) -> NDArray[np.uint32]:
        return np.asarray(self._canvas.buffer_rgba()).view(np.uint32)[..., 0]

    def _paint_moving(self) -> None:
        """Layers tell what they changed. With other artists, the pixels have to be compared."""
        pixels, artists, changed = self._pixels(), list(self._moving()), None
        layers = [artist for artist in artists if isinstance(artist, Layer)]
        if len(layers) == len(artists):
            with Brush(self._canvas.get_renderer(), self._panel.figure.dpi) as brush:
                changed = self._repainter.repaint(brush, self._background[::-1], pieces_of(layers))
        else:
            self._repainter.forget()
            pixels[:] = self._background
            self._draw_moving()
        if changed is None:
            self._send(changed_boxes(self._shown, pixels))
        else:
            height = len(pixels)
            self._send((height - y1, height - y0, x0, x1) for x0, y0, x1, y1 in changed)

    def _send(self, boxes: Iterable[tuple[int, int, int, int]]) -> None:
        """Handing pixels to Tk is the dearest step, so only those that changed go.

        The canvas' own `blit` sends the alpha channel too, upon which Tk scans the whole image.
        """
        photo, pixels = self._canvas._tkphoto, self._pixels()
        target = photo.tk.interpaddr(), str(photo), np.asarray(self._canvas.buffer_rgba())
        for top, bottom, left, right in boxes:
            self._shown[top:bottom, left:right] = pixels[top:bottom, left:right]
            box = left, right, len(pixels) - bottom, len(pixels) - top
            _tkagg.blit(*target, _tkagg.TK_PHOTO_COMPOSITE_SET, _WITHOUT_ALPHA, box)

    def _keep_background(self, event: Any) -> None:
        self._repainter.forget()
        if event.canvas.is_saving():  # a saved figure has the moving artists drawn in already
            self._background = None
            return
        self._background = self._pixels().copy()
        self._draw_moving()
        self._shown = self._pixels().copy()

    def _draw_moving(self) -> None:
        renderer = self._canvas.get_renderer()
        for artist in self._moving():
            artist.draw(renderer)
