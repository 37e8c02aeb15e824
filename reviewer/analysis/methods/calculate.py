"""Signals + markers -> measures. Automatic and manual results both come from here.

The work is done on batches of breaths, and one breath is a batch of one: it gets the very same
numbers alone as among thousands.
"""

import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from reviewer.analysis.arrays import Floats, Indices
from reviewer.analysis.breath.capnograms import Shape, find_shape, last_point_before_fall
from reviewer.analysis.breath.markers import MARKERS, check_pins
from reviewer.analysis.breath.placement import (
    Geometry,
    Pins,
    between_pins,
    pinned_or,
    place_markers,
)
from reviewer.analysis.breath.traces import Traces, batches, cut_traces
from reviewer.analysis.detect.own_breaths import gap_error
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.methods import (
    arnold,
    every_breath,
    giannella,
    jordanoglou,
    koulouris,
    tusman,
)
from reviewer.analysis.methods.batch_results import Sheet
from reviewer.analysis.results import (
    BreathResult,
    BreathTable,
    Curves,
    Line,
    MeasuredBreath,
    number_or_none,
)
from reviewer.analysis.settings import Settings
from reviewer.analysis.signals import Signals, Window
from reviewer.analysis.spans import Span, Spans

_NO_PINS: Mapping[str, float] = MappingProxyType({})


@dataclass(frozen=True)
class Batch:
    """Some of the breaths, measured. `rows` says which."""

    rows: Indices
    window: Window
    geometry: Geometry
    sheet: Sheet


def measure_table(
    signals: Signals,
    spans: Spans,
    pins: Pins | None = None,
    on_batch: Callable[[Batch], None] = lambda batch: None,
) -> BreathTable:
    """Measure every breath. `on_batch` sees the curves, which the table does not keep."""
    count, settings = len(spans), signals.settings
    rate = signals.recording.sampling_frequency
    pins = pins or dict.fromkeys(MARKERS, np.full(count, np.nan))
    start_s, end_s = pinned_or(pins["start"], spans.start_s), pinned_or(pins["end"], spans.end_s)
    markers = {key: np.full(count, np.nan) for key in MARKERS}
    values = np.full((len(MEASURES), count), np.nan)
    missing: list[Mapping[str, str]] = [{}] * count

    # A division by zero gives a missing value, which the sheet explains.
    with np.errstate(all="ignore"):
        for window, rows in batches(signals, spans, start_s, end_s) if count else ():
            traces = _cut(signals, window, spans[rows], start_s[rows], end_s[rows])
            own_pins = {key: times[rows] for key, times in pins.items()}
            end_tidal_s = between_pins("end_tidal", last_point_before_fall(traces, rate), own_pins)
            shape = find_shape(traces, end_tidal_s, settings)
            geometry, exchange, sheet = _measure(shape, own_pins, settings)
            for row, reasons in zip(rows, sheet.close(), strict=True):
                missing[row] = reasons
            values[:, rows] = sheet.values
            for key, times in _marker_times(geometry, exchange).items():
                markers[key][rows] = times
            on_batch(Batch(rows, window, geometry, sheet))
    measures = dict(zip(MEASURES, values, strict=True))
    return BreathTable(spans.inspiration_start_s, markers, measures, missing, [()] * count)


def measure_spans(
    signals: Signals, spans: Sequence[Span], pins_list: Sequence[Mapping[str, float]] | None = None
) -> BreathTable:
    """Many breaths at once, each with its own pins."""
    return measure_table(signals, *_as_columns(spans, pins_list or [_NO_PINS] * len(spans)))


def measure_breath(
    signals: Signals, span: Span, pins: Mapping[str, float] = _NO_PINS
) -> MeasuredBreath:
    """One breath, with the curves to draw it. `pins` are the times of the moved markers."""
    spans, columns = _as_columns([span], [pins])
    with np.errstate(all="ignore"):
        shape = _last_shape.of(signals, spans, columns)
        geometry, exchange, sheet = _measure(shape, columns, signals.settings)
        (missing,) = sheet.close()
        curves = _curves(geometry, exchange, signals.settings)
    times = _marker_times(geometry, exchange)
    result = BreathResult(
        span,
        markers={key: number_or_none(times[key][0]) for key in MARKERS},
        measures=dict(zip(MEASURES, map(number_or_none, sheet.values[:, 0].tolist()), strict=True)),
        missing=missing,
    )
    return MeasuredBreath(result, curves, dict(pins))


