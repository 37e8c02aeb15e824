"""Paints only the parts of a picture that differ from the frame before."""

from collections.abc import Hashable, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reviewer.plots.painting.brush import Brush, Rectangle
from reviewer.plots.painting.pieces import Box, Piece

# Handing a rectangle to the screen costs about as much as this many more pixels in it.
_PIXELS_PER_RECTANGLE = 1500
_MOST_CHANGED = 0.3  # of the picture, beyond which painting all of it is quicker


class _Painted(NamedTuple):
    piece: Piece
    covers: list[Rectangle]


class Repainter:
    """Remembers the pieces on view, each under a key that stays the same while it moves."""

    def __init__(self) -> None:
        self._shown: dict[Hashable, _Painted] | None = None

    def forget(self) -> None:
        """Something else has been painted, so the next frame has to be whole."""
        self._shown = None

    def repaint(
        self, brush: Brush, background: NDArray[np.uint32], pieces: Mapping[Hashable, Piece]
    ) -> list[Rectangle] | None:
        """Give the rectangles that now differ, or None if the whole picture was painted.

        Outside those rectangles the brush's pixels are left spoiled: curves and labels are painted
        whole wherever they touch one, which is quicker than clipping them.
        """
        before, self._shown = self._shown, {}
        changed: list[Rectangle] = []
        for key, piece in pieces.items():
            old = before.pop(key, None) if before else None
            if old is not None and old.piece == piece:
                self._shown[key] = old
            else:
                self._shown[key] = new = _Painted(piece, piece.covers(brush.dpi))
                changed += new.covers if old is None else _difference(old, new)
        for gone in (before or {}).values():
            changed += gone.covers

        height, width = background.shape
        if before is None or sum(map(_area, changed)) > _MOST_CHANGED * width * height:
            brush.pixels[:] = background
            for piece in pieces.values():
                piece.paint(brush)
            return None
        rectangles = merged(changed, width, height)
        for left, bottom, right, top in rectangles:
            brush.pixels[bottom:top, left:right] = background[bottom:top, left:right]
        if rectangles:
            self._paint_within(brush, rectangles, list(self._shown.values()))
        return rectangles

    @staticmethod
    def _paint_within(brush: Brush, rectangles: list[Rectangle], shown: list[_Painted]) -> None:
        owners = [piece for piece, covers in shown for _ in covers]
        edges = chain.from_iterable(chain.from_iterable(covers for _, covers in shown))
        own = np.fromiter(edges, np.intp).reshape(-1, 4).T[:, :, None]
        wanted = np.array(rectangles).T[:, None]
        overlaps = np.concatenate(
            [np.maximum(own[:2], wanted[:2]), np.minimum(own[2:], wanted[2:])]
        )
        rows, columns = ((overlaps[0] < overlaps[2]) & (overlaps[1] < overlaps[3])).nonzero()
        last = None
        for row, overlap in zip(rows.tolist(), overlaps[:, rows, columns].T.tolist(), strict=True):
            piece = owners[row]
            if isinstance(piece, Box):
                piece.paint_part(brush, *overlap)
            elif piece is not last:
                piece.paint(brush)
            last = piece


def _area(rectangle: Rectangle) -> int:
    left, bottom, right, top = rectangle
    return (right - left) * (top - bottom) if right > left and top > bottom else 0


def _difference(old: _Painted, new: _Painted) -> list[Rectangle]:
    """Where a piece that has changed looks different. Of a band, only its moved edges do."""
    one, other = old.piece, new.piece
    if isinstance(one, Box) and isinstance(other, Box) and one[4:] == other[4:]:
        (left, bottom, right, top), (left2, bottom2, right2, top2) = old.covers[0], new.covers[0]
        if (bottom, top) == (bottom2, top2) and max(left, left2) < min(right, right2):
            return [
                (min(left, left2), bottom, max(left, left2), top),
                (min(right, right2), bottom, max(right, right2), top),
            ]
    return old.covers + new.covers


def merged(rectangles: list[Rectangle], width: int, height: int) -> list[Rectangle]:
    """Fewer rectangles that cover all that these do of a picture, and little more."""
    kept: list[Rectangle] = []
    for left, bottom, right, top in rectangles:
        left, right = left if left > 0 else 0, right if right < width else width
        bottom, top = bottom if bottom > 0 else 0, top if top < height else height
        if left >= right or bottom >= top:
            continue
        affordable = (right - left) * (top - bottom) + _PIXELS_PER_RECTANGLE
        for index in range(len(kept) - 1, -1, -1):  # neighbours tend to come together
            x0, y0, x1, y1 = kept[index]
            both = (
                x0 if x0 < left else left,
                y0 if y0 < bottom else bottom,
                x1 if x1 > right else right,
                y1 if y1 > top else top,
            )
            if (both[2] - both[0]) * (both[3] - both[1]) <= (x1 - x0) * (y1 - y0) + affordable:
                kept[index] = both
                break
        else:
            kept.append((left, bottom, right, top))
    return kept
