"""Keeps a planimeter outline on the curve that it traced, when the session is analysed afresh."""

import math

import numpy as np

from reviewer.analysis.planimetry import GUIDED_STEPS, Outline, upright_side
from reviewer.analysis.results import Floats
from reviewer.analysis.signals import Signals

_GUIDED_AREAS = {step.name for step in GUIDED_STEPS if not step.is_level}
_WAVERING_SHARE = 0.015  # of its width, by which a hand-drawn upright side may stray


def carry_outline(name: str, outline: Outline, then: Signals, now: Signals) -> Outline:
    """The outline drawn on `then`, with the delay, the zeros and the scales of `now`."""
    if (then.settings, then.alignment) == (now.settings, now.alignment):
        return outline
    delay_change_s = (now.alignment.delay_ms - then.alignment.delay_ms) / 1000
    x, y = outline.shifted(delay_change_s).vertices.T
    if name == "area_u" and now.has_flow and delay_change_s:
        x = _with_its_end_in_place(outline.vertices, x)
    flow_growth = now.flow_gain / then.flow_gain
    if outline.plot == "volume":
        x = x * abs(flow_growth)
    if outline.plot == "flow":
        carried = y * flow_growth + (then.flow_zero(x) - now.flow_zero(x)) * now.flow_gain
    else:
        old, new = (signals.mmhg_per_unit(signals.recording.co2) for signals in (then, now))
        carried = y * (new / old) + (then.alignment.co2_zero - now.alignment.co2_zero) * new
    if name in _GUIDED_AREAS and y.min() < 0:  # closed under the zero line, it has to stay so
        carried = np.where(y <= y.min() / 2, np.minimum(carried, y), carried)
    return Outline.from_array(outline.plot, np.column_stack([x, carried]))


def _with_its_end_in_place(vertices: Floats, shifted_s: Floats) -> Floats:
    """Area U follows the gas, but ends where the flow does, which no delay moves."""
    drawn_s = vertices[:, 0]
    edge_s = upright_side(vertices, -1) - _WAVERING_SHARE * float(np.ptp(drawn_s))
    if math.isnan(edge_s):
        return shifted_s
    return np.where(drawn_s >= edge_s, drawn_s, np.minimum(shifted_s, edge_s))
