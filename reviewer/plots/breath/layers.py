"""The shading and the curves of one plot, each as a single artist that is quick to draw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase

from reviewer.analysis.results import Floats
from reviewer.plots.breath.brush import Brush, mix
from reviewer.plots.breath.tags import Tag, draw_tag, tag_size
from reviewer.plots.style import Palette

_PHASE_NAMES = ("I", "II", "III")


class Layer(Artist):
    """Maps data to pixels by itself: matplotlib's transforms cost more than the painting."""

    def __init__(self, axes: Axes, palette: Palette) -> None:
        super().__init__()
        self._plot, self._palette = axes, palette
        axes.add_artist(self)
        self.set_clip_on(False)

    def _geometry(self) -> "Geometry":
        (left, bottom), (right, top) = self._plot.bbox.get_points().tolist()
        (x0, y0), (x1, y1) = self._plot.viewLim.get_points().tolist()
        across, up = (right - left) / (x1 - x0), (top - bottom) / (y1 - y0)
        return Geometry(left, bottom, right, top, self._plot.figure.dpi, x0, y0, across, up)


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

    def x(self, value: float) -> float:
        return self.left + (value - self.x0) * self.across

    def y(self, value: float) -> float:
        return self.bottom + (value - self.y0) * self.up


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

    def draw(self, renderer: RendererBase) -> None:
        plot, palette = self._geometry(), self._palette
        with Brush(renderer, plot.dpi) as brush:
            rule = brush.thickness(0.6)
            inner_left, inner_bottom = plot.left + rule, plot.bottom + rule  # clear of the spines
            bands = [(palette.background, inner_left, plot.right, "")]
            for index, first, last in self.phases():
                left, right = max(plot.x(first), inner_left), min(plot.x(last), plot.right)
                if left < right:
                    bands.append((palette.phases[index], left, right, _PHASE_NAMES[index]))
            for tint, left, right, name in bands:
                if name:
                    brush.box(left, inner_bottom, right, plot.top, tint)
                for y in map(plot.y, self.heights):
                    brush.box(
                        left, y - rule / 2, right, y + rule / 2, mix(palette.muted, tint, 0.17)
                    )
        for _, left, right, name in bands[1:] if self._named else ():
            if right - left > (width := tag_size(name, True, plot.dpi)[0]):
                height = plot.bottom + 0.06 * (plot.top - plot.bottom)
                caption = Tag(name, palette.muted, bold=True)
                draw_tag(renderer, caption, right - width / 2, height, plot.dpi)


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

    def draw(self, renderer: RendererBase) -> None:
        plot = self._geometry()
        with Brush(renderer, plot.dpi, self._plot.bbox) as brush:
            for x, y, colour, width, alpha in self.lines.values():
                points = np.empty((len(x), 2))
                points[:, 0] = plot.left + (x - plot.x0) * plot.across
                points[:, 1] = plot.bottom + (y - plot.y0) * plot.up
                if len(points) > 1:
                    brush.stroke(points, colour, width, alpha=alpha)
