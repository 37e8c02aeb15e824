"""The markers of one plot: a line through it, and above it a labelled handle to take hold of."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.path import Path

from reviewer.analysis.breath.markers import MARKERS
from reviewer.plots.painting.brush import mix
from reviewer.plots.painting.layer import Geometry, Layer, Pieces
from reviewer.plots.painting.pieces import Box, Dots, Glyph, Pennant
from reviewer.plots.painting.tags import HEIGHT_POINTS, Tag, tag_size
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

    def pieces(self, *, has_pixels: bool = True) -> Pieces:
        plot, palette = self._geometry(has_pixels), self._palette
        sharp, within = plot.sharp, plot.within
        bottom, top, up = sharp(plot.bottom), sharp(plot.top), sharp(_LEADER_POINTS * plot.dpi / 72)
        thin, thick = plot.thickness(0.75), plot.thickness(1.5)
        places = {handle.key: (at, centre) for handle, at, centre, _ in self._placed(plot)}
        lines, tips = Pieces(), Pieces()
        for key, _, _, _, ghost_x in self.handles:
            if ghost_x is not None and plot.left <= (at := plot.x(ghost_x)) <= plot.right:
                left, colour = sharp(at - thin / 2), palette.automatic
                lines[key, "ghost"] = Dots(left, bottom, left + thin, top, colour, thick)
                tips[key, "ghost's tip"] = Glyph(
                    _TRIANGLE, within(at), top, colour, palette.background
                )
        # In a fixed order, since which of two is on top must not change while both stay put.
        for handle in (handle for handle in self.handles if handle.key in places):
            key, (at, centre) = handle.key, places[handle.key]
            colour = palette.manual if handle.pinned else palette.automatic
            ink, width = colour, thick
            if not handle.pinned and key not in (self.selected, "fowler"):
                ink, width = mix(colour, palette.background, 0.45), thin
            left, x = sharp(at - width / 2), within(at)
            lines[key] = Box(left, bottom, left + width, top, ink)
            tip = Glyph(_DIAMOND if handle.pinned else _TRIANGLE, x, top, colour, colour)
            tips[key, "tip"] = tip
            if self._labelled:
                selected = key == self.selected
                tag = _tag(key, colour, palette.background, pinned=handle.pinned, selected=selected)
                tips[key, "tip"] = Pennant(tip, tag, within(centre) - x, up)
            if handle.y is not None and plot.bottom <= (y := plot.y(handle.y)) <= plot.top:
                tips[key, "dot"] = Glyph(_DOT, x, within(y), colour, colour)
        return lines | tips

    def _placed(self, plot: Geometry) -> list[tuple[Handle, float, float, int]]:
        """The handles in view, each with its line's pixel and its label's centre and width."""
        pixels = sorted(((plot.x(h.x), h) for h in self.handles), key=lambda pair: pair[0])
        shown = [(at, handle) for at, handle in pixels if plot.left - 1 <= at <= plot.right + 1]
        widths = [_label_widths(plot.dpi)[handle.key] for _, handle in shown]
        centres = spread([at for at, _ in shown], widths, 0, self._plot.figure.bbox.x1)
        return [(h, at, c, w) for (at, h), c, w in zip(shown, centres, widths, strict=True)]


@cache
def _label_widths(dpi: float) -> dict[str, int]:
    return {key: tag_size(Tag(m.short_label, ""), dpi)[0] + 1 for key, m in MARKERS.items()}


@cache
def _tag(key: str, colour: str, paper: str, *, pinned: bool, selected: bool) -> Tag:
    ink, fill = (paper, colour) if selected else (colour, paper)
    return Tag(MARKERS[key].short_label, ink, fill, colour, square=pinned)
