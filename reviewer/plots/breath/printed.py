"""Capnograms for print. They have no handles, and nothing in them depends on colour."""

from collections.abc import Mapping
from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes

from reviewer.analysis.arrays import Floats
from reviewer.analysis.measures import PressureUnit
from reviewer.analysis.results import MeasuredBreath
from reviewer.plots.style import FONT_SIZE, PRINT, pressure_scale, style_axes

_PHASE_EDGES = ("start", "phase2_start", "phase3_start", "end")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 2, 1, 2)))
_TIME, _VOLUME = "Time from the start of expiration (s)", "Expired volume (mL)"


def draw_capnogram(axes: Axes, breath: MeasuredBreath, unit: PressureUnit, against: str) -> None:
    """Draw PCO2 against "time" or "volume", with its phases.

    The plot that the slopes were fitted on also gets their lines and Fowler's front.
    """
    curves, markers, scale = breath.curves, breath.result.markers, pressure_scale(unit)
    x = curves.position if against == "volume" else curves.time_s - curves.time_s[0]
    top = 1.2 * float(np.max(curves.pco2_mmhg))
    _frame(axes, unit, against)
    axes.plot(x, curves.pco2_mmhg * scale, color=PRINT.co2, linewidth=1.3, zorder=3)
    axes.set(xlim=(0, 1.02 * x[-1]), ylim=(-0.03 * top * scale, top * scale))
    at = {k: float(np.interp(s, curves.time_s, x)) for k, s in markers.items() if s is not None}

    for name, edges in zip(("I", "II", "III"), pairwise(_PHASE_EDGES), strict=True):
        if not at.keys() >= set(edges):
            continue
        left, right = (at[key] for key in edges)
        axes.axvline(right, color=PRINT.muted, linewidth=0.6, linestyle=":")
        if right - left > 0.02 * x[-1]:
            _label(axes, (left + right) / 2, 1.01, name, "center")

    if against == "time" and curves.flow_ml_s is not None:
        return
    if curves.plateau_line and "phase2_start" in at:
        ends = np.array([at["phase2_start"], x[-1]])
        axes.plot(ends, curves.plateau_line.at(ends) * scale, "--", c=PRINT.slope, linewidth=0.9)
    if (line := curves.phase2_line) and line.slope > 0:
        levels = np.array([0, 0.9 * top])
        ends = (levels - line.intercept) / line.slope
        axes.plot(ends, levels * scale, "--", color=PRINT.slope, linewidth=0.9)
    if "fowler" in at:
        axes.axvline(at["fowler"], ymax=0.8, color=PRINT.automatic, linewidth=0.9)
        text = f"VD {at['fowler']:.{int(x[-1] < 100)}f} mL"
        _label(axes, at["fowler"] + 0.015 * x[-1], 0.05, text, "left")


def draw_mean_capnograms(
    axes: Axes, curves: Mapping[str, tuple[Floats, Floats]], unit: PressureUnit, against: str
) -> None:
    """Draw several mean capnograms, by name, each with dashes of its own."""
    _frame(axes, unit, against)
    looks = zip(cycle(_DASHES), cycle(PRINT.series[:3]))
    lines = [
        axes.plot(x, pco2_mmhg * pressure_scale(unit), ls=dashes, c=colour, linewidth=1.3)[0]
        for (x, pco2_mmhg), (dashes, colour) in zip(curves.values(), looks, strict=False)
    ]
    legend = axes.legend(lines, list(curves), loc="lower right", frameon=False, fontsize=FONT_SIZE)
    for text in legend.get_texts():
        text.set_parse_math(False)
    axes.set_xlim(left=0)


def _frame(axes: Axes, unit: PressureUnit, against: str) -> None:
    xlabel = _VOLUME if against == "volume" else _TIME
    style_axes(axes, PRINT, xlabel=xlabel, ylabel=f"PCO₂ ({unit})", grid=False)


def _label(axes: Axes, x: float, height: float, text: str, align: str) -> None:
    """Write at a place along the axis, and at a share of the plot's height."""
    where = axes.get_xaxis_transform()
    ground = {"facecolor": PRINT.background, "linewidth": 0, "pad": 0.5}
    axes.text(x, height, text, transform=where, ha=align, va="bottom", size=FONT_SIZE, bbox=ground)
