"""The shading and the curves of one plot, each as a single artist that is quick to draw."""

from collections.abc import Hashable, Iterable, Sequence
from math import floor
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase

from reviewer.analysis.results import Floats
from reviewer.plots.breath.brush import Brush, mix
from reviewer.plots.breath.pieces import Box, Label, Piece, Polyline, Rules
from reviewer.plots.breath.tags import Tag, tag_size
from reviewer.plots.style import Palette

Pieces: TypeAlias = dict[Hashable, Piece]

_PHASE_NAMES = ("I", "II", "III")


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

    def sharp(self, place: float) -> float:
        """On a whole pixel, where there are any."""
        return floor(place + 0.5) if self.has_pixels else place

    def thickness(self, points: float) -> float:
        pixels = points * self.dpi / 72
        return max(1, round(pixels)) if self.has_pixels else pixels


class Layer(Artist):
    """Maps data to pixels by itself: matplotlib's transforms cost more than the painting."""

    def __init__(self, axes: Axes, palette: Palette) -> None:
        super().__init__()
        self._plot, self._palette = axes, palette
        axes.add_artist(self)
        self.set_clip_on(False)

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


class Shading(Layer):
    """Phases I, II and III between four `edges`, and level rules at `heights`."""

    zorder = 0

    def __init__(self, axes: Axes, palette: Palette, *, named: bool) -> None:
        super().__init__(axes, palette)
        self.edges: Sequence[float | None] = ()
        self.heights: Sequence[float] = ()
        self._named = named

    def phases(self) -> list[tuple[int, float, float]]:
        """The index and the two ends of each phase that is shaded."""
        pairs = enumerate(zip(self.edges, self.edges[1:], strict=False))
        return [(index, a, b) for index, (a, b) in pairs if a is not None and b is not None]

    def pieces(self, *, has_pixels: bool = True) -> Pieces:
        plot, palette = self._geometry(has_pixels), self._palette
        sharp, rule = plot.sharp, plot.thickness(0.6)
        inner_left, inner_bottom = plot.left + rule, plot.bottom + rule  # clear of the spines
        bands = [("", palette.background, sharp(inner_left), sharp(plot.right))]
        for index, first, last in self.phases():
            left, right = max(plot.x(first), inner_left), min(plot.x(last), plot.right)
            if left < right:
                bands.append(
                    (_PHASE_NAMES[index], palette.phases[index], sharp(left), sharp(right))
                )
        levels = tuple(sharp(plot.y(height) - rule / 2) for height in self.heights)
        bottom, top, pieces = sharp(inner_bottom), sharp(plot.top), Pieces()
        for name, tint, left, right in bands:
            rules = Rules(levels, rule, mix(palette.muted, tint, 0.17))
            pieces[name] = Box(left, bottom, right, top, tint, rules)
        for name, _, left, right in bands[1:] if self._named else ():
            if right - left > (width := tag_size(name, True, plot.dpi)[0]):
                height = plot.bottom + 0.06 * (plot.top - plot.bottom)
                caption = Tag(name, palette.muted, bold=True)
                pieces[name, "name"] = Label(caption, right - width / 2, height)
        return pieces


class Stroke(NamedTuple):
    x: Floats
    y: Floats
    colour: str
    width: float
    alpha: float = 1.0


class Strokes(Layer):
    """Lines in data coordinates by name, the first one lowest."""

    zorder = 5

    def __init__(self, axes: Axes, palette: Palette) -> None:
        super().__init__(axes, palette)
        self.lines: dict[str, Stroke] = {}

    def pieces(self, *, has_pixels: bool = True) -> Pieces:
        plot, pieces = self._geometry(), Pieces()
        for name, (x, y, colour, width, alpha) in self.lines.items():
            if len(x) > 1:
                points = np.empty((len(x), 2))
                points[:, 0] = plot.left + (x - plot.x0) * plot.across
                points[:, 1] = plot.bottom + (y - plot.y0) * plot.up
                pieces[name] = Polyline(points.tobytes(), colour, width, alpha, clip=plot[:4])
        return pieces
