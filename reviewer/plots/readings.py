"""Draws several operators' markers on the same stretch of a recording, to compare them."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from reviewer.analysis.breath.markers import MARKERS
from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.results import MeasuredBreath
from reviewer.analysis.signals import Segment
from reviewer.plots.legend import style_legend
from reviewer.plots.style import Palette, pressure_scale, style_axes

_LANE = 0.11  # of the plot's height, for each operator's row of markers


def draw_readings(
    figure: Figure,
    window: Segment,
    readings: Mapping[str, Sequence[MeasuredBreath]],
    palette: Palette,
    unit: PressureUnit,
) -> None:
    """Fill a figure with the time capnogram and, if there is flow, the volume capnogram.

    `readings` holds each operator's measured breaths. Each operator has a colour, a row of markers
    above the time capnogram, and a plateau line and Fowler front on the volume capnogram.
    """
    figure.clear()
    scale, has_flow = pressure_scale(unit), window.flow_ml_s is not None
    plots = figure.subplots(1 + has_flow, squeeze=False)[:, 0]
    in_time = plots[0]
    in_time.plot(window.time_s, window.pco2_mmhg * scale, color=palette.foreground, linewidth=1.2)
    top = float(np.nanmax(window.pco2_mmhg, initial=1.0)) * scale
    in_time.set_ylim(-0.04 * top, top * 1.05 / max(0.4, 1 - _LANE * (len(readings) + 0.4)))
    in_time.set_xlim(window.time_s[0], window.time_s[-1])
    colours = palette.automatic, palette.manual, palette.accepted, palette.flagged
    lanes = in_time.get_xaxis_transform()
    for index, (operator, breaths) in enumerate(readings.items()):
        colour, height = colours[index % len(colours)], 1 - _LANE * (index + 0.4)
        in_time.plot([], [], "v", color=colour, label=operator)
        for breath in breaths:
            times_s = {k: t for k, t in breath.result.markers.items() if t is not None}
            in_time.plot(
                list(times_s.values()), [height] * len(times_s), "-v", color=colour,
                markersize=4, linewidth=0.6, transform=lanes,
            )  # fmt: skip
            for key in breath.pins:
                in_time.axvline(times_s[key], ymax=height, color=colour, linewidth=0.9)
                in_time.annotate(
                    MARKERS[key].short_label, (times_s[key], height), (3, -3), xycoords=lanes,
                    textcoords="offset points",
                    color=colour, va="top", fontsize="small",
                )  # fmt: skip
            if has_flow:
                curves = breath.curves
                plots[1].plot(
                    curves.position, curves.pco2_mmhg * scale, color=colour, linewidth=0.8
                )
                if (front_ml := breath.result.measures["vd_fowler_ml"]) is not None:
                    plots[1].axvline(front_ml, color=colour, linewidth=1.2)
                    if curves.plateau_line:
                        ends_ml = np.array([front_ml, curves.position[-1]])
                        plots[1].plot(
                            ends_ml, curves.plateau_line.at(ends_ml) * scale, "--", color=colour
                        )
    labels = (
        "Time (s); markers that were moved are named",
        "Expired volume (mL), with each plateau line and Fowler front",
    )
    for axes, label in zip(plots, labels, strict=False):
        style_axes(axes, palette, xlabel=label, ylabel=f"PCO₂ ({unit})")
    style_legend(in_time, palette)
