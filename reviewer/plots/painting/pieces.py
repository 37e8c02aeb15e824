"""What a layer consists of, in pixels. Equal pieces look the same, so frames can be compared."""

from functools import lru_cache
from math import ceil, floor, isfinite
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.path import Path

from reviewer.analysis.arrays import Floats
from reviewer.plots.painting.brush import Brush, Edges, Picture, Rectangle, packed
from reviewer.plots.painting.tags import Tag, paint_tag, tag_size

_GLYPH_REACH_POINTS = 6.0  # no glyph reaches further from its centre, its edge included
_FAR = 1e6  # pixels: off any screen


class Rules(NamedTuple):
    """Level lines across a box."""

    bottoms: tuple[float, ...]
    thickness: float
    colour: str


class Box(NamedTuple):
    """Opaque and upright."""

    left: float
    bottom: float
    right: float
    top: float
    colour: str
    rules: Rules | None = None

    def covers(self, dpi: float) -> list[Rectangle]:
        return [(floor(self.left), floor(self.bottom), ceil(self.right), ceil(self.top))]

    def paint(self, brush: Brush) -> None:
        if brush.has_pixels:
            self.paint_part(brush, *(max(edge, 0) for edge in self.covers(brush.dpi)[0]))
            return
        brush.box(*self[:5])
        bottoms, thickness, colour = self.rules or Rules((), 0, "")
        for y in bottoms:
            brush.box(self.left, y, self.right, y + thickness, colour)

    def paint_part(self, brush: Brush, left: int, bottom: int, right: int, top: int) -> None:
        """On a screen or in a PNG a box is a mere assignment."""
        part = brush.pixels[bottom:top, left:right]
        part[:] = packed(self.colour)
        if self.rules is not None:
            bottoms, thickness, colour = self.rules
            for y in bottoms:
                if bottom - thickness < y < top:
                    part[max(int(y) - bottom, 0) : int(y + thickness) - bottom] = packed(colour)


class Dots(NamedTuple):
    """An upright dotted line. The dots are as long as the gaps."""

    left: float
    bottom: float
    right: float
    top: float
    colour: str
    length: float

    def covers(self, dpi: float) -> list[Rectangle]:
        return Box(*self[:5]).covers(dpi)

    def paint(self, brush: Brush) -> None:
        left, bottom, right, top, colour, length = self
        if brush.has_pixels:
            line = brush.pixels[int(bottom) : int(top), int(left) : int(right)]
            for row in range(int(length)):
                line[row :: 2 * int(length)] = packed(colour)
        else:
            for y in np.arange(bottom, top - length, 2 * length):
                brush.box(left, y, right, y + length, colour)


class Polyline(NamedTuple):
    """`points` are the bytes of an array of x and y, which NaN breaks. `width` is in points."""

    points: bytes
    colour: str
    width: float
    alpha: float = 1.0
    clip: Edges | None = None
    dashes: tuple[float, ...] = ()  # on and off, in widths

    def covers(self, dpi: float) -> list[Rectangle]:
        return _around(self.points, self.width * dpi / 144 + 2, self.clip)

    def paint(self, brush: Brush) -> None:
        points, colour, width, alpha, clip, dashes = self
        brush.stroke(_vertices(points), colour, width, alpha=alpha, clip=clip, dashes=dashes)


class Area(NamedTuple):
    """Tinted, and hatched with one of matplotlib's patterns if one is given."""

    points: bytes
    colour: str
    hatch: str
    clip: Edges

    def covers(self, dpi: float) -> list[Rectangle]:
        return _around(self.points, 2, self.clip)

    def paint(self, brush: Brush) -> None:
        brush.fill(_vertices(self.points), *self[1:])


class Glyph(NamedTuple):
    """A small shape, given in points about its centre."""

    shape: Path
    x: float
    y: float
    edge: str
    face: str

    def covers(self, dpi: float) -> list[Rectangle]:
        reach, x, y = _glyph_reach(dpi), floor(self.x), floor(self.y)
        return [(x - reach, y - reach, x + reach + 1, y + reach + 1)]

    def paint(self, brush: Brush) -> None:
        if brush.has_pixels:
            left, bottom, *_ = self.covers(brush.dpi)[0]
            brush.stamp(_glyph_picture(self.shape, self.edge, self.face, brush.dpi), left, bottom)
        else:
            brush.glyphs(self.shape, [(self.x, self.y)], self.edge, self.face)


