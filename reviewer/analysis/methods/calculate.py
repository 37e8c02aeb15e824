"""Signals + markers -> measures. Automatic and manual results both come from here.

Breaths are cut out of the signals, their capnograms are read, their markers are placed, and each
paper's method is run on them. The work is done on batches, and one breath is a batch of one: it
gets the very same numbers alone as among thousands.
"""

import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from reviewer.analysis.arrays import Floats, Indices
from reviewer.analysis.breath.capnograms import Capnograms, last_point_before_fall, read_capnograms
from reviewer.analysis.breath.marked import MarkedBreaths
from reviewer.analysis.breath.markers import MARKERS, check_pins
from reviewer.analysis.breath.placement import Pins, between_pins, pinned_or, place_markers
from reviewer.analysis.breath.traces import batches, cut_traces
from reviewer.analysis.curve import Lines
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.methods import (
    arnold,
    every_breath,
    further,
    giannella,
    jordanoglou,
    koulouris,
    tusman,
)
from reviewer.analysis.methods.batch_results import BatchResults
from reviewer.analysis.methods.rahn import GasExchange, find_gas_exchange
from reviewer.analysis.results import (
    BreathResult,
    BreathTable,
    Curves,
    Line,
    MeasuredBreath,
    number_or_none,
)
from reviewer.analysis.signals import Segment, Signals
from reviewer.analysis.spans import Span, Spans

_NO_PINS: Mapping[str, float] = MappingProxyType({})


@dataclass(frozen=True)
class Batch:
    """Some of a recording's breaths, measured. `rows` are their places among all of them."""

    rows: Indices
    window: Segment
    breaths: MarkedBreaths
    results: BatchResults


def _calculate(
    capnograms: Capnograms, pins: Pins
) -> tuple[MarkedBreaths, GasExchange | None, BatchResults]:
    """Place the markers, and run every method."""
    breaths = place_markers(capnograms, pins)
    exchange = find_gas_exchange(breaths, pins["rahn"])
    results = BatchResults(len(breaths), breaths.settings.apparatus_dead_space_ml)
    for method in (every_breath, arnold, jordanoglou, koulouris, tusman):
        method.calculate(breaths, results)
    giannella.calculate(breaths, results, exchange)
    further.calculate(breaths, results)
    return breaths, exchange, results


def measure_table(
    signals: Signals,
    spans: Spans,
    pins: Pins | None = None,
    on_batch: Callable[[Batch], None] = lambda batch: None,
) -> BreathTable:
    """Measure every breath. `on_batch` sees the curves, which the table does not keep."""
    count = len(spans)
    pins = pins or dict.fromkeys(MARKERS, np.full(count, np.nan))
    start_s, end_s = _pinned_ends(spans, pins)
    markers = {key: np.full(count, np.nan) for key in MARKERS}
    values = np.full((len(MEASURES), count), np.nan)
    missing: list[Mapping[str, str]] = [{}] * count

    # A division by zero gives a missing value, which the results explain.
    with np.errstate(all="ignore"):
        for window, rows in batches(signals, spans, start_s, end_s):
            traces = cut_traces(signals, window, spans[rows], start_s[rows], end_s[rows])
            own_pins = {key: times[rows] for key, times in pins.items()}
            end_tidal_s = between_pins("end_tidal", last_point_before_fall(traces), own_pins)
            capnograms = read_capnograms(traces, end_tidal_s, signals.settings)
            breaths, exchange, results = _calculate(capnograms, own_pins)
            for row, reasons in zip(rows, results.finish(), strict=True):
                missing[row] = reasons
            values[:, rows] = results.values
            for key, times in _marker_times(breaths, exchange).items():
                markers[key][rows] = times
            on_batch(Batch(rows, window, breaths, results))
    measures = dict(zip(MEASURES, values, strict=True))
    return BreathTable(spans.inspiration_start_s, markers, measures, missing, [()] * count)


def measure_spans(
    signals: Signals,
    spans: Sequence[Span],
    pins_list: Sequence[Mapping[str, float]] | None = None,
    on_batch: Callable[[Batch], None] = lambda batch: None,
) -> BreathTable:
    """Measure many breaths at once, each with its own pins."""
    return measure_table(
        signals, *_as_arrays(spans, pins_list or [_NO_PINS] * len(spans)), on_batch
    )


