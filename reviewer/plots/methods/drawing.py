"""The papers by key of METHODS, and their overlays on the main window's plots."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.results import MeasuredBreath
from reviewer.plots.methods import arnold, giannella, jordanoglou, koulouris, tusman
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


def draw_method(
    method: str,
    breath: MeasuredBreath,
    axes: Sequence[Axes | None],
    palette: Palette,
    pressure_unit: PressureUnit,
) -> list[Artist]:
    """Draw on the time, flow and volume axes, without changing their limits."""
    paper, artists = PAPERS[method], []
    has_flow = breath.curves.flow_ml_s is not None
    drawings = (paper.on_time, paper.on_flow, paper.on_volume if has_flow else None)
    for plot, draw, quantities in zip(axes, drawings, _PLOTS, strict=True):
        if plot is not None and draw is not None:
            colour = method_colour(method, palette)
            sketch = Sketch(plot, breath, palette, pressure_unit, quantities, colour)
            draw(sketch)
            artists += sketch.artists
    return artists
