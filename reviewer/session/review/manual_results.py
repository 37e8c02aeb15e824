"""Measures the breaths that an operator has corrected.

A manual result must differ from the stored automatic one only where the operator's pins made a
difference, or the agreement between the two would be understated.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from reviewer.analysis.breath.markers import MARKERS
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.methods.calculate import Batch, measure_spans
from reviewer.analysis.quality.corrections import PLACED, Places
from reviewer.analysis.results import BreathResult
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span
from reviewer.errors import MarkerError
from reviewer.session.storage.analysis import NOT_STORED

_ROUNDING = 1e-9


def _same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=_ROUNDING)


def reconcile(stored: BreathResult, unpinned: BreathResult, pinned: BreathResult) -> BreathResult:
    """Return the result with pins, but with the stored value wherever the pins changed nothing.

    `stored` is the automatic result in the file. `unpinned` and `pinned` are the same breath
    measured on this computer, without and with the pins. Two computers may end an iterative fit a
    little apart, and that must not pass for a correction. A measure that the session's analysis did
    not have stays missing.
    """
    measures: dict[str, float | None] = {}
    missing: dict[str, str] = {}
    for key in MEASURES:
        untouched = _same(pinned.measures[key], unpinned.measures[key])
        source = stored if untouched or stored.missing.get(key) == NOT_STORED else pinned
        measures[key] = source.measures[key]
        if key in source.missing:
            missing[key] = source.missing[key]
    markers = {
        key: (stored if pinned.markers[key] == unpinned.markers[key] else pinned).markers[key]
        for key in MARKERS
    }
    return replace(pinned, markers=markers, measures=measures, missing=missing)


def no_result(span: Span, reason: str) -> BreathResult:
    """Return a result in which every value is missing for the same reason."""
    missing = dict.fromkeys(MEASURES, reason)
    return BreathResult(span, dict.fromkeys(MARKERS), dict.fromkeys(MEASURES), missing)


def measure_all(
    signals: Signals, spans: Sequence[Span], pins: Sequence[Mapping[str, float]]
) -> list[BreathResult]:
    return [result for result, _ in measure_with_places(signals, spans, pins)]


def measure_with_places(
    signals: Signals, spans: Sequence[Span], pins: Sequence[Mapping[str, float]]
) -> list[tuple[BreathResult, Places | None]]:
    """Measure many breaths in one batch, and give each result with the places of its markers.

    One breath that cannot be measured makes the batch fail. The batch is then halved until that
    breath is alone, and it gets a result that gives the reason, and no places.
    """
    if not spans:
        return []
    places = np.empty((len(spans), len(PLACED)))

    def note_places(batch: Batch) -> None:
        marker_ml = {**batch.breaths.marker_ml, "end": batch.breaths.vt}
        places[batch.rows] = np.column_stack([marker_ml[key] for key in PLACED])

    try:
        table = measure_spans(signals, spans, pins, note_places)
    except MarkerError as error:
        if len(spans) == 1:
            return [(no_result(spans[0], str(error)), None)]
        half = len(spans) // 2
        return [
            *measure_with_places(signals, spans[:half], pins[:half]),
            *measure_with_places(signals, spans[half:], pins[half:]),
        ]
    return [
        (table.result(index, span), dict(zip(PLACED, places[index].tolist(), strict=True)))
        for index, span in enumerate(spans)
    ]


class ManualResults(Mapping[int, BreathResult]):
    """Manual results by breath number, in time order.

    A breath that was accepted without a change has its automatic result, which is read from the
    file only when it is asked for.
    """

    def __init__(
        self,
        measured: Mapping[int, BreathResult | None],
        automatic: Callable[[int], BreathResult],
    ) -> None:
        self._measured, self._automatic = measured, automatic

    def __getitem__(self, number: int) -> BreathResult:
        return self._measured[number] or self._automatic(number)

    def __contains__(self, number: object) -> bool:
        return number in self._measured

    def __iter__(self) -> Iterator[int]:
        return iter(self._measured)

    def __len__(self) -> int:
        return len(self._measured)
