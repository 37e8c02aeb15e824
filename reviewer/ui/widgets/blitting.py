"""Redraws only the artists that move, which matplotlib calls blitting.

The figure is drawn once without them and kept as a background. Each frame restores that
background, draws the moving artists on it, and hands the result to Tk. This is the recipe of
matplotlib's tutorial "Faster rendering by using blitting", with two additions that are explained
where they stand: `_draw_scales` and `_send_changes`. docs/performance.md has the figures.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from reviewer.ui.widgets.figure_panel import FigurePanel

_REMEMBERED_SCALES = 32


class Blitter:
    """Keeps a panel's figure up to date on the screen.

    `moving` returns the artists that change between frames. `scales` returns each x or y axis
    whose limits may change without a full redraw, with a value that changes whenever its look does.
    """

    def __init__(
        self,
        panel: FigurePanel,
        moving: Callable[[], Iterable[Artist]],
        scales: Callable[[], Mapping[Artist, Hashable]] = dict,
    ) -> None:
        self._panel, self._moving, self._scales = panel, moving, scales
        self._canvas: Any = panel.canvas
        self._without_scales: object = None  # None while a full redraw is due
        self._background: object = None
        self._scales_drawn: Mapping[Artist, Hashable] = {}
        self._on_screen = np.empty((0, 0), np.uint32)
        self._picture_of = lru_cache(_REMEMBERED_SCALES)(self._render_scale)
        self._canvas.mpl_connect("draw_event", self._after_full_draw)
        self._canvas.mpl_connect("resize_event", lambda _: self.paint(axes_changed=True))

    def paint(self, *, axes_changed: bool = False) -> None:
        """Show the moving artists as they are. If anything else has changed, say `axes_changed`."""
        scales = self._scales()
        for artist in (*self._moving(), *scales):
            artist.set_animated(True)  # which leaves it out of a full draw, but not out of a file
        if axes_changed or self._without_scales is None:
            self._without_scales = None
            if self._panel.widget.winfo_ismapped():  # else it is drawn when it gets its size
                self._canvas.draw_idle()
            return
        if scales == self._scales_drawn:
            self._canvas.restore_region(self._background)
        else:
            self._canvas.restore_region(self._without_scales)
            self._draw_scales()
        self._draw_moving()
        self._send_changes()

    def _after_full_draw(self, event: Any) -> None:
        if event.canvas.is_saving():  # A saved figure has the moving artists drawn in already.
            self._without_scales = None
            return
        self._without_scales = self._canvas.copy_from_bbox(self._panel.figure.bbox)
        self._picture_of.cache_clear()
        self._draw_scales()
        self._draw_moving()
        self._on_screen = self._pixels().copy()

    def _draw_moving(self) -> None:
        renderer = self._canvas.get_renderer()
        for artist in sorted(self._moving(), key=Artist.get_zorder):
            artist.draw(renderer)

    def _send_changes(self) -> None:
        """Hand Tk the box around the changed pixels, in the lower and in the upper half.

        Handing over the whole figure would add about 2.5 ms to a drag frame. More boxes than these
        two gain nothing, because each has a fixed cost.
        """
        pixels, shown = self._pixels(), self._on_screen
        middle = len(pixels) // 2
        for first, last in ((0, middle), (middle, len(pixels))):
            if extent := _extent(pixels[first:last] != shown[first:last]):
                left, bottom, right, top = np.add(extent, (0, first, 0, first))
                shown[bottom:top, left:right] = pixels[bottom:top, left:right]
                self._canvas.blit(Bbox.from_extents(left, bottom, right, top))

    def _draw_scales(self) -> None:
        """Complete the background with a picture of each axis.

        Ticks and their labels take most of a full redraw. A zoom, or a step to a breath of
        another size, usually changes only one or two axes, so the others' pictures are reused.
        """
        renderer, self._scales_drawn = self._canvas.get_renderer(), self._scales()
        for axis, look in self._scales_drawn.items():
            renderer.draw_image(renderer.new_gc(), *self._picture_of(axis, look))
        self._background = self._canvas.copy_from_bbox(self._panel.figure.bbox)

    def _render_scale(self, axis: Artist, _look: Hashable) -> tuple[int, int, NDArray[np.uint8]]:
        """Draw an axis on a transparent ground. Return its lower left corner and its pixels."""
        height, width = self._pixels().shape
        renderer: Any = RendererAgg(width, height, self._panel.figure.dpi)
        picture = np.asarray(renderer.buffer_rgba())[::-1]
        pixels = picture.view(np.uint32)[..., 0]
        blank = pixels[0, 0]
        axis.draw(renderer)
        left, bottom, right, top = _extent(pixels != blank) or (0, 0, 1, 1)
        return left, bottom, picture[bottom:top, left:right].copy()

    def _pixels(self) -> NDArray[np.uint32]:
        """Return the canvas with one number for each pixel, lowest row first."""
        return np.asarray(self._canvas.buffer_rgba()).view(np.uint32)[::-1, :, 0]


def _extent(mask: NDArray[np.bool_]) -> tuple[int, int, int, int] | None:
    """Return the left, bottom, right and top of what is True in a mask, if anything is."""
    rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    return (columns[0], rows[0], columns[-1] + 1, rows[-1] + 1) if len(rows) else None
