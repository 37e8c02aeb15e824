"""Signals + markers -> measures. Automatic and manual results both come from here.

The work is done on batches of breaths, and one breath is a batch of one: it gets the very same
numbers alone as among thousands.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from reviewer.analysis.markers import MARKERS, check_pins
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.methods import (
    arnold,
    every_breath,
    giannella,
    jordanoglou,
    koulouris,
    tusman,
)
from reviewer.analysis.placement import Geometry, Pins, pinned_or, place_markers
from reviewer.analysis.results import (
    BreathTable,
    Curves,
    Floats,
    Indices,
    Line,
    MeasuredBreath,
    Span,
)
from reviewer.analysis.sheet import Sheet
from reviewer.analysis.signals import Signals, Window
from reviewer.analysis.traces import Spans, batches, cut_traces
from reviewer.errors import MarkerError

_NO_PINS: Mapping[str, float] = MappingProxyType({})


@dataclass(frozen=True)
class Batch:
    """Some of the breaths, measured. `rows` says which."""

    rows: Indices
    window: Window
    geometry: Geometry
    exchange: giannella.Exchange | None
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
            traces = cut_traces(window, rate, spans[rows], start_s[rows], end_s[rows])
            _refuse_gaps(traces.time_s, traces.position + traces.co2.pressure_mmhg)
            own_pins = {key: times[rows] for key, times in pins.items()}
            geometry = place_markers(traces, own_pins, settings, rate)
            exchange = giannella.find_exchange(
                geometry, settings.dry_pressure_mmhg, own_pins["rahn"]
            )
            sheet = Sheet(geometry, settings)
            for method in (every_breath, arnold, jordanoglou, koulouris, tusman):
                method.write_measures(geometry, sheet)
            giannella.write_measures(geometry, sheet, exchange)

            for row, reasons in zip(rows, sheet.close(), strict=True):
                missing[row] = reasons
            values[:, rows] = sheet.values
            for key, times in geometry.times.items():
                markers[key][rows] = times
            if exchange is not None:
                markers["rahn"][rows] = exchange.rahn_s
            on_batch(Batch(rows, window, geometry, exchange, sheet))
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
    curves: list[Curves] = []
    table = measure_table(
        signals, *_as_columns([span], [pins]), lambda batch: curves.append(_curves(batch))
    )
    return MeasuredBreath(table.result(0, span), curves[0], dict(pins))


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


def _refuse_gaps(time_s: Floats, signals_sum: Floats) -> None:
    broken = np.isnan(signals_sum).any(axis=1) | (time_s[:, -1] <= time_s[:, 0])
    if broken.any():
        start_s, end_s = time_s[np.argmax(broken), [0, -1]]
        raise MarkerError(
            f"The recording has no unbroken data from {start_s:.2f} to {end_s:.2f} s. "
            "Keep the breath within the recorded signals."
        )


def _curves(batch: Batch) -> Curves:
    geometry, exchange = batch.geometry, batch.exchange
    traces, inspired = geometry.traces, float(geometry.co2.inspired_mmhg[0])
    has_flow = traces.flow_ml_s is not None
    model = inspired + geometry.model.at(traces.position)[0]

    def line(intercept: Floats, slope: Floats) -> Line | None:
        if not np.isfinite(intercept[0] + slope[0]):
            return None
        return Line(inspired + float(intercept[0]), float(slope[0]))

    cumulative_ml = geometry.excess.areas[0] / batch.sheet.settings.dry_pressure_mmhg
    return Curves(
        time_s=traces.time_s[0],
        position=traces.position[0],
        flow_ml_s=None if traces.flow_ml_s is None else traces.flow_ml_s[0],
        pco2_mmhg=geometry.co2.pressure_mmhg[0],
        po2_mmhg=None if exchange is None else exchange.o2.pressure_mmhg[0],
        model_pco2_mmhg=model if np.isfinite(model).all() else None,
        cumulative_co2_ml=cumulative_ml if has_flow else None,
        exchange_ratio=None if exchange is None else exchange.instantaneous_ratio()[0],
        plateau_line=line(*geometry.plateau_line),
        phase2_line=line(*geometry.phase2_line),
    )
