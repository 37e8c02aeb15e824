"""Keeps a planimeter outline on the curve that it traced, when the session is analysed afresh."""

import math

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.planimetry.effective_time import GUIDED_STEPS, upright_side
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.analysis.signals import Signals

_GUIDED_AREAS = {step.name for step in GUIDED_STEPS if not step.is_level}
_WAVERING_SHARE = 0.015  # of its width, by which a hand-drawn upright side may stray


def carry_outline(
    name: str, outline: Outline, then: Signals, now: Signals, extent_s: tuple[float, float]
) -> Outline:
    """Move an outline that was drawn on `then` to the delay, the zeros and the scales of `now`.

    `extent_s` is the breath's start and end.
    """
    if (then.settings, then.alignment) == (now.settings, now.alignment):
        return outline
    delay_change_s = now.alignment.later_than_s(then.alignment, sum(extent_s) / 2)
    x, y = outline.shifted(delay_change_s).vertices.T
    if name == "area_u" and now.has_flow and delay_change_s:
        x = _with_its_end_in_place(outline.vertices, x)
    if outline.plot == "volume" and now.has_flow:
        x = _on_the_same_gas(x, then, now, extent_s, delay_change_s)
    if outline.plot == "flow":
        carried = (
            y * (now.flow_gain / then.flow_gain)
            + (then.flow_zero(x) - now.flow_zero(x)) * now.flow_gain
        )
    else:
        old, new = (signals.mmhg_per_unit(signals.recording.co2) for signals in (then, now))
        carried = y * (new / old) + (then.alignment.co2_zero - now.alignment.co2_zero) * new
    if name in _GUIDED_AREAS and y.min() < 0:  # closed under the zero line, it has to stay so
        carried = np.where(y <= y.min() / 2, np.minimum(carried, y), carried)
    return Outline.from_array(outline.plot, np.column_stack([x, carried]))


def _with_its_end_in_place(vertices: Floats, shifted_s: Floats) -> Floats:
    """The shifted times of area U, but for its end, which is where flow ends and no delay moves."""
    drawn_s = vertices[:, 0]
    edge_s = upright_side(vertices, -1) - _WAVERING_SHARE * float(np.ptp(drawn_s))
    if math.isnan(edge_s):
        return shifted_s
    return np.where(drawn_s >= edge_s, drawn_s, np.minimum(shifted_s, edge_s))


def _on_the_same_gas(
    volume_ml: Floats, then: Signals, now: Signals, extent_s: tuple[float, float], change_s: float
) -> Floats:
    """The volumes at which each point's gas lies now. One beyond an end stays as far beyond."""
    (time_s, old), (_, new) = (side.window(*extent_s).expired(*extent_s) for side in (then, now))
    within = np.interp(np.interp(volume_ml, old, time_s) - change_s, time_s, new)
    after_end = volume_ml - old[-1] + new[-1]
    return np.where(volume_ml <= 0, volume_ml, np.where(volume_ml >= old[-1], after_end, within))
