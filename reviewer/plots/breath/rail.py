"""The markers of one plot: a line through it, and above it a labelled handle to take hold of."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, IdentityTransform

from reviewer.analysis.markers import MARKERS
from reviewer.plots.breath.tags import HEIGHT_POINTS, Tag, draw_tag, tag_size
from reviewer.plots.style import Palette

_LEADER_POINTS = 9.0  # from the top of the plot to the labels
RAIL_POINTS = _LEADER_POINTS + HEIGHT_POINTS
_REACH_POINTS = 5.0

_TRIANGLE = Path([(-2.8, 3.5), (2.8, 3.5), (0, -1.5), (0, 0)], closed=True)
_DIAMOND = Path([(-3.8, 0), (0, 4.2), (3.8, 0), (0, -4.2), (0, 0)], closed=True)
_DOT = Path.circle(radius=2.2)
_PIXELS = IdentityTransform()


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


class Rail(Artist):
    """Automatic markers are triangles with round labels, moved ones diamonds with square labels.

    One artist paints them all, which costs a tenth of a matplotlib line and text for each.
    """

    zorder = 8

    def __init__(self, axes: Axes, palette: Palette, *, labelled: bool) -> None:
        super().__init__()
        self.handles: Sequence[Handle] = ()
        self.captions: Sequence[tuple[str, float, float]] = ()  # text, from, to; along the bottom
        self.selected: str | None = None
        self._plot, self._palette, self._labelled = axes, palette, labelled
        axes.add_artist(self)
        self.set_clip_on(False)

    def label_centres(self) -> dict[str, tuple[float, float]]:
        """Where each label is, in the figure's pixels."""
        height = self._plot.bbox.y1 + (_LEADER_POINTS + HEIGHT_POINTS / 2) * self._point
        return {handle.key: (centre, height) for handle, _, centre, _ in self._placed()}

    def marker_at(self, x: float, y: float) -> str | None:
        """The marker whose label or line is at this pixel. Labels never overlap, lines may."""
        box, point = self._plot.bbox, self._point
        placed = self._placed()
        if self._labelled and _LEADER_POINTS / 2 < (y - box.y1) / point <= RAIL_POINTS + 2:
            return next((h.key for h, _, mid, width in placed if abs(x - mid) <= width / 2), None)
        if not box.y0 <= y <= box.y1 + _LEADER_POINTS / 2 * point:
            return None
        distances = {h.key: abs(x - at) - point * (h.key == self.selected) for h, at, *_ in placed}
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest and distances[nearest] <= _REACH_POINTS * point else None

    def draw(self, renderer: RendererBase) -> None:
        box, point, palette = self._plot.bbox, self._point, self._palette
        bottom, top, dpi = box.y0, box.y1, point * 72
        pen = renderer.new_gc()
        for text, first, last in self.captions:
            left, right = max(self._pixel(first), box.x0), min(self._pixel(last), box.x1)
            if right - left > tag_size(text, False, dpi)[0]:
                caption = Tag(text, palette.muted, bold=True)
                draw_tag(renderer, caption, (left + right) / 2, bottom + box.height * 0.06, dpi)
        for handle in self.handles:
            if handle.ghost_x is not None and box.containsx(at := self._pixel(handle.ghost_x)):
                pen.set_dashes(0, [1.5, 2.0])
                self._stroke(renderer, pen, palette.automatic, 1.0, (at, bottom), (at, top))
                pen.set_dashes(0, None)
                self._glyph(renderer, pen, _TRIANGLE, (at, top), palette.automatic, hollow=True)
        for handle, at, centre, _ in self._placed():
            colour = palette.manual if handle.pinned else palette.automatic
            chosen = handle.key == self.selected
            strong = chosen or handle.pinned or handle.key == "fowler"
            pen.set_alpha(1.0 if strong else 0.4)
            self._stroke(renderer, pen, colour, 1.5 if strong else 0.75, (at, bottom), (at, top))
            pen.set_alpha(1.0)
            if handle.y is not None:
                height = self._plot.transData.transform((handle.x, handle.y))[1]
                if bottom <= height <= top:
                    self._glyph(renderer, pen, _DOT, (at, height), colour)
            if self._labelled:
                base = top + _LEADER_POINTS * point
                self._stroke(renderer, pen, colour, 0.75, (at, top + 3 * point), (centre, base + 1))
                draw_tag(renderer, self._tag(handle, colour, chosen), centre, base, dpi)
            self._glyph(renderer, pen, _DIAMOND if handle.pinned else _TRIANGLE, (at, top), colour)
        pen.restore()

    @property
    def _point(self) -> float:
        return self._plot.figure.dpi / 72

    def _pixel(self, x: float) -> float:
        (first, last), box = self._plot.viewLim.intervalx, self._plot.bbox
        return float(box.x0 + (x - first) / (last - first) * box.width)

    def _placed(self) -> list[tuple[Handle, float, float, int]]:
        """The handles in view, each with its line's pixel and its label's centre and width."""
        box, dpi = self._plot.bbox, self._plot.figure.dpi
        left, right = box.x0 - 1, box.x1 + 1
        pixels = [(self._pixel(handle.x), handle) for handle in self.handles]
        shown = sorted((pair for pair in pixels if left <= pair[0] <= right), key=lambda p: p[0])
        widths = [tag_size(MARKERS[h.key].short_label, False, dpi)[0] + 1 for _, h in shown]
        centres = spread([at for at, _ in shown], widths, 0, self._plot.figure.bbox.x1)
        return [(h, at, c, w) for (at, h), c, w in zip(shown, centres, widths, strict=True)]

    def _tag(self, handle: Handle, colour: str, chosen: bool) -> Tag:
        paper = self._palette.background
        ink, fill = (paper, colour) if chosen else (colour, paper)
        return Tag(MARKERS[handle.key].short_label, ink, fill, colour, square=handle.pinned)

    @staticmethod
    def _stroke(
        renderer: RendererBase,
        pen: GraphicsContextBase,
        colour: str,
        width: float,
        *ends: tuple[float, float],
    ) -> None:
        pen.set_foreground(colour)
        pen.set_linewidth(width)
        renderer.draw_path(pen, Path(ends), _PIXELS)

    def _glyph(
        self,
        renderer: RendererBase,
        pen: GraphicsContextBase,
        shape: Path,
        at: tuple[float, float],
        colour: str,
        *,
        hollow: bool = False,
    ) -> None:
        pen.set_foreground(self._palette.background if hollow else colour)
        face = pen.get_rgb()
        pen.set_foreground(colour)
        pen.set_linewidth(0.8)
        point = self._point
        renderer.draw_path(pen, shape, Affine2D.from_values(point, 0, 0, point, *at), face)
