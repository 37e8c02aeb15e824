"""A coarse copy of a whole channel, in which breaths are found before they are timed exactly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reviewer.analysis.arrays import Floats, Indices
from reviewer.recording.model import Samples

_SURVEY_HZ = 50.0
_CHUNK_SAMPLES = 500_000


@dataclass(frozen=True)
class Survey:
    """Each value is the mean of `factor` samples, and NaN if one of them is missing."""

    values: NDArray[np.float32]
    factor: int
    sampling_frequency: float  # of the channel

    @property
    def rate(self) -> float:
        return self.sampling_frequency / self.factor

    def time_s(self, index: Floats | Indices) -> Floats:
        return (index * self.factor + (self.factor - 1) / 2) / self.sampling_frequency

    def index(self, time_s: Floats) -> Indices:
        return np.clip(time_s * self.rate, 0, len(self.values) - 1).astype(np.intp)

    def blocks(self, length_s: float) -> NDArray[np.float32]:
        """The values as rows of this length, the last one filled up with NaN."""
        size = max(1, round(length_s * self.rate))
        filler = np.full(-len(self.values) % size, np.nan, dtype=np.float32)
        return np.concatenate([self.values, filler]).reshape(-1, size)


def take_survey(read: Callable[[int, int], Floats], count: int, rate: float) -> Survey:
    """`read(first, stop)` gives samples. A chunk at a time, so that memory stays small."""
    factor = max(1, int(rate / _SURVEY_HZ + 1e-6))
    values = np.empty(count // factor, dtype=np.float32)
    step = max(1, _CHUNK_SAMPLES // factor)
    for first in range(0, len(values), step):
        stop = min(first + step, len(values))
        samples = read(first * factor, stop * factor)
        values[first:stop] = sum(samples[part::factor] for part in range(factor)) / factor
    return Survey(values, factor, rate)


def survey_channel(samples: Samples, rate: float, sign: int = 1) -> Survey:
    return take_survey(
        lambda first, stop: sign * samples[first:stop].astype(float), len(samples), rate
    )