def measure_breath(
    signals: Signals, span: Span, pins: Mapping[str, float] = _NO_PINS
) -> MeasuredBreath:
    """Measure one breath, with the curves to draw it. `pins` are the times of its moved markers."""
    spans, pin_arrays = _as_arrays([span], [pins])
    with np.errstate(all="ignore"):
        capnogram = _last_capnogram.of(signals, spans, pin_arrays)
        breath, exchange, results = _calculate(capnogram, pin_arrays)
        (missing,) = results.finish()
        curves = _curves(breath, exchange)
    times = _marker_times(breath, exchange)
    result = BreathResult(
        span,
        markers={key: number_or_none(times[key].item()) for key in MARKERS},
        measures={key: number_or_none(results[key].item()) for key in MEASURES},
        missing=missing,
    )
    return MeasuredBreath(result, curves, dict(pins))


class _LastCapnogram:
    """Remembers the capnogram of the breath that was measured last.

    Fitting its model takes most of the time of a measurement. Only the two ends and the end-tidal
    marker change it, so dragging any other marker can use it again.
    """

    def __init__(self) -> None:
        # The weak reference lets a closed session's signals go.
        self._last: tuple[weakref.ref[Signals], bytes, Capnograms] | None = None

    def of(self, signals: Signals, spans: Spans, pins: Pins) -> Capnograms:
        start_s, end_s = _pinned_ends(spans, pins)
        where = np.concatenate([start_s, end_s, *vars(spans).values()]).tobytes()
        last, capnogram = self._last, None
        if last and last[0]() is signals and last[1] == where:
            capnogram = last[2]
            traces = capnogram.traces
        else:
            window, _ = next(batches(signals, spans, start_s, end_s))
            traces = cut_traces(signals, window, spans, start_s, end_s)
        end_tidal_s = between_pins("end_tidal", last_point_before_fall(traces), pins)
        if capnogram is None or capnogram.end_tidal_s != end_tidal_s:
            capnogram = read_capnograms(traces, end_tidal_s, signals.settings)
        self._last = weakref.ref(signals), where, capnogram
        return capnogram


_last_capnogram = _LastCapnogram()


def _pinned_ends(spans: Spans, pins: Pins) -> tuple[Floats, Floats]:
    return pinned_or(pins["start"], spans.start_s), pinned_or(pins["end"], spans.end_s)


def _marker_times(breaths: MarkedBreaths, exchange: GasExchange | None) -> dict[str, Floats]:
    rahn_s = np.full(len(breaths), np.nan) if exchange is None else exchange.rahn_s
    return {**breaths.marker_s, "rahn": rahn_s}


def _as_arrays(
    spans: Sequence[Span], pins_list: Sequence[Mapping[str, float]]
) -> tuple[Spans, Pins]:
    """Check the pins of single breaths, and turn them and their spans into a batch."""
    for span, pins in zip(spans, pins_list, strict=True):
        check_pins(pins, span.start_s, span.end_s)
    together = Spans(
        np.array([span.start_s for span in spans], dtype=float),
        np.array([span.end_s for span in spans], dtype=float),
        np.array([span.inspiration_start_s for span in spans], dtype=float),
    )
    return together, {
        key: np.array([pins.get(key) for pins in pins_list], dtype=float) for key in MARKERS
    }


def _curves(breath: MarkedBreaths, exchange: GasExchange | None) -> Curves:
    """What the plots draw of a batch of one, with the inspired level added back."""
    traces, inspired_mmhg = breath.traces, breath.co2.inspired_mmhg.item()

    def line(lines: Lines) -> Line | None:
        found = Line(inspired_mmhg + lines.intercept.item(), lines.slope.item())
        return found if np.isfinite(found).all() else None

    model_mmhg = inspired_mmhg + breath.model.at(traces.volume_ml).ravel()
    cumulative_ml = breath.volume_capnogram.areas.ravel() / breath.settings.dry_pressure_mmhg
    return Curves(
        time_s=traces.time_s.ravel(),
        position=traces.volume_ml.ravel(),
        flow_ml_s=None if traces.flow_ml_s is None else traces.flow_ml_s.ravel(),
        pco2_mmhg=breath.co2.pressure_mmhg.ravel(),
        po2_mmhg=None if exchange is None else exchange.o2.pressure_mmhg.ravel(),
        model_pco2_mmhg=model_mmhg if np.isfinite(model_mmhg).all() else None,
        cumulative_co2_ml=None if traces.flow_ml_s is None else cumulative_ml,
        exchange_ratio=None if exchange is None else exchange.instantaneous_ratio().ravel(),
        plateau_line=line(breath.plateau_line),
        phase2_line=line(breath.phase2_line),
    )
