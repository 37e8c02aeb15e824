"""The curves of each plot: the signal as recorded, and over it the expiration as measured."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from reviewer.analysis.arrays import Floats
from reviewer.plots.breath.shown import ShownBreath
from reviewer.plots.style import Palette


class Curve(NamedTuple):
    """The points of a line in a plot's data units, and its look. NaN breaks the line."""

    x: Floats
    y: Floats
    colour: str
    width: float
    alpha: float = 1.0


class NamedLines:
    """The lines of one plot. Each name keeps its Line2D, which is given new data in place."""

    def __init__(self, axes: Axes, names: tuple[str, ...]) -> None:
        self.lines: Mapping[str, Curve] = {}
        self.artists = {
            name: axes.plot([], [], zorder=5, solid_capstyle="butt", solid_joinstyle="bevel")[0]
            for name in names
        }

    def show(self, lines: Mapping[str, Curve]) -> None:
        """Show these lines, and hide the others."""
        for name, artist in self.artists.items():
            artist.set_visible(name in lines)
            if (curve := lines.get(name)) is not None and curve is not self.lines.get(name):
                artist.set_data(curve.x, curve.y)
                artist.set_color(curve.colour)
                artist.set_linewidth(curve.width)
                artist.set_alpha(curve.alpha)
        self.lines = lines


class SignalCurves:
    """Works out the "recorded" and the "measured" curve of each plot, for one stretch of time.

    `by_plot` holds them by the plot's name. `pco2` is the height at which the measured curve is
    drawn at each of the breath's sample times, in the unit shown.
    """

    def __init__(
        self, scene: ShownBreath, span_s: tuple[float, float], palette: Palette, per_mmhg: float
    ) -> None:
        curves, signal = scene.breath.curves, scene.signals.window(*span_s)
        self._inputs = _inputs(scene, span_s)
        time_s, around = curves.time_s, signal.pco2_mmhg * per_mmhg
        recorded = np.interp(time_s, signal.time_s, around)
        # The measured curve is held level after the end-tidal marker, which gives that marker away.
        self.pco2 = pco2 = curves.pco2_mmhg * per_mmhg if scene.measured else recorded
        end_tidal_s = scene.markers.get("end_tidal", np.inf)
        points = {"time": _without_overlap(signal.time_s, around, time_s, pco2, end_tidal_s)}
        if scene.hides_ends:
            rough = slice(*np.searchsorted(signal.time_s, scene.extent_s))
            points["time"] = _without_overlap(
                signal.time_s, around, signal.time_s[rough], around[rough]
            )
        if signal.flow_ml_s is not None and curves.flow_ml_s is not None:
            points["flow"] = _without_overlap(
                signal.time_s, signal.flow_ml_s, time_s, curves.flow_ml_s
            )
            held = time_s >= end_tidal_s
            points["volume"] = curves.position[held], recorded[held], curves.position, pco2
        self.by_plot: dict[str, dict[str, Curve]] = {}
        for name, (around_x, around_y, x, y) in points.items():
            colour = palette.flow if name == "flow" else palette.co2
            self.by_plot[name] = {
                "recorded": Curve(around_x, around_y, palette.muted, 0.9, 0.75),
                "measured": Curve(x, y, palette.rejected if scene.rejected else colour, 1.6),
            }

    def still_fit(self, scene: ShownBreath, span_s: tuple[float, float]) -> bool:
        """Say whether these curves are also those of `scene`, as they are during most drags."""
        return _inputs(scene, span_s) == self._inputs


def _inputs(scene: ShownBreath, span_s: tuple[float, float]) -> object:
    """Return all that the curves depend on, within one analysis."""
    curves, end_tidal_s = scene.breath.curves, scene.markers.get("end_tidal")
    samples = curves.time_s.tobytes(), curves.pco2_mmhg.tobytes()
    return samples, span_s, scene.measured, scene.rejected, scene.blind, end_tidal_s


def _without_overlap(
    time_s: Floats, signal: Floats, curve_s: Floats, curve: Floats, same_until_s: float = np.inf
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the points of a signal and a curve, with the signal left out where they coincide."""
    first, last = np.searchsorted(time_s, (curve_s[0], min(same_until_s, curve_s[-1])))
    signal = signal.copy()
    signal[first + 1 : max(last - 1, 0)] = np.nan
    return time_s, signal, curve_s, curve
