"""Short labels that are quick enough to draw in every frame of a drag.

Matplotlib takes over a millisecond to draw one text, and a breath has about twenty labels. So on
the screen and in a PNG, each label is rendered once and its picture is reused. In SVG and PDF it is
ordinary text.
"""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import BoxStyle, FancyBboxPatch
from matplotlib.text import Text
from numpy.typing import NDArray

from reviewer.plots.style import FONT_SIZE

HEIGHT_POINTS = 13.0
_CAPTION_GAP_POINTS = 2.0
_UNCLIPPED = GraphicsContextBase()


class Label(NamedTuple):
    """A line of text and its look. With a `fill` it stands in a box, which is round or square."""

    text: str
    colour: str
    fill: str | None = None
    edge: str | None = None
    square: bool = False
    bold: bool = False
    padding_points: float = 4.5

    @property
    def font(self) -> FontProperties:
        return FontProperties(size=FONT_SIZE - 0.5, weight="bold" if self.bold else "normal")


@lru_cache(maxsize=256)
def label_size(label: Label, dpi: float) -> tuple[int, int]:
    """Return the width and the height of a label in pixels, its padding included."""
    renderer = RendererAgg(1, 1, dpi)  # type: ignore[no-untyped-call]
    width, _, _ = renderer.get_text_width_height_descent(label.text, label.font, False)  # type: ignore[no-untyped-call]
    return ceil(width + 2 * label.padding_points * dpi / 72), ceil(HEIGHT_POINTS * dpi / 72)


def draw_label(
    renderer: RendererBase, label: Label, centre: float, bottom: float, dpi: float
) -> None:
    """Draw a label with the middle of its lower edge at this place, given in pixels."""
    left = centre - label_size(label, dpi)[0] / 2
    if isinstance(renderer, RendererAgg):
        renderer.draw_image(_UNCLIPPED, round(left), round(bottom), _picture(label, dpi))
    else:
        _draw_box_and_text(renderer, label, left, bottom, dpi)


@lru_cache(maxsize=256)
def _picture(label: Label, dpi: float) -> NDArray[np.uint8]:
    """Render a label on a transparent ground, lowest row first, as `draw_image` takes it."""
    renderer = RendererAgg(*label_size(label, dpi), dpi)  # type: ignore[no-untyped-call]
    _draw_box_and_text(renderer, label, 0, 0, dpi)
    return np.asarray(renderer.buffer_rgba())[::-1].copy()  # type: ignore[no-untyped-call]


@lru_cache(maxsize=4)
def _figure_with(dpi: float) -> Figure:
    """A text has to belong to a figure, from which it takes only the resolution."""
    return Figure(dpi=dpi)


def _draw_box_and_text(
    renderer: RendererBase, label: Label, left: float, bottom: float, dpi: float
) -> None:
    (width, height), point = label_size(label, dpi), dpi / 72
    if label.fill is not None:
        FancyBboxPatch(
            (left + 1, bottom + 1),
            width - 2,
            height - 2,
            BoxStyle.Round(pad=0, rounding_size=point if label.square else height / 2 - 1),
            facecolor=label.fill,
            edgecolor=label.edge or label.fill,
            linewidth=0.9,
        ).draw(renderer)
    x, baseline = left + label.padding_points * point, bottom + height / 2 - 2.9 * point
    text = Text(x, baseline, label.text, color=label.colour, fontproperties=label.font)
    text.set(figure=_figure_with(dpi), parse_math=False)
    text.draw(renderer)


class Caption(Artist):
    """A label beside a point of a plot. It stays whole inside the plot, or goes with its point.

    `side` says where it stands: -1, 0 or 1 for left, centred or right, and then the same for
    below, centred or above.
    """

    def __init__(self, x: float, y: float, label: Label, side: tuple[int, int] = (0, 0)) -> None:
        super().__init__()
        self.xy, self.label, self._side = (x, y), label, side

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        box, dpi = self.axes.bbox, self.axes.figure.dpi
        x, y = self.get_transform().transform(self.xy)
        if not box.contains(x, y):
            return
        (width, height), gap = label_size(self.label, dpi), _CAPTION_GAP_POINTS * dpi / 72
        centre = x + self._side[0] * (width / 2 + gap)
        bottom = y + self._side[1] * (height + gap) / 2 - height / 2
        centre = min(max(centre, box.x0 + width / 2), box.x1 - width / 2)
        draw_label(renderer, self.label, centre, min(max(bottom, box.y0), box.y1 - height), dpi)
