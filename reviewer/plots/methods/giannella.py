"""Draws Giannella-Neto 1989: the O2 trace, R(t) with the Rahn point, and the O2-CO2 diagram."""

import math

import numpy as np

from reviewer.plots.methods.diagram import Diagram, Panel, Paper

# Name, shape, and the measures that hold the PO2 and the PCO2.
_ESTIMATES = (
    ("Inspired", "X", "inspired_po2_mmhg", "inspired_pco2_mmhg"),
    ("Mixed expired", "P", "mixed_po2_mmhg", "mixed_pco2_mmhg"),
    ("Bohr", "s", "alveolar_po2_bohr_mmhg", "alveolar_pco2_bohr_mmhg"),
    ("Rahn", "o", "alveolar_po2_rahn_mmhg", "alveolar_pco2_rahn_mmhg"),
    ("End-tidal", "^", "end_tidal_po2_mmhg", "end_tidal_pco2_mmhg"),
    ("Ideal", "D", "alveolar_po2_ideal_mmhg", "arterial_pco2_mmhg"),
)


def _bohr_level(diagram: Diagram) -> None:
    """Draw the square wave that rises at the Fowler front to the Bohr alveolar PCO2."""
    front, level = diagram.value("vd_fowler_ml"), diagram.value("alveolar_pco2_bohr_mmhg")
    diagram.dashed_line([front, front, diagram.value("vt_ml")], [diagram.baseline, level, level])
    diagram.label(front, level, diagram.value_text("Bohr", "alveolar_pco2_bohr_mmhg"), "left")


def _rahn_gas(diagram: Diagram, key: str, *, below: bool) -> None:
    point = diagram.at_marker("rahn"), diagram.value(key)
    diagram.point(*point)
    diagram.label(
        *point, diagram.value_text("Rahn", key), "lower right" if below else "upper right"
    )


def _co2(diagram: Diagram) -> None:
    _bohr_level(diagram)
    _rahn_gas(diagram, "alveolar_pco2_rahn_mmhg", below=True)


def _o2(diagram: Diagram) -> None:
    _rahn_gas(diagram, "alveolar_po2_rahn_mmhg", below=False)


def _crossing(diagram: Diagram) -> None:
    """Draw the breath's exchange ratio R as a level, and the Rahn point where R(t) crosses it."""
    ratio, instantaneous = diagram.value("exchange_ratio"), diagram.curves.exchange_ratio
    if instantaneous is not None:
        diagram.dashed_line(diagram.x[[0, -1]], ratio)
        diagram.label(diagram.x[0], ratio, diagram.value_text("R", "exchange_ratio"), "upper right")
        diagram.point(diagram.at_marker("rahn"), diagram.at_marker("rahn", instantaneous))


def _o2_co2_diagram(diagram: Diagram) -> None:
    """Draw each estimate of the gas as a point of PCO2 against PO2, with the R line."""
    colours = (diagram.palette.muted, diagram.palette.muted, *diagram.palette.series)
    po2, pco2 = (np.array([diagram.value(row[column]) for row in _ESTIMATES]) for column in (2, 3))
    # Every gas with the breath's own ratio lies on one line from the inspired point.
    slope = (po2[1] - po2[0]) / (pco2[1] - pco2[0]) if pco2[1] > pco2[0] else math.nan
    reach = np.array([pco2[0], 1.1 * np.nanmax(pco2)])
    diagram.dashed_line(po2[0] + slope * (reach - pco2[0]), reach)
    entries = []
    for (name, shape, *_), x, y, colour in zip(_ESTIMATES, po2, pco2, colours, strict=False):
        if math.isfinite(x + y):
            diagram.point(x, y, colour, shape)
            entries.append((name, colour, shape))
    diagram.legend(entries)


def _o2_overlay(diagram: Diagram) -> None:
    po2 = diagram.curves.po2_mmhg
    if po2 is None or not np.ptp(po2) > 0:
        return
    diagram.use_own_scale((po2.min(), po2.max()), (0.25, 0.8))
    diagram.line(diagram.x, po2, diagram.palette.o2)
    text = diagram.value_text("O₂, own scale, to", "end_tidal_po2_mmhg")
    diagram.label(diagram.x[-1], po2[-1], text, "lower left", diagram.palette.o2)
    diagram.point(diagram.at_marker("rahn"), diagram.value("alveolar_po2_rahn_mmhg"))


def _ratio_overlay(diagram: Diagram) -> None:
    _bohr_level(diagram)
    ratio, instantaneous = diagram.value("exchange_ratio"), diagram.curves.exchange_ratio
    if instantaneous is None or not ratio > 0:
        return
    diagram.use_own_scale((0.75 * ratio, 1.25 * ratio), (0.1, 0.6))
    shown = np.where(np.abs(instantaneous / ratio - 1) < 0.25, instantaneous, np.nan)
    diagram.line(diagram.x, shown, diagram.palette.o2)
    diagram.label(diagram.x[-1], ratio, "R(t), own scale", "upper left", diagram.palette.o2)
    _crossing(diagram)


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
            _o2_co2_diagram,
            ("rahn",),
            needs="exchange_ratio",
            levels=("arterial_pco2_mmhg",),
        ),
    ),
    on_time=_o2_overlay,
    on_volume=_ratio_overlay,
)
