"""Short labels that are laid out once and then stamped, since text is matplotlib's slowest part."""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.patches import BoxStyle
from matplotlib.transforms import IdentityTransform

from reviewer.plots.painting.brush import Brush, Picture
from reviewer.plots.style import FONT_SIZE

HEIGHT_POINTS = 13.0
_PADDING_POINTS = {False: 4.5, True: 2.0}  # by whether the tag is snug


class Tag(NamedTuple):
    """A label, in a box if it has a `fill`."""

    text: str
    colour: str
    fill: str | None = None
    edge: str | None = None
    square: bool = False
    bold: bool = False
    snug: bool = False  # with hardly any room around the text


@lru_cache(maxsize=2)
def _font(bold: bool) -> FontProperties:
    return FontProperties(size=FONT_SIZE - 0.5, weight="bold" if bold else "normal")


@lru_cache(maxsize=256)
def tag_size(tag: Tag, dpi: float) -> tuple[int, int]:
    """Width and height in pixels."""
    with Brush.on_blank(1, 1, dpi) as brush:
        width, _, _ = brush.renderer.get_text_width_height_descent(tag.text, _font(tag.bold), False)
    return ceil(width + 2 * _PADDING_POINTS[tag.snug] * dpi / 72), ceil(HEIGHT_POINTS * dpi / 72)


def _paint(renderer: RendererBase, tag: Tag, left: float, bottom: float, dpi: float) -> None:
    width, height = tag_size(tag, dpi)
    point = dpi / 72
    context = renderer.new_gc()
    if tag.fill is not None:
        context.set_foreground(tag.fill)
        face = context.get_rgb()
        context.set_foreground(tag.edge or tag.fill)
        context.set_linewidth(0.9)
        rounding = point if tag.square else height / 2 - 1
        box = BoxStyle.Round(pad=0, rounding_size=rounding)
        outline = box(left + 1, bottom + 1, width - 2, height - 2, 1)
        renderer.draw_path(context, outline, IdentityTransform(), face)
    context.set_foreground(tag.colour)
    baseline = bottom + height / 2 - 2.9 * point
    if renderer.flipy():
        baseline = renderer.get_canvas_width_height()[1] - baseline
    renderer.draw_text(
        context, left + _PADDING_POINTS[tag.snug] * point, baseline, tag.text, _font(tag.bold), 0
    )
    context.restore()


@lru_cache(maxsize=256)
def _picture(tag: Tag, dpi: float) -> Picture:
    with Brush.on_blank(*tag_size(tag, dpi), dpi) as brush:
        _paint(brush.renderer, tag, 0, 0, dpi)
        return brush.picture()


def paint_tag(brush: Brush, tag: Tag, centre: float, bottom: float) -> None:
    """Stamp it on a screen or a PNG; in SVG and PDF it stays text."""
    left = centre - tag_size(tag, brush.dpi)[0] / 2
    if brush.has_pixels:
        brush.stamp(_picture(tag, brush.dpi), round(left), round(bottom))
    else:
        _paint(brush.renderer, tag, left, bottom, brush.dpi)
