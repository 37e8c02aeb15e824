"""One breath under the delay in force and under one being tried."""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.results import Floats, Span
from reviewer.analysis.signals import Signals
from reviewer.plots.legend import style_legend
from reviewer.plots.style import Palette, pressure_scale, style_axes

# How much of the inspirations on either side shows, as a share of the expiratory time.
_BEFORE, _AFTER = 0.25, 0.4


class AlignmentFigure:
    """Gases and flow against time, and CO2 against volume with the start of the next inspiration.

    The curves are as recorded: a delay that is too long shows as a fall before the flow turns.
    """

    def __init__(
        self,
        figure: Figure,
        signals: Signals,
        span: Span,
        front_ml: float | None,
        palette: Palette,
        unit: PressureUnit,
    ) -> None:
        figure.clear()
        self._scale = pressure_scale(unit)
        length_s = span.end_s - span.start_s
        self._shown_s = span.start_s - _BEFORE * length_s, span.end_s + _AFTER * length_s
        window = signals.window(*self._shown_s)
        assert window.flow_ml_s is not None
        self._time_s = time_s = window.time_s - span.start_s
        flow = np.nan_to_num(window.flow_ml_s)
        volume = np.append(0, np.cumsum(np.diff(time_s) * (flow[1:] + flow[:-1]) / 2))
        self._volume_ml = np.where(time_s >= 0, volume - np.interp(0, time_s, volume), np.nan)

        rows = ["pco2", "po2", "flow"] if signals.has_o2 else ["pco2", "pco2", "flow"]
        plots: dict[str, Axes] = figure.subplot_mosaic([[row, "volume"] for row in rows])
        labels = {"flow": "Flow (mL/s)", "po2": f"PO₂ ({unit})"}
        self._tried: dict[str, Line2D] = {}
        stored = self._curves(signals)
        for name, axes in plots.items():
            style_axes(axes, palette, ylabel=labels.get(name, f"PCO₂ ({unit})"))
            if name == "flow":
                axes.plot(time_s, window.flow_ml_s, color=palette.flow, linewidth=1.2)
                axes.axhline(0, color=palette.muted, linewidth=0.8)
                axes.set_xlabel("Time from the start of expiration (s)")
            else:
                axes.plot(
                    *stored[name], "--", color=palette.automatic, linewidth=1, label="In force"
                )
                (self._tried[name],) = axes.plot(
                    *stored[name], color=palette.manual, linewidth=1.5, label="Being tried"
                )
            if name != "volume":
                axes.set_xlim(time_s[0], time_s[-1])
                axes.tick_params(labelbottom=name == "flow")
                for edge_s in (0, length_s):
                    axes.axvline(edge_s, color=palette.muted, linewidth=0.8, linestyle=":")
        capnogram = plots["volume"]
        capnogram.set_xlabel("Expired volume (mL); the upright line is the Fowler front")
        if front_ml is not None:
            capnogram.axvline(front_ml, color=palette.automatic, linewidth=1, linestyle="--")
        self.front = capnogram.axvline(front_ml or 0.0, color=palette.manual, linewidth=1.5)
        style_legend(capnogram, palette)
        for axes in plots.values():
            axes.autoscale_view()
            axes.set_autoscale_on(False)

    def _curves(self, signals: Signals) -> dict[str, tuple[Floats, Floats]]:
        window = signals.window(*self._shown_s)
        pco2 = window.pco2_mmhg * self._scale
        curves = {"pco2": (self._time_s, pco2), "volume": (self._volume_ml, pco2)}
        if window.po2_mmhg is not None:
            curves["po2"] = self._time_s, window.po2_mmhg * self._scale
        return curves

    def show(self, tried: Signals, front_ml: float | None) -> None:
        for name, curve in self._curves(tried).items():
            self._tried[name].set_data(*curve)
        self.front.set_xdata([np.nan if front_ml is None else front_ml] * 2)

    def moving_artists(self) -> Iterator[Artist]:
        return iter((*self._tried.values(), self.front))
