"""The markers of one plot: a line through it, and above it a labelled handle to take hold of."""

from collections import defaultdict
from collections.abc import Sequence
from math import floor, nan
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.path import Path

from reviewer.analysis.breath.markers import MARKERS
from reviewer.plots.labels import HEIGHT_POINTS, Label, draw_label, label_size
from reviewer.plots.style import Palette, blend

_LEADER_POINTS = 9.0  # from the top of the plot to the labels
HANDLE_POINTS = _LEADER_POINTS + HEIGHT_POINTS  # the room that the handles need above a plot
_REACH_POINTS = 5.0  # how near to a marker's line the pointer has to be

# The shapes are in points. Matplotlib scales a path so that its furthest coordinate is half of the
# marker's size, hence the sizes of 7 and 8.4 below.
_TRIANGLE = Path([(-2.8, 3.5), (2.8, 3.5), (0, -1.5), (0, 0)], closed=True)
_DIAMOND = Path([(-3.8, 0), (0, 4.2), (3.8, 0), (0, -4.2), (0, 0)], closed=True)


class Handle(NamedTuple):
    """One marker, in the data units of one plot.

    With a `y` it also gets a dot on the curve. `pinned` means that the operator has placed it, and
    `ghost_x` is then where the analysis had put it.
    """

    key: str
    x: float
    y: float | None
    pinned: bool
    ghost_x: float | None


class _Position(NamedTuple):
    """Where a handle is across the figure, in pixels. Its label may have had to step aside."""

    handle: Handle
    line: float
    label_centre: float
    label_width: int


def spread(
    wanted: Sequence[float], widths: Sequence[float], left: float, right: float
) -> list[float]:
    """Return a centre for each label, as near as can be to the one wanted, so that none overlap.

    `wanted` must be in rising order. Labels that would overlap are joined into a row, and the row
    is put at the mean of the places that its labels ask for, within `left` and `right`.
    """
    # Each row has its left edge, its width, and the left edge that each of its labels votes for.
    groups: list[tuple[float, float, list[float]]] = []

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


