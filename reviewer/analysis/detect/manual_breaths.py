"""Breaths that an operator makes: by splitting one, merging two or marking a missed one."""

import numpy as np

from reviewer.analysis.arrays import Floats, Mask
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span, gap_error
from reviewer.errors import MarkerError

SHORTEST_BREATH_S = 0.05
_MOST_ROOM_S = 60.0


def _usable(signals: Signals, start_s: float, end_s: float) -> tuple[Floats, Mask]:
    """The sample times of a stretch, and whether flow and CO2 are both known at each."""
    window = signals.window(start_s, end_s)
    both = window.pco2_mmhg if window.flow_ml_s is None else window.pco2_mmhg + window.flow_ml_s
    return window.time_s, ~np.isnan(both)


def data_room(
    signals: Signals, span: Span, earliest_s: float, latest_s: float
) -> tuple[float, float]:
    """How far `start` and `end` can move towards these times before they meet a gap."""
    earliest_s = max(earliest_s, span.start_s - _MOST_ROOM_S)
    latest_s = min(latest_s, span.end_s + _MOST_ROOM_S)
    time_s, usable = _usable(signals, min(earliest_s, span.start_s), max(latest_s, span.end_s))
    gaps_s = time_s[~usable]
    step_s = 1 / signals.recording.sampling_frequency
    return (
        float(np.max(gaps_s[gaps_s < span.start_s] + step_s, initial=earliest_s)),
        float(np.min(gaps_s[gaps_s > span.end_s] - step_s, initial=latest_s)),
    )


def new_span(
    signals: Signals, start_s: float, end_s: float, previous_end_s: float | None = None
) -> Span:
    """A breath between two times. Raises MarkerError if it is too short or meets a gap."""
    if not end_s - start_s >= SHORTEST_BREATH_S:
        raise MarkerError(
            f"A breath from {start_s:.2f} to {end_s:.2f} s is too short: "
            f"it needs at least {SHORTEST_BREATH_S} s."
        )
    inside = start_s >= 0 and end_s <= signals.recording.duration_s
    if not (inside and _usable(signals, start_s, end_s)[1].all()):
        raise gap_error(start_s, end_s)
    follows = (
        previous_end_s is not None
        and 0 < start_s - previous_end_s < _MOST_ROOM_S
        and _usable(signals, previous_end_s, start_s)[1].all()
    )
    return Span(start_s, end_s, previous_end_s if follows else None)


def split_span(signals: Signals, span: Span, time_s: float) -> tuple[Span, Span]:
    """Split a breath in two. If flow is inspiratory at `time_s`, that inspiration parts them."""
    if not span.start_s + SHORTEST_BREATH_S <= time_s <= span.end_s - SHORTEST_BREATH_S:
        raise MarkerError(
            f"A split at {time_s:.2f} s is not inside the breath, which runs from "
            f"{span.start_s:.2f} to {span.end_s:.2f} s."
        )
    end_s = start_s = time_s
    window = signals.window(span.start_s, span.end_s)
    flow = window.flow_ml_s
    if flow is not None and np.interp(time_s, window.time_s, flow) < 0:
        expiring_s = window.time_s[flow >= 0]
        before = expiring_s[(expiring_s < time_s) & (expiring_s > span.start_s + SHORTEST_BREATH_S)]
        after = expiring_s[(expiring_s > time_s) & (expiring_s < span.end_s - SHORTEST_BREATH_S)]
        if len(before) and len(after):
            end_s, start_s = float(before[-1]), float(after[0])
    return (
        Span(span.start_s, end_s, span.inspiration_start_s),
        Span(start_s, span.end_s, end_s if end_s < start_s else None),
    )


def merge_spans(first: Span, second: Span) -> Span:
    return Span(first.start_s, second.end_s, first.inspiration_start_s)