class _LastShape:
    """Most drags leave a breath's shape alone, and would spend half of each frame finding it."""

    def __init__(self) -> None:
        self._kept: tuple[weakref.ref[Signals], bytes, Floats, Shape] | None = None

    def of(self, signals: Signals, spans: Spans, pins: Pins) -> Shape:
        start_s, end_s = (
            pinned_or(pins["start"], spans.start_s),
            pinned_or(pins["end"], spans.end_s),
        )
        extent = np.concatenate([start_s, end_s, *vars(spans).values()]).tobytes()
        kept, shape = self._kept, None
        if kept and kept[0]() is signals and kept[1] == extent:
            _, _, fall_s, shape = kept
            traces = shape.traces
        else:
            window, _ = next(batches(signals, spans, start_s, end_s))
            traces = _cut(signals, window, spans, start_s, end_s)
            fall_s = last_point_before_fall(traces, signals.recording.sampling_frequency)
        end_tidal_s = between_pins("end_tidal", fall_s, pins)
        if shape is None or shape.end_tidal_s != end_tidal_s:
            shape = find_shape(traces, end_tidal_s, signals.settings)
        self._kept = weakref.ref(signals), extent, fall_s, shape
        return shape


_last_shape = _LastShape()


def _measure(
    shape: Shape, pins: Pins, settings: Settings
) -> tuple[Geometry, giannella.Exchange | None, Sheet]:
    geometry = place_markers(shape, pins)
    exchange = giannella.find_exchange(geometry, settings, pins["rahn"])
    sheet = Sheet(geometry, settings)
    for method in (every_breath, arnold, jordanoglou, koulouris, tusman):
        method.write_measures(geometry, sheet)
    giannella.write_measures(geometry, sheet, exchange)
    return geometry, exchange, sheet


def _marker_times(geometry: Geometry, exchange: giannella.Exchange | None) -> dict[str, Floats]:
    rahn_s = np.full(len(geometry.length), np.nan) if exchange is None else exchange.rahn_s
    return {**geometry.times, "rahn": rahn_s}


def _as_columns(
    spans: Sequence[Span], pins_list: Sequence[Mapping[str, float]]
) -> tuple[Spans, Pins]:
    for span, pins in zip(spans, pins_list, strict=True):
        check_pins(pins, span.start_s, span.end_s)
    columns = Spans(
        np.array([span.start_s for span in spans], dtype=float),
        np.array([span.end_s for span in spans], dtype=float),
        np.array([span.inspiration_start_s for span in spans], dtype=float),
    )
    return columns, {
        key: np.array([pins.get(key) for pins in pins_list], dtype=float) for key in MARKERS
    }


def _cut(signals: Signals, window: Window, spans: Spans, start_s: Floats, end_s: Floats) -> Traces:
    traces = cut_traces(signals, window, spans, start_s, end_s)
    broken = np.isnan(traces.position + traces.co2.pressure_mmhg).any(axis=1) | (end_s <= start_s)
    if broken.any():
        raise gap_error(start_s[broken][0], end_s[broken][0])
    return traces


def _curves(geometry: Geometry, exchange: giannella.Exchange | None, settings: Settings) -> Curves:
    inspired = float(geometry.co2.inspired_mmhg[0])

    def line(intercept: Floats, slope: Floats) -> Line | None:
        if not np.isfinite(intercept[0] + slope[0]):
            return None
        return Line(inspired + float(intercept[0]), float(slope[0]))

    return replace(
        geometry.memo.of("curves", lambda: _curves_without_lines(geometry, exchange, settings)),
        plateau_line=line(*geometry.plateau_line),
        phase2_line=line(*geometry.phase2_line),
    )


def _curves_without_lines(
    shape: Shape, exchange: giannella.Exchange | None, settings: Settings
) -> Curves:
    traces = shape.traces
    model = float(shape.co2.inspired_mmhg[0]) + shape.model.at(traces.position)[0]
    cumulative_ml = shape.excess.areas[0] / settings.dry_pressure_mmhg
    return Curves(
        time_s=traces.time_s[0],
        position=traces.position[0],
        flow_ml_s=None if traces.flow_ml_s is None else traces.flow_ml_s[0],
        pco2_mmhg=shape.co2.pressure_mmhg[0],
        po2_mmhg=None if exchange is None else exchange.o2.pressure_mmhg[0],
        model_pco2_mmhg=model if np.isfinite(model).all() else None,
        cumulative_co2_ml=None if traces.flow_ml_s is None else cumulative_ml,
        exchange_ratio=None if exchange is None else exchange.instantaneous_ratio()[0],
        plateau_line=None,
        phase2_line=None,
    )
