"""Draws Jordanoglou 1995: the square wave that has the area of the time capnogram."""

import math
from functools import partial

from reviewer.plots.methods.diagram import Diagram, Panel, Paper


def _front_s(diagram: Diagram) -> float:
    """Return the recording time at which the square wave rises, t0 + teff into the breath."""
    return diagram.at_marker("phase2_start") + diagram.value("teff_s")


def _square_wave(diagram: Diagram) -> None:
    """Draw the square wave, with area A over the curve and area U under it."""
    start, upstroke, end = (diagram.at_marker(key) for key in ("start", "phase2_start", "end"))
    front, level, baseline = (
        _front_s(diagram),
        diagram.value("end_tidal_pco2_mmhg"),
        diagram.baseline,
    )
    if math.isnan(front + level):
        return
    curve = diagram.curve_between(diagram.curves.pco2_mmhg, upstroke, end)
    diagram.area(*curve, level, hatch="////")
    diagram.area(*curve, baseline, diagram.palette.muted)
    diagram.line([start, front, front, end], [baseline, baseline, level, level], width=1.7)
    diagram.label(upstroke, level, "A", "lower right", boxed=True)
    diagram.label((front + end) / 2, (baseline + level) / 2, "U")
    diagram.label((start + upstroke) / 2, baseline, "t0", "above")
    diagram.label((upstroke + front) / 2, level, "teff", "above")


def _volumes(diagram: Diagram, *, with_value: bool = False) -> None:
    """Divide the area under the flow at the front, into dead space VD and alveolar volume VA."""
    flow, front = diagram.curves.flow_ml_s, _front_s(diagram)
    if flow is None or math.isnan(front):
        return
    start, end = diagram.at_marker("start"), diagram.at_marker("end")
    dead, alveolar = (
        diagram.curve_between(flow, start, front),
        diagram.curve_between(flow, front, end),
    )
    diagram.area(*dead, 0, hatch="////")
    diagram.area(*alveolar, 0, diagram.palette.muted)
    diagram.line(front, [0, dead[1][-1]], width=1.7)
    text = diagram.value_text("VD", "vd_effective_ml") if with_value else "VD"
    diagram.label(front, 0, text, "upper left", boxed=True)
    diagram.label(front, 0, "VA", "upper right")


PAPER = Paper(
    subject="Effective time",
    explanation="The curve is replaced by a square wave of the same area U and the end-tidal "
    "height. It rises at t0 + teff, where teff is area A over that height. What has been expired "
    "by then is the dead space VD, and the rest is the alveolar volume VA.",
    panels=(
        Panel(
            "The equivalent square wave",
            "time",
            "pco2",
            _square_wave,
            ("phase2_start", "end_tidal"),
            needs="teff_s",
        ),
        Panel(
            "Dead space on the flow curve",
            "time",
            "flow",
            partial(_volumes, with_value=True),
            ("phase2_start",),
        ),
    ),
    on_time=_square_wave,
    on_flow=_volumes,
)
