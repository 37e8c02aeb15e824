"""Koulouris 2001: the curve of cumulative CO2, lettered as in the paper's figures 4 to 7."""

import math

from reviewer.plots.methods.sketch import Panel, Paper, Side, Sketch


def _construction(sketch: Sketch, *, full: bool = True) -> None:
    cumulative = sketch.curves.cumulative_co2_ml
    e, a = sketch.value("vt_ml"), sketch.value("vd_bohr_curve_ml")
    if cumulative is None or math.isnan(a):
        return
    b, d = e - sketch.value("vbe_ml"), e - sketch.value("vde_ml")
    total = float(cumulative[-1])
    # From the geometry, since the measure VCO2(d) may be in STPD and the curve never is.
    early = total * (d - b) / (e - b)
    colours, muted = sketch.palette.series, sketch.palette.muted
    sketch.guide([b, e], [0, total], muted)
    sketch.line([d, e], [0, total], colours[0] if full else "", width=0.9)
    sketch.line([a, e], [0, total], width=1.7)
    letters: list[tuple[str, float, float, Side]] = [
        ("b", b, 0, "lower left"),
        ("d", d, 0, "below"),
        ("a", a, 0, "lower right"),
        ("c", e, total, "upper left"),
    ]
    if full:
        sketch.area([b, d, e], [0, early, total], [0, 0, total], colours[0])
        sketch.guide([d, d, e], [0, early, early], muted)
        sketch.guide([a, a], [0, early], muted)
        sketch.guide([e, e], [0, total], muted)
        letters += [
            ("i", 0, 0, "lower right"),
            ("u", sketch.value("vo_ml"), 0, "upper left"),
            ("e", e, 0, "lower left"),
            ("x", d, early, "upper left"),
            ("y", a, early, "right"),
        ]
        sketch.label(e, early, sketch.says("VCO2(d)", "vco2_d_ml"), "upper left")
        sketch.label((a + e) / 2, 0, sketch.says("VA", "va_curve_ml"), "below")
    for letter, x, y, side in letters:
        sketch.point(x, y, muted if full else "", ".")
        sketch.label(x, y, letter, side)


def _orthogonal(sketch: Sketch) -> None:
    pco2, end = sketch.curves.pco2_mmhg, sketch.value("vt_ml")
    d, a = sketch.value("vd_orthogonal_ml"), sketch.value("vd_bohr_curve_ml")
    level, alveolar = map(sketch.value, ("end_tidal_pco2_mmhg", "alveolar_pco2_curve_mmhg"))
    baseline, blue = sketch.baseline, sketch.palette.series[0]
    sketch.area(*sketch.part(pco2, 0, d), baseline, blue, "////")
    sketch.area(*sketch.part(pco2, d, end), level, blue, "\\\\\\\\")
    sketch.line([d, d, end], [baseline, level, level], blue, width=0.9)
    sketch.line([a, a, end], [baseline, alveolar, alveolar], width=1.7)
    sketch.label(d, level, "d", "left")
    sketch.label(a, level / 3, sketch.says("a: dead space", "vd_bohr_curve_ml"), "right")
    sketch.label(a, alveolar, sketch.says("Alveolar", "alveolar_pco2_curve_mmhg"), "upper right")


def _overlay(sketch: Sketch) -> None:
    cumulative = sketch.curves.cumulative_co2_ml
    if cumulative is None or not cumulative[-1] > 0:
        return
    sketch.fit_between((0, cumulative[-1]), (0.14, 0.62))
    sketch.line(sketch.x, cumulative, dashes=(1, 1.65), width=1.8)
    sketch.label(sketch.x[-1], 0, "Cumulative CO₂, own scale", "lower left", sketch.colour)
    _construction(sketch, full=False)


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
