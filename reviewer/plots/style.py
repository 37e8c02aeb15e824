"""The colours and the look shared by every plot.

The hues follow Okabe and Ito's set, which stays distinct under each kind of colour blindness.
Meaning never rests on hue alone: manual and automatic also differ in shape.
"""

from dataclasses import dataclass, replace

from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from reviewer.analysis.measures import PressureUnit
from reviewer.recording.model import MMHG_PER_KPA

FONT_SIZE = 8.5


@dataclass(frozen=True)
class Palette:
    """The colours of one theme. `name` is the theme's name, and the rest are hex colours."""

    name: str
    background: str
    foreground: str
    muted: str
    grid: str
    selection: str
    co2: str
    flow: str
    o2: str
    slope: str  # fitted lines
    automatic: str
    manual: str
    accepted: str
    rejected: str
    flagged: str
    phases: tuple[str, str, str]  # opaque tints behind phases I, II and III
    series: tuple[str, ...]  # for methods, operators or groups side by side
    border: str = "#ced4da"  # of tables


LIGHT = Palette(
    name="light",
    background="#ffffff",
    foreground="#212529",
    muted="#667079",
    grid="#e3e6ea",
    selection="#cfe4f7",
    co2="#1d2b3a",
    flow="#008565",
    o2="#b8558d",
    slope="#b0468a",
    automatic="#0072b2",
    manual="#c04f00",
    accepted="#007a5a",
    rejected="#7d858d",
    flagged="#9c6a00",
    phases=("#eef0f3", "#fcf2d4", "#e0effa"),
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
)
# For paper: black text and axes, which survive being reduced and printed in grey.
PRINT = replace(LIGHT, foreground="#000000", muted="#262626", co2="#000000")
DARK = Palette(
    name="dark",
    background="#212529",
    foreground="#f1f3f5",
    muted="#a3acb5",
    grid="#3a4047",
    selection="#2d4d69",
    co2="#eef2f6",
    flow="#3cc9a0",
    o2="#e29cc3",
    slope="#e98fc6",
    automatic="#63bcf0",
    manual="#ff9147",
    accepted="#4fd1ab",
    rejected="#8b949d",
    flagged="#f0cf4a",
    phases=("#2c3137", "#3f3a27", "#24384a"),
    series=("#56b4e9", "#ff9147", "#3cc9a0", "#e29cc3", "#f0e442", "#8f9cff"),
    border="#495057",
)


def blend(colour: str, ground: str, opacity: float) -> str:
    """Return the opaque colour that `colour` gives when laid on `ground` with this opacity."""
    pairs = zip(to_rgb(colour), to_rgb(ground), strict=True)
    red, green, blue = (over * opacity + under * (1 - opacity) for over, under in pairs)
    return to_hex((red, green, blue))


def pressure_scale(unit: PressureUnit) -> float:
    """Return the factor that turns a pressure in mmHg into `unit`."""
    return 1 / MMHG_PER_KPA if unit == "kPa" else 1.0


def style_axes(
    axes: Axes,
    palette: Palette,
    *,
    xlabel: str | None = None,
    ylabel: str | None = None,
    title: str | None = None,
    grid: bool = True,
) -> None:
    """Give the axes and their figure the common look. Calling it again recolours them."""
    axes.figure.set_facecolor(palette.background)
    axes.set_facecolor(palette.background)
    axes.set_axisbelow(True)
    for side, spine in axes.spines.items():
        spine.set(visible=side in ("left", "bottom"), color=palette.muted, linewidth=0.7)
    axes.tick_params(colors=palette.muted, labelsize=FONT_SIZE, length=3, width=0.7)
    if grid:
        axes.grid(True, color=palette.grid, linewidth=0.6)
    for axis, label in ((axes.xaxis, xlabel), (axes.yaxis, ylabel)):
        axis.label.set(color=palette.muted, fontsize=FONT_SIZE)
        axis.get_offset_text().set(color=palette.muted, fontsize=FONT_SIZE)
        if label is not None:
            axis.set_label_text(label)
    axes.set_title(
        axes.get_title("left") if title is None else title,
        loc="left",
        color=palette.foreground,
        fontsize=FONT_SIZE + 1,
        fontweight="bold",
    )


def say_empty(axes: Axes, palette: Palette, reason: str) -> None:
    """Write why a plot is empty across it, and remove its ticks, which would mean nothing."""
    axes.set(xticks=[], yticks=[])
    axes.text(
        0.5, 0.5, reason, transform=axes.transAxes, ha="center", color=palette.muted, size=FONT_SIZE
    )
