"""Reduces a stretch of the signals, of any length, to as many points as a plot has room for."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.signals import Signals
from reviewer.session.storage.recording import BUCKETS, StoredRecording


@dataclass(frozen=True)
class Overview:
    """The lowest and highest aligned value around each time. NaN is no data."""

    time_s: Floats
    pco2_low_mmhg: Floats
    pco2_high_mmhg: Floats
    flow_low_ml_s: Floats | None
    flow_high_ml_s: Floats | None


def overview(
    stored: StoredRecording, signals: Signals, start_s: float, end_s: float, points: int
) -> Overview:
    """Return the lowest and highest values around at most `points` times.

    Long stretches are read from the stored envelopes and not from the samples, so the cost depends
    on `points` and not on the length of the stretch.
    """
    recording, points = stored.recording, max(points, 1)
    rate = recording.sampling_frequency
    start, end = (
        min(max(time_s, 0.0), recording.duration_s) * rate for time_s in sorted((start_s, end_s))
    )
    bucket = max(size for size in (1, *BUCKETS) if size == 1 or size * points <= end - start)
    first = int(start // bucket)
    stop = min(math.ceil(end), recording.sample_count - 1) // bucket + 1

    low = replace(signals, recording=stored.envelope(bucket, "low"))
    high = replace(low, recording=stored.envelope(bucket, "high"))
    edges = np.arange(0, stop - first, math.ceil((stop - first) / points))

    def extremes(one: Floats, other: Floats) -> tuple[Floats, Floats]:
        # Turning the flow's sign exchanges its lows and highs.
        lowest, highest = np.fmin(one, other), np.fmax(one, other)
        return np.fmin.reduceat(lowest, edges), np.fmax.reduceat(highest, edges)

    read = Signals.pco2 if bucket == 1 else Signals.recorded_pco2
    pco2 = extremes(read(low, first, stop), read(high, first, stop))
    flow = extremes(low.flow(first, stop), high.flow(first, stop)) if signals.has_flow else None
    bounds = np.minimum((first + np.append(edges, stop - first)) * bucket, recording.sample_count)
    return Overview((bounds[:-1] + bounds[1:] - 1) / (2 * rate), *pco2, *(flow or (None, None)))
