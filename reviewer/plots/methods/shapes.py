"""What a sketch consists of, in its axes' units, and the layer that shows it."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from matplotlib.axes import Axes
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from reviewer.analysis.arrays import Floats
from reviewer.plots.painting.layer import Geometry, Layer, Pieces, Stroke
from reviewer.plots.painting.pieces import Area, Glyph, Label, Piece
from reviewer.plots.painting.tags import HEIGHT_POINTS, Tag, tag_size
from reviewer.plots.style import Palette

_DOT_POINTS = 7.5
_CAPTION_GAP_POINTS = 2.0


class Patch(NamedTuple):
    x: Floats
    y: Floats
    colour: str
    hatch: str


class Dot(NamedTuple):
    """`shape` is one of matplotlib's markers. One with a `name` is listed in a key."""

    x: float
    y: float
    colour: str
    shape: str
    name: str = ""


class Caption(NamedTuple):
    """`side` is -1, 0 or 1, across and up, from its point."""

    x: float
    y: float
    tag: Tag
    side: tuple[int, int]


Shape: TypeAlias = Stroke | Patch | Dot | Caption


class Placed(NamedTuple):
    """With `in_shares`, y is a share of the plot's height."""

    shape: Shape
    in_shares: bool = False


@cache
def _dot_outline(shape: str) -> Path:
    style = MarkerStyle(shape)
    return style.get_path().transformed(style.get_transform() + Affine2D().scale(_DOT_POINTS))


class Sketches(Layer):
    """Shows the shapes of the given kinds: one kind after the other, each in the order drawn."""

    def __init__(self, axes: Axes, palette: Palette, kinds: Sequence[type], zorder: float) -> None:
        super().__init__(axes, palette)
        self.shapes: Sequence[Placed] = ()
        self._kinds = kinds
        self.set_zorder(zorder)

    def pieces(self, *, has_pixels: bool = True) -> Pieces:
        pieces = Pieces()
        if not self.shapes:
            return pieces
        in_data = self._geometry(has_pixels)
        scales = in_data, in_data._replace(y0=0, up=in_data.top - in_data.bottom)
        for kind in self._kinds:
            for index, (shape, in_shares) in enumerate(self.shapes):
                if isinstance(shape, kind) and (piece := self._piece(shape, scales[in_shares])):
                    pieces[index] = piece
        return pieces | self._key(in_data) if Dot in self._kinds else pieces

    def _piece(self, shape: Shape, plot: Geometry) -> Piece | None:
        if isinstance(shape, Stroke):
            return shape.piece(plot)
        if isinstance(shape, Patch):
            return Area(plot.points(shape.x, shape.y), shape.colour, shape.hatch, plot[:4])
        across, up = plot.x(shape.x), plot.y(shape.y)
        if not (plot.left <= across <= plot.right and plot.bottom <= up <= plot.top):
            return None
        if isinstance(shape, Dot):
            return self._glyph(shape, plot.within(across), plot.within(up))
        # Beside its point, or as near as keeps it whole inside the plot.
        (width, height), gap = tag_size(shape.tag, plot.dpi), _CAPTION_GAP_POINTS * plot.dpi / 72
        centre = across + shape.side[0] * (width / 2 + gap)
        centre = min(max(centre, plot.left + width / 2), plot.right - width / 2)
        bottom = up + shape.side[1] * (height / 2 + gap / 2) - height / 2
        bottom = min(max(bottom, plot.bottom), plot.top - height)
        return Label(shape.tag, plot.sharp(centre), plot.sharp(bottom))

    def _glyph(self, dot: Dot, across: float, up: float) -> Glyph:
        return Glyph(_dot_outline(dot.shape), across, up, self._palette.background, dot.colour)

    def _key(self, plot: Geometry) -> Pieces:
        named = [shape for shape, _ in self.shapes if isinstance(shape, Dot) and shape.name]
        pieces, line = Pieces(), HEIGHT_POINTS * plot.dpi / 72
        for row, dot in enumerate(reversed(named)):
            bottom, tag = plot.bottom + (row + 0.3) * line, Tag(dot.name, self._palette.foreground)
            across, up = plot.within(plot.left + line), plot.within(bottom + line / 2)
            centre = across + line / 4 + tag_size(tag, plot.dpi)[0] / 2
            pieces[dot.name, "dot"] = self._glyph(dot, across, up)
            pieces[dot.name, "name"] = Label(tag, centre, bottom)
        return pieces
