"""Jordanoglou 1995: the square wave that has the area of the time capnogram."""

import math
from functools import partial

from reviewer.plots.methods.sketch import Panel, Paper, Sketch


def _front_s(sketch: Sketch) -> float:
    return sketch.at_marker("phase2_start") + sketch.value("teff_s")


def _square_wave(sketch: Sketch) -> None:
    start, upstroke, end = (sketch.at_marker(key) for key in ("start", "phase2_start", "end"))
    front, level, baseline = _front_s(sketch), sketch.value("end_tidal_pco2_mmhg"), sketch.baseline
    if math.isnan(front + level):
        return
    curve = sketch.part(sketch.curves.pco2_mmhg, upstroke, end)
    sketch.area(*curve, level, hatch="////")
    sketch.area(*curve, baseline, sketch.palette.muted)
    sketch.line([start, front, front, end], [baseline, baseline, level, level], width=1.7)
    sketch.label(upstroke, level, "A", "lower right", boxed=True)
    sketch.label((front + end) / 2, (baseline + level) / 2, "U")
    sketch.label((start + upstroke) / 2, baseline, "t0", "above")
    sketch.label((upstroke + front) / 2, level, "teff", "above")


def _volumes(sketch: Sketch, *, with_value: bool = False) -> None:
    flow, front = sketch.curves.flow_ml_s, _front_s(sketch)
    if flow is None or math.isnan(front):
        return
    start, end = sketch.at_marker("start"), sketch.at_marker("end")
    dead, alveolar = sketch.part(flow, start, front), sketch.part(flow, front, end)
    sketch.area(*dead, 0, hatch="////")
    sketch.area(*alveolar, 0, sketch.palette.muted)
    sketch.line(front, [0, dead[1][-1]], width=1.7)
    text = sketch.says("VD", "vd_effective_ml") if with_value else "VD"
    sketch.label(front, 0, text, "upper left", boxed=True)
    sketch.label(front, 0, "VA", "upper right")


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
