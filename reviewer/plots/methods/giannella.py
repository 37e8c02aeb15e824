"""Giannella-Neto 1989: the O2 trace, R(t) with the Rahn point, and the O2-CO2 diagram."""

import math

import numpy as np

from reviewer.plots.methods.sketch import Panel, Paper, Sketch

# Name, shape, and the measures that hold the PO2 and the PCO2.
_ESTIMATES = (
    ("Inspired", "X", "inspired_po2_mmhg", "inspired_pco2_mmhg"),
    ("Mixed expired", "P", "mixed_po2_mmhg", "mixed_pco2_mmhg"),
    ("Bohr", "s", "alveolar_po2_bohr_mmhg", "alveolar_pco2_bohr_mmhg"),
    ("Rahn", "o", "alveolar_po2_rahn_mmhg", "alveolar_pco2_rahn_mmhg"),
    ("End-tidal", "^", "end_tidal_po2_mmhg", "end_tidal_pco2_mmhg"),
    ("Ideal", "D", "alveolar_po2_ideal_mmhg", "arterial_pco2_mmhg"),
)


def _bohr_level(sketch: Sketch) -> None:
    front, level = sketch.value("vd_fowler_ml"), sketch.value("alveolar_pco2_bohr_mmhg")
    sketch.guide([front, front, sketch.value("vt_ml")], [sketch.baseline, level, level])
    sketch.label(front, level, sketch.says("Bohr", "alveolar_pco2_bohr_mmhg"), "left")


def _rahn_gas(sketch: Sketch, key: str, *, below: bool) -> None:
    point = sketch.at_marker("rahn"), sketch.value(key)
    sketch.point(*point)
    sketch.label(*point, sketch.says("Rahn", key), "lower right" if below else "upper right")


def _co2(sketch: Sketch) -> None:
    _bohr_level(sketch)
    _rahn_gas(sketch, "alveolar_pco2_rahn_mmhg", below=True)


def _o2(sketch: Sketch) -> None:
    _rahn_gas(sketch, "alveolar_po2_rahn_mmhg", below=False)


def _crossing(sketch: Sketch) -> None:
    ratio, instantaneous = sketch.value("exchange_ratio"), sketch.curves.exchange_ratio
    if instantaneous is not None:
        sketch.guide(sketch.x[[0, -1]], ratio)
        sketch.label(sketch.x[0], ratio, sketch.says("R", "exchange_ratio"), "upper right")
        sketch.point(sketch.at_marker("rahn"), sketch.at_marker("rahn", instantaneous))


def _diagram(sketch: Sketch) -> None:
    colours = (sketch.palette.muted, sketch.palette.muted, *sketch.palette.series)
    po2, pco2 = (np.array([sketch.value(row[column]) for row in _ESTIMATES]) for column in (2, 3))
    # Every gas with the breath's own ratio lies on one line from the inspired point.
    slope = (po2[1] - po2[0]) / (pco2[1] - pco2[0]) if pco2[1] > pco2[0] else math.nan
    reach = np.array([pco2[0], 1.1 * np.nanmax(pco2)])
    sketch.guide(po2[0] + slope * (reach - pco2[0]), reach)
    for (name, shape, *_), x, y, colour in zip(_ESTIMATES, po2, pco2, colours, strict=False):
        sketch.point(x, y, colour, shape, name)


def _o2_overlay(sketch: Sketch) -> None:
    po2 = sketch.curves.po2_mmhg
    if po2 is None or not np.ptp(po2) > 0:
        return
    sketch.fit_between((po2.min(), po2.max()), (0.25, 0.8))
    sketch.line(sketch.x, po2, sketch.palette.o2)
    text = sketch.says("O₂, own scale, to", "end_tidal_po2_mmhg")
    sketch.label(sketch.x[-1], po2[-1], text, "lower left", sketch.palette.o2)
    sketch.point(sketch.at_marker("rahn"), sketch.value("alveolar_po2_rahn_mmhg"))


def _ratio_overlay(sketch: Sketch) -> None:
    _bohr_level(sketch)
    ratio, instantaneous = sketch.value("exchange_ratio"), sketch.curves.exchange_ratio
    if instantaneous is None or not ratio > 0:
        return
    sketch.fit_between((0.75 * ratio, 1.25 * ratio), (0.1, 0.6))
    shown = np.where(np.abs(instantaneous / ratio - 1) < 0.25, instantaneous, np.nan)
    sketch.line(sketch.x, shown, sketch.palette.o2)
    sketch.label(sketch.x[-1], ratio, "R(t), own scale", "upper left", sketch.palette.o2)
    _crossing(sketch)


PAPER = Paper(
    subject="Four estimates of alveolar gas",
    explanation="The Rahn point is where the instantaneous exchange ratio R(t) falls through the "
    "breath's own R. On the O2-CO2 diagram the expirate crosses the dashed R line there. The Bohr "
    "and ideal gases lie on that line too, at the Bohr and the arterial PCO2.",
    panels=(
        Panel("CO₂", "volume", "pco2", _co2, ("fowler", "rahn", "end_tidal")),
        Panel("O₂", "volume", "po2", _o2, ("rahn", "end_tidal"), needs="mixed_po2_mmhg"),
        Panel("Exchange ratio R(t)", "time", "ratio", _crossing, ("rahn",), needs="exchange_ratio"),
        Panel(
            "O₂-CO₂ diagram",
            "po2",
            "pco2",
            _diagram,
            ("rahn",),
            needs="exchange_ratio",
            levels=("arterial_pco2_mmhg",),
        ),
    ),
    on_time=_o2_overlay,
    on_volume=_ratio_overlay,
)
