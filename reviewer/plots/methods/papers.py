"""Lists the papers' drawings by their key in DRAWN_METHODS, and lays them over the main plots."""

from collections.abc import Sequence

from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.results import MeasuredBreath
from reviewer.plots.methods import arnold, giannella, jordanoglou, koulouris, tusman
from reviewer.plots.methods.diagram import Diagram, Quantity
from reviewer.plots.shapes import ShapeGroup
from reviewer.plots.style import Palette

PAPERS = {
    "arnold": arnold.PAPER,
    "jordanoglou": jordanoglou.PAPER,
    "koulouris": koulouris.PAPER,
    "tusman": tusman.PAPER,
    "giannella": giannella.PAPER,
}
_PLOTS: tuple[tuple[Quantity, Quantity], ...] = (
    ("time", "pco2"),
    ("time", "flow"),
    ("volume", "pco2"),
)


def method_colour(method: str, palette: Palette) -> str:
    return palette.series[list(PAPERS).index(method) % len(palette.series)]


def draw_overlays(
    groups: Sequence[ShapeGroup | None],
    method: str,
    breath: MeasuredBreath,
    palette: Palette,
    pressure_unit: PressureUnit,
) -> None:
    """Add a paper's drawings to the main window's plots.

    `groups` are those of the time, flow and volume plots, with None for one that is not shown.
    """
    paper, colour = PAPERS[method], method_colour(method, palette)
    drawings = (paper.on_time, paper.on_flow, paper.on_volume)
    for group, quantities, draw in zip(groups, _PLOTS, drawings, strict=False):
        if group is not None and draw is not None:
            draw(Diagram(group, breath, palette, pressure_unit, quantities, colour))
