"""A recording with its sign, zeros, delays and gas conditions applied, read a window at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reviewer.analysis.alignment import Alignment
from reviewer.analysis.arrays import Floats, Indices
from reviewer.analysis.response import Read, Response
from reviewer.analysis.settings import WATER_VAPOUR_MMHG, Settings
from reviewer.recording.model import Gas, Recording, Samples

_BODY_KELVIN = 310.15
_ZERO_CELSIUS_KELVIN = 273.15
_CHUNK_SAMPLES = 400_000


@dataclass(frozen=True)
class Segment:
    """A stretch of aligned signals on the flow's clock. Expiration is positive; NaN is no data."""

    time_s: Floats
    flow_ml_s: Floats | None
    pco2_mmhg: Floats
    po2_mmhg: Floats | None
    pn2_mmhg: Floats | None

    def expired(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """The times from `start_s` to `end_s`, and the volume expired by each. It needs flow."""
        assert self.flow_ml_s is not None
        time_s = np.clip(self.time_s, start_s, end_s)
        flow = np.nan_to_num(np.interp(time_s, self.time_s, self.flow_ml_s))
        steps = np.diff(time_s) * (flow[:-1] + flow[1:]) / 2
        return time_s, np.maximum.accumulate(np.concatenate([[0], np.cumsum(steps)]))


def atps_to_btps(barometric_mmhg: float, temperature_c: float) -> float:
    """The factor by which saturated gas at ambient temperature expands in the body."""
    vapour_mmhg = 4.58120 * math.exp(17.27 * temperature_c / (temperature_c + 237.3))  # Tetens
    warming = _BODY_KELVIN / (_ZERO_CELSIUS_KELVIN + temperature_c)
    return warming * (barometric_mmhg - vapour_mmhg) / (barometric_mmhg - WATER_VAPOUR_MMHG)


def btps_to_stpd(barometric_mmhg: float) -> float:
    """The factor by which gas at body conditions shrinks when dry, at 0 °C and 760 mmHg."""
    return _ZERO_CELSIUS_KELVIN / _BODY_KELVIN * (barometric_mmhg - WATER_VAPOUR_MMHG) / 760


def read_padded(samples: Samples, first: int, stop: int) -> Floats:
    """Samples `first` up to `stop`, with NaN where that reaches outside the channel."""
    values = np.full(stop - first, np.nan)
    inner_first, inner_stop = max(first, 0), min(stop, len(samples))
    if inner_first < inner_stop:
        values[inner_first - first : inner_stop - first] = samples[inner_first:inner_stop]
    return values


@dataclass(frozen=True)
class Signals:
    """A recording seen through its settings and alignment.

    It is cheap to make, since nothing is read or copied until a window is asked for.
    """

    recording: Recording
    settings: Settings
    alignment: Alignment

    @property
    def has_flow(self) -> bool:
        return self.recording.flow_ml_s is not None

    @property
    def has_o2(self) -> bool:
        return self.recording.o2 is not None

    def realigned(self, **changes: Any) -> Self:
        """The same signals with some fields of the alignment replaced."""
        return replace(self, alignment=replace(self.alignment, **changes))

    def window(self, start_s: float, end_s: float) -> Segment:
        """The samples from the last at or before `start_s` to the first at or after `end_s`."""
        rate = self.recording.sampling_frequency
        return self.samples(math.floor(start_s * rate), math.ceil(end_s * rate) + 1)

    def samples(self, first: int, stop: int) -> Segment:
        """The window from sample number `first` up to `stop`."""
        recording, alignment = self.recording, self.alignment

        def other_gas(gas: Gas | None, zero: float) -> Floats | None:
            if gas is None:
                return None
            return self._pressure(gas, zero, alignment.o2_delay_ms, first, stop)

        return Segment(
            time_s=np.arange(first, stop) / recording.sampling_frequency,
            flow_ml_s=self.flow(first, stop) if self.has_flow else None,
            pco2_mmhg=self.pco2(first, stop),
            po2_mmhg=other_gas(recording.o2, alignment.o2_zero),
            pn2_mmhg=other_gas(recording.n2, 0.0),
        )

    def flow(self, first: int, stop: int) -> Floats:
        """BTPS flow by sample number; all NaN in a recording without flow."""
        if self.recording.flow_ml_s is None:
            return np.full(stop - first, np.nan)
        flow = read_padded(self.recording.flow_ml_s, first, stop)
        if self.alignment.flow_zero_ml_s:
            flow -= self.flow_zero(np.arange(first, stop) / self.recording.sampling_frequency)
        flow *= self.flow_gain
        return flow

    def flow_zero(self, time_s: Floats) -> Floats:
        """The zero that is taken off the recorded flow at these times."""
        alignment = self.alignment
        if not alignment.flow_zero_ml_s:
            return np.zeros_like(time_s)
        return np.interp(time_s, alignment.flow_zero_times_s, alignment.flow_zero_ml_s)

    @property
    def flow_gain(self) -> float:
        """The factor that makes recorded flow positive in expiration, and BTPS."""
        settings, sign = self.settings, self.alignment.flow_sign
        if not settings.atps_flow:
            return sign
        return sign * atps_to_btps(settings.barometric_mmhg, settings.ambient_temperature_c)

    def pco2(self, first: int, stop: int) -> Floats:
        """PCO2 in mmHg by sample number of the flow."""
        alignment = self.alignment
        return self._pressure(
            self.recording.co2, alignment.co2_zero, alignment.delay_ms, first, stop
        )

    def recorded_pco2(self, first: int, stop: int) -> Floats:
        """PCO2 from the nearest recorded samples, whose extremes no interpolation has blunted."""
        gas, alignment = self.recording.co2, self.alignment
        shift = np.round(self._shift(alignment.delay_ms, first, stop))
        values = _shifted(partial(read_padded, gas.samples), first, stop, shift)
        return (values - alignment.co2_zero) * self.mmhg_per_unit(gas)

    def mmhg_per_unit(self, gas: Gas) -> float:
        """The factor that turns a channel's values into partial pressures."""
        if gas.unit == "mmHg":
            return 1.0
        settings = self.settings
        return settings.barometric_mmhg if settings.wet_gas else settings.dry_pressure_mmhg

    def _shift(self, delay_ms: float, first: int, stop: int) -> Floats:
        """The delay in samples: one number if it is steady, or else one for each sample."""
        rate = self.recording.sampling_frequency
        if not self.alignment.delay_times_s:
            return np.array(round(delay_ms * rate / 1000, 9))
        change_ms = self.alignment.delay_change_ms(np.arange(first, stop) / rate)
        return (delay_ms + change_ms) * rate / 1000

    def _pressure(self, gas: Gas, zero: float, delay_ms: float, first: int, stop: int) -> Floats:
        """A gas in mmHg, with the analyser's response, the delay and the zero taken out."""
        alignment, read = self.alignment, partial(read_padded, gas.samples)
        if alignment.response_tail_ms:
            response = Response(alignment.response_tail_ms, alignment.response_blur_ms)
            read = partial(response.corrected, read, self.recording.sampling_frequency)
        values = _shifted(read, first, stop, self._shift(delay_ms, first, stop))
        values -= zero
        values *= self.mmhg_per_unit(gas)
        return values


def _shifted(read: Read, first: int, stop: int, shift: Floats) -> Floats:
    """The values that lie `shift` samples later, along straight lines between the samples."""
    if not shift.ndim:
        whole = math.floor(shift)
        if shift == whole:
            return read(first + whole, stop + whole)
        both = read(first + whole, stop + whole + 1)
        return both[:-1] + float(shift - whole) * np.diff(both)
    if first == stop:
        return np.empty(0)
    before = np.arange(first, stop) + np.floor(shift).astype(np.intp)
    values, share = read(int(before.min()), int(before.max()) + 2), shift % 1
    low, high = values[before - before.min()], values[before - before.min() + 1]
    return np.asarray(np.where(share > 0, low + share * (high - low), low))


def cut_rows(read: Read, firsts: Indices, length: int) -> Iterator[tuple[Indices, Floats]]:
    """Cut a row of `length` samples at each of `firsts`, which have to rise.

    The rows come in batches, each with its row numbers, so that memory stays bounded.
    """
    batches = np.flatnonzero(np.diff(firsts // _CHUNK_SAMPLES)) + 1
    for rows in np.split(np.arange(len(firsts)), batches) if len(firsts) else ():
        first = int(firsts[rows].min())
        chunk = read(first, int(firsts[rows].max()) + length)
        yield rows, sliding_window_view(chunk, length)[firsts[rows] - first]
