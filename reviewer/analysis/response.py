"""How an analyser answers a step of gas, and the filter that takes its tail back.

The response is taken as an exponential tail (gas mixing in the cell) after an even blur (gas
spreading in the line). The tail reaches far into phase III, and C + tau dC/dt undoes it. The blur
stays, because undoing it makes the curve ring. A step that is half made stays where it is, so the
correction does not change the gas delay.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from reviewer.analysis.arrays import Floats

Read: TypeAlias = Callable[[int, int], Floats]  # samples, from the first up to the stop

# The shares of a step at which its start, its middle and its end are timed.
STEP_LEVELS = (0.1, 0.5, 0.9)
_SMOOTHING = 0.12  # its SD, as a share of the tail; with less, the noise would grow too much


class Response(NamedTuple):
    """An analyser's response to a step of gas, as an exponential tail and an even blur."""

    tail_ms: float  # the time constant
    blur_ms: float  # the SD

    @classmethod
    def of(cls, rise_time_ms: float, skew: float) -> Self:
        """The response that has this rise time and skew.

        `skew` is the time from 50 to 90 % of a step, over the time from 10 to 50 %.
        """
        tail_shares, times = _step_times_by_mixture()
        skews = (times[:, 2] - times[:, 1]) / (times[:, 1] - times[:, 0])
        tail_share = float(np.interp(skew, skews, tail_shares))
        scale_ms = rise_time_ms / float(np.interp(skew, skews, times[:, 2] - times[:, 0]))
        return cls(round(scale_ms * tail_share, 1), round(scale_ms * (1 - tail_share), 1))

    def corrected(self, read: Read, rate: float, first: int, stop: int) -> Floats:
        """The samples from `first` up to `stop`, with the exponential tail taken back."""
        kernel = _inverse_filter(self, rate)
        reach = len(kernel) // 2
        values = read(first - reach, stop + reach)
        sharp = np.convolve(values, kernel, mode="valid")[: stop - first]
        # Beside a gap the recorded value has to do, or the gap would grow and cost a breath.
        return np.where(np.isnan(sharp), values[reach : len(values) - reach], sharp)


@cache
def _step_times_by_mixture() -> tuple[Floats, Floats]:
    """The step response of mixtures from pure blur to pure tail, whose two times add up to 1.

    Returns the tail's share in each mixture, and the times at which it reaches STEP_LEVELS.
    """
    tail_shares, time = np.linspace(0, 1, 21), np.arange(-5, 11, 0.01)
    turns = 2 * np.pi * np.fft.rfftfreq(len(time), 0.01)
    times = []
    for tail in tail_shares:
        blur = max(1 - tail, 0.02)
        spectrum = np.exp(-((blur * turns) ** 2) / 2 + 1j * turns * time[0]) / (
            1 + 1j * turns * tail
        )
        step = np.maximum.accumulate(np.cumsum(np.fft.irfft(spectrum, len(time))))
        times.append(np.interp(STEP_LEVELS, step, time + 0.005))
    return tail_shares, np.array(times)


@lru_cache(maxsize=8)
def _inverse_filter(response: Response, rate: float) -> Floats:
    """The filter that undoes the tail. It is built in the frequency domain, factor by factor."""
    tail, blur = (part_ms * rate / 1000 for part_ms in response)
    tail_shares, times = _step_times_by_mixture()
    half_made = (tail + blur) * np.interp(tail / (tail + blur), tail_shares, times[:, 1])
    reach = int(2 * tail) + 4
    turns = 2 * np.pi * np.fft.rfftfreq(8 * reach)
    smoothing = np.exp(-((max(_SMOOTHING * tail, 0.7) * turns) ** 2) / 2)
    inverse = (1 + 1j * turns * tail) * np.exp(-1j * turns * half_made) * smoothing
    kernel = np.roll(np.fft.irfft(inverse), reach)[: 2 * reach + 1]
    return np.asarray(kernel / kernel.sum())
