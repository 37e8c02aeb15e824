"""The figure of the alignment window, in which the operator judges the gas delay.

It shows one breath under the delay in force and under one being tried, and how both delays run over
the recording.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reviewer.analysis.arrays import Floats
from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span
from reviewer.plots.legend import style_legend
from reviewer.plots.style import Palette, pressure_scale, style_axes

# How much of the inspirations on either side shows, as a share of the expiratory time.
_BEFORE, _AFTER = 0.25, 0.4
_LEAST_MARGIN_MS = 25.0


class AlignmentFigure:
    """Plots gases and flow against time, and CO2 against volume into the next inspiration.

    The curves are as recorded, so a delay that is too long shows as a fall in CO2 before the flow
    turns.
    """

    def __init__(
        self,
        figure: Figure,
        signals: Signals,
        span: Span,
        front_ml: float | None,
        palette: Palette,
        unit: PressureUnit,
        own_delays: tuple[Floats, Floats] | None = None,
    ) -> None:
        """`own_delays` holds each breath's time in s, and the delay in ms found from it alone."""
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
        plots: dict[str, Axes] = figure.subplot_mosaic(
            [[row, "delay" if row == "flow" else "volume"] for row in rows]
        )
        self._draw_delay(plots.pop("delay"), signals, span, own_delays, palette)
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

    def _draw_delay(
        self,
        axes: Axes,
        signals: Signals,
        span: Span,
        own_delays: tuple[Floats, Floats] | None,
        palette: Palette,
    ) -> None:
        style_axes(axes, palette, ylabel="Delay (ms)")
        alignment, (time_s, delay_ms) = signals.alignment, _delay_over_time(signals)
        axes.plot(time_s, delay_ms, "--", color=palette.automatic, linewidth=1)
        seen_ms = [*alignment.delay_range_ms]
        if alignment.delay_interval_ms:
            low, high = (delay_ms + end - alignment.delay_ms for end in alignment.delay_interval_ms)
            axes.fill_between(time_s, low, high, color=palette.automatic, alpha=0.15, linewidth=0)
            seen_ms += [low.min(), high.max()]
        if own_delays is not None:
            axes.plot(*own_delays, ".", color=palette.foreground, markersize=3)
            seen_ms += np.percentile(own_delays[1], [3, 97]).tolist()
        (self.tried_delay,) = axes.plot(time_s, delay_ms, color=palette.manual, linewidth=1.5)
        axes.axvline(span.start_s, color=palette.muted, linewidth=0.8, linestyle=":")
        margin_ms = max(_LEAST_MARGIN_MS, 0.2 * float(np.ptp(seen_ms)))
        axes.set(xlim=time_s[[0, -1]], ylim=(min(seen_ms) - margin_ms, max(seen_ms) + margin_ms))
        axes.set_xlabel(
            "Time in the recording (s)" + "; a dot is one breath" * (own_delays is not None)
        )

    def _curves(self, signals: Signals) -> dict[str, tuple[Floats, Floats]]:
        window = signals.window(*self._shown_s)
        pco2 = window.pco2_mmhg * self._scale
        curves = {"pco2": (self._time_s, pco2), "volume": (self._volume_ml, pco2)}
        if window.po2_mmhg is not None:
            curves["po2"] = self._time_s, window.po2_mmhg * self._scale
        return curves

    def show(self, tried: Signals, front_ml: float | None) -> None:
        """Move the solid curves and the Fowler front to where the delay being tried puts them."""
        for name, curve in self._curves(tried).items():
            self._tried[name].set_data(*curve)
        self.tried_delay.set_data(*_delay_over_time(tried))
        self.front.set_xdata([np.nan if front_ml is None else front_ml] * 2)

    def moving_artists(self) -> Iterator[Artist]:
        return iter((*self._tried.values(), self.front, self.tried_delay))


def _delay_over_time(signals: Signals) -> tuple[Floats, Floats]:
    """Return the corners of the line that the delay follows, as times in s and delays in ms."""
    alignment = signals.alignment
    time_s = np.unique([0, *alignment.delay_times_s, signals.recording.duration_s])
    return time_s, alignment.delay_ms + alignment.delay_change_ms(time_s)
