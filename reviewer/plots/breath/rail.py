"""The markers of one plot: a line through it, and above it a labelled handle to take hold of."""

from collections import defaultdict
from collections.abc import Sequence
from math import nan
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path

from reviewer.analysis.markers import MARKERS
from reviewer.plots.breath.brush import Brush, mix
from reviewer.plots.breath.layers import Geometry, Layer
from reviewer.plots.breath.tags import HEIGHT_POINTS, Tag, draw_tag, tag_size
from reviewer.plots.style import Palette

_LEADER_POINTS = 9.0  # from the top of the plot to the labels
RAIL_POINTS = _LEADER_POINTS + HEIGHT_POINTS
_REACH_POINTS = 5.0

_TRIANGLE = Path([(-2.8, 3.5), (2.8, 3.5), (0, -1.5), (0, 0)], closed=True)
_DIAMOND = Path([(-3.8, 0), (0, 4.2), (3.8, 0), (0, -4.2), (0, 0)], closed=True)
_DOT = Path.circle(radius=2.2)


class Handle(NamedTuple):
    """A marker in the data coordinates of one plot. `y` puts a dot on the curve."""

    key: str
    x: float
    y: float | None
    pinned: bool
    ghost_x: float | None


def spread(
    wanted: Sequence[float], widths: Sequence[float], left: float, right: float
) -> list[float]:
    """Centres as near as they can be to the rising `wanted`, with no two labels overlapping."""
    groups: list[tuple[float, float, list[float]]] = []  # left edge, width, each label's vote

    def place(width: float, votes: list[float]) -> tuple[float, float, list[float]]:
        return max(left, min(sum(votes) / len(votes), right - width)), width, votes

    for centre, width in zip(wanted, widths, strict=True):
        group = place(width, [centre - width / 2])
        while groups and groups[-1][0] + groups[-1][1] > group[0]:
            _, before, votes = groups.pop()
            group = place(before + group[1], votes + [vote - before for vote in group[2]])
        groups.append(group)
    centres: list[float] = []
    for edge, _, votes in groups:
        for width in widths[len(centres) : len(centres) + len(votes)]:
            centres.append(edge + width / 2)
            edge += width
    return centres


class Rail(Layer):
    """Automatic markers are triangles with round labels, moved ones diamonds with square labels."""

    zorder = 8

    def __init__(self, axes: Axes, palette: Palette, *, labelled: bool) -> None:
        super().__init__(axes, palette)
        self.handles: Sequence[Handle] = ()
        self.selected: str | None = None
        self._labelled = labelled

    def label_centres(self) -> dict[str, tuple[float, float]]:
        """Where each label is, in the figure's pixels."""
        plot = self._geometry()
        height = plot.top + (_LEADER_POINTS + HEIGHT_POINTS / 2) * plot.dpi / 72
        return {handle.key: (centre, height) for handle, _, centre, _ in self._placed(plot)}

    def marker_at(self, x: float, y: float) -> str | None:
        """The marker whose label or line is at this pixel. Labels never overlap, lines may."""
        plot = self._geometry()
        placed, point = self._placed(plot), plot.dpi / 72
        if self._labelled and _LEADER_POINTS / 2 < (y - plot.top) / point <= RAIL_POINTS + 2:
            return next((h.key for h, _, mid, width in placed if abs(x - mid) <= width / 2), None)
        if not plot.bottom <= y <= plot.top + _LEADER_POINTS / 2 * point:
            return None
        distances = {h.key: abs(x - at) - point * (h.key == self.selected) for h, at, *_ in placed}
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest and distances[nearest] <= _REACH_POINTS * point else None

    def draw(self, renderer: RendererBase) -> None:
        plot, palette = self._geometry(), self._palette
        bottom, top, point = plot.bottom, plot.top, plot.dpi / 72
        base = top + _LEADER_POINTS * point
        glyphs: dict[tuple[Path, str, str], list[tuple[float, float]]] = defaultdict(list)
        leaders: dict[str, list[tuple[float, float]]] = defaultdict(list)
        with Brush(renderer, plot.dpi) as brush:
            for ghost_x in (h.ghost_x for h in self.handles if h.ghost_x is not None):
                if plot.left <= (at := plot.x(ghost_x)) <= plot.right:
                    brush.stroke([(at, bottom), (at, top)], palette.automatic, 1.1, dotted=True)
                    glyphs[_TRIANGLE, palette.automatic, palette.background].append((at, top))
            for handle, at, centre, _ in self._placed(plot):
                colour = palette.manual if handle.pinned else palette.automatic
                if handle.pinned or handle.key in (self.selected, "fowler"):
                    brush.upright(at, bottom, top, colour, 1.5)
                else:
                    brush.upright(at, bottom, top, mix(colour, palette.background, 0.45), 0.75)
                glyphs[_DIAMOND if handle.pinned else _TRIANGLE, colour, colour].append((at, top))
                if handle.y is not None and bottom <= plot.y(handle.y) <= top:
                    glyphs[_DOT, colour, colour].append((at, plot.y(handle.y)))
                if self._labelled:
                    leaders[colour] += [(at, top + 3 * point), (centre, base + 1), (nan, nan)]
                    draw_tag(renderer, self._tag(handle, colour), centre, base, plot.dpi)
            for colour, points in leaders.items():
                brush.stroke(points, colour, 0.75)
            for (shape, edge, face), places in glyphs.items():
                brush.glyphs(shape, places, edge, face)

    def _placed(self, plot: Geometry) -> list[tuple[Handle, float, float, int]]:
        """The handles in view, each with its line's pixel and its label's centre and width."""
        pixels = sorted(((plot.x(h.x), h) for h in self.handles), key=lambda pair: pair[0])
        shown = [(at, handle) for at, handle in pixels if plot.left - 1 <= at <= plot.right + 1]
        widths = [tag_size(MARKERS[h.key].short_label, False, plot.dpi)[0] + 1 for _, h in shown]
        centres = spread([at for at, _ in shown], widths, 0, self._plot.figure.bbox.x1)
        return [(h, at, c, w) for (at, h), c, w in zip(shown, centres, widths, strict=True)]

    def _tag(self, handle: Handle, colour: str) -> Tag:
        paper = self._palette.background
        ink, fill = (paper, colour) if handle.key == self.selected else (colour, paper)
        return Tag(MARKERS[handle.key].short_label, ink, fill, colour, square=handle.pinned)
