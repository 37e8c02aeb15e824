"""Draws one measure over the time of a session, with a point for each breath."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from reviewer.analysis.arrays import Floats, Mask
from reviewer.analysis.measures import Measure, PressureUnit
from reviewer.plots.legend import style_legend
from reviewer.plots.style import Palette, say_empty, style_axes
from reviewer.study.summary import Summary

_CROWDED = 600  # breaths of one kind, from which their points are drawn small


def time_unit(duration_s: float) -> tuple[str, float]:
    """Choose the unit for a time axis of this length. Return its name and its length in seconds."""
    if duration_s > 3 * 3600:
        return "h", 3600.0
    return ("min", 60.0) if duration_s > 600 else ("s", 1.0)


def draw_trend(
    axes: Axes,
    starts_s: Floats,
    values: Floats,
    kinds: Mapping[str, Mask],
    summary: Summary,
    measure: Measure,
    palette: Palette,
    pressure_unit: PressureUnit,
    gas_conditions: str,
) -> Floats:
    """Draw the points, with their mean and SD. Return where each is, or NaN if it is not drawn.

    `kinds` says which breaths are "Unreviewed", "Flagged", "Accepted", "Corrected", "Rejected" or
    otherwise "Left out". Each kind has its own shape and colour.
    """
    looks = {
        "Rejected": ("x", palette.rejected),
        "Left out": ("+", palette.muted),
        "Unreviewed": ("o", palette.automatic),
        "Accepted": ("s", palette.accepted),
        "Flagged": ("^", palette.flagged),
        "Corrected": ("D", palette.manual),
    }
    unit, seconds = time_unit(starts_s.max(initial=0))
    scale = measure.scale_to(pressure_unit)
    points = np.column_stack([starts_s / seconds, values * scale])
    drawn = np.zeros(len(values), dtype=bool)
    for kind, (shape, colour) in looks.items():
        if kind in kinds and (shown := kinds[kind] & np.isfinite(values)).any():
            drawn |= shown
            size = 2.2 if shown.sum() > _CROWDED else 5.5
            axes.plot(*points[shown].T, shape, color=colour, markersize=size, label=kind)
    if summary.mean is not None:
        mean = summary.mean * scale
        axes.axhline(mean, color=palette.muted, linewidth=0.9, zorder=1, label="Mean ± SD")
        spread = (summary.sd or 0.0) * scale
        axes.axhspan(mean - spread, mean + spread, color=palette.muted, alpha=0.12, linewidth=0)
    axes.ticklabel_format(useOffset=False)
    heading = measure.heading(pressure_unit, gas_conditions)
    style_axes(axes, palette, xlabel=f"Time ({unit})", ylabel=heading)
    style_legend(axes, palette)
    if not drawn.any():
        say_empty(axes, palette, "No breath that counts has this measure.")
    return np.where(drawn[:, None], points, np.nan)
