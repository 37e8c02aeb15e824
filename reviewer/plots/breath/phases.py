"""The tinted bands behind phases I, II and III of a breath, with the grid lines that cross them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from reviewer.plots.labels import Label, draw_label, label_size
from reviewer.plots.style import Palette

_PHASE_NAMES = ("I", "II", "III")
_SPINE_POINTS = 0.75  # the bands keep this far from the left and lower edge, where the spines are


class PhaseShading(Artist):
    """Shades the three phases between four `edges`, and draws level grid lines at `heights`.

    Both are in the plot's data units. A phase with an edge of None is left unshaded. The axes' own
    grid cannot serve, because the bands are drawn later and would cover it.
    """

    zorder = 0

    def __init__(self, axes: Axes, palette: Palette, *, named: bool) -> None:
        super().__init__()
        self.edges: Sequence[float | None] = ()
        self.heights: Sequence[float] = ()
        self._plot = axes
        self._names = [Label(name, palette.muted, bold=True) for name in _PHASE_NAMES if named]
        # These are given their places in pixels, in `draw`.
        self._bands = [
            Polygon([(0, 0)], facecolor=tint, linewidth=0, snap=True) for tint in palette.phases
        ]
        self._grid = Line2D([], [], color=palette.muted, alpha=0.17, linewidth=0.75)
        axes.add_artist(self).set_in_layout(False)

    def phases(self) -> list[tuple[int, float, float]]:
        """Return the index, the start and the end of each phase that is shaded."""
        pairs = enumerate(zip(self.edges, self.edges[1:], strict=False))
        return [(index, a, b) for index, (a, b) in pairs if a is not None and b is not None]

    def draw(self, renderer: RendererBase) -> None:
        axes, dpi = self._plot, self._plot.figure.dpi
        (left, bottom), (right, top) = axes.bbox.get_points().tolist()
        left, bottom = left + _SPINE_POINTS * dpi / 72, bottom + _SPINE_POINTS * dpi / 72
        to_pixels, names = axes.transData.get_affine().transform, []
        for index, start, end in self.phases():
            first, last = np.clip(to_pixels([(start, 0), (end, 0)])[:, 0], left, right)
            if first < last:
                band = self._bands[index]
                band.set_xy([(first, bottom), (last, bottom), (last, top), (first, top)])
                band.draw(renderer)
                names += [(name, first, last) for name in self._names[index : index + 1]]
        levels = to_pixels(np.outer(self.heights, (0, 1)))[:, 1]
        self._grid.set_data([left, right, np.nan] * len(levels), np.repeat(levels, 3))
        self._grid.draw(renderer)
        for name, first, last in names:
            if last - first > (width := label_size(name, dpi)[0]):
                draw_label(renderer, name, last - width / 2, bottom + 0.06 * (top - bottom), dpi)
