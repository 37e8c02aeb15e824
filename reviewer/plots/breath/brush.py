"""Paints straight onto a renderer, in pixels, at a fraction of the cost of matplotlib's artists."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, BboxBase, IdentityTransform
from numpy.typing import ArrayLike

_PIXELS = IdentityTransform()
_UNSEEN_PIXELS = 0.3  # a curve's wiggles under this are not worth rasterising
_rgba = lru_cache(maxsize=64)(to_rgba)


@lru_cache(maxsize=4)
def _scaling(factor: float) -> Affine2D:
    return Affine2D().scale(factor)


@lru_cache(maxsize=64)
def mix(colour: str, paper: str, share: float) -> str:
    """The opaque colour that `colour` gives on `paper` with an opacity of `share`."""
    red, green, blue = np.multiply(to_rgb(colour), share) + np.multiply(to_rgb(paper), 1 - share)
    return to_hex((red, green, blue))


@lru_cache(maxsize=64)
def _packed(colour: str) -> np.uint32:
    return np.uint32(np.frombuffer(bytes.fromhex(f"{colour[1:]}ff"), np.uint32)[0])


class Brush:
    """Colours are "#rrggbb", and widths are in points."""

    def __init__(self, renderer: RendererBase, dpi: float, clip: BboxBase | None = None) -> None:
        self._renderer, self._point = renderer, dpi / 72
        self._pen = renderer.new_gc()
        self._pen.set_joinstyle("bevel")
        self._pen.set_snap(False)
        if clip is not None:
            self._pen.set_clip_rectangle(clip.frozen())
        self._pixels = None
        if isinstance(renderer, RendererAgg):
            self._pixels = np.asarray(renderer.buffer_rgba()).view(np.uint32)[::-1, :, 0]  # type: ignore[no-untyped-call]

    def __enter__(self) -> "Brush":
        return self

    def __exit__(self, *_: object) -> None:
        self._pen.restore()

    def box(self, left: float, bottom: float, right: float, top: float, colour: str) -> None:
        """An opaque upright rectangle. On a screen or in a PNG it is a mere assignment."""
        if self._pixels is not None:
            rows = slice(int(bottom + 0.5) if bottom > 0 else 0, int(top + 0.5) if top > 0 else 0)
            across = slice(int(left + 0.5) if left > 0 else 0, int(right + 0.5) if right > 0 else 0)
            self._pixels[rows, across] = _packed(colour)
        elif right > left:
            self._pen.set_linewidth(0)
            outline = Path([(left, bottom), (right, bottom), (right, top), (left, top)])
            self._renderer.draw_path(self._pen, outline, _PIXELS, to_rgba(colour))

    def thickness(self, width: float) -> float:
        """Of a rule, in whole pixels where there are any, so that it is sharp."""
        pixels = width * self._point
        return pixels if self._pixels is None else max(1, round(pixels))

    def upright(self, x: float, bottom: float, top: float, colour: str, width: float) -> None:
        half = self.thickness(width) / 2
        self.box(x - half, bottom, x + half, top, colour)

    def stroke(
        self,
        points: ArrayLike,
        colour: str,
        width: float,
        *,
        alpha: float = 1.0,
        dotted: bool = False,
    ) -> None:
        """A line through the points, which NaN breaks."""
        pen = self._pen
        pen.set_foreground(_rgba(colour, alpha), isRGBA=True)
        pen.set_linewidth(width)
        pen.set_dashes(0, [1.5, 2.0] if dotted else None)
        path = Path(points)
        if self._pixels is not None:
            path.simplify_threshold = _UNSEEN_PIXELS
        self._renderer.draw_path(pen, path, _PIXELS)

    def glyphs(
        self, shape: Path, places: Sequence[tuple[float, float]], edge: str, face: str
    ) -> None:
        """The same shape, given in points, at each place."""
        pen = self._pen
        pen.set_foreground(_rgba(edge), isRGBA=True)
        pen.set_linewidth(0.8)
        pen.set_dashes(0, None)
        pen.set_snap(None)
        size = _scaling(self._point)
        self._renderer.draw_markers(pen, shape, size, Path(places), _PIXELS, _rgba(face))
        pen.set_snap(False)
