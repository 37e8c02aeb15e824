"""Cuts breaths out of the aligned signals, as the rows of arrays.

Working on many breaths at once is what makes a night's recording quick. Shorter rows are padded by
repeating their last point.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reviewer.analysis.arrays import Floats, Indices, pick, row_medians
from reviewer.analysis.curve import Curve
from reviewer.analysis.signals import Segment, Signals
from reviewer.analysis.spans import Spans, gap_error

# Batches of this many values stay in the processor's cache.
_BATCH_VALUES = 100_000
_WINDOW_SAMPLES = 400_000
# Breaths further apart than this are read separately.
_SKIP_S = 60.0
# The inspired level is read over this part of the inspiration, counted back from its end: late
# enough for a slow analyser to have settled, and short of the next upstroke.
_INSPIRED_SHARES = np.linspace(0.02, 0.3, 15)
_LONGEST_LOOK_BACK_S, _LOOK_BACK_WITHOUT_FLOW_S = 3.0, 0.8


@dataclass(frozen=True)
class GasTrace:
    """One gas through each expiration, and what the inspiration before it held of that gas."""

    pressure_mmhg: Floats
    inspired_mmhg: Floats
    inspired_area: Floats  # the integral of its pressure over the inspired volume, in mmHg x mL


@dataclass(frozen=True)
class Traces:
    """A batch of expirations. The first and last points lie exactly on `start` and `end`."""

    time_s: Floats
    volume_ml: Floats  # expired so far, never falling; without flow, seconds since the start
    flow_ml_s: Floats | None
    co2: GasTrace
    o2: GasTrace | None
    n2: GasTrace | None
    inspiratory_time_s: Floats
    inspired_volume_ml: Floats
    expiratory_flow_only: bool
    sampling_frequency: float

    def trailing_mean(self, values: Floats, span_s: float) -> Floats:
        """At every point, the mean of `values` over the `span_s` before it."""
        time_s, rate = self.time_s, self.sampling_frequency
        areas = Curve(time_s, values).areas
        earlier = np.maximum(np.arange(values.shape[1]) - max(1, round(span_s * rate)), 0)
        elapsed = time_s - time_s[:, earlier]
        mean = (areas - areas[:, earlier]) / elapsed
        return np.where(elapsed > 0.5 / rate, mean, values)


class Slicer:
    """Cuts the same stretches of time out of any channel, as one padded row for each stretch."""

    def __init__(self, window: Segment, rate: float, start_s: Floats, end_s: Floats) -> None:
        offset = round(window.time_s[0] * rate)
        first = np.floor(start_s * rate + 1e-7).astype(np.intp)
        last = np.maximum(np.ceil(end_s * rate - 1e-7).astype(np.intp), first + 1)
        samples = np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])
        self._columns = samples - offset
        self._last_column = last - first
        self._at_end = samples == last[:, None]
        self._start_share = start_s * rate - first
        self._end_share = last - end_s * rate
        self.time_s: Floats = np.where(self._at_end, end_s[:, None], samples / rate)
        self.time_s[:, 0] = start_s

    def samples(self, channel: Floats) -> Floats:
        """The samples themselves, from the one before the start to the one after the end."""
        return np.asarray(channel[self._columns])

    def cut(self, channel: Floats) -> Floats:
        """The values at `time_s`: the samples, with the two ends interpolated."""
        rows = self.samples(channel)
        at_start = rows[:, 0] + self._start_share * (rows[:, 1] - rows[:, 0])
        at_end = rows[:, -1] + self._end_share * (pick(rows, self._last_column - 1) - rows[:, -1])
        rows = np.where(self._at_end, at_end[:, None], rows)
        rows[:, 0] = at_start
        return rows


def cut_traces(
    signals: Signals, window: Segment, spans: Spans, start_s: Floats, end_s: Floats
) -> Traces:
    """Cut breaths out of a window of the signals. Raises MarkerError for one that meets a gap.

    `start_s` and `end_s` are those of `spans`, unless the operator has moved them.
    """
    rate, one_way = signals.recording.sampling_frequency, signals.alignment.expiratory_flow_only
    slicer = Slicer(window, rate, start_s, end_s)
    # Without flow, what passes for the inspiration may hold a pause, with CO2 from heartbeats.
    brief = not signals.has_flow and signals.settings.method_version > 1
    look_back_s = _LOOK_BACK_WITHOUT_FLOW_S if brief else _LONGEST_LOOK_BACK_S
    inspired_at = _inspired_samples(spans, rate, look_back_s) - round(window.time_s[0] * rate)
    inspiratory_time_s = np.where(
        spans.inspiration_start_s < start_s, start_s - spans.inspiration_start_s, np.nan
    )
    flow, volume_ml = None, slicer.time_s - start_s[:, None]
    inflow, inspired_ml = None, np.full(len(spans), np.nan)
    if window.flow_ml_s is not None:
        flow = slicer.cut(window.flow_ml_s)
        net = Curve(slicer.time_s, flow).areas
        # Gas that is drawn back and expired again counts once, where it first left.
        volume_ml = np.minimum(np.maximum.accumulate(net, axis=1), np.maximum(net[:, -1:], 0))
        if not one_way:
            before = Slicer(window, rate, start_s - np.nan_to_num(inspiratory_time_s), start_s)
            inflow = -before.cut(window.flow_ml_s)
            inspired_ml = Curve(before.time_s, inflow).area
            inspired_ml[np.isnan(inspiratory_time_s)] = np.nan

    def gas(channel: Floats) -> GasTrace:
        area = inspired_ml
        if inflow is not None:
            area = Curve(before.time_s, inflow * before.cut(channel)).area
        return GasTrace(slicer.cut(channel), row_medians(channel[inspired_at]), area)

    co2 = gas(window.pco2_mmhg)
    broken = np.isnan(volume_ml + co2.pressure_mmhg).any(axis=1) | (end_s <= start_s)
    if broken.any():
        raise gap_error(start_s[broken][0], end_s[broken][0])
    return Traces(
        slicer.time_s,
        volume_ml,
        flow,
        co2,
        None if window.po2_mmhg is None else gas(window.po2_mmhg),
        None if window.pn2_mmhg is None else gas(window.pn2_mmhg),
        inspiratory_time_s,
        inspired_ml,
        one_way,
        rate,
    )


def _inspired_samples(spans: Spans, rate: float, look_back_s: float) -> Indices:
    """For each breath, the numbers of the samples whose median is its inspired level."""
    length_s = spans.start_s - spans.inspiration_start_s
    length_s = np.where(length_s > 0, length_s, (spans.end_s - spans.start_s) / 3)
    back_s = np.minimum(length_s, look_back_s)[:, None] * _INSPIRED_SHARES
    samples = np.floor((spans.start_s[:, None] - back_s) * rate).astype(np.intp)
    samples[:, 0] = np.floor(spans.start_s * rate)  # known even at the edge of the data
    return samples


def batches(
    signals: Signals, spans: Spans, start_s: Floats, end_s: Floats
) -> Iterator[tuple[Segment, Indices]]:
    """Groups of breaths of like length, each with a window that holds them and their inspirations.

    Memory stays bounded however long the recording is.
    """
    if not len(spans):
        return
    rate = signals.recording.sampling_frequency
    earliest_s = np.fmin(spans.inspiration_start_s, np.minimum(spans.start_s, start_s))
    first_s = earliest_s - _LONGEST_LOOK_BACK_S * _INSPIRED_SHARES[-1] - 2 / rate
    last_s = np.maximum(spans.end_s, end_s) + 2 / rate
    if len(spans) == 1:  # as in each frame of a drag
        yield signals.window(first_s[0], last_s[0]), np.zeros(1, np.intp)
        return
    lengths = (last_s - earliest_s) * rate
    in_time_order = np.argsort(first_s, kind="stable")
    new_window = (np.diff(first_s[in_time_order]) > _SKIP_S) | (
        np.diff(first_s[in_time_order] * rate // _WINDOW_SAMPLES) > 0
    )
    for rows in np.split(in_time_order, np.flatnonzero(new_window) + 1):
        window = signals.window(first_s[rows].min(), last_s[rows].max())
        longest_first = rows[np.argsort(-lengths[rows], kind="stable")]
        while len(longest_first):
            size = max(1, int(2 * _BATCH_VALUES // lengths[longest_first[0]]))
            yield window, longest_first[:size]
            longest_first = longest_first[size:]
