"""The papers by key of METHODS, and their overlays on the main window's plots."""

from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.results import MeasuredBreath
from reviewer.plots.methods import arnold, giannella, jordanoglou, koulouris, tusman
from reviewer.plots.methods.shapes import Placed
from reviewer.plots.methods.sketch import Quantity, Sketch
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


def sketch_method(
    method: str, breath: MeasuredBreath, palette: Palette, pressure_unit: PressureUnit
) -> list[list[Placed]]:
    """The shapes for the time, the flow and the volume plot."""
    paper, colour = PAPERS[method], method_colour(method, palette)
    has_flow = breath.curves.flow_ml_s is not None
    drawings = (paper.on_time, paper.on_flow, paper.on_volume if has_flow else None)
    sketches = [Sketch(breath, palette, pressure_unit, quantities, colour) for quantities in _PLOTS]
    for draw, sketch in zip(drawings, sketches, strict=True):
        if draw is not None:
            draw(sketch)
    return [sketch.shapes for sketch in sketches]
