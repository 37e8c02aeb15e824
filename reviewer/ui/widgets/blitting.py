"""Redraw only what moves: the axes are drawn once, and each frame is painted on a copy of them."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends import _tkagg
from numpy.typing import NDArray

from reviewer.plots.painting.backdrop import Backdrop
from reviewer.plots.painting.brush import Brush
from reviewer.plots.painting.layer import Layer, pieces_of
from reviewer.plots.painting.repaint import Repainter
from reviewer.ui.widgets.basic import FigurePanel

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
    """`moving` gives the artists that change between frames, in the order of drawing.

    `scales` gives the axes that may change without a full redraw, each with a key for its look.
    """

    def __init__(
        self,
        panel: FigurePanel,
        moving: Callable[[], Iterable[Artist]],
        scales: Callable[[], Mapping[Artist, Hashable]] = dict,
    ) -> None:
        self._panel, self._moving, self._scales = panel, moving, scales
        self._canvas: Any = panel.canvas
        self._backdrop: Backdrop | None = None
        self._shown = np.empty((0, 0), np.uint32)  # what Tk holds
        self._repainter = Repainter()
        self._canvas.mpl_connect("draw_event", self._keep_backdrop)
        self._canvas.mpl_connect("resize_event", lambda _: self.paint(axes_changed=True))

    def paint(self, *, axes_changed: bool = False) -> None:
        """Call it whenever the moving artists have been changed or replaced."""
        artists, scales = list(self._moving()), self._scales()
        for artist in (*artists, *scales):
            artist.set_animated(True)
        if axes_changed or self._backdrop is None:
            self._backdrop = None
            if self._panel.widget.winfo_ismapped():  # else it is drawn when it gets its size
                self._canvas.draw_idle()
            return
        if self._backdrop.show(scales):
            self._repainter.forget()
        self._paint_moving(artists, self._backdrop.pixels)

    def _pixels(self) -> NDArray[np.uint32]:
        return np.asarray(self._canvas.buffer_rgba()).view(np.uint32)[..., 0]

    def _paint_moving(self, artists: list[Artist], backdrop: NDArray[np.uint32]) -> None:
        """Layers tell what they changed. With other artists, the pixels have to be compared."""
        pixels, changed = self._pixels(), None
        layers = [artist for artist in artists if isinstance(artist, Layer)]
        if len(layers) == len(artists):
            with Brush(self._canvas.get_renderer(), self._panel.figure.dpi) as brush:
                changed = self._repainter.repaint(brush, backdrop[::-1], pieces_of(layers))
        else:
            self._repainter.forget()
            pixels[:] = backdrop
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

    def _keep_backdrop(self, event: Any) -> None:
        self._repainter.forget()
        if event.canvas.is_saving():  # a saved figure has the moving artists drawn in already
            self._backdrop = None
            return
        self._backdrop = Backdrop(self._canvas.get_renderer(), self._pixels())
        self._backdrop.show(self._scales())
        self._draw_moving()
        self._shown = self._pixels().copy()

    def _draw_moving(self) -> None:
        renderer = self._canvas.get_renderer()
        for artist in self._moving():
            artist.draw(renderer)
