"""Draws Arnold 1996: Fowler's equal areas, and Fletcher's X, Y and Z under the arterial line."""

import math

import numpy as np

from reviewer.plots.methods.diagram import Diagram, Panel, Paper


def _equal_areas(diagram: Diagram) -> None:
    """Draw Fowler's front, with the areas p before it and q after it."""
    pco2, plateau = diagram.curves.pco2_mmhg, diagram.curves.plateau_line
    front = diagram.at_marker("fowler")
    if plateau is None or math.isnan(front):
        return
    before = diagram.curve_between(pco2, diagram.at_marker("phase2_start"), front)
    after = diagram.curve_between(pco2, front, diagram.at_marker("fit_to"))
    top = float(plateau.at(after[0])[0])
    diagram.area(*before, diagram.baseline, hatch="////")
    diagram.area(*after, plateau.at(after[0]), hatch="\\\\\\\\")
    diagram.line(front, [diagram.baseline, top])
    diagram.label(front, diagram.baseline, "p", "upper left", boxed=True)
    diagram.label(front, top, "q", "lower right", boxed=True)


def _lines_and_front(diagram: Diagram) -> None:
    """Draw the lines fitted to phases II and III, and the equal areas with the dead space."""
    plateau, phase2 = diagram.curves.plateau_line, diagram.curves.phase2_line
    end, muted = diagram.at_marker("end"), diagram.palette.muted
    if plateau is not None:
        reach = np.array([np.nan_to_num(diagram.at_marker("phase2_start")), end])
        window = np.array([diagram.at_marker("fit_from"), diagram.at_marker("fit_to")])
        diagram.dashed_line(reach, plateau.at(reach), muted)
        diagram.line(window, plateau.at(window), width=4, alpha=0.6)
    if phase2 is not None and phase2.slope > 0:
        heights = np.array([diagram.baseline, 1.05 * diagram.value("end_tidal_pco2_mmhg")])
        diagram.dashed_line((heights - phase2.intercept) / phase2.slope, heights, muted)
    _equal_areas(diagram)
    if not math.isnan(diagram.value("vd_fowler_ml")):
        text = diagram.value_text("p = q at", "vd_fowler_ml")
        diagram.label(end, 0.25 * diagram.value("end_tidal_pco2_mmhg"), text, "left")


def _fletcher(diagram: Diagram, *, with_values: bool = True) -> None:
    """Draw Fletcher's areas: X is expired CO2, Y alveolar dead space and Z airway dead space."""
    pco2, plateau = diagram.curves.pco2_mmhg, diagram.curves.plateau_line
    arterial, baseline = diagram.value("arterial_pco2_mmhg"), diagram.baseline
    front, end = diagram.at_marker("fowler"), diagram.at_marker("end")
    if plateau is None or math.isnan(arterial + front):
        return
    # With p = q, the plateau line can stand in for the curve as far as the end of the fit.
    x, y = diagram.curve_between(pco2, front, end)
    y = np.where(x < diagram.at_marker("fit_to"), plateau.at(x), y)
    middle = (front + end) / 2
    level = float(np.interp(middle, x, y))
    colours = diagram.palette.series
    if with_values:
        diagram.area(x, y, baseline, colours[2])
    diagram.area(x, y, arterial, colours[1])
    diagram.area([0, front], arterial, baseline, colours[0])
    diagram.line([0, end], arterial, colours[1])
    if with_values:
        diagram.label(
            end, arterial, diagram.value_text("Arterial", "arterial_pco2_mmhg"), "upper left"
        )
    else:  # the main window leaves no room above the line
        diagram.label(0, arterial, "Arterial", "lower right")
    for name, across, up in (
        ("X", middle, (baseline + level) / 2),
        ("Y", middle, (level + arterial) / 2),
        ("Z", front / 2, baseline + 0.6 * (arterial - baseline)),
    ):
        text = diagram.value_text(name, f"area_{name.lower()}_ml") if with_values else name
        diagram.label(across, up, text)


def _overlay(diagram: Diagram) -> None:
    _equal_areas(diagram)
    _fletcher(diagram, with_values=False)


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
