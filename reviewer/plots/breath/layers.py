"""The shading and the curves of one plot, each as a single artist that is quick to draw."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from reviewer.plots.painting.brush import mix
from reviewer.plots.painting.layer import Geometry, Layer, Pieces, Stroke
from reviewer.plots.painting.pieces import Box, Label, Polyline, Rules
from reviewer.plots.painting.tags import Tag, tag_size
from reviewer.plots.style import Palette

_PHASE_NAMES = ("I", "II", "III")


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

    def pieces(self, *, has_pixels: bool = True) -> Pieces:
        plot, palette = self._geometry(has_pixels), self._palette
        sharp, rule = plot.sharp, plot.thickness(0.6)
        inner_left, inner_bottom = plot.left + rule, plot.bottom + rule  # clear of the spines
        bands = [("", palette.background, sharp(inner_left), sharp(plot.right))]
        for index, first, last in self.phases():
            left, right = max(plot.x(first), inner_left), min(plot.x(last), plot.right)
            if left < right:
                bands.append(
                    (_PHASE_NAMES[index], palette.phases[index], sharp(left), sharp(right))
                )
        levels = tuple(sharp(plot.y(height) - rule / 2) for height in self.heights)
        bottom, top, pieces = sharp(inner_bottom), sharp(plot.top), Pieces()
        for name, tint, left, right in bands:
            rules = Rules(levels, rule, mix(palette.muted, tint, 0.17))
            pieces[name] = Box(left, bottom, right, top, tint, rules)
        for name, _, left, right in bands[1:] if self._named else ():
            caption = Tag(name, palette.muted, bold=True)
            if right - left > (width := tag_size(caption, plot.dpi)[0]):
                height = plot.bottom + 0.06 * (plot.top - plot.bottom)
                pieces[name, "name"] = Label(caption, right - width / 2, height)
        return pieces


class Strokes(Layer):
    """Lines in data coordinates by name, the first one lowest."""

    zorder = 5

    def __init__(self, axes: Axes, palette: Palette) -> None:
        super().__init__(axes, palette)
        self.lines: dict[str, Stroke] = {}
        self._latest: dict[str, tuple[Stroke, Geometry, Polyline]] = {}

    def pieces(self, *, has_pixels: bool = True) -> Pieces:
        plot, pieces = self._geometry(), Pieces()
        for name, stroke in self.lines.items():
            latest = self._latest.get(name)
            if latest is None or latest[0] is not stroke or latest[1] != plot:
                latest = self._latest[name] = stroke, plot, stroke.piece(plot)
            if len(stroke.x) > 1:
                pieces[name] = latest[2]
        return pieces
