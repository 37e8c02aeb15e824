"""Paints straight onto a renderer, in pixels, at a fraction of the cost of matplotlib's artists."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self, TypeAlias

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform
from numpy.typing import ArrayLike, NDArray

Rectangle: TypeAlias = tuple[int, int, int, int]  # left, bottom, right and top, in pixels
Edges: TypeAlias = tuple[float, float, float, float]  # the same, not rounded
Picture: TypeAlias = NDArray[np.uint8]  # RGBA, the lowest row first

_PIXELS = IdentityTransform()
_UNCLIPPED = GraphicsContextBase()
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
def packed(colour: str) -> np.uint32:
    return np.uint32(np.frombuffer(bytes.fromhex(f"{colour[1:]}ff"), np.uint32)[0])


@lru_cache(maxsize=16)
def _clip_box(edges: Edges) -> Bbox:
    return Bbox.from_extents(*edges)


class Brush:
    """Colours are "#rrggbb", and widths are in points. `pixels` count from the lower left."""

    def __init__(self, renderer: RendererBase, dpi: float) -> None:
        self.renderer, self.dpi = renderer, dpi
        self._pen = renderer.new_gc()
        self._pen.set_joinstyle("bevel")
        self.has_pixels = isinstance(renderer, RendererAgg)
        self.pixels = np.empty((0, 0), np.uint32)
        if isinstance(renderer, RendererAgg):
            self.pixels = np.asarray(renderer.buffer_rgba()).view(np.uint32)[::-1, :, 0]  # type: ignore[no-untyped-call]

    def __enter__(self) -> "Brush":
        return self

    def __exit__(self, *_: object) -> None:
        self._pen.restore()

    @classmethod
    def on_blank(cls, width: int, height: int, dpi: float) -> Self:
        """For painting a `picture` once, to be stamped many times."""
        return cls(RendererAgg(width, height, dpi), dpi)  # type: ignore[no-untyped-call]

    def picture(self) -> Picture:
        return self.pixels.copy().view(np.uint8).reshape(*self.pixels.shape, 4)

    def stamp(self, picture: Picture, left: int, bottom: int) -> None:
        self.renderer.draw_image(_UNCLIPPED, left, bottom, picture)

    def box(self, left: float, bottom: float, right: float, top: float, colour: str) -> None:
        self._pen.set_linewidth(0)
        self._pen.set_clip_rectangle(None)
        outline = Path([(left, bottom), (right, bottom), (right, top), (left, top)])
        self.renderer.draw_path(self._pen, outline, _PIXELS, to_rgba(colour))

    def stroke(
        self,
        points: ArrayLike,
        colour: str,
        width: float,
        *,
        alpha: float = 1.0,
        clip: Edges | None = None,
        dashes: Sequence[float] = (),
    ) -> None:
        """A line through the points, which NaN breaks."""
        pen = self._pen
        pen.set_foreground(_rgba(colour, alpha), isRGBA=True)
        pen.set_linewidth(width)
        pen.set_clip_rectangle(clip and _clip_box(clip))
        pen.set_dashes(0, [width * length for length in dashes] or None)
        path = Path(points)
        if self.has_pixels:
            path.simplify_threshold = _UNSEEN_PIXELS
        self.renderer.draw_path(pen, path, _PIXELS)

    def fill(self, points: ArrayLike, colour: str, hatch: str, clip: Edges) -> None:
        pen = self._pen
        pen.set_linewidth(0)
        pen.set_clip_rectangle(_clip_box(clip))
        self.renderer.draw_path(pen, Path(points), _PIXELS, _rgba(colour, 0.2))
        if hatch:  # apart, since in SVG it would be as faint as the tint
            pen.set_hatch(hatch)
            pen.set_hatch_color(_rgba(colour, 0.7))
            self.renderer.draw_path(pen, Path(points), _PIXELS)
            pen.set_hatch(None)

    def glyphs(
        self, shape: Path, places: Sequence[tuple[float, float]], edge: str, face: str
    ) -> None:
        """The same shape, given in points, at each place."""
        pen = self._pen
        pen.set_foreground(_rgba(edge), isRGBA=True)
        pen.set_linewidth(0.8)
        pen.set_clip_rectangle(None)
        pen.set_dashes(0, None)
        size = _scaling(self.dpi / 72)
        self.renderer.draw_markers(pen, shape, size, Path(places), _PIXELS, _rgba(face))