class Pennant(NamedTuple):
    """A glyph, and a thin line from it to a label that stands `across` and `up` from there."""

    tip: Glyph
    tag: Tag
    across: float
    up: float

    def covers(self, dpi: float) -> list[Rectangle]:
        x, y = floor(self.tip.x), floor(self.tip.y)
        left, bottom, right, top = _pennant_extent(self.tag, self.across, self.up, dpi)
        return [(x + left, y + bottom, x + right, y + top)]

    def paint(self, brush: Brush) -> None:
        if brush.has_pixels:
            (shape, _, _, edge, face), (left, bottom, _, _) = self.tip, self.covers(brush.dpi)[0]
            brush.stamp(_pennant_picture(shape, edge, face, *self[1:], brush.dpi), left, bottom)
        else:
            self.paint_parts(brush)

    def paint_parts(self, brush: Brush) -> None:
        tip, tag, across, up = self
        x = tip.x + 0.5 * brush.has_pixels  # the middle of the glyph's pixel
        paint_tag(brush, tag, x + across, tip.y + up)
        line = [(x, tip.y + 3 * brush.dpi / 72), (x + across, tip.y + up + 1)]
        brush.stroke(line, tip.edge, 0.75)
        tip.paint(brush)


class Label(NamedTuple):
    tag: Tag
    centre: float
    bottom: float

    def covers(self, dpi: float) -> list[Rectangle]:
        width, height = tag_size(self.tag, dpi)
        left, bottom = round(self.centre - width / 2), round(self.bottom)
        return [(left, bottom, left + width, bottom + height)]

    def paint(self, brush: Brush) -> None:
        paint_tag(brush, *self)


Piece: TypeAlias = Box | Dots | Polyline | Area | Glyph | Pennant | Label


def _vertices(points: bytes) -> Floats:
    return np.frombuffer(points).reshape(-1, 2)


def _around(points: bytes, margin: float, clip: Edges | None) -> list[Rectangle]:
    """A rectangle for each unbroken stretch."""
    left, bottom, right, top = clip or (-_FAR, -_FAR, _FAR, _FAR)
    return [
        (
            floor(max(x0 - margin, left - 1)),
            floor(max(y0 - margin, bottom - 1)),
            ceil(min(x1 + margin, right + 1)),
            ceil(min(y1 + margin, top + 1)),
        )
        for x0, y0, x1, y1 in _extents(_vertices(points))
    ]


def _extents(vertices: Floats) -> list[list[float]]:
    if len(vertices) == 2:  # a fitted line, which moves in most frames
        (x0, y0), (x1, y1) = vertices.tolist()
        extent = [min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)]
        return [extent] if isfinite(x0 + y0 + x1 + y1) else []
    known = np.isfinite(vertices[:, 0] + vertices[:, 1])
    starts = np.flatnonzero(known & ~np.concatenate([[False], known[:-1]]))
    corners = np.fmin.reduceat(vertices, starts), np.fmax.reduceat(vertices, starts)
    extents: list[list[float]] = np.concatenate(corners, axis=1).tolist()
    return extents


def _glyph_reach(dpi: float) -> int:
    return ceil(_GLYPH_REACH_POINTS * dpi / 72) + 1


@lru_cache(maxsize=64)
def _glyph_picture(shape: Path, edge: str, face: str, dpi: float) -> Picture:
    reach = _glyph_reach(dpi)
    with Brush.on_blank(2 * reach + 1, 2 * reach + 1, dpi) as brush:
        brush.glyphs(shape, [(reach, reach + 1)], edge, face)
        return brush.picture()


@lru_cache(maxsize=512)
def _pennant_extent(tag: Tag, across: float, up: float, dpi: float) -> Rectangle:
    """About its tip."""
    (width, height), reach = tag_size(tag, dpi), _glyph_reach(dpi)
    left, right = floor(across - width / 2), ceil(across + width / 2) + 1
    return min(left, -reach), -reach, max(right, reach + 1), ceil(up) + height


@lru_cache(maxsize=512)
def _pennant_picture(
    shape: Path, edge: str, face: str, tag: Tag, across: float, up: float, dpi: float
) -> Picture:
    left, bottom, right, top = _pennant_extent(tag, across, up, dpi)
    with Brush.on_blank(right - left, top - bottom, dpi) as brush:
        Pennant(Glyph(shape, -left, -bottom, edge, face), tag, across, up).paint_parts(brush)
        return brush.picture()
