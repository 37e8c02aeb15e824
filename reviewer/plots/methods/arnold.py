"""Arnold 1996: Fowler's equal areas, and Fletcher's X, Y and Z under the arterial line."""

import math

import numpy as np

from reviewer.plots.methods.sketch import Panel, Paper, Sketch


def _equal_areas(sketch: Sketch) -> None:
    pco2, plateau = sketch.curves.pco2_mmhg, sketch.curves.plateau_line
    front = sketch.at_marker("fowler")
    if plateau is None or math.isnan(front):
        return
    before = sketch.part(pco2, sketch.at_marker("phase2_start"), front)
    after = sketch.part(pco2, front, sketch.at_marker("fit_to"))
    top = float(plateau.at(after[0])[0])
    sketch.area(*before, sketch.baseline, hatch="////")
    sketch.area(*after, plateau.at(after[0]), hatch="\\\\\\\\")
    sketch.line(front, [sketch.baseline, top])
    sketch.label(front, sketch.baseline, "p", "upper left", boxed=True)
    sketch.label(front, top, "q", "lower right", boxed=True)


def _lines_and_front(sketch: Sketch) -> None:
    plateau, phase2 = sketch.curves.plateau_line, sketch.curves.phase2_line
    end, muted = sketch.at_marker("end"), sketch.palette.muted
    if plateau is not None:
        reach = np.array([np.nan_to_num(sketch.at_marker("phase2_start")), end])
        window = np.array([sketch.at_marker("fit_from"), sketch.at_marker("fit_to")])
        sketch.guide(reach, plateau.at(reach), muted)
        sketch.line(window, plateau.at(window), width=4, alpha=0.6)
    if phase2 is not None and phase2.slope > 0:
        heights = np.array([sketch.baseline, 1.05 * sketch.value("end_tidal_pco2_mmhg")])
        sketch.guide((heights - phase2.intercept) / phase2.slope, heights, muted)
    _equal_areas(sketch)
    if not math.isnan(sketch.value("vd_fowler_ml")):
        text = sketch.says("p = q at", "vd_fowler_ml")
        sketch.label(end, 0.25 * sketch.value("end_tidal_pco2_mmhg"), text, "left")


def _fletcher(sketch: Sketch, *, with_values: bool = True) -> None:
    pco2, plateau = sketch.curves.pco2_mmhg, sketch.curves.plateau_line
    arterial, baseline = sketch.value("arterial_pco2_mmhg"), sketch.baseline
    front, end = sketch.at_marker("fowler"), sketch.at_marker("end")
    if plateau is None or math.isnan(arterial + front):
        return
    # With p = q, the plateau line can stand in for the curve as far as the end of the fit.
    x, y = sketch.part(pco2, front, end)
    y = np.where(x < sketch.at_marker("fit_to"), plateau.at(x), y)
    middle = (front + end) / 2
    level = float(np.interp(middle, x, y))
    colours = sketch.palette.series
    if with_values:
        sketch.area(x, y, baseline, colours[2])
    sketch.area(x, y, arterial, colours[1])
    sketch.area([0, front], arterial, baseline, colours[0])
    sketch.line([0, end], arterial, colours[1])
    if with_values:
        sketch.label(end, arterial, sketch.says("Arterial", "arterial_pco2_mmhg"), "upper left")
    else:  # the main window leaves no room above the line
        sketch.label(0, arterial, "Arterial", "lower right")
    for name, across, up in (
        ("X", middle, (baseline + level) / 2),
        ("Y", middle, (level + arterial) / 2),
        ("Z", front / 2, baseline + 0.6 * (arterial - baseline)),
    ):
        text = sketch.says(name, f"area_{name.lower()}_ml") if with_values else name
        sketch.label(across, up, text)


def _overlay(sketch: Sketch) -> None:
    _equal_areas(sketch)
    _fletcher(sketch, with_values=False)


PAPER = Paper(
    subject="Three phases, Fowler and Fletcher",
    explanation="The front stands where area p, under the curve before it, equals area q, between "
    "the plateau line and the curve after it. Under the arterial line, X is the CO2 expired, "
    "Z is lost to the airways and Y to alveolar dead space.",
    panels=(
        Panel(
            "Fowler's equal areas",
            "volume",
            "pco2",
            _lines_and_front,
            ("phase2_start", "fowler", "phase3_start", "fit_from", "fit_to"),
        ),
        Panel(
            "Fletcher's areas",
            "volume",
            "pco2",
            _fletcher,
            ("fowler",),
            needs="vd_vt_enghoff",
            levels=("arterial_pco2_mmhg",),
        ),
    ),
    on_volume=_overlay,
)
