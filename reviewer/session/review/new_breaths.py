"""Works out the span and the pins of a breath that an operator makes by a split, merge or add."""

from collections.abc import Mapping
from typing import TypeAlias

from reviewer.analysis.breath.markers import ENDS
from reviewer.analysis.detect.manual_breaths import merge_spans, new_span, split_span
from reviewer.analysis.methods.calculate import measure_breath
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span
from reviewer.session.review.breath_edits import fit_pins
from reviewer.session.review.records import BreathState

NewBreath: TypeAlias = tuple[Span, Mapping[str, float]]

# A merged breath keeps the upstroke of its first part and the end-tidal point of its last.
# The other pins were chosen for a plateau that is no longer the same.
_FIRST_PINS = ("phase2_start", "inflection", "fowler", "phase3_start")
_LAST_PINS = ("end_tidal",)


def split(signals: Signals, state: BreathState, time_s: float) -> list[NewBreath]:
    parts = split_span(signals, _as_seen(state), time_s)
    return [_measurable(signals, span, state.pins) for span in parts]


def merge(signals: Signals, first: BreathState, second: BreathState) -> NewBreath:
    pins = {key: time_s for key, time_s in first.pins.items() if key in _FIRST_PINS}
    pins |= {key: time_s for key, time_s in second.pins.items() if key in _LAST_PINS}
    return _measurable(signals, merge_spans(_as_seen(first), _as_seen(second)), pins)


def add(signals: Signals, start_s: float, end_s: float, previous_end_s: float | None) -> NewBreath:
    return _measurable(signals, new_span(signals, start_s, end_s, previous_end_s), {})


def _as_seen(state: BreathState) -> Span:
    """Return a breath's span with its start and end where the operator has moved them."""
    inspiration_s = state.span.inspiration_start_s
    if inspiration_s is not None and inspiration_s >= state.start_s:
        inspiration_s = None
    return Span(state.start_s, state.end_s, inspiration_s)


def _measurable(signals: Signals, span: Span, pins: Mapping[str, float]) -> NewBreath:
    """Return the span with the pins that lie inside it. Raises MarkerError if it crosses a gap."""
    inside = {
        key: time_s
        for key, time_s in pins.items()
        if key not in ENDS and span.start_s < time_s <= span.end_s
    }
    kept = fit_pins(inside, span)
    measure_breath(signals, span, kept)
    return span, kept