class MarkerHandles(Artist):
    """Draws the `handles` of one plot, and tells which of them is under the pointer.

    Automatic markers are triangles with round labels, and pinned ones are diamonds with square
    labels. All lines or symbols that look alike share one Line2D, since an artist costs about a
    tenth of a millisecond to draw however little it holds.
    """

    zorder = 8

    def __init__(self, axes: Axes, palette: Palette, *, labelled: bool) -> None:
        super().__init__()
        self.handles: Sequence[Handle] = ()
        self.selected: str | None = None
        self._plot, self._palette, self._labelled = axes, palette, labelled
        automatic, manual, ground = palette.automatic, palette.manual, palette.background

        def line(colour: str, width: float, **style: Any) -> Line2D:
            return Line2D([], [], color=colour, linewidth=width, solid_capstyle="butt", **style)

        def symbol(colour: str, marker: Path | str, size: float, **style: Any) -> Line2D:
            return line(colour, 0, ls="none", marker=marker, ms=size, mew=0.8, **style)

        # In the order of drawing. They are given their places in pixels, in `draw`.
        self._parts = {
            "ghost line": line(automatic, 0.75, dashes=(2, 2)),
            "faint line": line(blend(automatic, ground, 0.45), 0.75),
            "automatic line": line(automatic, 1.5),
            "manual line": line(manual, 1.5),
            "ghost tip": symbol(automatic, _TRIANGLE, 7, markerfacecolor=ground),
            "automatic leader": line(automatic, 0.75, snap=False),
            "manual leader": line(manual, 0.75, snap=False),
            "automatic tip": symbol(automatic, _TRIANGLE, 7),
            "manual tip": symbol(manual, _DIAMOND, 8.4),
            "automatic dot": symbol(automatic, "o", 4.4),
            "manual dot": symbol(manual, "o", 4.4),
        }
        self._points: dict[str, list[tuple[float, float]]] = {}  # of each part, as last drawn
        for part in self._parts.values():
            part.set_figure(axes.figure)
        axes.add_artist(self).set_in_layout(False)

    def label_centres(self) -> dict[str, tuple[float, float]]:
        """Return the middle of each marker's label, in the figure's pixels."""
        y = self._plot.bbox.y1 + (_LEADER_POINTS + HEIGHT_POINTS / 2) * self._plot.figure.dpi / 72
        return {at.handle.key: (at.label_centre, y) for at in self._positions()}

    def marker_at(self, x: float, y: float) -> str | None:
        """Return the marker whose label or line is at this pixel.

        Labels never overlap, but lines may. Among lines the selected marker is preferred.
        """
        box, point, positions = self._plot.bbox, self._plot.figure.dpi / 72, self._positions()
        if self._labelled and _LEADER_POINTS / 2 < (y - box.y1) / point <= HANDLE_POINTS + 2:
            hit = (at for at in positions if abs(x - at.label_centre) <= at.label_width / 2)
            return next((at.handle.key for at in hit), None)
        if not box.y0 <= y <= box.y1 + _LEADER_POINTS / 2 * point:
            return None
        distances = {
            at.handle.key: abs(x - at.line) - point * (at.handle.key == self.selected)
            for at in positions
        }
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest and distances[nearest] <= _REACH_POINTS * point else None

    def draw(self, renderer: RendererBase) -> None:
        axes, dpi = self._plot, self._plot.figure.dpi
        (left, bottom), (right, top) = axes.bbox.get_points().tolist()
        to_pixels, point = axes.transData.get_affine().transform, dpi / 72
        label_bottom, gap = top + _LEADER_POINTS * point, (nan, nan)
        points: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        for ghost_x in (handle.ghost_x for handle in self.handles if handle.ghost_x is not None):
            if left <= (x := to_pixels((ghost_x, 0))[0]) <= right:
                points["ghost line"] += [(x, bottom), (x, top), gap]
                points["ghost tip"].append((x, top))
        for handle, x, centre, _ in self._positions():
            kind = "manual" if handle.pinned else "automatic"
            stands_out = handle.pinned or handle.key in (self.selected, "fowler")
            points[f"{kind} line" if stands_out else "faint line"] += [(x, bottom), (x, top), gap]
            points[f"{kind} tip"].append((x, top))
            if handle.y is not None and bottom <= (y := to_pixels((0, handle.y))[1]) <= top:
                points[f"{kind} dot"].append((x, y))
            if self._labelled:
                draw_label(renderer, self._label_of(handle), centre, label_bottom, dpi)
                shift = floor(x + 0.5) + 0.5 - x  # to the middle of the pixel that the tip snaps to
                leader = [(x + shift, top + 3 * point), (centre + shift, label_bottom + 1), gap]
                points[f"{kind} leader"] += leader
        for name, part in self._parts.items():
            if name in points:
                if points[name] != self._points.get(name):
                    part.set_data(*zip(*points[name], strict=True))
                part.draw(renderer)
        self._points = points

    def _label_of(self, handle: Handle) -> Label:
        colour = self._palette.manual if handle.pinned else self._palette.automatic
        ground = self._palette.background
        ink, fill = (ground, colour) if handle.key == self.selected else (colour, ground)
        return Label(MARKERS[handle.key].short_label, ink, fill, colour, square=handle.pinned)

    def _positions(self) -> list[_Position]:
        """Lay out the handles that are in view, from left to right."""
        axes, dpi = self._plot, self._plot.figure.dpi
        (left, right), (first, last) = axes.bbox.intervalx.tolist(), axes.get_xlim()
        per_unit = (right - left) / (last - first)
        lines = {h: left + (h.x - first) * per_unit for h in self.handles}
        shown = sorted((h for h in lines if left - 1 <= lines[h] <= right + 1), key=lambda h: h.x)
        widths = [label_size(self._label_of(handle), dpi)[0] + 1 for handle in shown]
        centres = spread([lines[handle] for handle in shown], widths, 0, axes.figure.bbox.x1)
        return list(map(_Position, shown, map(lines.__getitem__, shown), centres, widths))
