"""Draws Koulouris 2001: the curve of cumulative CO2, lettered as in the paper's figures 4 to 7."""

import math

from reviewer.plots.methods.diagram import Diagram, Panel, Paper, Side


def _construction(diagram: Diagram, *, full: bool = True) -> None:
    """Draw lines bc, dc and ac. With `full`, also draw the steps that lead from x and y to a."""
    cumulative = diagram.curves.cumulative_co2_ml
    e, a = diagram.value("vt_ml"), diagram.value("vd_bohr_curve_ml")
    if cumulative is None or math.isnan(a):
        return
    b, d = e - diagram.value("vbe_ml"), e - diagram.value("vde_ml")
    total = float(cumulative[-1])
    # From the geometry, since the measure VCO2(d) may be in STPD and the curve never is.
    early = total * (d - b) / (e - b)
    colours, muted = diagram.palette.series, diagram.palette.muted
    diagram.dashed_line([b, e], [0, total], muted)
    diagram.line([d, e], [0, total], colours[0] if full else "", width=0.9)
    diagram.line([a, e], [0, total], width=1.7)
    letters: list[tuple[str, float, float, Side]] = [
        ("b", b, 0, "lower left"),
        ("d", d, 0, "below"),
        ("a", a, 0, "lower right"),
        ("c", e, total, "upper left"),
    ]
    if full:
        diagram.area([b, d, e], [0, early, total], [0, 0, total], colours[0])
        diagram.dashed_line([d, d, e], [0, early, early], muted)
        diagram.dashed_line([a, a], [0, early], muted)
        diagram.dashed_line([e, e], [0, total], muted)
        letters += [
            ("i", 0, 0, "lower right"),
            ("u", diagram.value("vo_ml"), 0, "upper left"),
            ("e", e, 0, "lower left"),
            ("x", d, early, "upper left"),
            ("y", a, early, "right"),
        ]
        diagram.label(e, early, diagram.value_text("VCO2(d)", "vco2_d_ml"), "upper left")
        diagram.label((a + e) / 2, 0, diagram.value_text("VA", "va_curve_ml"), "below")
    for letter, x, y, side in letters:
        diagram.point(x, y, muted if full else "", ".")
        diagram.label(x, y, letter, side)


def _orthogonal(diagram: Diagram) -> None:
    """Draw the square waves that rise at d to the end-tidal PCO2, and at a to the alveolar."""
    pco2, end = diagram.curves.pco2_mmhg, diagram.value("vt_ml")
    d, a = diagram.value("vd_orthogonal_ml"), diagram.value("vd_bohr_curve_ml")
    level, alveolar = map(diagram.value, ("end_tidal_pco2_mmhg", "alveolar_pco2_curve_mmhg"))
    baseline, blue = diagram.baseline, diagram.palette.series[0]
    diagram.area(*diagram.curve_between(pco2, 0, d), baseline, blue, "////")
    diagram.area(*diagram.curve_between(pco2, d, end), level, blue, "\\\\\\\\")
    diagram.line([d, d, end], [baseline, level, level], blue, width=0.9)
    diagram.line([a, a, end], [baseline, alveolar, alveolar], width=1.7)
    diagram.label(d, level, "d", "left")
    diagram.label(a, level / 3, diagram.value_text("a: dead space", "vd_bohr_curve_ml"), "right")
    diagram.label(
        a, alveolar, diagram.value_text("Alveolar", "alveolar_pco2_curve_mmhg"), "upper right"
    )


def _overlay(diagram: Diagram) -> None:
    cumulative = diagram.curves.cumulative_co2_ml
    if cumulative is None or not cumulative[-1] > 0:
        return
    diagram.use_own_scale((0, cumulative[-1]), (0.14, 0.62))
    diagram.line(diagram.x, cumulative, dashes=(1, 1.65), width=1.8)
    diagram.label(diagram.x[-1], 0, "Cumulative CO₂, own scale", "lower left", diagram.colour)
    _construction(diagram, full=False)


PAPER = Paper(
    subject="The curve of cumulative CO2",
    explanation="Line bc leaves the same area under it as the curve. Line dc has the end-tidal "
    "slope, and d is the orthogonal dead space. The CO2 at x, carried across to y on dc, gives "
    "point a: Bohr's dead space is ia, and the slope of ac is the alveolar CO2.",
    panels=(
        Panel("Cumulative CO₂", "volume", "co2_volume", _construction, ("phase2_start",)),
        Panel(
            "The same points on the capnogram",
            "volume",
            "pco2",
            _orthogonal,
            ("phase2_start", "end_tidal"),
            levels=("alveolar_pco2_curve_mmhg",),
        ),
    ),
    on_volume=_overlay,
)
