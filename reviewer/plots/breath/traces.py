"""The curves of each plot: the signal as recorded, and over it the expiration as measured."""

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.plots.breath.scene import Scene
from reviewer.plots.painting.layer import Stroke
from reviewer.plots.style import Palette


class Traces:
    """`strokes` are by plot and by name, and `pco2` is as drawn at each of the breath's times."""

    def __init__(
        self, scene: Scene, span_s: tuple[float, float], palette: Palette, per_mmhg: float
    ) -> None:
        curves, signal = scene.breath.curves, scene.signals.window(*span_s)
        self._source, self._look = curves.pco2_mmhg, _look(scene, span_s)
        time_s, around = curves.time_s, signal.pco2_mmhg * per_mmhg
        recorded = np.interp(time_s, signal.time_s, around)
        # The measured curve is held level after the end-tidal marker, which gives that marker away.
        self.pco2 = pco2 = curves.pco2_mmhg * per_mmhg if scene.measured else recorded
        end_tidal_s = scene.markers.get("end_tidal", np.inf)
        points = {"time": _beside(signal.time_s, around, time_s, pco2, end_tidal_s)}
        if scene.hides_ends:
            rough = slice(*np.searchsorted(signal.time_s, scene.extent_s))
            points["time"] = _beside(signal.time_s, around, signal.time_s[rough], around[rough])
        if signal.flow_ml_s is not None and curves.flow_ml_s is not None:
            points["flow"] = _beside(signal.time_s, signal.flow_ml_s, time_s, curves.flow_ml_s)
            held = time_s >= end_tidal_s
            points["volume"] = curves.position[held], recorded[held], curves.position, pco2
        self.strokes: dict[str, dict[str, Stroke]] = {}
        for name, (around_x, around_y, x, y) in points.items():
            colour = palette.flow if name == "flow" else palette.co2
            self.strokes[name] = {
                "recorded": Stroke(around_x, around_y, palette.muted, 0.9, 0.75),
                "measured": Stroke(x, y, palette.rejected if scene.rejected else colour, 1.6),
            }

    def serve(self, scene: Scene, span_s: tuple[float, float]) -> bool:
        """Most drags leave the curves as they are: the very same arrays."""
        return scene.breath.curves.pco2_mmhg is self._source and _look(scene, span_s) == self._look


def _look(scene: Scene, span_s: tuple[float, float]) -> object:
    return span_s, scene.measured, scene.rejected, scene.blind, scene.markers.get("end_tidal")


def _beside(
    time_s: Floats, signal: Floats, curve_s: Floats, curve: Floats, same_until_s: float = np.inf
) -> tuple[Floats, Floats, Floats, Floats]:
    """A signal and a curve, with a break in the signal where the curve covers it."""
    first, last = np.searchsorted(time_s, (curve_s[0], min(same_until_s, curve_s[-1])))
    signal = signal.copy()
    signal[first + 1 : max(last - 1, 0)] = np.nan
    return time_s, signal, curve_s, curve
