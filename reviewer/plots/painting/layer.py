"""An artist that consists of pieces, and so can tell what it changed since the last frame."""

from collections.abc import Hashable, Iterable
from math import floor
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase

from reviewer.analysis.arrays import Floats
from reviewer.plots.painting.brush import Brush
from reviewer.plots.painting.pieces import Piece, Polyline
from reviewer.plots.style import Palette

Pieces: TypeAlias = dict[Hashable, Piece]


class Geometry(NamedTuple):
    """A plot's edges in pixels, the data at its lower left corner, and pixels per unit."""

    left: float
    bottom: float
    right: float
    top: float
    dpi: float
    x0: float
    y0: float
    across: float
    up: float
    has_pixels: bool = True  # as a screen and a PNG have, and SVG and PDF have not

    def x(self, value: float) -> float:
        return self.left + (value - self.x0) * self.across

    def y(self, value: float) -> float:
        return self.bottom + (value - self.y0) * self.up

    def points(self, x: Floats, y: Floats) -> bytes:
        """As a Polyline or an Area takes them."""
        points = np.empty((len(x), 2))
        points[:, 0] = self.left + (x - self.x0) * self.across
        points[:, 1] = self.bottom + (y - self.y0) * self.up
        return points.tobytes()

    def within(self, place: float) -> float:
        """The pixel that holds a place, where there are any."""
        return floor(place) if self.has_pixels else place

    def sharp(self, place: float) -> float:
        """On a whole pixel, where there are any."""
        return floor(place + 0.5) if self.has_pixels else place

    def thickness(self, points: float) -> float:
        pixels = points * self.dpi / 72
        return max(1, round(pixels)) if self.has_pixels else pixels


class Stroke(NamedTuple):
    """A line in a plot's data. `dashes` are on and off, in widths."""

    x: Floats
    y: Floats
    colour: str
    width: float
    alpha: float = 1.0
    dashes: tuple[float, ...] = ()

    def piece(self, plot: Geometry) -> Polyline:
        x, y, colour, width, alpha, dashes = self
        return Polyline(plot.points(x, y), colour, width, alpha, plot[:4], dashes)


class Layer(Artist):
    """Maps data to pixels by itself: matplotlib's transforms cost more than the painting."""

    def __init__(self, axes: Axes, palette: Palette) -> None:
        super().__init__()
        self._plot, self._palette = axes, palette
        axes.add_artist(self)
        self.set_clip_on(False)
        self.set_in_layout(False)

    def pieces(self, *, has_pixels: bool = True) -> Pieces:
        """What to paint, the lowest first, each under a key that it keeps while it moves."""
        raise NotImplementedError

    def draw(self, renderer: RendererBase) -> None:
        with Brush(renderer, self._plot.figure.dpi) as brush:
            for piece in self.pieces(has_pixels=brush.has_pixels).values():
                piece.paint(brush)

    def _geometry(self, has_pixels: bool = True) -> Geometry:
        (left, bottom), (right, top) = self._plot.bbox.get_points().tolist()
        (x0, y0), (x1, y1) = self._plot.viewLim.get_points().tolist()
        scales = (right - left) / (x1 - x0), (top - bottom) / (y1 - y0)
        dpi = self._plot.figure.dpi
        return Geometry(left, bottom, right, top, dpi, x0, y0, *scales, has_pixels)


def pieces_of(layers: Iterable[Layer]) -> Pieces:
    ranked = enumerate(layer.pieces() for layer in layers)
    return {(rank, key): piece for rank, pieces in ranked for key, piece in pieces.items()}
