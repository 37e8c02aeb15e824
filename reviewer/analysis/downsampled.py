"""A copy of a whole channel at about 50 Hz.

Breaths and gas waves are first found on this copy, which is small even for a day's recording. They
are then timed exactly on short stretches of the channel itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reviewer.analysis.arrays import Floats, Indices
from reviewer.recording.model import Samples

_DOWNSAMPLED_HZ = 50.0
_CHUNK_SAMPLES = 500_000


@dataclass(frozen=True)
class Downsampled:
    """Each value is the mean of `factor` samples, and is NaN if one of them is missing."""

    values: NDArray[np.float32]
    factor: int
    sampling_frequency: float  # of the channel

    @property
    def rate(self) -> float:
        return self.sampling_frequency / self.factor

    def time_s(self, index: Floats | Indices) -> Floats:
        """The time at the middle of the samples that make up a value."""
        return (index * self.factor + (self.factor - 1) / 2) / self.sampling_frequency

    def index(self, time_s: Floats) -> Indices:
        return np.clip(time_s * self.rate, 0, len(self.values) - 1).astype(np.intp)

    def blocks(self, length_s: float) -> NDArray[np.float32]:
        """The values cut into rows of this duration. The last row is filled up with NaN."""
        size = max(1, round(length_s * self.rate))
        filler = np.full(-len(self.values) % size, np.nan, dtype=np.float32)
        return np.concatenate([self.values, filler]).reshape(-1, size)


def downsample(read: Callable[[int, int], Floats], count: int, rate: float) -> Downsampled:
    """Downsample what `read(first, stop)` gives, a chunk at a time so that memory stays small."""
    factor = max(1, int(rate / _DOWNSAMPLED_HZ + 1e-6))
    values = np.empty(count // factor, dtype=np.float32)
    step = max(1, _CHUNK_SAMPLES // factor)
    for first in range(0, len(values), step):
        stop = min(first + step, len(values))
        samples = read(first * factor, stop * factor)
        values[first:stop] = sum(samples[part::factor] for part in range(factor)) / factor
    return Downsampled(values, factor, rate)


def downsample_channel(samples: Samples, rate: float, sign: int = 1) -> Downsampled:
    return downsample(
        lambda first, stop: sign * samples[first:stop].astype(float), len(samples), rate
    )
