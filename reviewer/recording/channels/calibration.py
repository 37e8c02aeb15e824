"""Turns stored values into measured ones: calibration, missing values, and flow from volume."""

import numpy as np
from numpy.typing import NDArray

from reviewer.recording.model import Note, warn
from reviewer.recording.options import ChannelOptions
from reviewer.recording.timing.sample_times import Timing, Values

_FILL_VALUES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 32767, 32768, 65535)
_RESET_RATIO = 8  # a step this many times the steepest breathing is the integrator's


def without_fill_values(name: str, values: Values, notes: list[Note]) -> Values:
    """Replace a code for "no reading", such as -9999, by NaN if it is far from all others."""
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if np.isclose(abs(extreme), _FILL_VALUES, rtol=1e-6).any():
            is_fill = values == extreme
            rest = np.where(is_fill, np.nan, values)
            if np.fmax.reduce(np.abs(rest)) < abs(extreme) / 3:
                count = np.count_nonzero(is_fill)
                text = f'Values of {extreme:g} in "{name}" count as missing ({count:,} of them).'
                notes.append(warn(text))
                values = rest
    return values


def calibrated(values: Values, given: ChannelOptions) -> Values:
    """Return (raw - zero) x gain. The values are not copied if neither is given."""
    with np.errstate(over="ignore", invalid="ignore"):
        if given.zero and given.zero != "auto":
            values = values - given.zero
        return values if given.gain in (None, 1) else values * (given.gain or 1)


def scale_in_place(samples: NDArray[np.float32], factor: float) -> None:
    with np.errstate(over="ignore"):
        samples *= factor
    samples[np.isinf(samples)] = np.nan


def slope_of_volume(name: str, volume: Values, timing: Timing, notes: list[Note]) -> Values:
    """Return flow as the rate of change of volume per second, at each of the volume's samples.

    Each value is the mean of the slopes before and after the sample. It is NaN beside a gap.
    """
    if len(volume) < 3:
        return np.full(len(volume), np.nan)
    times_s = np.interp(np.arange(len(volume)), timing.rows, timing.times_s - timing.start_s)
    with np.errstate(all="ignore"):
        slopes = (np.diff(volume) / np.diff(times_s)).astype(np.float32)
    slopes[~np.isfinite(slopes)] = np.nan
    slopes[timing.rows[timing.gaps].astype(np.intp)] = np.nan
    _bridge_resets(name, slopes, notes)
    return np.concatenate([slopes[:1], slopes[:-1] / 2 + slopes[1:] / 2, slopes[-1:]])


def _bridge_resets(name: str, slopes: Values, notes: list[Note]) -> None:
    """Replace the slope at each reset of the volume by the mean of its neighbours.

    Ventilators and integrators set their volume back to zero within one sample, which would look
    like an enormous flow.
    """
    known = np.abs(slopes[:: 1 + len(slopes) // 200_000])
    known = known[known > 0]
    if len(known) == 0:
        return
    departure = np.abs(slopes[1:-1] - (slopes[:-2] / 2 + slopes[2:] / 2))
    around = np.maximum(np.abs(slopes[:-2]), np.abs(slopes[2:]))
    steepest = np.quantile(known, 0.95)
    resets = 1 + np.flatnonzero(
        (departure > _RESET_RATIO * steepest)
        | ((departure > 1.5 * steepest) & (np.abs(slopes[1:-1]) > 3 * around))
    )
    resets = resets[np.abs(slopes[resets]) > around[resets - 1]]
    if len(resets):
        slopes[resets] = slopes[resets - 1] / 2 + slopes[resets + 1] / 2
        notes.append(
            Note(f'Jumps in "{name}" were taken as resets, not as flow ({len(resets):,} of them).')
        )
