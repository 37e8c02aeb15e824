"""Tusman 2011: the fitted model, its inflection, and the midpoint of phase III."""

import numpy as np

from reviewer.plots.methods.sketch import Panel, Paper, Sketch


def _model(sketch: Sketch) -> None:
    model = sketch.curves.model_pco2_mmhg
    if model is not None:
        sketch.line(sketch.x, model, width=3.5, alpha=0.5)
        sketch.point(
            sketch.at_marker("inflection"), sketch.at_marker("inflection", model), shape="s"
        )


def _midpoint(sketch: Sketch) -> None:
    _model(sketch)
    plateau = sketch.curves.plateau_line
    if plateau is None:
        return
    reach = np.array([sketch.value("vd_inflection_ml"), sketch.value("vt_ml")])
    middle, alveolar = float(reach.mean()), sketch.value("alveolar_pco2_midpoint_mmhg")
    sketch.line(reach, plateau.at(reach))
    for end, level in zip(reach, plateau.at(reach), strict=True):
        sketch.point(end, level, shape=".")
    sketch.guide([0, middle], alveolar)
    sketch.point(middle, alveolar)
    text = sketch.says("Midpoint", "alveolar_pco2_midpoint_mmhg")
    sketch.label(middle, 0.97 * alveolar, text, "lower right")


def _bohr_ratio(sketch: Sketch) -> None:
    _midpoint(sketch)
    end, mixed = sketch.value("vt_ml"), sketch.value("mixed_pco2_mmhg")
    sketch.guide([0, end], mixed, sketch.palette.muted)
    sketch.label(end, mixed, sketch.says("Mixed expired", "mixed_pco2_mmhg"), "lower left")


def _without_flow(sketch: Sketch) -> None:
    if sketch.curves.flow_ml_s is None:
        _model(sketch)


PAPER = Paper(
    subject="The midpoint of phase III",
    explanation="A smooth model is fitted to the curve, and its steepest point is the inflection. "
    "Alveolar PCO2 is read on the plateau line, halfway from there to the end of the breath. "
    "Bohr's ratio is the share by which the mixed expired PCO2 falls short of it.",
    panels=(
        Panel(
            "Model, inflection and midpoint",
            "volume",
            "pco2",
            _bohr_ratio,
            ("inflection", "fit_from", "fit_to"),
        ),
    ),
    on_time=_without_flow,
    on_volume=_midpoint,
)
