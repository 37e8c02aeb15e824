"""Draws Tusman 2011: the fitted model, its inflection, and the midpoint of phase III."""

import numpy as np

from reviewer.plots.methods.diagram import Diagram, Panel, Paper


def _model(diagram: Diagram) -> None:
    model = diagram.curves.model_pco2_mmhg
    if model is not None:
        diagram.line(diagram.x, model, width=3.5, alpha=0.5)
        diagram.point(
            diagram.at_marker("inflection"), diagram.at_marker("inflection", model), shape="s"
        )


def _midpoint(diagram: Diagram) -> None:
    """Draw the plateau line from the inflection to the end, with the alveolar PCO2 halfway."""
    _model(diagram)
    plateau = diagram.curves.plateau_line
    if plateau is None:
        return
    reach = np.array([diagram.value("vd_inflection_ml"), diagram.value("vt_ml")])
    middle, alveolar = float(reach.mean()), diagram.value("alveolar_pco2_midpoint_mmhg")
    diagram.line(reach, plateau.at(reach))
    for end, level in zip(reach, plateau.at(reach), strict=True):
        diagram.point(end, level, shape=".")
    diagram.dashed_line([0, middle], alveolar)
    diagram.point(middle, alveolar)
    text = diagram.value_text("Midpoint", "alveolar_pco2_midpoint_mmhg")
    diagram.label(middle, 0.97 * alveolar, text, "lower right")


def _bohr_ratio(diagram: Diagram) -> None:
    """Draw the two pressures in Bohr's ratio: the alveolar and the mixed expired PCO2."""
    _midpoint(diagram)
    end, mixed = diagram.value("vt_ml"), diagram.value("mixed_pco2_mmhg")
    diagram.dashed_line([0, end], mixed, diagram.palette.muted)
    diagram.label(end, mixed, diagram.value_text("Mixed expired", "mixed_pco2_mmhg"), "lower left")


def _without_flow(diagram: Diagram) -> None:
    """Put the model on the time capnogram if there is no volume capnogram to put it on."""
    if diagram.curves.flow_ml_s is None:
        _model(diagram)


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
